"""In doubt, nothing is free."""

import pytest
from support import KEY, NOW_S, PUBLIC, STRANGER, mixed_payload
from tvwscast.payload.manifest import split
from tvwscast_bindings import Decoder, Flash, Request, ffi, lib, status_name
from tvwscast_bindings.config import Config

REQUEST = Request(NOW_S, -300000000, -200000000)
NOTHING = bytes(9)
OTHER = STRANGER.public_key().public_bytes_raw()


def test_every_truncation_and_bit_flip_frees_nothing():
    data = mixed_payload()
    assert Decoder.open(data).query(REQUEST)[1] != NOTHING
    number = int.from_bytes(data)
    flips = ((number ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data)))
    for damaged in (*(data[:size] for size in range(len(data))), data + b"\0", *flips):
        decoder = Decoder.open(damaged)
        assert status_name(decoder.status) == "damaged"
        assert decoder.query(REQUEST)[1] == NOTHING


@pytest.mark.parametrize(
    ("signer", "trusted", "status"),
    [
        (KEY, [PUBLIC], "ok"),
        (KEY, [OTHER, PUBLIC], "ok"),
        (STRANGER, [OTHER, PUBLIC], "ok"),
        (STRANGER, [PUBLIC], "bad-signature"),
        (KEY, [], "bad-signature"),
        (None, [PUBLIC], "bad-signature"),
        (None, [bytes(32)], "bad-signature"),
        (None, None, "ok"),
    ],
)
def test_signatures(signer, trusted, status):
    manifest, *sections = split(mixed_payload())
    decoder = Decoder.open(manifest.seal(*sections, signer), trusted)
    assert status_name(decoder.status) == status
    assert (decoder.query(REQUEST)[1] != NOTHING) == (status == "ok")


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"time_s": 0}, "no-clock"),
        ({"time_s": NOW_S - 1}, "not-yet-valid"),
        ({"time_s": NOW_S + 7199}, "ok"),
        ({"time_s": NOW_S + 7200}, "expired"),
        ({"time_s": NOW_S + 2**32}, "expired"),
        ({"lat_e7": 900000001}, "bad-query"),
        ({"lon_e7": -(2**31)}, "bad-query"),
        ({"co_m": 99_999, "uncertainty_m": 2}, "bad-query"),
        ({"co_m": 2, "uncertainty_m": 2**32 - 1}, "bad-query"),
        ({"adjacent_m": 99_999, "uncertainty_m": 2, "protect_adjacent": True}, "bad-query"),
        ({"adjacent_m": 100}, "bad-query"),
        ({"lat_e7": 0}, "outside-coverage"),
    ],
)
def test_requests(change, status):
    got, free = Decoder.open(mixed_payload()).query(REQUEST._replace(**change))
    assert (status_name(got), free != NOTHING) == (status, status == "ok")


def test_any_one_read_that_fails_frees_nothing():
    data, request = mixed_payload(), REQUEST._replace(co_m=100_000)
    config, db = Config(Flash(data), None), ffi.new("tvws_db *")
    flash = config.flash.state

    def open_and_ask():
        flash.calls = 0
        opened = config.call(lib.tvws_open, db, config.pointer, 0, len(data))
        status, free = Decoder(config, db, opened).query(request)
        return status_name(opened or status), free != NOTHING

    assert open_and_ask() == ("ok", True) and flash.calls > 100
    flash.failures = 1
    for call in range(1, flash.calls + 1):
        flash.fail_at = call
        assert open_and_ask() == ("flash-error", False)
