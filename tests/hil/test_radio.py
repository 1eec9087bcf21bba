"""The reference radio on both emulated boards. Their time is the harness's, not the wall's."""

import math
import random
import re
import struct
from datetime import timedelta

import pytest
from support import ISSUED, KEY, NOW_S, STRANGER, contours, encode, sh, shrunken
from tvwscast import Payload
from tvwscast.link.frames import wrap
from tvwscast_hil.board import Command
from tvwscast_hil.emulator import build_radio
from tvwscast_hil.pico import Pico
from tvwscast_hil.radio.drive import Drive
from tvwscast_hil.radio.nucleo import nucleo_wires
from tvwscast_hil.radio.route import nmea_epoch
from tvwscast_hil.radio.settings import RadioSettings
from tvwscast_hil.radio.wires import PicoWires

REGIONS = contours(4)
CHECKS = ["start", "border", "antenna", "hung-loop", "new-zone", "expiry"]
PLAIN = RadioSettings(
    "co_km=1 adjacent_km=0.2 eirp_dbm=-3.5 top_speed_m_s=40 lease_s=6 outage_s=10"
)
PORTABLE = RadioSettings(
    "device=portable eirp_dbm=20 top_speed_m_s=40 lease_s=8 outage_s=8 channels=14-51"
)
OVERRUN, SPARE_FLASH = 0x800, 0x101F0000
TIM2_CCMR1, TIM2_CCER, TIM2_CNT, TIM2_CCR1 = (0x40000000 + n for n in (0x18, 0x20, 0x24, 0x34))


def drive_on(wires, radio, regions=REGIONS, route=()):
    return Drive(wires, Payload(encode(regions).data), REGIONS, radio, KEY, 1, route)


def failures(checks):
    return {name: failure for name, (failure, _) in checks.items()}


def call(pico, image, function, argument):
    """From the sleep of a hung loop, and back to it."""
    address = re.search(rf"(\w+) T {function}$", sh("arm-none-eabi-nm", image), re.MULTILINE)[1]
    core = pico.chip.core
    while not core.waiting:
        pico.run(pico.time_s + 1e-4)
    saved = list(core.registers)
    core.registers[0], core.lr, core.pc = argument, core.pc | 1, int(address, 16)
    core.waiting = False
    while not core.waiting:
        pico.run(pico.time_s + 1e-3)
    for number, value in enumerate(saved):
        core.registers[number] = value


@pytest.fixture(scope="module")
def pico_image(tmp_path_factory):
    return build_radio("pico", PLAIN.text, KEY, tmp_path_factory.mktemp("pico"))


def test_the_pico(pico_image):
    """One boot serves for all, since a signature takes its emulator seconds."""
    pico = Pico(pico_image)
    drive = drive_on(wires := PicoWires(pico), PLAIN)
    *first, zone, expiry = drive.checks().values()
    assert list(drive.checks()) == CHECKS
    for check in first:
        check()
    assert pico.restarts == 0 and drive.referee.order.eirp_dbm == -3.5

    # With no interrupt either, only the watchdog can drop the pin. The payload is then in flash.
    assert pico.chip.core.waiting
    pico.chip.core.enabled_interrupts, drive.referee.hung_s = 0, drive.now_s
    drive.wait(3)
    assert (pico.restarts, drive.referee.pin) == (1, False)
    drive.referee.hung_s = math.inf
    drive.wait(5)
    assert drive.referee.pin

    # An erase that could outlast the lease drops the pin first, and needs no restart.
    wires.hang(True)
    for wait_s, stays_high in ((2, True), (0.6, False)):
        drive.wait(wait_s)
        assert drive.referee.pin
        call(pico, pico_image, "board_erase", SPARE_FLASH)
        assert (pico.chip.gpio[15].output_value, pico.restarts) == (stays_high, 1)
    wires.hang(False)
    drive.wait(4)
    assert drive.referee.pin

    channel = drive.referee.order.channel
    zone()
    assert drive.referee.order.channel != channel
    expiry()

    # After a restart, a date from before the expiry does not bring the payload back.
    pico.chip.core.enabled_interrupts = 0
    drive.wait(10, unless=lambda: pico.restarts == 2)
    drive._first_s -= 25
    drive.wait(5)
    assert (pico.restarts, drive.referee.pin, drive.referee.status) == (2, False, "expired")


@pytest.mark.parametrize("missed", ["before the start", "by an overrun", None])
def test_an_epoch_that_was_heard_in_part_is_not_believed(pico_image, missed):
    """Only the GGA admits that a fix is an estimate. With no GGA at all, the RMC must serve."""
    pico, said = Pico(pico_image), bytearray()
    pico.on_byte = said.append
    pico.run(0.1)
    for second in range(4):
        at = ISSUED + timedelta(seconds=second)
        rmc = nmea_epoch(at, (1, 2)).splitlines(keepends=True)[0]
        gga = nmea_epoch(at, (1, 2), mode="E").splitlines(keepends=True)[1]
        if (missed, second) == ("by an overrun", 2):
            pico.chip.uart[1].feed_byte(OVERRUN | gga[-1])
            pico.run(pico.time_s + 0.05)
        elif missed and (missed, second) != ("before the start", 0):
            pico.send(1, gga)
        pico.send(1, rmc)
        pico.run(pico.time_s + 0.3)
    assert (b"no-payload" in said) == (not missed) and b"no-fix" in said


class Noisy:
    """Adds noise to both wires, and the commands that the harness's application would obey."""

    def __init__(self, wires):
        self._wires, self.hang, self._random = wires, wires.hang, random.Random(0)
        orders = {
            Command.SET_TIME: struct.pack("<Q", NOW_S),
            Command.SET_KEY: STRANGER.public_key().public_bytes_raw(),
            Command.ERASE: b"",
            Command.RESET: b"",
        }
        self._orders = b"".join(b"\0" + wrap(bytes([0xC0, 1, c]) + a) for c, a in orders.items())

    def step(self, broadcast, gnss, until_s):
        if gnss:
            noise = self._random.randbytes(20) + self._orders
            broadcast += nmea_epoch(ISSUED, (1, 2)) + noise
            gnss = noise + gnss
        return self._wires.step(broadcast, gnss, until_s)


def test_the_nucleo(tmp_path):
    image = build_radio("nucleo_f446re", PORTABLE.text, KEY, tmp_path)
    with nucleo_wires(image) as wires:
        wires.debugger.write(TIM2_CNT, first_us := 2**32 - 10**7)  # It wraps while on the air.
        wires._first_us = first_us
        drive = drive_on(Noisy(wires), PORTABLE)
        assert failures(drive.run()) == dict.fromkeys(CHECKS)
        assert drive.stops_s["border"] < 0 and drive.stops_s["expiry"] <= 0

    with nucleo_wires(image) as wires:
        drive = drive_on(wires, PORTABLE, shrunken(REGIONS, 3000))
        found = failures(drive.run())
        assert list(found) == CHECKS[:2] and found["border"].startswith("violation: ")

    # Fixes that waited while the loop was held up are not believed.
    with nucleo_wires(image) as wires:
        drive = drive_on(wires, PORTABLE)
        drive.wait(drive._broadcast(drive.referee.manifest, drive._parts) / 2)
        wires.hang(True)
        drive.gnss = "fix"
        drive.wait(3)
        drive.gnss = "silent"
        drive.wait(8)
        wires.hang(False)
        drive.wait(2)
        assert (drive.on_air_s, drive.referee.status) == (0, "no-fix")

        # QEMU's timer has no output, so this can only read what it was told: low on a match.
        drive.gnss = "fix"
        drive.wait(4)
        mode, enabled, now_us, end_us = map(
            wires.debugger.read, (TIM2_CCMR1, TIM2_CCER, TIM2_CNT, TIM2_CCR1)
        )
        assert (drive.referee.pin, mode, enabled) == (True, 0x20, 1) and 0 < end_us - now_us <= 3e6

    with nucleo_wires(image) as wires:
        course = drive._course
        drive = drive_on(wires, PORTABLE, route=[course.start, course.beyond])
        assert failures(drive.run()) == {"route": None} and drive.on_air_s > 0
