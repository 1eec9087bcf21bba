"""The proof holds between samples, and it can fail."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import circles, cli, contours, encode, mixture, write_geojson
from tvwscast import Area, Region
from tvwscast.encoding import scope
from tvwscast.errors import ProofError
from tvwscast.fitting.blocks import layout
from tvwscast.fitting.packing import index, pack, syntax
from tvwscast.fitting.shapes import outline, series
from tvwscast.proof import pieces
from tvwscast.proof.claims import prove
from tvwscast.proof.cover import least_radius_m
from tvwscast.proof.plane import subdivide

SAME_SITE = [replace(circles(1)[0], channels=(channel,)) for channel in (30, 40)]


@given(st.integers(0, 10**6), st.integers(1, 48), st.integers(3, 9))
def test_the_least_radius_covers_between_vertices_and_is_tight(seed, order, corners):
    rng = np.random.default_rng(seed)
    ring = rng.normal(0, 3e4, 2 * corners).view(complex)
    ring, (a, b) = np.append(ring, ring[0]), rng.normal(0, 500, (2, order))
    dense = subdivide(ring, [3000] * corners)
    phases = np.outer(np.angle(dense), np.arange(1, order + 1))
    need = (np.abs(dense) - np.cos(phases) @ a - np.sin(phases) @ b).max()
    assert need - 1e-6 <= least_radius_m(ring, np.column_stack([a, b]).ravel()) <= need + 100


def _ending_early(symbols):
    return [(table, value - (value == 2**48 - 1)) for table, value in symbols]


def _smaller(shape):
    if hasattr(shape, "width_q4"):
        return replace(shape, width_q4=shape.width_q4 - 2)
    return replace(shape, radius_q4=shape.radius_q4 - (1 << shape.step_code // 2))


@pytest.mark.parametrize(
    ("module", "function", "fault", "regions", "claim"),
    [
        (series, "lifted", _smaller, contours(3), "shape"),
        (series, "circle", _smaller, circles(3), "shape"),
        (outline, "simplified", _smaller, mixture()[13:14], "shape"),
        (
            index,
            "box_of",
            lambda box: (box[0] + 1 + (box[2] - box[0]) // 2, *box[1:]),
            circles(1),
            "index",
        ),
        (syntax, "_kind", lambda _: 1, circles(3), "channels"),
        (syntax, "site_symbols", _ending_early, mixture()[-1:] + mixture()[:1], "times"),
        (layout, "in_order", lambda targets: targets[-1:], SAME_SITE, "no entry"),
        (pack, "pack_shapes", lambda data: bytes([data[0] ^ 1]) + data[1:], circles(1), "coverage"),
    ],
)
def test_a_fault_in_the_encoder_is_caught(monkeypatch, module, function, fault, regions, claim):
    real = getattr(module, function)
    monkeypatch.setattr(module, function, lambda *arguments: fault(real(*arguments)))
    with pytest.raises(ProofError, match=claim):
        encode(regions)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda data, claim: (data[:-1], claim), "does not read back"),
        (lambda data, claim: (data, claim._replace(entry=1)), "does not read back"),
        (lambda data, claim: (data, claim._replace(entry=-1)), "does not read back"),
        (lambda data, claim: (data, claim._replace(kept=claim.kept[:-1])), "its shape"),
    ],
)
def test_a_claim_that_the_payload_does_not_bear_out(monkeypatch, spoil, said):
    def spoilt(data, pieces, claims, progress):
        data, claim = spoil(data, *claims)
        prove(data, pieces, [claim], progress)

    monkeypatch.setattr(scope, "prove", spoilt)
    with pytest.raises(ProofError, match=said):
        encode(mixture()[13:14])


def test_a_guest_on_the_far_side_of_the_earth_is_caught(monkeypatch):
    """In the site's plane, it lies inside its host."""
    far = pieces.pieces_of(Region(shapely.box(179.9, 0, 180, 0.1), (20,)))

    def lodged(data, _, claims, progress):
        prove(data, far, [claims[0]._replace(guests=far)], progress)

    monkeypatch.setattr(scope, "prove", lodged)
    with pytest.raises(ProofError, match="its place inside"):
        encode([Region(shapely.box(-1, -1, 1, 1), (20,))])


def test_a_hole_made_in_cutting_a_region_to_size_is_caught(monkeypatch):
    """It touches none of the edges that were drawn."""
    real, hole = pieces._split, shapely.box(2, 2, 2.001, 2.001)
    monkeypatch.setattr(pieces, "_split", lambda region, shape: real(region, shape - hole))
    with pytest.raises(ProofError, match="its rings as they were drawn"):
        encode([Region(shapely.box(0, 0, 11, 3), (20,))])


def test_a_coverage_whose_ring_is_left_open_is_caught(monkeypatch):
    area = Area(shapely.Polygon([(-26, -36), (-14, -36), (-20, -24)]))
    sound = scope.coverage_of(area)
    monkeypatch.setattr(scope, "coverage_of", lambda _: replace(sound, rings=sound.rings[:-4]))
    with pytest.raises(ProofError, match="rings are not closed"):
        encode(circles(1), area=area)


def test_nothing_unproved_is_written(monkeypatch, here):
    real = series.lifted
    monkeypatch.setattr(series, "lifted", lambda *arguments: _smaller(real(*arguments)))
    (here / "out").write_text("good")
    result = cli("encode", write_geojson(here / "in.json", contours(2)), "-o", "out")
    assert result.code == 1 and "in.json, feature" in result.err
    assert (here / "out").read_text() == "good"
