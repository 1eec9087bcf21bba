"""The time from a broadcast that has no time frames.

A manifest alone does not show how long it has been on the air. A change of manifest does: the new
one was signed after the old one was last sent. And `broadcast --key` puts the time of signing in a
renewal's sequence number.
"""

from tvwscast_bindings import Info, lib

from ..link.frames import unwrap

_BACKDATED_S = 1, 301  # What `broadcast --key` does to a renewal's start, and `renew` does not.
_LIVE_AFTER_S = 60  # A recording that is poured in holds no manifest for so long.
_PIECE, _BULLETIN = lib.TVWS_FRAME_TYPE, lib.TVWS_FRAME_TYPE + lib.TVWS_BULLETIN


class RenewalWatch:
    """Follows the newest manifest that the receiver trusts, and when it was heard."""

    def __init__(self) -> None:
        self._manifest = b""
        self._heard_s: tuple[float, float] | None = None  # First and last, as uptimes.

    def hear(self, frame: bytes, uptime_s: float) -> None:
        # The byte stuffing leaves a first byte that is not zero in second place.
        if len(frame) < 2 or frame[1] not in (_PIECE, _BULLETIN) or not self._manifest:
            return
        body = unwrap(frame) or b""
        signature = self._manifest[lib.TVWS_AT_SIGNATURE : lib.TVWS_AT_CRC]
        if signature in body or (frame[1] == _PIECE and body[2:4] == self._manifest[-4:-2]):
            self._heard_s = self._heard_s[0] if self._heard_s else uptime_s, uptime_s

    def follow(self, manifest: bytes, uptime_s: float, link_delay_s: float) -> float | None:
        """If this is a renewal that came on a live link: the most seconds since it was signed, but
        for the link's delay."""
        if manifest == self._manifest:
            return None
        old, heard_s = self._manifest, self._heard_s
        self._manifest, self._heard_s = manifest, None
        parts = slice(lib.TVWS_AT_SECTIONS, lib.TVWS_AT_SIGNATURE)
        if not heard_s or old[parts] != manifest[parts]:
            return None
        info, (first_s, last_s) = Info.parse(manifest)[1], heard_s
        if (
            _BACKDATED_S[0] <= info.sequence / 1000 - info.not_before_s <= _BACKDATED_S[1]
            and last_s - first_s >= min(_LIVE_AFTER_S, link_delay_s)
            and uptime_s - last_s <= link_delay_s
        ):
            return uptime_s - last_s
        return None
