"""The `tvwscast-hil` command."""

import secrets
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import click
from tvwscast import Payload
from tvwscast.cli import options as shared
from tvwscast.cli.console import progress_bar, run, show_fields, show_json, tell
from tvwscast.cli.reading import load_regions, reading
from tvwscast.errors import InputError
from tvwscast.files import read_file, write_file
from tvwscast.payload.keys import load_private_key

from .board import Board
from .emulator import BOARDS, emulate, image_for, patience_s

_share = click.FloatRange(0, 0.9)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("file")
@shared.inputs
@click.option("--port", metavar="URL", help="A serial port, or any pyserial URL.")
@click.option("--baud", type=click.IntRange(1), default=115200, show_default=True)
@click.option(
    "--emulate", "emulated", type=click.Choice(BOARDS), help="Run this board in an emulator."
)
@click.option(
    "--firmware",
    type=Path,
    metavar="ELF",
    help="The image to emulate. [default: that of `pio run`]",
)
@click.option("--probes", type=click.IntRange(8), default=20_000, show_default=True)
@click.option("--loss", type=_share, default=0.0, help="The share of frames to drop.")
@click.option("--corruption", type=_share, default=0.0, help="The share of frames to damage.")
@click.option("--frame-bytes", type=click.IntRange(48, 1024), default=200, show_default=True)
@shared.signing_key("A private key that the board trusts, to sign with.")
@click.option("--seed", type=click.IntRange(0), help="Repeat an earlier run. [default: random]")
@click.option("--junit", metavar="FILE", help="Also write JUnit XML.")
@reading
@shared.as_json
def harness(
    file: str, inputs: tuple[str, ...], port: str | None, emulated: str | None, **options: Any
) -> None:
    """Does this board ever call a protected place free?

    Erases the board's payload, streams FILE to it, and checks its verdicts against the INPUT
    regions and against the desktop build. Exit 1 if a check fails.
    """
    from .junit import to_junit
    from .session import Session, Settings

    if bool(port) == bool(emulated) or (options["firmware"] and not emulated):
        raise click.UsageError("give --port URL, or --emulate BOARD with an optional --firmware")
    payload = Payload(read_file(file))
    if payload.status != "ok":
        raise InputError(f"{file}: not a usable payload: {payload.status}")
    seed = secrets.randbelow(10**6) if options["seed"] is None else options["seed"]
    key = load_private_key(options["key"], options["passphrase_file"]) if options["key"] else None
    chosen = {name: options[name] for name in ("probes", "loss", "corruption", "frame_bytes")}
    with ExitStack() as stack:
        if emulated:
            port = stack.enter_context(
                emulate(emulated, options["firmware"] or image_for(emulated))
            )
        board = stack.enter_context(
            closing(Board(port or "", options["baud"], patience_s(emulated)))
        )
        identity = board.identity
        name = f"{'emulated ' if emulated or identity.flash_is_ram else ''}{identity.name}"
        build = ", test build" if identity.test_build else ""
        tell(f"{name}{build}; repeat this run with --seed {seed}")
        with progress_bar() as progress:
            regions = load_regions(inputs, options | {"plan": payload.manifest.plan.name}, progress)
            outcome = Session(
                board, payload, regions, Settings(seed=seed, key=key, **chosen), progress
            ).run()
        counters = board.counters()

    failures = {check: failure for check, (failure, _) in outcome.checks.items() if failure}
    if options["junit"]:
        write_file(options["junit"], to_junit(outcome, name, seed))
    verdicts = {check: "FAILED" if check in failures else "passed" for check in outcome.checks}
    counts = {field: getattr(outcome, field) for field in ("probes", "violations", "mismatches")}
    if options["as_json"]:
        show_json(
            {
                "board": identity.name,
                "emulated": name != identity.name,
                "test_build": identity.test_build,
                "seed": seed,
                **counts,
                "frames_sent": outcome.frames_sent,
                "checks": {check: check not in failures for check in outcome.checks},
                "failures": failures,
                "counters": counters._asdict(),
            }
        )
    else:
        stack_use = f"{counters.stack_used:,} of {counters.stack_bytes:,} bytes"
        timing = (
            {"longest query": f"{counters.longest_query_us / 1000:.1f} ms"}
            if name == identity.name
            else {}
        )
        show_fields(
            {
                "board": name,
                **verdicts,
                **{k: f"{v:,}" for k, v in counts.items()},
                "stack": stack_use,
                **timing,
            }
        )
    for check, failure in failures.items():
        tell(f"{check}: {failure}")
    if failures:
        raise SystemExit(1)


def main() -> None:
    run(harness)
