"""The limits of docs/format.md that no encoder comes near, on payloads made byte by byte."""

import struct
import zlib

import pytest
from model import parse, verdict
from support import NOW_S, mixed_payload
from tvwscast.payload.manifest import split
from tvwscast_bindings import Decoder, Flash, Info, Request, channels_in, ffi, lib, status_name
from tvwscast_bindings.config import Config

WORLD = (-900000000, -1800000000, 1800000000, 3600000000)
CHANNEL = 30


def payload(*, box=WORLD, rings=b"", constants=(), length=b"\0", shapes=b""):
    """One entry, whose numbers come from tables of one symbol: {table: value}, or else 0."""
    tables = [bytes([0, {5: CHANNEL, **dict(constants)}.get(n, 0)]) for n in range(51)]
    vertices = max(0, len(rings) - 9) // 4
    sites = struct.pack("<IH", 1, vertices) + b"".join(tables[:7]) + rings
    sites += struct.pack("<I", len(sites) + 4) + length
    head = struct.pack("<iiIII", *box, 0) + b"".join(tables[7:])
    head += struct.pack("<4HI", 0, 0, 65535, 65535, len(head) + 12) + bytes([0, 0, 255, 255])
    return split(mixed_payload())[0].seal(sites, head + bytes([len(shapes)]) + shapes, None)


def status_of(data):
    """From the C decoder, with which the model must agree."""
    try:
        parse.parse(data)
        wanted = "ok"
    except parse.Refused as refusal:
        wanted = str(refusal)
    assert status_name(Decoder.open(data).status) == wanted
    return wanted


def answer(data, lat, lon, co_m=0):
    request = Request(NOW_S, round(lat * 1e7), round(lon * 1e7), co_m=co_m)
    status, free = Decoder.open(data).query(request)
    assert (status_name(status), channels_in(free)) == verdict.verdict(parse.parse(data), request)
    return status_name(status), CHANNEL in channels_in(free)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
def test_a_length_has_at_most_four_bytes(size):
    data = payload(length=b"\x80" * (size - 1) + b"\0")
    assert status_of(data) == ("ok" if size <= 4 else "damaged")


@pytest.mark.parametrize(("steps", "status"), [(1, "ok"), (2, "damaged"), (64, "damaged")])
def test_a_series_may_swing_only_so_far(steps, status):
    """Seven harmonics in steps of 2^20."""
    coefficients = dict.fromkeys(range(21, 51), steps)
    assert status_of(payload(constants={12: 36, 18: 7, **coefficients})) == status


def test_an_outline_cannot_be_wider_than_its_limit():
    """All ones make the longest number that there is. The first five are the shift."""
    assert status_of(payload(constants={8: 3}, shapes=b"\xff\xff\xe0" + b"\xff" * 9)) == "damaged"


@pytest.mark.parametrize(
    ("box", "lat", "lon", "status"),
    [
        (WORLD, 85, 10, "ok"),
        (WORLD, 85.0000001, 10, "outside-coverage"),
        ((0, -1800000000, 10**7, 10**7), 0.5, 180, "ok"),
        ((0, -1800000000, 10**7, 10**7), 0.5, 179.9999999, "outside-coverage"),
    ],
)
def test_edges_of_the_coverage_box(box, lat, lon, status):
    assert answer(payload(box=box), lat, lon) == (status, status == "ok")


def test_a_place_off_the_grid_of_the_rings_is_outside():
    corners = 0x8000, 0, 32767, 0, 32767, 32767, 0, 32767, 0, 0
    data = payload(rings=struct.pack("<IIB10H", 0, 0, 8, *corners))  # 0.7 degrees square.
    assert answer(data, 0.5, 0.5) == ("ok", True)
    assert answer(data, 1.2, 0.5) == answer(data, 0.5, -0.2) == ("outside-coverage", False)


def test_the_far_side_of_the_earth_is_not_taken_for_the_near():
    """Both drop onto the same point of the site's plane."""
    assert answer(payload(), 0, 0) == ("ok", False)
    assert answer(payload(), 0, 180) == ("ok", True)


@pytest.mark.parametrize(
    ("at", "value", "status"),
    [
        (lib.TVWS_AT_VERSION, b"\0", "unsupported"),
        (lib.TVWS_AT_PLAN, b"\0", "unsupported"),
        (lib.TVWS_AT_SECTIONS, bytes(4), "damaged"),
        (lib.TVWS_AT_SECTIONS, struct.pack("<I", 2**26), "ok"),
        (lib.TVWS_AT_SECTIONS, struct.pack("<I", 2**26 + 1), "damaged"),
    ],
)
def test_fields_of_the_manifest(at, value, status):
    fields = bytearray(payload()[: lib.TVWS_AT_CRC])
    fields[at : at + len(value)] = value
    assert (
        status_name(Info.parse(bytes(fields) + struct.pack("<I", zlib.crc32(fields)))[0]) == status
    )


def test_a_payload_cannot_wrap_round_the_address_space():
    config = Config(Flash(payload()), None)
    status = lib.tvws_open(ffi.new("tvws_db *"), config.pointer, 2**32 - 200, 400)
    assert (status_name(status), config.flash.state.calls) == ("damaged", 0)


def test_numbers_that_are_no_channel_and_no_status():
    everything = ffi.new("tvws_verdict *", [[255] * 8 + [254]])
    assert [lib.tvws_is_free(everything, n) for n in (64, 71, 72)] == [False, True, False]
    assert status_name(lib.TVWS_BAD_CONFIG + 1) == "unknown"
