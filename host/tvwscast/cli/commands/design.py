from typing import Any

import click

from .. import options as shared
from ..console import show_fields, show_json
from ..reading import load_regions, reading


@click.command()
@shared.inputs
@click.option("--bits", type=int, required=True, metavar="B", help="Bits a radius.")
@click.option(
    "--method",
    type=click.Choice(["optimal", "even-odd", "uniform"]),
    default="optimal",
    show_default=True,
)
@click.option("--seed", type=int, help="Start Even-Odd from random levels, not uniform ones.")
@reading
@shared.as_json
def design(
    inputs: tuple[str, ...], bits: int, method: str, seed: int | None, as_json: bool, **options: Any
) -> None:
    """Choose the radii that B bits can stand for.

    A polygon counts as the smallest circle round it.
    """
    import math

    from ...fitting.budgets.fixed_bits import bounding_circles
    from ...fitting.shapes.quantizer import design_quantizer

    radii_km = [c.radius_m / 1000 for c in bounding_circles(load_regions(inputs, options))]
    quantizer = design_quantizer(radii_km, bits, method, seed=seed)
    loss = 100 * quantizer.lost / (math.pi * math.fsum(r * r for r in radii_km) or 1)
    if as_json:
        show_json(
            {
                "method": method,
                "regions": len(radii_km),
                "levels_km": quantizer.levels,
                "lost_km2": quantizer.lost,
                "loss_percent": loss,
                "history_km": quantizer.history,
            }
        )
        return
    show_fields(
        {
            "quantizer": f"{method}, {bits} bits, for {len(radii_km):,} radii",
            "lost": f"{quantizer.lost:,.1f} km2, {loss:.3f}% of the protected area",
            "levels (km)": " ".join(f"{level:.3f}" for level in quantizer.levels),
        }
    )
