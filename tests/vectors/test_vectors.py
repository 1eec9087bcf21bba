"""What a release wrote must open in every later one."""

from itertools import islice

import pytest
from model import parse, verdict
from support import HOUR, ISSUED, KEY, NOW_S, STRANGER, VECTORS, expected_verdicts, vector
from tvwscast import Payload, carousel, load_public_key, receive, renew
from tvwscast_bindings import Decoder, Flash, Receiver, channels_in, status_name

KEYS = [load_public_key(VECTORS / "key.pub")]
each_payload = pytest.mark.parametrize(
    "name", ["mixed", "update", "levels", "dateline", "groups", "booked", "busy", "closed"]
)


def read(name):
    return vector(name).read_bytes()


@each_payload
def test_verdicts(name):
    decoder, model = Decoder.open(read(f"{name}.tvws"), KEYS), parse.parse(read(f"{name}.tvws"))
    rows = expected_verdicts(name)
    assert len({wanted for _, wanted in rows}) > 8
    for request, wanted in rows:
        status, free = decoder.query(request)
        assert (status_name(status), channels_in(free)) == wanted == verdict.verdict(model, request)


def test_they_hold_every_mode_and_kind():
    entries = [e for path in VECTORS.glob("*.tvws") for e in parse.parse(path.read_bytes()).entries]
    assert ({e.mode for e in entries}, {e.kind for e in entries}) == ({0, 1, 2, 3}, {0, 1, 2})


@each_payload
def test_frames(name):
    assert receive([read(f"{name}.frames")], KEYS).payload == read(f"{name}.tvws")


@pytest.mark.parametrize(
    "path", sorted(VECTORS.parent.glob("*/refused/*")), ids=lambda path: path.stem
)
def test_refusals(path):
    assert Payload(path.read_bytes(), KEYS).status == path.stem.partition("--")[0]


def test_flash_opens_and_its_update_goes_on():
    receiver = Receiver(Flash(read("renewed.flash"), 256), KEYS)
    assert receiver.decoder.db.info.not_before_s == NOW_S + 3600
    assert receiver.decoder.entries() == Decoder.open(read("mixed.tvws")).entries()
    frames = carousel(read("update.tvws"), frame_bytes=48)
    receiver.feed(b"".join(islice(frames, 7)))
    assert 0 < receiver.progress.missing < frames.source_frames - 12
    receiver.feed(b"".join(islice(frames, 100)))
    assert receiver.payload() == read("update.tvws")


def test_an_amended_flash_opens_and_goes_on():
    receiver = Receiver(Flash(read("amended.flash"), 256), KEYS)
    assert receiver.decoder.entries() == Decoder.open(read("busy.tvws")).entries()
    later = renew(read("booked.tvws"), KEY, issued=ISSUED + HOUR)
    receiver.feed(next(carousel(later, send="amendment")))
    assert receiver.payload() == later


def test_a_flash_with_notes_keeps_its_limits_and_its_retired_key():
    spare = STRANGER.public_key().public_bytes_raw()
    superseded, retired = (
        Receiver(Flash(read(f"{name}.flash"), 256), KEYS, spare_key=spare)
        for name in ("superseded", "retired")
    )
    info = superseded.decoder.db.info
    assert (channels_in(info.offered), info.not_after_s) == ((21, 22), NOW_S + 3600)
    assert superseded.decoder.entries() == Decoder.open(read("mixed.tvws")).entries()
    assert status_name(superseded.feed(next(carousel(read("update.tvws"))))) == "stale"
    assert (status_name(retired.status), retired.progress.key_retired) == ("no-payload", True)
