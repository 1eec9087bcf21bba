"""The ends of a link: a file, a standard stream (`-`), a serial port, UDP or a KISS modem."""

import os
import re
import select
import socket
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import serial

from ..errors import InputError
from . import kiss, sockets

POLL_S = 0.2
BIT_RATES = {"udp": 1e6, "kiss": 1200.0}  # By default, since nothing else would hold these back.
CHUNK_BYTES = 65536
_CONNECT_S = 5.0
_SERIAL_NAME = re.compile(r"(?i:([\\/]{2}\.[\\/])?COM\d+)|/dev/(tty|cu\.|pts/|serial/|rfcomm).+")

# Gives what has come, b"" if nothing came within POLL_S, or None once the source has ended.
Read = Callable[[], bytes | None]
Write = Callable[[bytes], object]


def kind_of(name: str) -> str:
    """One of "stdio", "udp", "kiss", "serial", "pipe" and "file"."""
    if name == "-":
        return "stdio"
    if name.startswith(("udp:", "kiss:")):
        return name.partition(":")[0]
    if (
        "://" in name
        or _SERIAL_NAME.fullmatch(name)
        or (os.path.islink(name) and _SERIAL_NAME.fullmatch(os.path.realpath(name)))
    ):
        return "serial"
    return "pipe" if os.path.exists(name) and not stat.S_ISREG(os.stat(name).st_mode) else "file"


def check_name(name: str) -> None:
    """Raises InputError if a name is so written that it could never be opened."""
    kind = kind_of(name)
    try:
        if kind == "udp" or (kind == "kiss" and not _kiss_port(name)):
            _host_and_port(name)
        elif kind in ("serial", "kiss"):
            port = _kiss_port(name) if kind == "kiss" else name
            serial.serial_for_url(port.removeprefix("serial://"), do_not_open=True)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _host_and_port(name: str) -> tuple[str, int]:
    kind, _, rest = name.partition(":")
    examples = {"udp": "udp://127.0.0.1:5000", "kiss": "kiss://127.0.0.1:8001 or kiss:/dev/ttyUSB0"}
    return sockets.host_and_port(rest, examples[kind])


def _kiss_port(name: str) -> str:
    """The serial port in kiss:PORT or kiss:///PORT. For kiss://HOST:PORT, nothing."""
    rest = name.removeprefix("kiss:")
    return "" if re.match(r"//(?!/)", rest) else rest.removeprefix("//")


def _ready(source: Any, wait: bool = True) -> bool:
    return bool(select.select([source], [], [], POLL_S if wait else 0)[0])


def _serial(name: str, baud: int) -> serial.Serial:
    return serial.serial_for_url(name.removeprefix("serial://"), baud, timeout=POLL_S)


def _read_port(port: serial.Serial) -> bytes | None:
    try:
        return port.read(port.in_waiting or 1)
    except OSError:
        return None  # The other end has gone: the source has ended.


def _read_socket(connection: socket.socket) -> bytes | None:
    try:
        return connection.recv(CHUNK_BYTES) or None if _ready(connection) else b""
    except OSError:
        return None


@contextmanager
def _tnc(name: str, baud: int) -> Iterator[tuple[Read, Write]]:
    """Writing drops what the TNC has heard, since one that is never read comes to a halt."""
    if device := _kiss_port(name):
        with _serial(device, baud) as port:

            def write_port(data: bytes) -> None:
                while waiting := port.in_waiting:
                    port.read(waiting)
                port.write(data)

            yield lambda: _read_port(port), write_port
    else:
        with socket.create_connection(_host_and_port(name), _CONNECT_S) as connection:

            def write_socket(data: bytes) -> None:
                while _ready(connection, wait=False):
                    if not connection.recv(CHUNK_BYTES):
                        raise ConnectionError("the TNC closed the connection")
                connection.sendall(data)

            yield lambda: _read_socket(connection), write_socket


@contextmanager
def _named_errors(name: str, failure: str) -> Iterator[None]:
    check_name(name)
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{name}: {failure}: {error.strerror or error}") from None
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


@contextmanager
def _writer(name: str, baud: int, call: str) -> Iterator[Write]:
    kind = kind_of(name)
    if kind == "udp":
        with sockets.udp_sender(*_host_and_port(name)) as (sender, address):
            yield lambda frame: sender.sendto(frame, address)
    elif kind == "kiss":
        header = kiss.header(call)
        with _tnc(name, baud) as (_, write):
            yield lambda frame: write(kiss.pack(header + frame))
    elif kind == "serial":
        with _serial(name, baud) as port:
            yield port.write
            port.flush()
    else:
        target = sys.stdout.fileno() if kind == "stdio" else name
        with suppress(BrokenPipeError), open(target, "wb", closefd=kind != "stdio") as file:

            def write_file(frame: bytes) -> None:
                file.write(frame)
                file.flush()

            yield write_file


def send(name: str, frames: Iterable[bytes], baud: int, call: str = kiss.NO_CALL) -> None:
    """Until the frames end, or whoever reads a pipe goes away. `call` is the call sign for KISS."""
    with _named_errors(name, "cannot send"), _writer(name, baud, call) as write:
        for frame in frames:
            write(frame)


def _open_at_once(path: str, flags: int) -> int:
    """Opening a named pipe would otherwise wait for a writer, past any timeout."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


@contextmanager
def reader(name: str, baud: int) -> Iterator[Read]:
    """An open source. Failures are raised as InputError."""
    kind = kind_of(name)
    with _named_errors(name, "cannot be read"):
        if kind == "udp":
            with sockets.udp_receiver(*_host_and_port(name)) as receiver:
                yield lambda: receiver.recv(CHUNK_BYTES) if _ready(receiver) else b""
        elif kind == "kiss":
            unpacker = kiss.Unpacker()
            with _tnc(name, baud) as (read, _):
                yield lambda: (data := read()) and unpacker.feed(data)
        elif kind == "serial":
            with _serial(name, baud) as port:
                yield lambda: _read_port(port)
        else:
            source = sys.stdin.fileno() if kind == "stdio" else name
            with open(source, "rb", 0, closefd=kind != "stdio", opener=_open_at_once) as file:
                # Windows can wait only for sockets.
                yield (
                    lambda: (
                        file.read(CHUNK_BYTES) or None if os.name == "nt" or _ready(file) else b""
                    )
                )


def listen(name: str, baud: int, timeout_s: float | None) -> Iterator[bytes]:
    """Chunks as they arrive, until the source ends or `timeout_s` has passed in all."""
    deadline = None if timeout_s is None else time.monotonic() + timeout_s
    with reader(name, baud) as read:
        while (deadline is None or time.monotonic() < deadline) and (chunk := read()) is not None:
            yield chunk
