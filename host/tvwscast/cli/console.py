"""The terminal: results on standard output; progress, warnings and errors on standard error."""

import json
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import click

from ..errors import InputError, InputWarning, ProofError
from ..progress import Progress, silent


def run(command: click.Command) -> None:
    # The arrays are small, so threads in the linear algebra only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
    try:
        command()
    except InputError as error:
        tell(f"error: {error}")
        sys.exit(2)
    except ProofError as error:
        tell(f"error: {error}. Nothing was written. This is a bug in tvwscast; please report it.")
        sys.exit(1)
    except ModuleNotFoundError as error:
        tell(f"error: {not_installed(error)}")
        sys.exit(2)


def not_installed(error: ModuleNotFoundError) -> str:
    """For a dependency that the gateway's own install leaves out."""
    package = (error.name or "tvwscast").partition(".")[0]
    if package.startswith("tvwscast"):
        raise error
    return (
        f"this command needs the Python package {package}, which is not installed; "
        "`pip install .` in the tvwscast folder gives the full install"
    )


def tell(message: str) -> None:
    with suppress(OSError):  # A log on a full disk must not stop a service.
        click.echo(message, err=True)


def show_json(result: Mapping[str, object]) -> None:
    click.echo(json.dumps(result, indent=2))


def show_fields(fields: Mapping[str, object]) -> None:
    width = max(map(len, fields))
    for label, value in fields.items():
        click.echo(f"{label:<{width}}  {value}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, and nothing elsewhere."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich.console import Console
    from rich.progress import Progress as Bars

    with Bars(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        task = bars.add_task("reading", total=None)
        yield lambda stage, done, total: bars.update(
            task, description=stage, completed=done, total=total
        )
