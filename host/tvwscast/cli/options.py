"""Options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from .. import times
from ..errors import InputError
from ..files import read_file
from ..payload import Payload, Separation
from ..plans import PLANS, parse_channels
from ..progress import Progress, silent
from .console import tell

if TYPE_CHECKING:
    from ..inputs.record import ReadOptions
    from ..regions import Region

Command = TypeVar("Command", bound=Callable[..., Any])
Options = dict[str, Any]


def _group(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def parsed(
    *names: str, parse: Callable[[str], object], metavar: str, help: str
) -> Callable[[Command], Command]:
    """An option whose text goes through one of the library's parsers."""

    def callback(_: click.Context, __: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text)
        except InputError as error:
            raise click.BadParameter(str(error)) from None

    return click.option(*names, callback=callback, metavar=metavar, help=help)


as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
inputs = click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
output = click.option("-o", "--output", required=True, metavar="FILE", help="The file to write.")
public_key = click.option(
    "--public-key",
    "public_keys",
    multiple=True,
    metavar="PEM",
    help="Trust only payloads signed with this key. May be given twice.",
)
reading = _group(
    click.option(
        "--zones", multiple=True, metavar="FILE", help="A file of exclusion zones. May be repeated."
    ),
    parsed(
        "--channel", parse=parse_channels, metavar="N", help="The channel for a file that has none."
    ),
    click.option(
        "--radius-unit",
        type=click.Choice(["km", "m", "mi", "nmi", "ft"]),
        help="For a radius that has none.",
    ),
    click.option(
        "--crs", metavar="CODE", help="For a file that declares none, such as EPSG:32614."
    ),
    click.option("--encoding", metavar="NAME", help="For text in a code page, such as cp1251."),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, where in doubt."
    ),
    click.option(
        "--timezone", metavar="NAME", help="For zones' times that have none, such as UTC."
    ),
)
scope = _group(
    click.option(
        "--plan",
        type=click.Choice(list(PLANS)),
        default="us",
        show_default=True,
        help="The channel plan.",
    ),
    parsed(
        "--channels",
        parse=parse_channels,
        metavar="LIST",
        help="Channels to offer. [default: us 2-35, itu8 21-48]",
    ),
    click.option(
        "--area",
        metavar="FILE|W,S,E,N",
        help="Where the payload is valid. [default: the box round the input]",
    ),
)
budget = _group(
    click.option(
        "--max-loss", type=float, metavar="PCT", help="Most white space to lose. [default: 1]"
    ),
    click.option("--max-bytes", type=int, metavar="N", help="Largest payload."),
    click.option(
        "--bits", type=int, metavar="B", help="The paper's scheme: circles, with B bits a radius."
    ),
)
validity = _group(
    parsed(
        "--issued",
        parse=times.parse_time,
        metavar="TIME",
        help="When validity starts, in ISO 8601. [default: now]",
    ),
    parsed(
        "--valid-for",
        parse=times.parse_duration,
        metavar="DURATION",
        help="Such as 30m or 7d. [default: 2h; on renewal, as before]",
    ),
    click.option(
        "--sequence", type=int, metavar="N", help="[default: the time of issue, in milliseconds]"
    ),
)
separating = _group(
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
    click.option(
        "--haat-m", type=float, metavar="H", help="Antenna height, for the FCC's 2019 table."
    ),
    click.option("--eirp-dbm", type=float, metavar="P", help="Power, for the FCC's 2019 table."),
)


def read_options(options: Options) -> ReadOptions:
    from dataclasses import fields

    from ..inputs.record import ReadOptions

    return ReadOptions(**{field.name: options[field.name] for field in fields(ReadOptions)})


def load_regions(
    paths: Iterable[str], options: Options, progress: Progress = silent
) -> list[Region]:
    from ..inputs.reading import read_regions

    return read_regions(paths, read_options(options), zones=options["zones"], progress=progress)


def encode_arguments(options: Options) -> Options:
    """The keywords of `encode` that `scope` and `budget` set."""
    from ..inputs.reading import read_area

    area = read_area(options["area"], read_options(options)) if options["area"] else None
    names = ("plan", "channels", "max_loss", "max_bytes", "bits")
    return {"area": area} | {name: options[name] for name in names}


def separation_of(options: Options) -> Separation:
    by_table = options["haat_m"], options["eirp_dbm"]
    if by_table == (None, None):
        return Separation(options["co_km"] or 0.0, options["adjacent_km"], options["uncertainty_m"])
    if options["co_km"] is not None or options["adjacent_km"] is not None:
        raise click.UsageError("give distances, or a height and a power, but not both")
    if None in by_table:
        raise click.UsageError("the FCC's table needs both --haat-m and --eirp-dbm")
    return Separation.fcc2019(*by_table, options["uncertainty_m"])


def load_keys(paths: Sequence[str]) -> list[bytes] | None:
    if not paths:
        tell("note: the payload is unauthenticated; give --public-key to check its signature")
        return None
    if len(paths) > 2:
        raise click.UsageError("at most two public keys can be trusted")
    from ..keys import load_public_key

    return list(map(load_public_key, paths))


def open_payload(path: str, key_paths: Sequence[str]) -> Payload:
    return Payload(read_file(path), load_keys(key_paths))


def open_sound_payload(path: str, key_paths: Sequence[str]) -> Payload:
    """Exits with status 1 unless the payload passes its checks."""
    payload = open_payload(path, key_paths)
    if payload.status != "ok":
        tell(f"error: {path}: {payload.status}; this payload frees nothing")
        raise SystemExit(1)
    return payload


def protect_inputs(output: str, *inputs: str | None) -> None:
    for path in inputs:
        if (
            path
            and os.path.isfile(path)
            and os.path.isfile(output)
            and os.path.samefile(path, output)
        ):
            raise InputError(f"{output}: is also an input, and would be overwritten")
