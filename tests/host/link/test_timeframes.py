"""Signed time on the air."""

from datetime import timedelta
from itertools import islice

import pytest
from gateways import made_up
from support import ISSUED, KEY, PUBLIC, STRANGER
from tvwscast import carousel, receive
from tvwscast.link.frames import unwrap, wrap
from tvwscast.link.timeframes import Stamp, StampReader, time_frames, with_time


def stamps_in(frames, stream=0):
    reader = StampReader(stream)
    return [stamp for frame in frames if (stamp := reader.read(frame, [PUBLIC]))]


@pytest.mark.parametrize(("frame_bytes", "count"), [(48, 2), (84, 2), (85, 1), (1024, 1)])
def test_a_stamp_fits_any_frame_and_a_radio_takes_no_notice(frame_bytes, count):
    frames = time_frames(KEY, 7, ISSUED, frame_bytes)
    assert len(frames) == count and max(map(len, frames)) <= frame_bytes
    assert stamps_in(frames) == [Stamp(7, ISSUED.timestamp())]
    heard = receive(frames, [PUBLIC])
    assert (heard.frames, heard.bad_frames, heard.refused) == (0, 0, "ok")


def test_nothing_else_passes_for_a_stamp():
    (good,) = map(unwrap, time_frames(KEY, 7, ISSUED))
    changed = [good[:n] + bytes([good[n] ^ 1]) + good[n + 1 :] for n in range(len(good))]
    cut = [good[:n] for n in range(len(good))]
    assert not stamps_in(map(wrap, changed + cut))
    assert not stamps_in(map(wrap, changed), stream=1)
    assert not stamps_in([*time_frames(STRANGER, 7, ISSUED), *islice(carousel(made_up()), 9)])
    early, late = (time_frames(KEY, 7, ISSUED + timedelta(seconds=s), 48) for s in (0, 60))
    assert not stamps_in([early[0], late[1], late[1]])


@pytest.mark.parametrize(
    ("bit_rate", "stamps", "share"), [(300, 55, 0.037), (1200, 68, 0.012), (9600, 355, 0.008)]
)
def test_what_an_hour_of_stamps_costs(bit_rate, stamps, share):
    def on_air():
        return 1, ISSUED + timedelta(seconds=8 * sent / bit_rate)

    sent, frames = 0, []
    for frame in with_time(iter(lambda: bytes(200), None), KEY, on_air):
        frames.append(frame)
        if (sent := sent + len(frame)) > 3600 * bit_rate / 8:
            break
    found = len(stamps_in(frames))
    assert found == pytest.approx(stamps, abs=3) and 85 * found / sent < share


def test_no_stamp_is_sent_in_doubt():
    assert list(with_time([b"x", b""] * 9, KEY, lambda: None)) == [b"x", b""] * 9
