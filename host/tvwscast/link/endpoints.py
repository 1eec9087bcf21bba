"""The ends of a link: a file, a standard stream (`-`), a serial port or UDP."""

import ipaddress
import os
import re
import select
import socket
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Any
from urllib.parse import urlsplit

import serial

from ..errors import InputError

_POLL_S = 0.2


def kind_of(name: str) -> str:
    """One of "stdio", "udp", "serial", "pipe" and "file"."""
    if name == "-":
        return "stdio"
    if name.startswith("udp:"):
        return "udp"
    if "://" in name or re.fullmatch(
        r"COM\d+|/dev/(tty|cu\.|pts/|serial/|rfcomm).+",
        os.path.realpath(name) if os.path.islink(name) else name,
    ):
        return "serial"
    return "pipe" if os.path.exists(name) and not stat.S_ISREG(os.stat(name).st_mode) else "file"


def _udp(name: str) -> tuple[socket.socket, Any]:
    try:
        url = urlsplit("udp://" + name[4:].lstrip("/"))
        if not url.hostname or not url.port:
            raise ValueError("write it like udp://127.0.0.1:5000")
        family, kind, _, _, address = socket.getaddrinfo(
            url.hostname, url.port, type=socket.SOCK_DGRAM
        )[0]
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    return socket.socket(family, kind), address


def _serial(name: str, baud: int) -> serial.Serial:
    try:
        return serial.serial_for_url(name.removeprefix("serial://"), baud, timeout=_POLL_S)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def send(name: str, frames: Iterable[bytes], baud: int) -> None:
    """Until the frames end, or whoever reads a pipe goes away."""
    kind = kind_of(name)
    try:
        if kind == "udp":
            sender, address = _udp(name)
            with sender:
                sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                for frame in frames:
                    sender.sendto(frame, address)
        elif kind == "serial":
            with _serial(name, baud) as port:
                for frame in frames:
                    port.write(frame)
                port.flush()
        else:
            target = sys.stdout.fileno() if kind == "stdio" else name
            with open(target, "wb", closefd=kind != "stdio") as file:
                for frame in frames:
                    file.write(frame)
                    file.flush()
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"{name}: cannot send: {error.strerror or error}") from None


def listen(name: str, baud: int, timeout_s: float | None) -> Iterator[bytes]:
    """Chunks as they arrive, until the source ends or `timeout_s` has passed in all."""
    deadline = None if timeout_s is None else time.monotonic() + timeout_s

    def chunks(read: Callable[[], bytes | None]) -> Iterator[bytes]:
        while (deadline is None or time.monotonic() < deadline) and (chunk := read()) is not None:
            yield chunk

    def ready(source: Any) -> bool:
        return deadline is None or bool(select.select([source], [], [], _POLL_S)[0])

    kind = kind_of(name)
    try:
        if kind == "udp":
            with closing(_bound(name)) as receiver:
                yield from chunks(lambda: receiver.recv(65536) if ready(receiver) else b"")
        elif kind == "serial":
            with _serial(name, baud) as port:
                yield from chunks(lambda: _read_port(port))
        else:
            source = sys.stdin.fileno() if kind == "stdio" else name
            with open(source, "rb", buffering=0, closefd=kind != "stdio") as file:
                yield from chunks(lambda: file.read(65536) or None if ready(file) else b"")
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None


def _bound(name: str) -> socket.socket:
    receiver, address = _udp(name)
    try:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        receiver.bind(address)
        group = ipaddress.ip_address(address[0])
        if group.is_multicast and group.version == 4:
            receiver.setsockopt(
                socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group.packed + bytes(4)
            )
    except OSError:
        receiver.close()
        raise
    return receiver


def _read_port(port: serial.Serial) -> bytes | None:
    try:
        return port.read(port.in_waiting or 1)
    except OSError:
        return None  # The other end has gone: the source has ended.
