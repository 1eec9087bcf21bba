"""The C receiver, on flash that enforces the NOR rules."""

import random
from dataclasses import replace
from itertools import islice

import pytest
from radios import air, amended, answers_from, blank, contents, holding, version
from support import HOUR, ISSUED, KEY, PUBLIC, STRANGER
from tvwscast import carousel, renew
from tvwscast.link.carousel import Carousel
from tvwscast.link.frames import unwrap, wrap
from tvwscast.payload.manifest import split
from tvwscast_bindings import Receiver, ffi, lib, status_name


@pytest.mark.parametrize("frame_bytes", [48, 49, 100, 200, 256, 257, 511, 1024])
@pytest.mark.parametrize("unit", [1, 32])
def test_loss_noise_and_any_chunking(frame_bytes, unit):
    data, rng = version(1, count=2000), random.Random(frame_bytes)
    frames = air(data, 5, frame_bytes=frame_bytes)[rng.randrange(9) :]
    assert max(map(len, frames)) <= frame_bytes
    stream = b"".join(
        rng.choice([f] * 7 + [b"", f[: len(f) // 2], rng.randbytes(1500) + b"\0"]) for f in frames
    )
    flash = blank(3 * 32768, 1024, unit)
    receiver, at = Receiver(flash, [PUBLIC]), 0
    while at < len(stream):
        receiver.feed(stream[at : (at := at + rng.choice([1, 7, 3000]))])
    assert receiver.payload() == data and receiver.progress.bad_frames > 0
    assert answers_from(Receiver(flash, [PUBLIC])) == contents(data)
    assert flash.state.misuses == 0


def test_repair_frames_alone_will_do_and_none_is_wasted():
    frames = air(version(1), 20)
    repairs = list(dict.fromkeys(f for f in frames if unwrap(f)[0] != 0x10 and unwrap(f)[6] >= 10))
    receiver = Receiver(blank(), [PUBLIC])
    receiver.feed(frames[0])
    for part, section in enumerate(split(version(1))[1:], 0x11):
        assert receiver.payload() is None
        receiver.feed(
            b"".join([f for f in repairs if unwrap(f)[0] == part][: -(-len(section) // 187)])
        )
    assert receiver.payload() == version(1)


def test_the_old_payload_answers_until_the_switch():
    (_, receiver), new = holding(version(1)), version(2, seed=1)
    for frame in air(new):
        receiver.feed(frame)
        assert answers_from(receiver) == contents(new if receiver.payload() else version(1))
    assert receiver.payload() == new


def test_new_radii_need_only_the_shapes():
    _, receiver = holding(version(1))
    receiver.feed(b"".join(air(version(2, 1.1), send="shapes")))
    assert receiver.payload() == version(2, 1.1)


def test_renewals_are_one_frame_and_never_erase():
    data = version(1)
    flash, receiver = holding(data)
    erases = flash.state.erases
    for n in range(1, 60):
        data = renew(data, KEY, issued=ISSUED + n * HOUR)
        receiver.feed(frame := next(carousel(data, send="manifest")))
        assert receiver.payload() == data and len(frame) <= 256
        if n == 5:
            assert answers_from(Receiver(flash, [PUBLIC])) == contents(data)
    assert (flash.state.erases, flash.state.misuses) == (erases, 0)


@pytest.mark.parametrize("seed", range(12))
def test_lies_with_valid_checksums(seed):
    rng, old, new = random.Random(seed), version(5), version(6, seed=1)
    manifest, *sections = split(version(7, seed=2))
    lies = [
        *air(version(4, seed=3)),
        *air(manifest.seal(*sections, STRANGER)),
        *air(manifest.seal(*sections, None)),
        *air(version(9, seed=4), stream=1),
        *air(new, frame_bytes=100),
    ]
    flash, receiver = holding(old)
    truth = air(new, 8)
    for _ in range(300):
        body = bytearray(unwrap(rng.choice(truth)))
        body[rng.randrange(rng.choice([7, len(body)]))] ^= 1 << rng.randrange(8)
        receiver.feed(
            rng.choice(
                [wrap(body), wrap(body), wrap(body[:-9]), rng.choice(lies), rng.choice(truth)]
            )
        )
        assert answers_from(receiver) in (contents(old), contents(new))
    assert answers_from(Receiver(flash, [PUBLIC])) in (contents(old), contents(new))
    receiver.feed(b"".join(truth))
    assert receiver.payload() == new and flash.state.misuses == 0


@pytest.mark.parametrize(
    ("offer", "status"),
    [
        (lambda: version(4, seed=1), "stale"),
        (lambda: version(5, seed=1), "stale"),
        (lambda: version(6, count=2000), "too-large"),
        (lambda: renew(version(5), STRANGER), "bad-signature"),
    ],
)
def test_refusals_are_clear_and_keep_the_old_payload(offer, status):
    flash, _ = holding(version(5))
    before, receiver = bytes(flash), Receiver(flash, [PUBLIC])
    assert status_name(receiver.feed(b"".join(air(offer())))) == status
    assert answers_from(receiver) == contents(version(5))
    assert (bytes(flash) == before) == (status != "too-large")  # Which is trusted, and so noted.


def test_a_signed_but_malformed_payload_does_not_displace_the_old_one():
    manifest, sites, shapes = split(version(2, seed=1))
    head = manifest.seal(sites, shapes[:-3], KEY)[:173]
    _, receiver = holding(version(1))
    frames = Carousel(head, {1: sites, 2: shapes[:-3]}, 200, 0)
    assert status_name(receiver.feed(b"".join(islice(frames, 30)))) == "damaged"
    assert answers_from(receiver) == contents(version(1))


def test_decayed_flash_frees_nothing_and_heals():
    flash, receiver = holding(version(1))
    receiver.feed(b"".join(air(version(2, seed=1))))
    flash.state.bytes[receiver.decoder.db.start[1] + 30] ^= 1
    receiver = Receiver(flash, [PUBLIC])
    assert (status_name(receiver.status), answers_from(receiver)) == ("damaged", None)
    receiver.feed(b"".join(air(version(1)) + air(version(2, seed=1), send="shapes")))
    assert receiver.payload() == version(2, seed=1)


def test_two_operators_share_a_link():
    ours, theirs = air(version(1), stream=7), air(version(2, seed=1), 3)
    receiver = Receiver(blank(), [PUBLIC], stream=7)
    receiver.feed(b"".join(a + b for a, b in zip(ours, theirs, strict=False)))
    assert receiver.payload() == version(1)


def test_erase_forgets_the_sequence_number():
    flash, receiver = holding(version(5))
    receiver.erase()
    assert answers_from(receiver) is None
    assert answers_from(holding(version(1), flash)[1]) == contents(version(1))


def test_decay_that_a_renewal_shows_up_stops_the_answers():
    flash, receiver = holding(version(1))
    flash.state.bytes[receiver.decoder.db.end[1] - 1] ^= 16
    receiver.feed(next(carousel(version(2))))
    assert answers_from(receiver) is None
    receiver.feed(b"".join(air(version(2), send="shapes")))
    assert answers_from(receiver) == contents(version(2))


def test_a_withdrawal_that_cannot_be_logged_moves_to_the_other_bank():
    manifest, *sections = split(version(1))
    flash, receiver = holding(version(1))
    flash.state.bytes[receiver.decoder.db.start[0] + 4096 - 2 * 176] = 0
    withdrawal = replace(manifest, sequence=2, channels=(2,)).seal(*sections, KEY)
    receiver.feed(next(carousel(withdrawal)))
    assert answers_from(Receiver(flash, [PUBLIC]))[0] == 2


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *((name, ffi.NULL) for name in ("decoder", "erase", "program", "frame")),
        ("frame_bytes", 47),
        *(("program_bytes", size) for size in (0, 3)),
        *(("page_bytes", size) for size in (0, 48)),
        *(("address", address) for address in (32, 2**32 - 256)),
        ("size", 512),
    ],
)
def test_a_bad_config_is_refused_by_every_call(field, value):
    receiver = Receiver(blank(), [PUBLIC])
    config = ffi.new("tvws_receiver_config *", receiver.pointer.config[0])
    setattr(config, field, value)
    started = lib.tvws_receiver_init(receiver.pointer, config)
    assert {started, receiver.feed(b"\0"), receiver.erase()} == {lib.TVWS_BAD_CONFIG}


@pytest.mark.parametrize("call", [1, 17, 33], ids=["spare bank", "held bank", "staging"])
def test_an_erase_that_fails_says_so(call):
    flash, receiver = holding(version(1))
    flash.state.fail_at, flash.state.failures = flash.state.calls + call, 1
    assert receiver.erase() == lib.TVWS_FLASH_ERROR


@pytest.mark.parametrize("data", [lambda: version(2, seed=1), lambda: amended(2, 400)], ids="12")
def test_small_frames_can_overfill_the_staging_area(data):
    """Their symbols of 35 bytes take 64 each."""
    size = -(-(len(data()) + 400) // 32) * 32
    _, receiver = holding(version(1), blank(3 * size, 32, 32))
    receiver.feed(next(carousel(data())))
    small = [f for f in air(data(), 1, frame_bytes=48) if unwrap(f)[0] != 0x10]
    assert receiver.feed(b"".join(small)) == lib.TVWS_TOO_LARGE


def test_frames_that_carry_nothing_are_ignored():
    flash, receiver = holding(version(1))
    before = bytes(flash), receiver.progress
    bodies = b"\x10\0short", b"\x13\0" + bytes(128), b"\x14\0" + bytes(77), b"\x01\0" + bytes(77)
    assert receiver.feed(b"".join(map(wrap, bodies))) == lib.TVWS_OK
    assert (bytes(flash), receiver.progress) == before


def test_a_decayed_offset_in_the_log_frees_nothing():
    flash, receiver = holding(amended(2, 1))
    flash.state.bytes[receiver.pointer.bank.record_address + 3] = 0x10
    assert Receiver(flash, [PUBLIC]).status == lib.TVWS_DAMAGED
