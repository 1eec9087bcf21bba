"""The time from a GNSS receiver, on a serial port or through gpsd, by the radio's own parser."""

import os
import socket
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from urllib.parse import urlsplit

from tvwscast_bindings.nmea import Nmea

from ..errors import InputError
from ..link import endpoints
from ..link.following import Follower
from .station import Station

_GPSD_PORT = 2947
_WATCH = b'?WATCH={"enable":true,"nmea":true};\n'
_CONNECT_S = 5.0
_OLDEST_FIX_MS = 15_000  # The parser gives a fix when the next begins, which may be hours later.


class GnssSource(Follower):
    def _check(self, name: str) -> None:
        if _is_gpsd(name):
            _gpsd_address(name)
        elif os.path.isfile(name):
            raise InputError(
                f"{name}: --gnss takes a serial port, such as /dev/ttyACM0, or gpsd://localhost; "
                "a recording does not give the time"
            )
        else:
            super()._check(name)

    def _open(self) -> AbstractContextManager[endpoints.Read]:
        return _gpsd(self.name) if _is_gpsd(self.name) else super()._open()

    def _follow_file(self) -> Iterator[bytes]:
        raise InputError(f"{self.name}: no such serial port")


def listen(chunks: Iterable[bytes], station: Station) -> None:
    nmea = Nmea()
    for chunk in chunks:
        tick_ms = int(1000 * station.machine.uptime_s())
        for fix in nmea.feed(chunk, tick_ms):
            age_ms = (tick_ms - fix.tick_ms) % 2**32
            if fix.status == "ok" and age_ms < _OLDEST_FIX_MS:
                station.take_fix(fix.time_s + (fix.time_ms + age_ms) / 1000)


def _is_gpsd(name: str) -> bool:
    return name.partition(":")[0] == "gpsd"


def _gpsd_address(name: str) -> tuple[str, int]:
    try:
        url = urlsplit("//" + name.partition(":")[2].lstrip("/"))
        return url.hostname or "localhost", url.port or _GPSD_PORT
    except ValueError:
        raise InputError(f"{name}: write it like gpsd://localhost:{_GPSD_PORT}") from None


@contextmanager
def _gpsd(name: str) -> Iterator[endpoints.Read]:
    def read() -> bytes | None:
        try:
            return connection.recv(endpoints.CHUNK_BYTES) or None
        except TimeoutError:
            return b""

    with socket.create_connection(_gpsd_address(name), _CONNECT_S) as connection:
        connection.sendall(_WATCH)
        connection.settimeout(endpoints.POLL_S)
        yield read
