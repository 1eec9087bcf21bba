"""The time from a broadcast that has no time frames.

A manifest alone does not show how long it has been on the air. A change of manifest does: the new
one was signed after the old one was last sent. And `broadcast --key` puts the time of signing in a
renewal's sequence number.
"""

import math

from tvwscast_bindings import Info, lib

from ..link.frames import unwrap

_BACKDATED_S = 1, 301  # What `broadcast --key` does to a renewal's start, and `renew` does not.
_LIVE_AFTER_S = 60  # A recording that is poured in holds no manifest for so long...
_COUNTED_GAP_S = 15  # ...even if it comes in a few lots, with pauses between them.
_PIECE, _BULLETIN = lib.TVWS_FRAME_TYPE, lib.TVWS_FRAME_TYPE + lib.TVWS_BULLETIN


class RenewalWatch:
    """Follows the newest manifest that the receiver trusts, and when it was heard."""

    def __init__(self) -> None:
        self._manifest = b""
        self._heard_for_s, self._heard_s = 0.0, math.inf  # The last time, as an uptime.

    def hear(self, frame: bytes, uptime_s: float) -> None:
        # The byte stuffing leaves a first byte that is not zero in second place.
        if len(frame) < 2 or frame[1] not in (_PIECE, _BULLETIN) or not self._manifest:
            return
        body = unwrap(frame) or b""
        signature = self._manifest[lib.TVWS_AT_SIGNATURE : lib.TVWS_AT_CRC]
        if signature in body or (frame[1] == _PIECE and body[2:4] == self._manifest[-4:-2]):
            self._heard_for_s += min(max(uptime_s - self._heard_s, 0), _COUNTED_GAP_S)
            self._heard_s = uptime_s

    def follow(self, manifest: bytes, uptime_s: float, link_delay_s: float) -> float | None:
        """If this is a renewal that came on a live link: the most seconds since it was signed, but
        for the link's delay."""
        if manifest == self._manifest:
            return None
        old, heard_for_s, unheard_s = self._manifest, self._heard_for_s, uptime_s - self._heard_s
        self._manifest, self._heard_for_s, self._heard_s = manifest, 0.0, math.inf
        parts = slice(lib.TVWS_AT_SECTIONS, lib.TVWS_AT_SIGNATURE)
        info = Info.parse(manifest)[1]
        if (
            old[parts] == manifest[parts]
            and _BACKDATED_S[0] <= info.sequence / 1000 - info.not_before_s <= _BACKDATED_S[1]
            and heard_for_s >= min(_LIVE_AFTER_S, link_delay_s)
            and 0 <= unheard_s <= link_delay_s
        ):
            return unheard_s
        return None
