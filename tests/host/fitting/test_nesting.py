"""A region that another entry already blocks needs none of its own."""

from dataclasses import replace

import pytest
from support import HOUR, ISSUED, SHAPES, away, circles, drawn, encode
from tvwscast import Circle, Payload, Region, Separation, verify
from tvwscast.errors import ProofError
from tvwscast.fitting.blocks import nesting
from tvwscast.payload.envelopes import envelopes_of

HOST = Region(Circle(10, 20, 50e3), (20, 21))
INSIDE = Circle(*away(10, 20, 60, 30e3), 15e3)
ASTRIDE = Circle(*away(10, 20, 45, 40e3), 10_100)
BAY = Region(drawn(SHAPES["c"], 10, 20, 50e3), (20,))
BOOKED = replace(HOST, zone=True, start=ISSUED, end=ISSUED + HOUR)
PAIRS = {
    "inside": (HOST, Region(INSIDE, (20,)), 1),
    "repeated": (HOST, replace(HOST, name="again"), 1),
    "a polygon repeated": (BAY, replace(BAY, name="again"), 1),
    "a zone in a contour": (HOST, Region(INSIDE, (21,), zone=True), 1),
    "a polygon": (HOST, Region(drawn(SHAPES["c"], 10, 20, 30e3), (20,)), 1),
    "over the edge": (HOST, Region(ASTRIDE, (20,)), 2),
    "another channel": (HOST, Region(INSIDE, (21, 22)), 2),
    "a contour in a zone": (replace(HOST, zone=True), Region(INSIDE, (20,)), 2),
    "outlasting": (BOOKED, replace(BOOKED, geometry=INSIDE, end=ISSUED + 2 * HOUR), 2),
    "in a bay": (BAY, Region(Circle(10, 20.1, 5e3), (20,)), 2),
}


@pytest.mark.parametrize("name", PAIRS)
def test_who_needs_an_entry(name):
    *regions, entries = PAIRS[name]
    payload = Payload(encode(regions, max_loss=0.2).data)
    assert len(envelopes_of(payload)) == entries
    assert verify(payload, regions, Separation(20, 2, 100), probes=2000).violations == 0


@pytest.mark.parametrize("name", [name for name, pair in PAIRS.items() if pair[2] == 2])
def test_the_proof_catches_a_wrong_guest(name, monkeypatch):
    monkeypatch.setattr(nesting, "_lodges", lambda *_: True)
    host, guest, _ = PAIRS[name]
    with pytest.raises(ProofError):
        encode([host, guest], max_loss=0.2)


def test_verify_measures_the_loss_that_encode_reports():
    regions = circles(400)
    encoded = encode(regions, max_loss=2)
    payload = Payload(encoded.data)
    assert len(envelopes_of(payload)) < 395
    audit = verify(payload, regions, probes=20_000)
    assert audit.violations == 0 and audit.loss_percent == pytest.approx(encoded.loss_percent, 0.01)
