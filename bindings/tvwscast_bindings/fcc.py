"""The US rules, from tvws_fcc.h."""

from functools import lru_cache
from typing import Any, NamedTuple

from ._native import ffi, lib
from .decoder import Request


class FccDevice(NamedTuple):
    """A `tvws_fcc_device`."""

    haat_cm: int
    eirp_mbm: int
    client_mbm: int = 0
    serves_clients: bool = False
    kind: int = lib.TVWS_FCC_FIXED

    def to_c(self) -> Any:
        return ffi.new("tvws_fcc_device *", self._asdict())

    def allows_height(self, agl_cm: int) -> bool:
        return bool(lib.tvws_fcc2019_allows_height(self.to_c(), agl_cm))

    def distances_m(self, uncertainty_m: int) -> tuple[int, int | None] | None:
        """Co-channel and adjacent, or None outside the table."""
        request = Request(0, uncertainty_m=uncertainty_m).to_c()
        if lib.tvws_fcc2019_distances(request, self.to_c()) != lib.TVWS_OK:
            return None
        return request.co_m, request.adjacent_m if request.protect_adjacent else None

    @lru_cache(1024)  # noqa: B019 (a device is a few numbers)
    def allowed(self, survey: bytes) -> bytes:
        """The set of channels that the conditions leave, given the survey's set."""
        verdict = ffi.new("tvws_verdict *", [[255] * lib.TVWS_CHANNEL_BYTES])
        lib.tvws_fcc2019_conditions(self.to_c(), ffi.new("tvws_verdict *", [list(survey)]), verdict)
        return bytes(verdict.free)
