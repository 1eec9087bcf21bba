"""The options that say how far a radio must stay from what is protected."""

from __future__ import annotations

import click

from ..model.rules import KINDS, Device, Rules, power_steps
from ..payload.opening import Separation
from .options import Options, group, parsed


def _read_rules(path: str) -> Rules:
    from ..inputs.rules import read_rules

    return read_rules(path)


rules = parsed(
    "--rules",
    parse=_read_rules,
    metavar="FILE",
    help="A table of separations and power caps, in place of the FCC's.",
)
clients = click.option(
    "--client-dbm",
    type=float,
    metavar="P",
    help="The power of the Mode I clients (portable, with no position) that a radio serves.",
)
separating = group(
    click.option(
        "--co-km",
        type=float,
        metavar="D",
        help="Distance to keep from a contour on the same channel.",
    ),
    click.option(
        "--adjacent-km", type=float, metavar="D", help="The same for a neighbouring channel."
    ),
    click.option(
        "--uncertainty-m", type=float, default=0.0, metavar="U", help="The position's uncertainty."
    ),
    click.option("--haat-m", type=float, metavar="H", help="Antenna height above average terrain."),
    click.option(
        "--agl-m",
        type=float,
        metavar="H",
        help="Antenna height above ground. Over 10 m, the FCC's rules forbid 16 dBm or less.",
    ),
    click.option("--eirp-dbm", type=float, metavar="P", help="Radiated power."),
    click.option(
        "--device", type=click.Choice(list(KINDS)), help="Under the FCC's rules. [default: fixed]"
    ),
    clients,
    rules,
)


def device_of(options: Options) -> Device | None:
    """None if the options give plain distances. With no power given, the lowest."""
    names = "haat_m", "eirp_dbm", "device", "client_dbm", "rules", "agl_m"
    haat_m, eirp_dbm, kind, client_dbm, table, agl_m = given = [options[name] for name in names]
    if all(value is None for value in given):
        return None
    if options["co_km"] is not None or options["adjacent_km"] is not None:
        raise click.UsageError("give distances, or a height and a power, but not both")
    kind = kind or "fixed"
    if haat_m is None and kind != "portable":
        raise click.UsageError("the table of separations needs --haat-m")
    if eirp_dbm is None:
        eirp_dbm = power_steps(kind, table, agl_m)[0]
    return Device(haat_m or 0.0, eirp_dbm, options["uncertainty_m"], kind, client_dbm, table, agl_m)


def separation_of(options: Options) -> Separation:
    """The distances alone."""
    device = device_of(options)
    if device is None:
        return Separation(options["co_km"] or 0.0, options["adjacent_km"], options["uncertainty_m"])
    if options["eirp_dbm"] is None:
        raise click.UsageError("the table of separations needs --eirp-dbm")
    return Separation.of(device)
