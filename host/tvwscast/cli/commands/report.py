from pathlib import Path
from typing import Any

import click

from ...files import make_folder, write_file
from .. import options as shared
from ..console import progress_bar
from ..reading import load_regions, reading
from ..scope import encode_arguments, scope


@click.command()
@shared.inputs
@shared.output
@click.option("--figures", metavar="FOLDER", help="Also write each figure as PNG, SVG and CSV.")
@shared.budget
@scope
@reading
def report(inputs: tuple[str, ...], output: str, figures: str | None, **options: Any) -> None:
    """Write an HTML page of bytes against white space lost."""
    from ...report.build import build_report

    sources = *inputs, *options["zones"], options["area"]
    shared.protect_inputs(output, *sources)
    with progress_bar() as progress:
        arguments = encode_arguments(options)
        regions = load_regions(inputs, options, progress)
        html, files = build_report(regions, ", ".join(inputs), arguments, bool(figures), progress)
    write_file(output, html.encode(errors="replace"))
    if figures:
        make_folder(figures)
        for name, data in files.items():
            shared.protect_inputs(path := str(Path(figures, name)), *sources)
            write_file(path, data)
    click.echo(f"Wrote {output}" + (f", and {len(files)} files in {figures}" if figures else ""))
