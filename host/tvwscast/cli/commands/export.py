from pathlib import Path

import click

from ...errors import InputError
from ...files import read_file, write_file
from .. import options as shared


@click.command()
@click.argument("file")
@shared.output
@click.option(
    "--format",
    "form",
    type=click.Choice(["geojson", "c"]),
    help="[default: c for .c and .h, else geojson]",
)
@click.option(
    "--name", metavar="NAME", help="The C array's name. [default: tvws_payload or tvws_public_key]"
)
@click.option(
    "--tolerance-m",
    type=click.FloatRange(0.1, 10_000),
    default=5.0,
    show_default=True,
    help="How closely GeoJSON follows the curves, from outside.",
)
@shared.public_key
def export(
    file: str,
    output: str,
    form: str | None,
    name: str | None,
    tolerance_m: float,
    public_keys: tuple[str, ...],
) -> None:
    """Write a payload as GeoJSON or C, or a public key as C."""
    from ...payload.export import to_c_array, to_geojson
    from ...payload.keys import load_public_key

    shared.protect_inputs(output, file, *public_keys)
    as_c = form == "c" if form else Path(output).suffix in (".c", ".h")
    if b"-----BEGIN" in read_file(file)[:100]:
        if not as_c:
            raise InputError(f"{file}: a key can only become a C array; give --format c")
        text = to_c_array(load_public_key(file), name or "tvws_public_key")
    else:
        payload = shared.open_sound_payload(file, public_keys)
        text = (
            to_c_array(payload.data, name or "tvws_payload")
            if as_c
            else to_geojson(payload, tolerance_m)
        )
    write_file(output, text.encode())
    click.echo(f"Wrote {output}")
