"""The manifest: writing, signing and renewing it."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from tvwscast_bindings import Decoder, Info, lib, status_name

from ..errors import InputError
from ..model import times
from ..model.plans import PLANS, Plan, channel_set

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

MANIFEST_BYTES: int = lib.TVWS_MANIFEST_BYTES
DEFAULT_VALIDITY = timedelta(hours=2)


@dataclass(frozen=True)
class Manifest:
    """What a payload says of itself. It is valid from `issued` until just before `expires`."""

    plan: Plan
    channels: tuple[int, ...]
    sequence: int
    issued: datetime
    expires: datetime
    amended: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.sequence < 2**48:
            raise InputError(f"the sequence number {self.sequence} is outside 0 to 2^48 - 1")
        if times.seconds(self.issued) < 0:
            raise InputError("a payload cannot be issued before 1970")

    def as_json(self) -> dict[str, object]:
        return {
            "plan": self.plan.name,
            "channels": self.channels,
            "sequence": self.sequence,
            "issued": times.show(self.issued),
            "expires": times.show(self.expires),
        }

    def seal(self, sites: bytes, shapes: bytes, key: Ed25519PrivateKey | None) -> bytes:
        """The whole payload. If `amended`, the two parts are the base and the amendment."""
        version = lib.TVWS_FORMAT_AMENDED if self.amended else lib.TVWS_FORMAT_PLAIN
        body = lib.TVWS_MAGIC.to_bytes(4, "little") + bytes([version, self.plan.code])
        for number in (self.sequence, times.seconds(self.issued), times.seconds(self.expires)):
            body += number.to_bytes(6, "little")
        body += channel_set(self.channels)
        for section in (sites, shapes):
            body += len(section).to_bytes(4, "little") + section_hash(section)
        body += key.sign(body) if key else bytes(lib.TVWS_SIGNATURE_BYTES)
        return bytes(body + zlib.crc32(body).to_bytes(4, "little") + sites + shapes)


def section_hash(section: bytes) -> bytes:
    return hashlib.sha512(section).digest()[: lib.TVWS_HASH_BYTES]


def default_sequence(issued: datetime) -> int:
    """Milliseconds since 1970: later payloads outrank earlier ones with no counter to keep."""
    return max(0, 1000 * times.seconds(issued) + issued.microsecond // 1000)


def expiry(issued: datetime, valid_for: timedelta) -> datetime:
    if not timedelta(seconds=1) <= valid_for <= times.LAST - issued:
        raise InputError("a payload must be valid for a second or more, and not past the year 9999")
    return issued + valid_for


def split(payload: bytes) -> tuple[Manifest, bytes, bytes]:
    """A sound payload's manifest and the two parts that `seal` takes. No signature is checked."""
    status = Decoder.open(payload).status
    if status != lib.TVWS_OK:
        raise InputError(f"not a usable payload: {status_name(status)}")
    _, info = Info.parse(payload[:MANIFEST_BYTES])
    middle = MANIFEST_BYTES + info.section_bytes[0]
    return manifest_of(info), payload[MANIFEST_BYTES:middle], payload[middle:]


def sections_of(payload: bytes) -> tuple[bytes, bytes, bytes]:
    """A sound payload's sites, shapes and amendment, which is empty in format 1."""
    manifest, first, second = split(payload)
    if not manifest.amended:
        return first, second, b""
    middle = int.from_bytes(second[:4], "little")
    return first[:middle], first[middle:], second


def manifest_of(info: Info) -> Manifest:
    plan = next(plan for plan in PLANS.values() if plan.code == info.plan)
    window = times.from_seconds(info.not_before_s), times.from_seconds(info.not_after_s)
    offered = tuple(n for n in info.offered if n in plan.channels)
    return Manifest(plan, offered, info.sequence, *window, info.format == lib.TVWS_FORMAT_AMENDED)


def is_signed(payload: bytes) -> bool:
    return any(payload[lib.TVWS_AT_SIGNATURE : lib.TVWS_AT_CRC])


def signed_by(payload: bytes, key: Ed25519PrivateKey) -> bool:
    return bool(Decoder.open(payload, [key.public_key().public_bytes_raw()]).status == lib.TVWS_OK)


def sequence_to_outrank(payload: bytes, key: Ed25519PrivateKey, now: datetime) -> int:
    """The payload's sequence number, or -1 if that is ahead of the clock and not this key's word.
    Signing a number above it would make radios refuse every update until then."""
    sequence = Info.parse(payload[:MANIFEST_BYTES])[1].sequence
    return sequence if sequence < default_sequence(now) + 1000 or signed_by(payload, key) else -1


def renew(
    payload: bytes,
    key: Ed25519PrivateKey,
    *,
    issued: datetime | None = None,
    valid_for: timedelta | None = None,
    sequence: int | None = None,
    channels: Iterable[int] | None = None,
) -> bytes:
    """The same sections under a new manifest, valid from now for as long as the old one was.

    With `channels`, only those stay on offer. A renewal cannot add one: the data may lack its
    stations. Timed zones need no care here: the decoder holds each against the new window.
    """
    old, first, second = split(payload)
    now = times.now()
    # A far date gives a high number, so another signer's date is no more believed than its number.
    is_foreign = is_signed(payload) and not signed_by(payload, key)
    numbered_at = issued or (now if is_foreign else max(now, old.issued))
    issued = issued or max(now, old.issued)
    held = sequence_to_outrank(payload, key, max(numbered_at, now))
    if sequence is None:
        sequence = max(held + 1, default_sequence(numbered_at))
    elif sequence <= held:
        raise InputError(f"radios would refuse sequence {sequence}: the payload has {old.sequence}")
    expires = expiry(issued, old.expires - old.issued if valid_for is None else valid_for)
    offered = old.channels if channels is None else tuple(sorted(set(channels)))
    if added := [str(channel) for channel in offered if channel not in old.channels]:
        raise InputError(
            f"a renewal can only close channels, and the payload does not offer {', '.join(added)}"
        )
    new = replace(old, channels=offered, sequence=sequence, issued=issued, expires=expires)
    return new.seal(first, second, key)
