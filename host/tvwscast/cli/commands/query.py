import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from operator import itemgetter
from typing import Any

import click
from tvwscast_bindings import channels_in

from ...errors import InputError
from ...files import read_file
from ...model import times
from ...model.plans import channel_set, show_channels
from ...model.rules import FCC_LOW_AGL_M, FCC_LOWEST_DBM, Device
from ...payload.opening import NO_SEPARATION, Payload, Separation
from .. import options as shared
from ..console import show_json, tell
from ..reading import load_regions, read_options, reading
from ..separation import device_of, separating, separation_of

_REASONS = {
    "inside-contour": "inside a TV contour",
    "co-channel-separation": "too near a TV contour",
    "adjacent-channel": "too near a TV contour on channel {channels}",
    "exclusion-zone": "exclusion zone",
    "congested-band": "above 36 dBm, in a congested band",
    "power-limit": "above the channel's power limit",
    "not-for-device": "not open to this device",
}


@click.command()
@click.argument("file")
@click.argument("sources", nargs=-1, metavar="[INPUT]...")
@click.option("--lat", type=float, metavar="Y", help="Latitude in degrees, WGS 84.")
@click.option("--lon", type=float, metavar="X", help="Longitude in degrees.")
@click.option("--points", metavar="CSV", help="Ask for every row of a table with lat and lon.")
@click.option("--nmea", metavar="LOG", help="Ask for every fix in a GNSS receiver's log.")
@click.option(
    "--top-speed-kmh",
    type=float,
    metavar="V",
    help="For --nmea: the radio's top speed. [default: 180]",
)
@click.option(
    "--lease-s",
    type=int,
    metavar="S",
    help="For --nmea: how far ahead a channel must stay free. [default: 5]",
)
@separating
@shared.public_key
@shared.parsed(
    "--at",
    parse=times.parse_time,
    metavar="TIME",
    help="The radio's clock, in ISO 8601. [default: now]",
)
@click.option(
    "--explain",
    is_flag=True,
    help="Say what blocks each channel. With the INPUT files, name the region.",
)
@reading
@shared.as_json
def query(
    file: str, sources: tuple[str, ...], lat: float | None, lon: float | None, **options: Any
) -> None:
    """Say which channels are free at a place.

    The answer comes from the radio's own C decoder. --haat-m applies the FCC's rules, or those of
    --rules. With no --eirp-dbm, each channel comes with the highest power allowed on it.
    """
    tables = bool(options["points"]) + bool(options["nmea"])
    if tables > 1 or (lat is None, lon is None) != (tables == 1,) * 2:
        raise click.UsageError("give --lat and --lon, or --points, or --nmea")
    if options["nmea"] and options["at"]:
        raise click.UsageError("--nmea takes its times from the log, and not from --at")
    if _motion(options) and not options["nmea"]:
        raise click.UsageError("--top-speed-kmh and --lease-s are only for --nmea")
    if (sources or options["zones"]) and not options["explain"]:
        raise click.UsageError("INPUT files are only for --explain")
    device = device_of(options)
    if tables and (options["explain"] or (device and options["eirp_dbm"] is None)):
        raise click.UsageError("--explain, and a device without --eirp-dbm, are for one place")
    separation = Separation.of(device) if device else separation_of(options)
    payload, at = shared.open_payload(file, options["public_keys"]), options["at"] or times.now()
    if separation.co_km == 0 and separation.adjacent_km is None:
        tell("note: no separation was applied; free means only outside the contours")
    if device and _height_is_assumed(device):
        tell(
            f"note: at {FCC_LOWEST_DBM:g} dBm or less, this holds only for an antenna at most "
            f"{FCC_LOW_AGL_M:g} m above the ground; give --agl-m"
        )
    if options["nmea"]:
        statuses = _drive(payload, device or separation, options)
    elif lat is None or lon is None:
        statuses = _many(payload, device or separation, at, options)
    else:
        statuses = {_one(payload, lat, lon, device or separation, at, sources, options)}
    if statuses - {"ok", "outside-coverage"}:
        raise SystemExit(1)


def _height_is_assumed(device: Device) -> bool:
    under_limit = device.rules is None and device.kind != "portable"
    return under_limit and device.agl_m is None and device.eirp_dbm <= FCC_LOWEST_DBM


def _many(
    payload: Payload, who: Separation | Device, at: datetime, options: shared.Options
) -> set[str]:
    from ...inputs.reading import read_points
    from ...inputs.record import unreadable

    points, problems = read_points(options["points"], read_options(options))
    verdicts = payload.query_many(points[:, 0], points[:, 1], who, at=at)
    rows = [
        (*(None if math.isnan(v) else v for v in point), status, free.nonzero()[0].tolist())
        for point, status, free in zip(points.tolist(), verdicts.status, verdicts.free, strict=True)
    ]
    _print_table("points", ("lat", "lon", "status", "free"), rows, options)
    if problems:
        raise unreadable(problems)
    return set(verdicts.status)


def _motion(options: shared.Options) -> dict[str, Any]:
    return {key: options[key] for key in ("top_speed_kmh", "lease_s") if options[key] is not None}


def _drive(payload: Payload, who: Separation | Device, options: shared.Options) -> set[str]:
    """Returns the statuses that speak of the payload. Trouble with a fix is part of any drive."""
    from ...audit.replay import Epoch, replay

    epochs = list(replay(payload, read_file(options["nmea"]), who, **_motion(options)))
    if not epochs:
        raise InputError(
            f"{options['nmea']}: no RMC, GGA, GNS or GLL sentence with a good checksum"
        )
    rows = [(time and _show_time(time), *rest) for time, *rest in epochs]
    _print_table("epochs", Epoch._fields, rows, options)
    answered = {epoch.status for epoch in epochs if epoch.lat is not None}
    return (answered | {payload.status}) - {"jumped", "clock-backwards"}


def _show_time(time: datetime) -> str:
    digits = "milliseconds" if time.microsecond else "seconds"
    return time.isoformat(timespec=digits).replace("+00:00", "Z")


def _print_table(
    title: str, names: Sequence[str], rows: Sequence[Sequence[Any]], options: shared.Options
) -> None:
    """The last of each row is its free channels."""
    if options["as_json"]:
        show_json({title: [dict(zip(names, row, strict=True)) for row in rows]})
    else:
        lines = (
            ",".join([*("" if v is None else str(v) for v in fields), " ".join(map(str, free))])
            for *fields, free in rows
        )
        click.echo("\n".join([",".join(names), *lines]))


def _one(
    payload: Payload,
    lat: float,
    lon: float,
    who: Separation | Device,
    at: datetime,
    sources: tuple[str, ...],
    options: shared.Options,
) -> str:
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"latitude {lat:g}, longitude {lon:g} is not a place on Earth")
    verdict = payload.query(lat, lon, who, at=at)
    separation = Separation.of(who) if isinstance(who, Device) else who
    channels: list[dict[str, Any]] = [
        {"channel": n, "mhz": payload.manifest.plan.mhz(n)} for n in verdict.free
    ]
    if isinstance(who, Device) and options["eirp_dbm"] is None:
        powers = payload.highest_powers(
            lat,
            lon,
            who.haat_m,
            who.uncertainty_m,
            at=at,
            kind=who.kind,
            client_dbm=who.client_dbm,
            rules=who.rules,
            agl_m=who.agl_m,
        )
        channels = [row | {"max_eirp_dbm": powers[row["channel"]]} for row in channels]
    result: dict[str, Any] = {
        "lat": lat,
        "lon": lon,
        "status": verdict.status,
        "free": verdict.free,
        "channels": channels,
        "authenticated": bool(options["public_keys"]) and payload.status == "ok",
        "separation": None if separation == NO_SEPARATION else vars(separation),
    }
    if options["explain"] and verdict.status == "ok":
        from ...audit.explain import explain

        named = options | {"plan": payload.manifest.plan.name}
        regions = load_regions(sources, named) if sources or options["zones"] else []
        blocked = [b.as_json() for b in explain(payload, lat, lon, separation, at, regions)]
        if isinstance(who, Device):
            far_enough = payload.query(lat, lon, separation, at=at).free
            blocked += [_forbidden(n, who, payload) for n in far_enough if n not in verdict.free]
        result["blocked"] = sorted(blocked, key=itemgetter("channel"))
    if options["as_json"]:
        show_json(result)
    else:
        _print(result, payload)
    return verdict.status


def _forbidden(channel: int, device: Device, payload: Payload) -> dict[str, object]:
    """Why the rules keep a device from a channel that no region blocks."""
    plan = payload.manifest.plan
    faint = replace(device, eirp_dbm=-1000, client_dbm=None if device.client_dbm is None else 0)
    if channel in channels_in(device.allowed(plan, channel_set(plan.channels))):
        reason = "congested-band"
    else:
        reason = "power-limit" if channel in channels_in(faint.allowed(plan)) else "not-for-device"
    nothing = {"region_channels": (), "site": None, "region": None, "distance_km": None}
    return {"channel": channel, "reason": reason, **nothing}


def _print(result: dict[str, Any], payload: Payload) -> None:
    place = f"{result['lat']:.10g}, {result['lon']:.10g}"
    if result["status"] != "ok":
        detail = ""
        if result["status"] in ("expired", "not-yet-valid"):
            manifest = payload.manifest
            detail = (
                f" (valid from {times.show(manifest.issued)} to {times.show(manifest.expires)})"
            )
        click.echo(f"Nothing is free at {place}: {result['status']}{detail}")
        return
    count = f"{len(result['free'])} of {len(payload.manifest.channels)}"
    click.echo(f"{count} channels free at {place}: {show_channels(result['free'])}")
    if kept := result["separation"]:
        adjacent = "none" if kept["adjacent_km"] is None else f"{kept['adjacent_km']:g} km"
        click.echo(
            f"Separation: co-channel {kept['co_km']:g} km, adjacent {adjacent}, "
            f"uncertainty {kept['uncertainty_m']:g} m"
        )
    for row in result["channels"]:
        power = f"  up to {row['max_eirp_dbm']} dBm" if "max_eirp_dbm" in row else ""
        click.echo(f"  {row['channel']:>2}  {row['mhz'][0]}-{row['mhz'][1]} MHz{power}")
    if result.get("blocked"):
        click.echo("Blocked:")
    for row in result.get("blocked", ()):
        reason = _REASONS[row["reason"]].format(channels=show_channels(row["region_channels"]))
        if row["site"]:
            reason += ": " + (row["region"] or "centred near {:.3f}, {:.3f}".format(*row["site"]))
        away = f", {row['distance_km']:.2f} km away" if row["distance_km"] else ""
        click.echo(f"  {row['channel']:>2}  {reason}{away}")
