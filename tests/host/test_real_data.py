"""The national data sets. Times and the full audits are in bench/."""

import math

import pytest
from support import DATA, encode, needs_data
from tvwscast import Payload, ReadOptions, design_quantizer, read_area, read_regions, verify
from tvwscast.inputs.formats.fcc import Listing
from tvwscast.payload.manifest import split

pytestmark = needs_data


@pytest.fixture(scope="module")
def circles():
    return read_regions(DATA / "us-circles-2013.csv")


@pytest.mark.parametrize(
    ("bits", "uniform_percent", "optimum_km2"),
    [
        (2, 89.86, 29_385_864.8),
        (3, 31.21, 12_140_264.9),
        (5, 6.36, 2_695_829.3),
        (6, 2.99, 1_230_275.2),
        (8, 0.76, 229_550.7),
    ],
)
def test_quantizers(circles, bits, uniform_percent, optimum_km2):
    radii = [region.geometry.radius_m / 1000 for region in circles]
    uniform, even_odd, optimal = (
        design_quantizer(radii, bits, method).lost for method in ("uniform", "even-odd", "optimal")
    )
    assert optimal == pytest.approx(optimum_km2, abs=0.1) and optimal <= even_odd < uniform
    assert round(100 * uniform / (math.pi * sum(r * r for r in radii)), 2) == uniform_percent


@pytest.mark.parametrize(
    ("name", "max_loss", "most_bytes"),
    [("us-contours-2013.geojson", 1, 30_000), ("us-circles-2013.csv", 2, 18_500)],
)
def test_national_payloads(name, max_loss, most_bytes):
    regions = read_regions(DATA / name)
    encoded = encode(regions, max_loss=max_loss)
    assert len(encoded.data) <= most_bytes and encoded.loss_percent <= max_loss
    assert verify(Payload(encoded.data), regions[::10], probes=100_000).violations == 0


def test_the_papers_scheme(circles):
    assert 173 + len(split(encode(circles, bits=5).data)[2]) <= 6000


@pytest.mark.parametrize("name", ["WAFF-TV.kml", "WPRI-TV.json"])
def test_contours_as_the_fcc_serves_them(name):
    regions = read_regions(DATA / "samples" / name, ReadOptions(channel=(20,)))
    assert len(regions) == 1 and name[:4] in regions[0].name
    assert verify(Payload(encode(regions).data), regions).violations == 0


@pytest.mark.parametrize("name", ["us-lower48.geojson", "samples/cb_2013_us_nation_20m.shp"])
def test_a_country_as_the_area(circles, name):
    encoded = encode(circles[:50], area=read_area(DATA / name))
    payload = Payload(encoded.data)
    statuses = payload.query_many([39, 45.4], [-98, -75.7], at=payload.manifest.issued).status
    assert statuses.tolist() == ["ok", "outside-coverage"] and encoded.area_lost_percent < 5


@pytest.mark.parametrize("name", ["fcc-tvquery-2013.txt", "samples/fcc-tvquery-current.txt"])
def test_tv_query_listings(name):
    listing, text = Listing(), (DATA / name).read_text("latin-1")
    listing.add(text, name)
    for fields in (
        [f.strip() for f in line.split("|")] for line in text.splitlines() if "|" in line
    ):
        assert (fields[1], fields[4]) in listing.find(("id", fields[37]), ("file", fields[13]))
