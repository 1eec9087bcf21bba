"""One round of the service: read, gate, encode and prove, sign, keep, and replace the payload.

Nothing else in the service signs a manifest. Each one is in the state before it is anywhere else.
A payload is given more time only while it is known to hold all that the sources say.
"""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from ..encoding.cache import Cache
from ..errors import InputError, ProofError
from ..files import read_file, remove_partial_files, write_file
from ..link.clock import DOUBT_MESSAGE, WaryClock
from ..model import times
from ..model.area import regions_that_matter
from ..payload.manifest import Manifest, default_sequence, signed_by, split
from ..progress import Progress, silent
from . import editions, gate, reports, review
from .feeds import Sources
from .gate import Accepted, Decision, Offer
from .record import Record
from .recovery import recovered
from .resources import Resources
from .state import DamagedState, State, Store

# A payload starts this long before it is signed, for radios whose clocks are slow. Rounded down to
# a second, that is at most the five minutes for which gateways allow.
BACKDATED = timedelta(seconds=299)


class Publisher:
    """The caller holds the state's lock, unless it is a `dry_run`, which writes nothing."""

    def __init__(
        self,
        resources: Resources,
        tell: Callable[[str], None],
        clock: Callable[[], datetime] = times.now,
        *,
        uptime: Callable[[], float] | None = None,
        dry_run: bool = False,
    ) -> None:
        self.resources, self.clock = resources, WaryClock(clock, uptime)
        self.problems: dict[str, str] = {}
        self.on_payload: Callable[[], None] = lambda: None  # Called when the file is up to date.
        self._tell, self._dry_run = tell, dry_run
        folder = resources.settings.state
        self._store, self._record = Store(folder), Record(folder)
        self._sources = Sources(None if dry_run else folder / "contours")
        self._held_folder = None if dry_run else folder / "held"
        self._cache = Cache()
        self._decision: Decision | None = None  # The last round's.
        self._lost = ""  # Why there is no state, if there should be.
        try:
            self.state = self._store.load()
        except DamagedState as error:
            self._store = Store(folder)  # It must not take a damaged file for written.
            self.state, self._lost = None, str(error)
        self._saved = self.state
        if not dry_run:
            remove_partial_files(resources.settings.payload)
            remove_partial_files(resources.settings.status)

    def round(
        self,
        approval: str | None = None,
        problems: Mapping[str, str] | None = None,
        progress: Progress = silent,
    ) -> dict[str, Any]:
        """The result is the status. Whatever fails joins the caller's `problems` in it."""
        self.problems, decision = {**(problems or {}), **self.resources.refresh()}, None
        before = self.state and self.state.log_line
        with self._noting("edition", "nothing new is published, and nothing is renewed"):
            self._account_for_payload()
            self._close_channels()
            decision = self._publish(approval, progress)
        self._write_out()
        if self.clock.in_doubt:
            self.problems["clock"] = DOUBT_MESSAGE
        self._decision, folder = decision, self._held_folder
        facts = reports.facts(self.state, decision, folder)
        if self.state and self.state.log_line and self.state.log_line != before:
            facts["signed"] = self.state.log_line
        if folder and decision:
            with self._noting("held-files"):
                review.keep_files(decision, facts["held"], folder)
        return self._report(facts)

    def close(self) -> None:
        """Leaves word in the status file."""
        self.problems["stopped"] = "the service has stopped"
        self._report(reports.facts(self._saved, self._decision, self._held_folder))

    def _report(self, facts: Mapping[str, Any]) -> dict[str, Any]:
        if not self._dry_run:
            with self._noting("status-file"):
                text = json.dumps(reports.status(facts, self.problems, self.clock.now()), indent=2)
                write_file(self.resources.settings.status, f"{text}\n".encode())
        return reports.status(facts, self.problems, self.clock.now())

    def prepare(self) -> None:
        """Does ahead of time the work that would slow the next amendment."""
        if self.state and self.state.payload and self.resources.settings.amendments:
            editions.rehearse(self.state, self._cache)

    @contextmanager
    def _noting(self, problem: str, result: str = "") -> Iterator[None]:
        try:
            yield
        except (InputError, ProofError) as error:
            self.problems[problem] = f"{error}; {result}" if result else str(error)

    def _account_for_payload(self) -> None:
        """Radios may hold a payload that the state knows nothing of."""
        live, state, key = self.resources.settings.payload, self.state, self.resources.key
        for path in (live, None if state else self._record.latest()):
            if not path or not os.path.exists(path):
                continue
            data = read_file(path)
            if state and data == state.payload:
                return
            try:
                sequence = split(data)[0].sequence
            except InputError:
                self._lost = self._lost or f"{path} is not a sound payload"
                continue
            ours = not key or signed_by(data, key)
            if not state or (ours and sequence > state.sequence):
                why = self._lost or f"the state does not know {path}"
                self._tell(f"warning: {why}; all that {path} protects counts as accepted")
                self.state = recovered(state, data, path.name, ours)
            return
        if self._lost and not state:
            raise InputError(
                f"{self._lost}, and nothing else says what was protected. Restore a backup; or, to "
                f"start again from the sources alone, remove {self._store.path} and {live}"
            )

    def _close_channels(self) -> None:
        """Before any source is read: it takes one frame, and needs no encoding."""
        old, settings = self.state, self.resources.settings
        if not old or not old.payload:
            return
        offer = old.accepted.offer
        channels = offer.channels_also_in(settings.plan, settings.channels)
        if channels != offer.channels:
            accepted = replace(old.accepted, offer=replace(offer, channels=channels))
            self._sign(replace(old, accepted=accepted), "closing", more_time=False)
            self._write_out()

    def _publish(self, approval: str | None, progress: Progress) -> Decision | None:
        """The gate's decision, once it is in force. None if there can be no first edition."""
        settings, sources, now = self.resources.settings, self._sources, self.clock.now()
        area = self.resources.area or (self.state and self.state.accepted.offer.area)
        if not area:
            return None
        wanted = Offer(settings.plan, settings.channels, area)
        old = self.state or State(Accepted.first(wanted, now.isoformat()))
        from_s = times.seconds(now - BACKDATED)
        sources.look(settings.feeds, area, old.accepted, from_s, progress)
        decision = gate.decide(old.accepted, wanted, sources.listings(), from_s, approval)
        new = replace(old, accepted=decision.accepted, copies=sources.copies(old, decision, now))
        fresh = sources.allow_renewal(new, decision, now, self.problems)
        if not old.payload:
            if not fresh:
                return None
            _check_anything_matters(decision.accepted)
        if editions.is_due(old, decision, settings, from_s):
            try:
                draft = editions.draft(old, decision, settings, from_s, self._cache, progress)
            except (InputError, ProofError):
                if sources.refuse_unprovable(old.accepted):
                    return self._publish(approval, progress)
                raise
            new = replace(
                new,
                payload=draft.data,
                made_s=from_s,
                recipe=editions.recipe(settings),
                base_loss_percent=draft.base_loss_percent,
                shortfall=draft.shortfall,
            )
            self._sign(new, draft.kind, fresh, decision)
        elif new.payload and (decision.approved or self._is_renewal_due(new, now, fresh)):
            self._sign(new, "renewal", fresh, decision)
        elif new != self._saved:
            self._keep(new)
        return decision

    def _is_renewal_due(self, state: State, now: datetime, fresh: bool) -> bool:
        manifest, key, life = state.manifest, self.resources.key, self.resources.settings.valid_for
        assert manifest
        if now < manifest.issued:
            self._tell(
                f"warning: the clock is behind the payload, of {times.show(manifest.issued)}"
            )
            return True
        left = manifest.expires - now
        if left > life or (key and not signed_by(state.payload, key)):
            return True
        return fresh and left <= life / 2

    def _sign(
        self, new: State, kind: str, more_time: bool, decision: Decision | None = None
    ) -> None:
        """Puts a new manifest on `new.payload`, and keeps the result."""
        now, old = self.clock.now(), self.state
        expires = (now + self.resources.settings.valid_for).replace(microsecond=0)
        if not more_time:
            assert old and old.manifest
            expires = min(expires, old.manifest.expires)
        issued = min(now - BACKDATED, expires - timedelta(seconds=1)).replace(microsecond=0)
        proved, *sections = split(new.payload)
        offer, sequence = new.accepted.offer, max(new.sequence + 1, default_sequence(now))
        if offer.channels_also_in(proved.plan, proved.channels) != offer.channels:
            raise ProofError("a channel is offered that the payload was not proved for")
        manifest = Manifest(proved.plan, offer.channels, sequence, issued, expires, proved.amended)
        payload = manifest.seal(sections[0], sections[1], self.resources.key)
        new = replace(new, payload=payload, sequence=sequence)
        line = reports.log_line(old, new, kind, decision, now)
        self._keep(replace(new, log_line=line))
        if not self._dry_run:
            self._tell(reports.told(line))

    def _keep(self, new: State) -> None:
        if not self._dry_run:
            if self._saved:  # The state's line is about to be replaced.
                self._add_to_record(self._saved)
            self._store.save(new)
        self.state = self._saved = new
        self._lost = ""

    def _add_to_record(self, state: State) -> None:
        with self._noting("record"):
            self._record.add(state.payload, state.log_line, self.resources.settings.record_mb)

    def _write_out(self) -> None:
        """From the state, so that it also finishes what a kill or a full disk cut short."""
        state, live = self.state, self.resources.settings.payload
        if self._dry_run or not state or not state.payload or state is not self._saved:
            return
        self._add_to_record(state)
        with self._noting("payload-file"):
            if not live.is_file() or read_file(live) != state.payload:
                write_file(live, state.payload)
            self.on_payload()


def _check_anything_matters(accepted: Accepted) -> None:
    """The first edition has nothing before it to be held against."""
    offer, regions = accepted.offer, [p.region for p in accepted.protected(0).values()]
    if not regions_that_matter(regions, offer.plan, offer.plan.channels, offer.area):
        raise InputError(
            f"no source has a region in or near the area ({offer.area}), so all of it would be free"
        )
