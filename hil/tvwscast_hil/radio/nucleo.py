"""The radio on a Nucleo that QEMU emulates, in step with the harness whatever the machine's load.

QEMU has no model of the pins or the watchdog, but logs each access to them. The log shows the pin,
and counts the turns of the radio's loop. The radio's clock is slowed almost to a stop, and moved on
through QEMU's debugger between steps.
"""

import os
import re
import select
import socket
import struct
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from ..board import BoardError
from ..emulator import qemu_command
from .wires import Events

_ACCESS = re.compile(
    rb"(GPIOA|IWDG|I2S2ext|RCC|Flash Int): unimplemented device \w+ +"
    rb"\(size \d, offset 0x(\w+)(?:, value 0x(\w+))?\)\n"
)
_TIM2_CNT, _TIM2_PSC, _IWDG = 0x40000024, 0x40000028, 0x40003000
_TRANSMIT_PIN, _MODE_TIMER = 5, 2
_R0, _R1, _PC, _XPSR = 0, 1, 15, 25
_SPARE_FLASH = 0x080F0000
# Interrupts on; sleep; read the watchdog, which is logged and does not restart it; again.
_ENDLESS_LOOP = struct.pack("<4H", 0xB662, 0xBF30, 0x6808, 0xE7FB)
_TURNS, _TURNS_FOR_FRAMES = 3, 20  # Of the loop, to deal with all that it has been sent.
_PATIENCE_S = 60

Readable = TypeVar("Readable", int, socket.socket)


class _Debugger:
    """As much of GDB's remote protocol as is needed. Addresses are physical."""

    def __init__(self, wire: socket.socket) -> None:
        self._wire = wire
        wire.settimeout(_PATIENCE_S)
        self._ask("qXfer:features:read:target.xml:0,ffb")  # QEMU then gives single registers.
        self._ask("Qqemu.PhyMemMode:1")

    def _send(self, command: str) -> None:
        self._wire.sendall(f"${command}#{sum(command.encode()) % 256:02x}".encode())

    def _reply(self) -> str:
        heard = b""
        while not (packet := re.search(rb"\$([^#]*)#\w\w", heard)):
            if not (more := self._wire.recv(4096)):
                raise ConnectionError("the debugger has gone")
            heard += more
        self._wire.sendall(b"+")
        return packet[1].decode()

    def _ask(self, command: str) -> str:
        self._send(command)
        return self._reply()

    @contextmanager
    def running(self) -> Iterator[None]:
        self._send("c")
        yield
        self._wire.sendall(b"\3")
        self._reply()

    def read(self, address: int) -> int:
        return int.from_bytes(bytes.fromhex(self._ask(f"m{address:x},4")), "little")

    def write(self, address: int, word: int) -> None:
        self._ask(f"M{address:x},4:{word.to_bytes(4, 'little').hex()}")

    def write_flash(self, address: int, data: bytes) -> None:
        self._ask("Qqemu.PhyMemMode:0")
        self._ask(f"M{address:x},{len(data):x}:{data.hex()}")
        self._ask("Qqemu.PhyMemMode:1")

    def register(self, number: int) -> int:
        return int.from_bytes(bytes.fromhex(self._ask(f"p{number:x}")), "little")

    def set_register(self, number: int, value: int) -> None:
        self._ask(f"P{number:x}={value.to_bytes(4, 'little').hex()}")


class NucleoWires:
    """Each of the three pairs has the harness's end of a connection, and QEMU's."""

    def __init__(self, log: int, pairs: list[tuple[socket.socket, socket.socket]]) -> None:
        self._log, self._gnss, self._broadcast = log, pairs[0], pairs[1]
        self.debugger = _Debugger(pairs[2][0])
        self._unread, self._turns, self._pin = b"", 0, False
        self._events: Events = []
        self._saved: dict[int, int] = {}
        self._run(_TURNS)
        self.debugger.write(_TIM2_PSC, 0xFFFF)
        self._first_us = self.debugger.read(_TIM2_CNT)

    def step(self, broadcast: bytes, gnss: bytes, until_s: float) -> Events:
        if broadcast or gnss:
            self._gnss[0].sendall(gnss)
            self._broadcast[0].sendall(broadcast)
            self._run(_TURNS_FOR_FRAMES if broadcast else _TURNS)
        wanted_us = (self._first_us + round(1e6 * until_s)) % 2**32
        if (wanted_us - self.debugger.read(_TIM2_CNT)) % 2**32 < 2**31:
            self.debugger.write(_TIM2_CNT, wanted_us)
        self._run(_TURNS)
        events, self._events = self._events, []
        return events

    def hang(self, hung: bool) -> None:
        while self.debugger.register(_XPSR) & 0x1FF:  # In an interrupt handler.
            self._run(1)
        registers, self._saved = self._saved, {}
        if hung:
            self.debugger.write_flash(_SPARE_FLASH, _ENDLESS_LOOP)
            self._saved = {n: self.debugger.register(n) for n in (_R0, _R1, _PC, _XPSR)}
            registers = {_R1: _IWDG, _PC: _SPARE_FLASH, _XPSR: 1 << 24}
        for number, value in registers.items():
            self.debugger.set_register(number, value)

    def _run(self, turns: int) -> None:
        """Until the radio has taken its bytes, and the loop has then made so many turns."""
        theirs, began = [self._gnss[1], self._broadcast[1]], self._turns
        with self.debugger.running():
            # A hung radio's queue fills. The rest is lost, as on a real UART.
            while _readable(theirs) and not (self._saved and self._turns > began + 200):
                self._read_log()
            if _readable([self._log]):
                self._read_log()  # All that is older: a pipe holds no more than one read takes.
            enough = self._turns + turns
            while self._turns < enough:
                self._read_log()
        for wire in _readable(theirs):
            wire.recv(4096)

    def _read_log(self) -> None:
        modem = self._broadcast[0].fileno()
        while modem in (ready := _readable([self._log, modem], _PATIENCE_S)):
            os.read(modem, 4096)  # The same bytes are in the log, in order with the pin.
        if not (more := os.read(self._log, 1 << 20) if ready else b""):
            raise BoardError(f"the emulated radio has stopped; is this its image? {self._unread!r}")
        lines, newline, self._unread = (self._unread + more).rpartition(b"\n")
        text, *rest = _ACCESS.split(lines + newline)
        self._events += [text] if text else []
        for device, offset, value, text in zip(*[iter(rest)] * 4, strict=True):
            self._turns += device in (b"IWDG", b"I2S2ext")  # QEMU 7 misnames the watchdog.
            if device == b"GPIOA" and value and int(offset, 16) == 0:
                pin = int(value, 16) >> 2 * _TRANSMIT_PIN & 3 == _MODE_TIMER
                self._events += [pin] if pin != self._pin else []
                self._pin = pin
            self._events += [text] if text else []


def _readable(files: list[Readable], wait_s: float = 0) -> list[Readable]:
    return select.select(files, [], [], wait_s)[0]


@contextmanager
def nucleo_wires(image: Path) -> Iterator[NucleoWires]:
    command = [*qemu_command("nucleo_f446re", image), "-d", "unimp", "-S"]
    command += ["-serial", "chardev:gnss", "-serial", "chardev:link", "-gdb", "chardev:gdb"]
    with ExitStack() as stack:
        pairs = [socket.socketpair() for _ in range(3)]
        options = "id=gnss", "id=link,logfile=/dev/stderr,logappend=on", "id=gdb"
        for option, (ours, theirs) in zip(options, pairs, strict=True):
            stack.enter_context(ours)
            command += ["-chardev", f"socket,fd={stack.enter_context(theirs).fileno()},{option}"]
        shared = [theirs.fileno() for _, theirs in pairs]
        qemu = stack.enter_context(
            subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, pass_fds=shared
            )
        )
        stack.callback(qemu.kill)
        pairs[2][1].close()  # So that the debugger's end closes if QEMU stops.
        assert qemu.stderr
        try:
            yield NucleoWires(qemu.stderr.fileno(), pairs)
        except (ConnectionError, TimeoutError):
            qemu.kill()
            said = qemu.stderr.read()[-500:].decode(errors="replace")
            raise BoardError(f"QEMU has stopped: {said}") from None
