import time
from itertools import islice

import pytest
from support import HOUR, ISSUED, KEY, PUBLIC, circles, encode
from tvwscast import Payload, carousel, receive
from tvwscast.files import write_file
from tvwscast.link.broadcaster import Broadcaster, paced


class Station:
    """A broadcaster with a clock that the test moves, and one radio listening."""

    def __init__(self, folder, key):
        self.file, self.flash, self.now, self.said = folder / "p", folder / "flash", ISSUED, []
        self.put(0)
        self.frames = Broadcaster(self.file, carousel, key, self.said.append, lambda: self.now)

    def put(self, seed, **options):
        write_file(self.file, data := encode(circles(9, seed), issued=self.now, **options).data)
        return data

    def heard_after(self, hours):
        self.now += hours * HOUR
        got = receive(islice(self.frames, 30), [PUBLIC], flash=self.flash, flash_bytes=30720)
        return got.payload


def test_it_picks_up_a_new_file_and_outlives_a_bad_one(tmp_path):
    station = Station(tmp_path, None)
    first = station.heard_after(0.1)
    for spoil in (
        lambda: station.file.write_bytes(first[:-1]),
        station.file.unlink,
        lambda: station.put(1, key=None),
    ):
        spoil()
        assert station.heard_after(0.1) == first
        assert "last good payload" in station.said.pop()
    assert station.put(1) == station.heard_after(0.1)


def test_a_payload_from_the_future_waits_for_its_time(tmp_path):
    station = Station(tmp_path, None)
    first = station.heard_after(0)
    write_file(station.file, later := encode(circles(5), issued=ISSUED + HOUR).data)
    assert (station.heard_after(0.5), station.heard_after(0.5)) == (first, later)


def test_with_the_key_it_stays_valid_for_days(tmp_path):
    station = Station(tmp_path, KEY)
    for _ in range(100):
        manifest = Payload(station.heard_after(0.7)).manifest
        assert manifest.issued <= station.now < manifest.expires - HOUR / 2
    replacement = station.put(1, sequence=1)
    assert station.heard_after(0.01)[173:] == replacement[173:]


def test_without_the_key_it_warns_before_and_after_expiry(tmp_path):
    station = Station(tmp_path, None)
    for hours, word in ((1, None), (0.9, "expires"), (0.01, None), (0.1, "expired")):
        station.heard_after(hours)
        assert [word in line for line in station.said] == ([True] if word else [])
        station.said.clear()


def test_pacing(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda s: clock.append(clock.pop() + s))
    assert len(list(paced([bytes(150)] * 10, 1200))) == 10
    assert clock[0] == pytest.approx(10)


def test_a_restart_outranks_the_last_runs_renewals(tmp_path):
    station = Station(tmp_path, KEY)
    newer = encode(circles(5), issued=ISSUED + 0.9 * HOUR).data
    station.heard_after(1.1)
    write_file(station.file, newer)
    station.frames = Broadcaster(
        station.file, carousel, KEY, print, lambda: station.now + HOUR / 60
    )
    assert station.heard_after(0)[173:] == newer[173:]
