"""What the service says of itself: its status, and a payload's line in the log."""

import hashlib
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from ..model import times
from ..model.plans import show_channels
from . import review
from .gate import Decision
from .state import State


def log_line(
    old: State | None, new: State, kind: str, decision: Decision | None, now: datetime
) -> dict[str, Any]:
    assert new.manifest
    before = old.accepted.protected(0) if old else {}
    approved = decision and decision.approved
    return {
        "time": times.show(now),
        "kind": kind,
        **new.manifest.as_json(),
        "area": new.accepted.offer.area.bounds,
        "bytes": len(new.payload),
        "sha256": hashlib.sha256(new.payload).hexdigest(),
        "sources": {name: copy[0] for name, copy in new.copies.items()},
        "added": [p.label for key, p in new.accepted.protected(0).items() if key not in before],
        "withdrawn": [p.label for p in decision.released] if decision else [],
        "approval": {"id": approved.id, "of": review.summary(approved)} if approved else None,
        "held": decision.held.id if decision and decision.held else None,
    }


def told(line: dict[str, Any]) -> str:
    """The line, for a person."""
    what = f"{len(line['added']):,} added, {len(line['withdrawn']):,} withdrawn"
    if line["kind"] == "closing":
        what = f"channels {show_channels(line['channels'])} stay open"
    elif line["kind"] == "renewal":
        what = "the same regions"
    return f"{line['time']} signed {line['kind']}: {what}; valid until {line['expires']}"


def facts(
    state: State | None, decision: Decision | None, held_folder: Path | None
) -> dict[str, Any]:
    """What a round has left. The first four are as in the status of `broadcast`."""
    live = state if state and state.payload else None
    held, running_out = (decision.held, decision.running_out) if decision else (None, None)
    return {
        "on_air": live and live.manifest and live.manifest.as_json(),
        "data_issued": live and _time(live.made_s),
        "highest_sequence": live.sequence if live else -1,
        "highest_sha256": hashlib.sha256(live.payload).hexdigest() if live else "",
        "warnings": [live.shortfall] if live and live.shortfall else [],
        "sources": _sources(live) if live else {},
        "signed": None,  # The log's line, if this round signed anything.
        "approved": decision.approved.id if decision and decision.approved else None,
        "held": review.as_json(held, held_folder) if held else None,
        "running_out": review.as_json(running_out, None) if running_out else None,
    }


def _sources(state: State) -> dict[str, Any]:
    return {
        name: {"regions": len(state.accepted.listed[name]), "sha256": sha256, "dated": _time(at)}
        for name, (sha256, _, at) in state.copies.items()
        if name in state.accepted.listed
    }


def status(facts: Mapping[str, Any], problems: Mapping[str, str], now: datetime) -> dict[str, Any]:
    problems = dict(problems)
    if facts["on_air"] and (expires := facts["on_air"]["expires"]) <= times.show(now):
        problems["expired"] = f"the payload expired at {expires}, so radios have nothing free"
    if held := facts["held"]:
        problems["held"] = f"change {held['id']} is held for approval: {held['summary']}"
    verdict = {"checked": times.show(now), "ok": not problems, "problems": problems}
    return verdict | {name: value for name, value in facts.items() if name not in verdict}


def _time(time_s: float) -> str:
    return times.show(times.from_seconds(int(time_s)))
