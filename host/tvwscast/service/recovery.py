"""A payload is on the air that the state does not account for: the state was lost or restored from
a backup, or `encode` made the file. The payload's own shapes then stand in for what was accepted,
so that the gate holds whatever the sources do not cover.
"""

import hashlib
from dataclasses import replace

import shapely

from ..model import times
from ..model.regions import MAX_LAT, Region
from ..payload.envelopes import Envelope, envelopes_of
from ..payload.manifest import split
from ..payload.opening import Payload
from ..payload.sections import area_of
from .cover import fingerprint
from .gate import Accepted, Offer
from .listed import Protected
from .state import State

_SOURCE = ""  # No source has this name, so none may release these.
_TOLERANCE_M = 10.0


def recovered(state: State | None, data: bytes, name: str, ours: bool) -> State:
    """Only a payload that is `ours`, signed by the service's key, is ever signed again, or has a
    say in the sequence number."""
    payload = Payload(data)
    manifest = payload.manifest
    if state and state.manifest and split(state.payload)[1:] == split(data)[1:]:
        # It was only renewed by hand, and perhaps with fewer channels.
        offer = state.accepted.offer
        offer = replace(offer, channels=offer.channels_also_in(manifest.plan, manifest.channels))
        if (offer.plan, offer.channels) == (manifest.plan, manifest.channels):
            accepted = replace(state.accepted, offer=offer)
            return replace(state, accepted=accepted, payload=data, sequence=manifest.sequence)
    offer = Offer(manifest.plan, manifest.channels, area_of(payload))
    accepted = Accepted.first(offer, hashlib.sha256(data).hexdigest())
    if state and state.accepted.offer.plan == manifest.plan:
        accepted = replace(state.accepted, offer=offer, ids=accepted.ids)
    envelopes = (envelope for envelope in envelopes_of(payload) if envelope.channels)
    shapes = (_protected(e, f"{name}, shape {at}") for at, e in enumerate(envelopes, 1))
    accepted = replace(accepted, kept=(*accepted.kept, *shapes))
    copies = state.copies if state else {}
    if not ours:
        return State(accepted, copies=copies)
    return State(accepted, data, manifest.sequence, times.seconds(manifest.issued), copies=copies)


def _protected(envelope: Envelope, row: str) -> Protected:
    shape = shapely.make_valid(envelope.polygon(_TOLERANCE_M), method="structure")
    if max(-shape.bounds[1], shape.bounds[3]) > MAX_LAT:
        shape &= shapely.box(-540, -MAX_LAT, 540, MAX_LAT)
    first, last = envelope.entry.window_s
    region = Region(
        shape,
        envelope.channels,
        zone=envelope.zone,
        start=times.from_seconds(first) if first else None,
        end=times.from_seconds(last) if last <= times.seconds(times.LAST) else None,
        source=row,
    )
    return Protected(_SOURCE, "", row, fingerprint(region), region)
