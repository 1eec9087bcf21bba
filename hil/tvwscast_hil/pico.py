"""A Raspberry Pi Pico, emulated by rp2040py from the first instruction of its boot ROM."""

import select
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .board import BoardError

_TRANSMIT_PIN = 15
_BAUD = (115200, 9600)
_BURST = 16  # Bytes put in a UART's FIFO at once: half of its room.
_SLICE_S = 0.02
_CYCLES_A_TICK = 256  # The emulator's alarms stay exact; its timer may read 2 microseconds old.


class _Batch:
    """What the emulator's inner loop reads, at every instruction."""

    __slots__ = ("clock", "rp2040", "stopped")

    def __init__(self, chip: Any) -> None:
        self.rp2040, self.clock, self.stopped = chip, chip.clock, False


class Pico:
    """Its time is counted in the processor's cycles, and passes only in `run`."""

    def __init__(self, image: Path) -> None:
        try:
            from rp2040py.device.bootrom import BOOTROM_B1
            from rp2040py.device.load_flash import load_uf2
            from rp2040py.rp2040 import RP2040
            from rp2040py.utils.logging import ConsoleLogger, LogLevel
        except ImportError:
            raise BoardError("emulating a Pico needs rp2040py: pip install '.[firmware]'") from None
        self.chip = chip = RP2040()
        chip.logger = ConsoleLogger(LogLevel.ERROR)
        chip.load_bootrom(BOOTROM_B1)
        try:
            load_uf2(image.with_suffix(".uf2"), chip)
        except (OSError, ValueError) as error:
            raise BoardError(f"{image.with_suffix('.uf2')}: not a UF2 image: {error}") from None
        self.on_byte: Callable[[int], None] = lambda _: None
        self.on_pin: Callable[[bool], None] = lambda _: None
        self.restarts = 0
        self._waiting = [bytearray(), bytearray()]
        self._due_s = [0.0, 0.0]
        self._restart_due = False
        self._batch: Any = _Batch(chip)
        self._alarm = chip.clock.create_alarm(self._stop)
        chip.uart[0].on_byte = lambda byte: self.on_byte(byte)
        chip.gpio[_TRANSMIT_PIN].add_listener(lambda *_: self._report_pin())
        chip.watchdog.on_watchdog_trigger = self._restart_soon

    @property
    def time_s(self) -> float:
        return float(self.chip.clock.nanos) / 1e9

    @property
    def is_idle(self) -> bool:
        return bool(self.chip.core.waiting) and not any(self._waiting)

    def send(self, uart: int, data: bytes) -> None:
        """The bytes arrive at the wire's speed, and are lost if the UART has no room for them."""
        self._waiting[uart] += data

    def run(self, until_s: float) -> None:
        from rp2040py.execute_batch import execute_batch

        core = self.chip.core
        while (now_s := self.time_s) < until_s:
            self._deliver(now_s)
            # The emulator sleeps through an interrupt that came just before the sleep.
            if core.waiting and core.check_for_interrupts():
                core.waiting = False
            due_s = (due for due, left in zip(self._due_s, self._waiting, strict=True) if left)
            self._alarm.schedule(1e9 * (min(until_s, now_s + _SLICE_S, *due_s) - now_s) + 1)
            self._batch.stopped = False
            unused, self.chip.pio = self.chip.pio, []  # Stepping these would double the time.
            while not self._batch.stopped:
                execute_batch(self._batch, _CYCLES_A_TICK)
            self.chip.pio = unused
            if self._restart_due:
                self._restart()

    def _deliver(self, now_s: float) -> None:
        for number, (uart, left) in enumerate(zip(self.chip.uart, self._waiting, strict=True)):
            if left and self._due_s[number] <= now_s:
                self._due_s[number] = now_s + 10 * _BURST / _BAUD[number]
                if uart.enabled:
                    for byte in left[:_BURST]:
                        uart.feed_byte(byte)
                    del left[:_BURST]

    def _stop(self) -> None:
        self._batch.stopped = True

    def _report_pin(self) -> None:
        pin = self.chip.gpio[_TRANSMIT_PIN]
        self.on_pin(bool(pin.output_enable and pin.output_value))

    def _restart_soon(self) -> None:
        self._restart_due = True
        self._stop()

    def _restart(self) -> None:
        """The emulator's own restart would skip the ROM."""
        self._restart_due = False
        self.restarts += 1
        self.chip.watchdog.write_uint32(0, 0)
        self.chip.reset(preserve_flash=True, from_watchdog=True)
        self._report_pin()


@contextmanager
def serve(pico: Pico) -> Iterator[str]:
    """A pyserial URL for the first UART. Time stands still while the Pico has nothing to do."""
    done, said = threading.Event(), bytearray()
    pico.on_byte = said.append

    def ready(wire: socket.socket, wait_s: float) -> bool:
        return bool(select.select([wire], [], [], wait_s)[0])

    def converse(wire: socket.socket) -> None:
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while not done.is_set():
            if ready(wire, 0.05 if pico.is_idle else 0):
                if not (data := wire.recv(4096)):
                    return
                pico.send(0, data)
            if not pico.is_idle:
                pico.run(pico.time_s + 0.002)
                wire.sendall(said)
                said.clear()

    def listen() -> None:
        while not done.is_set():
            if ready(server, 0.05):
                with suppress(ConnectionError), server.accept()[0] as wire:
                    converse(wire)

    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=listen)).start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            done.set()
            thread.join()
