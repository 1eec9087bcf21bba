"""Leave to transmit, by tvws_permit.h."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ._native import ffi, lib
from .decoder import Decoder, channels_in
from .fcc import FccDevice
from .nmea import TICKS, Fix
from .receiver import Receiver


class Grant(NamedTuple):
    """What a `tvws_permit` says. Unless `state` is "ok", the rest is empty."""

    state: str
    left_ms: int = 0
    channel: int = 0
    eirp_mbm: int = 0
    free: tuple[int, ...] = ()


class Permit:
    """A `tvws_permit` on a receiver, or on a payload that never changes. The keywords are the
    fields of `tvws_permit_config`. One thread at a time."""

    def __init__(
        self,
        source: Receiver | Decoder,
        *,
        fcc: FccDevice | None = None,
        avoid: Iterable[int] = (),
        spent_s: int = 0,
        **config: int,
    ) -> None:
        self._source = source
        if isinstance(source, Receiver):
            self._receiver = source.pointer
        else:
            self._receiver = ffi.new("tvws_receiver *", {"db": source.db[0]})
        self._fcc = fcc.to_c() if fcc else ffi.NULL
        avoided = sum(1 << n for n in set(avoid)).to_bytes(lib.TVWS_CHANNEL_BYTES, "little")
        fields = config | {"fcc": self._fcc, "avoid": list(avoided)}
        self._config = ffi.new("tvws_permit_config *", fields)
        self.pointer: Any = ffi.new("tvws_permit *")
        lib.tvws_permit_init(self.pointer, self._config, spent_s)

    def take_fix(self, fix: Fix) -> None:
        lib.tvws_permit_take_fix(self.pointer, fix.to_c())

    def update(self, tick_ms: int) -> Grant:
        permit = self.pointer
        left_ms = lib.tvws_permit_update(permit, self._receiver, tick_ms % TICKS)
        state = ffi.string(lib.tvws_permit_state_name(permit)).decode()
        if not left_ms:
            return Grant(state)
        return Grant(state, left_ms, permit.channel, permit.eirp_mbm, channels_in(permit.free.free))
