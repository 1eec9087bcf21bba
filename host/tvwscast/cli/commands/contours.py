from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...files import write_file
from ...propagation.longley_rice import CLIMATES
from .. import options as shared
from ..console import progress_bar, show_fields, show_json
from ..reading import read_options, reading_tables, show_use

if TYPE_CHECKING:
    from ...propagation.contours import Contours

_MODEL = (
    ("--level-dbu", "DBU", "The field at the contour, in dBuV/m. [default: by band and service]"),
    ("--margin-db", "DB", "Draw the contour this far below the level. [default: 0]"),
    ("--time-percent", "PCT", "Reliability in time. [default: digital 90, analogue 50]"),
    ("--location-percent", "PCT", "Reliability over places. [default: 50]"),
    ("--confidence-percent", "PCT", "Less gives a wider contour. [default: 50]"),
    ("--roughness-m", "M", "Longley-Rice's terrain irregularity. [default: 90]"),
)


@click.command()
@click.argument("lists", nargs=-1, required=True, metavar="LIST...")
@shared.output
@shared.plan("The channel plan. Give encode the same.")
@click.option(
    "--terrain",
    multiple=True,
    metavar="PATH...",
    help="Work out HAAT from SRTM tiles or GeoTIFFs, or folders of them.",
)
@click.option("--assume-haat-m", type=float, metavar="H", help="The HAAT of rows that have none.")
@click.option("--power-unit", metavar="W|kW|dBW|dBm", help="For a power that has none.")
@click.option(
    "--service",
    type=click.Choice(["digital", "analogue"]),
    help="For rows that do not say. [default: digital]",
)
@click.option(
    "--climate",
    type=click.Choice(CLIMATES),
    help="The radio climate. [default: continental-temperate]",
)
@shared.group(*(click.option(n, type=float, metavar=m, help=text) for n, m, text in _MODEL))
@reading_tables
@shared.as_json
def contours(
    lists: tuple[str, ...], output: str, terrain: tuple[str, ...], as_json: bool, **options: Any
) -> None:
    """Model protection regions from a list of transmitters.

    A modelled contour is an estimate. Use a regulator's contours where they exist.
    """
    from dataclasses import fields

    from ...propagation.contours import draw_contours
    from ...propagation.settings import Settings
    from ...propagation.tiles import is_terrain

    shared.protect_inputs(output, *lists, *terrain)
    # An option takes one value, so the rest of `--terrain *.hgt` arrives among the lists.
    terrain += tuple(path for path in lists if terrain and is_terrain(Path(path)))
    names = ["plan", "assume_haat_m", "power_unit", *(field.name for field in fields(Settings))]
    with progress_bar() as progress:
        drawn = draw_contours(
            [path for path in lists if path not in terrain],
            read_options(options),
            terrain=terrain,
            progress=progress,
            **{name: options[name] for name in names if options.get(name) is not None},
        )
    write_file(output, drawn.geojson().encode())
    _show(drawn, output, options["plan"], as_json)


def _show(drawn: Contours, output: str, plan: str, as_json: bool) -> None:
    heights = Counter(properties["haat_source"] for properties in drawn.properties)
    count, left_out = len(drawn.regions), drawn.left_out
    if as_json:
        show_json(
            {
                "rows": count + left_out,
                "contours": count,
                "rows_left_out": left_out,
                "plan": plan,
                "haat_sources": heights,
                "lists": [
                    {"file": a.file, "used": a.used, "unused": a.unused, "left_out": a.outside_plan}
                    for a in drawn.accounts
                ],
            }
        )
        return
    for account in drawn.accounts:
        click.echo(f"{account.file}: {show_use(account.used, account.unused + account.ignored)}")
    outside = f" ({left_out:,} left out: outside the bands of the {plan} plan)"
    show_fields(
        {
            "contours": f"{output}, {count:,}{outside if left_out else ''}",
            "HAAT": ", ".join(f"{source}: {rows:,}" for source, rows in heights.items()),
            "model": "Longley-Rice; these are estimates, and not a regulator's contours",
            "next": f"tvwscast encode {output} --plan {plan} ...",
        }
    )
