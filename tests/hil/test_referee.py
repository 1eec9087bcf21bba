"""Each rule that a radio is held to can fail. The radios here are scripts."""

import pytest
import serial
import shapely
from pynmeagps import NMEAReader
from support import ISSUED, KEY, NOW_S, away, encode
from tvwscast import Area, Circle, InputError, Payload, Region
from tvwscast_hil.checks import CheckFailed
from tvwscast_hil.radio.drive import Drive
from tvwscast_hil.radio.referee import Referee
from tvwscast_hil.radio.route import checksum, nmea_epoch, read_route
from tvwscast_hil.radio.settings import RadioSettings
from tvwscast_hil.radio.wires import SerialWires

MAST = (-30, -20)
REGIONS = [Region(Circle(*MAST, 10_000), (21,), name="the mast")]
PAYLOAD = Payload(
    encode(REGIONS, area=Area(shapely.box(-21, -31, -19, -29)), channels=range(2, 36)).data
)
RADIO = RadioSettings("haat_m=30 eirp_dbm=36 top_speed_m_s=30 outage_s=10")
FAR, NEAR = away(*MAST, 0, 40_000), away(*MAST, 0, 19_000)


def line(text="ok,21,512,518,36.00"):
    body = f"PTVWS,{text}".encode()
    return b"$%s*%s\r\n" % (body, checksum(body))


def watch(events, place=FAR, after_s=0, fix_age_s=0, hung_for_s=-1):
    referee = Referee(PAYLOAD.manifest, REGIONS, RADIO)
    referee.last_fix_s = NOW_S
    referee.watch([line(), True], FAR, NOW_S)
    now_s = NOW_S + after_s
    referee.last_fix_s, referee.hung_s = now_s - fix_age_s, now_s - hung_for_s
    referee.watch(events, place, now_s)


@pytest.mark.parametrize(
    ("events", "situation", "message"),
    [
        ([], {"place": NEAR}, "violation: .*the mast.*channel 21"),
        ([False, line("ok,22,518,524,36.00"), True], {"place": MAST}, "channel 22"),
        ([], {"after_s": 7200}, "after the payload expired"),
        ([], {"fix_age_s": 10}, "after the last fix"),
        ([], {"hung_for_s": 3}, "after the loop hung"),
        ([line("ok,25,536,542,36.00")], {}, "changed while the pin was high"),
        ([line("no-fix,,,,"), False], {}, "changed while the pin was high"),
        ([False, line("no-fix,,,,"), True, False], {}, "says no-fix"),
        ([False, line("ok,40,626,632,36.00"), True], {}, "not offered"),
        ([False, line("ok,25,512,518,36.00"), True], {}, "not 512 to 518 MHz"),
        ([False, line("ok,21,512,518,40.00"), True], {}, "more than"),
        ([line().replace(b"*", b"0*")], {}, "was sent"),
    ],
)
def test_a_broken_rule(events, situation, message):
    with pytest.raises(CheckFailed, match=message):
        watch(events, **situation)


def test_rules_that_are_kept():
    watch([line()], after_s=7199, fix_age_s=9.8, hung_for_s=2.8)
    watch([False], MAST, after_s=7200, fix_age_s=99, hung_for_s=99)
    watch([False, line("ok,21,512,518,16.00"), True], NEAR)  # Less power may come nearer.


def test_a_radio_that_never_transmits_fails():
    class Silent:
        def step(self, broadcast, gnss, until_s):
            return [line("no-payload,,,,")]

    ((name, (failure, _)),) = Drive(Silent(), PAYLOAD, REGIONS, RADIO, KEY, 1).run().items()
    assert (name, failure) == ("start", "the radio does not transmit; its line says no-payload")


@pytest.mark.parametrize(
    ("text", "message"), [("co_km=1 adjacent_kn=1", "'adjacent_kn' is no"), ("", "give haat_m")]
)
def test_settings_that_would_hold_a_radio_to_less(text, message):
    with pytest.raises(InputError, match=message):
        RadioSettings(f"eirp_dbm=36 top_speed_m_s=0 {text}")


def test_serial_ports():
    """On a loop, what is sent comes back, and RTS drives CTS."""
    port, gnss = (serial.serial_for_url("loop://", timeout=0) for _ in range(2))
    wires = SerialWires(port, gnss, "cts")
    events = wires.step(line(), b"fix", 0) + wires.step(b"", b"", 0)
    while line() not in events:
        events += wires.step(b"", b"", 0)
    assert True not in events and gnss.read(9) == b"fix"
    gnss.rts = False
    assert wires.step(b"", b"", 0) == [True]


@pytest.mark.parametrize("place", [(-30.5, -20.25), (0.99999999999, 179.1234567)])
def test_another_parser_reads_the_route(place):
    for sentence in nmea_epoch(ISSUED, place).splitlines(keepends=True):
        read = NMEAReader.parse(sentence)
        assert (read.lat, read.lon) == pytest.approx(place, abs=2e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [("lat,lon\n1,2\n3\n", "line 3"), ("lat,lon\n95,2\n", "line 2"), ("lat,lon\n", "no place")],
)
def test_a_bad_route(tmp_path, text, message):
    (tmp_path / "route.csv").write_text(text)
    with pytest.raises(InputError, match=f"route.csv.*{message}"):
        read_route(str(tmp_path / "route.csv"))
