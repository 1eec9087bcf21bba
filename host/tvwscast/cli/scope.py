"""The options that say which channels a payload offers, and where."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..errors import InputError
from ..model.plans import parse_channels
from .console import tell
from .options import Options, group, parsed, plan
from .reading import read_options

if TYPE_CHECKING:
    from ..audit.uncovered import Place
    from ..encoding.encoder import Encoded

trust_positions = click.option(
    "--trust-positions",
    is_flag=True,
    help="Accept places that look as if a sign was lost, or latitude and longitude were swapped.",
)
area_margin = click.option(
    "--area-margin-km",
    type=float,
    metavar="KM",
    help="Let radios work up to this far beyond --area, so that none of it is given up. The "
    "inputs must be complete there too.",
)
scope = group(
    plan("The channel plan."),
    parsed(
        "--channels",
        parse=parse_channels,
        metavar="LIST",
        help="Channels to offer. [default: us 2-35, itu8 21-48, au7 28-51]",
    ),
    click.option(
        "--area",
        metavar="FILE|W,S,E,N",
        help="Where radios may work. The inputs must be complete there. [default: the box round "
        "the input]",
    ),
    area_margin,
    trust_positions,
)


def encode_arguments(options: Options) -> Options:
    """The keywords of `encode` that `scope` and `budget` set."""
    from ..inputs.areas import read_area

    area, margin_km = None, options["area_margin_km"]
    if options["area"]:
        area = read_area(options["area"], read_options(options), margin_km=margin_km or 0.0)
    elif margin_km is not None:
        raise InputError("--area-margin-km is a margin round --area; give that too")
    names = ("plan", "channels", "max_loss", "max_bytes", "bits")
    trusted = {"trust_positions": True} if options["trust_positions"] else {}
    return {"area": area} | {name: options[name] for name in names} | trusted


def warn_of_default_box(result: Encoded) -> None:
    tell(
        f"warning: signed for the box round the input ({result.area}). Radios will take the input "
        "for complete there, even across a border; give --area"
    )


def area_as_json(result: Encoded) -> dict[str, object]:
    return {
        "area": result.area.bounds,
        "area_margin_km": result.area.margin_km,
        "area_lost_percent": result.area_lost_percent,
        "area_given_up": [place._asdict() for place in _given_up(result)],
    }


def area_as_fields(result: Encoded) -> dict[str, str]:
    area = result.area
    if area.margin_km:
        return {"area (W,S,E,N)": f"{area} (all of it, and at most {area.margin_km:g} km beyond)"}
    if not result.area_lost_percent:
        return {"area (W,S,E,N)": str(area)}
    places = enumerate(_given_up(result), 1)
    return {
        "area (W,S,E,N)": f"{area} (rounding inward gave up {result.area_lost_percent:.2g}% of it)",
        **{f"  given up {number}": str(place) for number, place in places},
        "  to keep it all": "give --area-margin-km, if the input is complete that far beyond it",
    }


def _given_up(result: Encoded) -> list[Place]:
    from ..audit.uncovered import places_given_up
    from ..payload.opening import Payload
    from ..payload.sections import area_of

    if not result.area_lost_percent:
        return []
    return places_given_up(result.area, area_of(Payload(result.data)))
