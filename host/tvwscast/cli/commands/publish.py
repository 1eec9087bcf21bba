import shlex
from datetime import datetime
from typing import Any

import click

from ...errors import InputError
from ...model import times
from ...model.plans import show_channels
from .. import options as shared
from ..console import progress_bar, show_fields, show_json, tell

_REGIONS_SHOWN = 10


@click.command()
@click.argument("file", metavar="FILE.toml")
@click.option("--once", is_flag=True, help="Publish once, send nothing on the links, and exit.")
@click.option("--dry-run", is_flag=True, help="Say what --once would do, and write nothing.")
@click.option(
    "--approve",
    metavar="ID",
    help="Release the held change that has this id, and exit. Works beside a running service.",
)
@shared.parsed(
    "--told-at",
    parse=times.parse_time,
    metavar="TIME",
    help="Print the path of the payload that was the latest at this time, for `query --at`.",
)
@shared.as_json
def publish(
    file: str,
    once: bool,
    dry_run: bool,
    approve: str | None,
    told_at: datetime | None,
    as_json: bool,
) -> None:
    """Run the service: watch the sources, sign and send.

    New protection goes out at once. Whatever would come free is held until it is approved.

    With --once, --dry-run or --approve, it exits with 1 if it holds a change or has a problem, and
    with 2 if bad input left it nothing to publish.
    """
    from ...service import running
    from ...service.record import Record
    from ...service.settings import load

    single = once or dry_run or approve is not None
    if told_at:
        if single:
            raise click.UsageError("--told-at only looks in the record; give it alone")
        path = str(Record(load(file).state).told_at(told_at))
        show_json({"payload": path}) if as_json else click.echo(path)
        return
    if not single:
        if as_json:
            raise click.UsageError("--json is for a single round; the service keeps a status file")
        try:
            running.forever(file, tell)
        except KeyboardInterrupt:
            tell("stopped")
        return
    with progress_bar() as progress:
        status = (running.dry_run if dry_run else running.once)(file, tell, approve, progress)
    if as_json:
        show_json(status)
    elif status["on_air"]:
        _show(status, file, str(load(file).payload), dry_run)
    problems = status["problems"]
    for text in (*problems.values(), *status["warnings"]):
        tell(f"{'warning' if status['on_air'] else 'error'}: {text}")
    if approve is not None and not status["approved"]:
        raise InputError(f"nothing was released: {_why_not(status, approve)}")
    if not status["on_air"] and not all(name.startswith("too-old") for name in problems):
        raise SystemExit(2)
    if problems:
        raise SystemExit(1)


def _why_not(status: dict[str, Any], approve: str) -> str:
    if any(name.startswith(("unread", "edition")) for name in status["problems"]):
        return "mend the problem above first"
    now = f"what is held now is {status['held']['id']}" if status["held"] else "nothing is held"
    return f"{approve} is not the id of a held change; {now}"


def _show(status: dict[str, Any], file: str, payload: str, dry_run: bool) -> None:
    from ...service.review import lines_of

    on_air, signed = status["on_air"], status["signed"]
    done = "unchanged"
    if signed:
        done = (
            f"{'would sign' if dry_run else 'signed'} {signed['kind']}, {signed['bytes']:,} bytes; "
            f"{len(signed['added']):,} added, {len(signed['withdrawn']):,} withdrawn"
        )
    show_fields(
        {
            **{name: f"{each['regions']:,} listed" for name, each in status["sources"].items()},
            "payload": f"{payload}: {done}",
            "channels": f"{show_channels(on_air['channels'])} ({on_air['plan']})",
            "valid": f"{on_air['issued']} to {on_air['expires']}",
        }
    )
    headings = {
        "held": ("Held, and still protected", "To release it"),
        "running_out": ("No longer listed, and protected until they end", "To end them now"),
    }
    for name, (heading, advice) in headings.items():
        if hold := status[name]:
            lines = lines_of(hold)
            more = [f"and {len(lines) - _REGIONS_SHOWN:,} more"] * (len(lines) > _REGIONS_SHOWN)
            files = [f"{kind}: {hold[kind]}" for kind in ("list", "geojson", "map") if hold[kind]]
            click.echo(f"\n{heading}: {hold['summary']}")
            for line in (*lines[:_REGIONS_SHOWN], *more, *files):
                click.echo(f"  {line}")
            click.echo(f"{advice}: tvwscast publish {shlex.quote(file)} --approve {hold['id']}")
