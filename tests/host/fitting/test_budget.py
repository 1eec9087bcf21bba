import pytest
import shapely
from support import HOUR, ISSUED, circles, contours, encode, mixture
from tvwscast import BudgetError, InputError, Payload
from tvwscast.audit.probes import Truth
from tvwscast.payload.envelopes import envelopes_of
from tvwscast.payload.manifest import split

SETS = {"contours": contours(60), "circles": circles(400), "both": contours(30) + circles(200)}
each_set = pytest.mark.parametrize("regions", SETS.values(), ids=SETS)


@each_set
def test_a_budget_is_met_and_mostly_used(regions):
    sizes = []
    for percent in (0.5, 2, 8):
        by_loss = encode(regions, max_loss=percent)
        assert 0.6 * percent < by_loss.loss_percent <= percent
        sizes.append(len(by_loss.data))
    assert sizes == sorted(sizes, reverse=True)
    by_bytes = encode(regions, max_bytes=sizes[1])
    assert 0.95 * sizes[1] < len(by_bytes.data) <= sizes[1]
    assert by_bytes.loss_percent < 2.6


@pytest.mark.parametrize("budget", [{"max_bytes": 200}, {"max_loss": 0}], ids=str)
@pytest.mark.parametrize("regions", [contours(3), circles(20)], ids=["contours", "circles"])
def test_an_impossible_budget_gives_one_that_can_be_met(regions, budget):
    (name,) = budget
    with pytest.raises(BudgetError, match=name.replace("_", "-")) as caught:
        encode(regions, **budget)
    result = encode(regions, **{name: caught.value.nearest})
    assert (
        len(result.data) if name == "max_bytes" else result.loss_percent
    ) <= caught.value.nearest


def test_no_loss_is_too_large_to_ask_for():
    assert len(encode(contours(2) + circles(2), max_loss=1e300).data) < 500


@pytest.mark.parametrize("cap_km", [None, 0.5])
def test_overshoot_is_reported_and_capped(cap_km):
    for region in (*contours(2), *circles(1), mixture()[13]):
        encoded = encode([region], max_loss=10, max_overshoot_km=cap_km)
        (envelope,) = envelopes_of(Payload(encoded.data))
        edge = shapely.get_coordinates(envelope.polygon().segmentize(0.01))
        measured_km = (
            max(Truth(region).distance_m(y, x) for x, y in edge[:: len(edge) // 100]) / 1000
        )
        assert measured_km - 0.01 <= encoded.overshoot_km <= (cap_km or 1.5 * measured_km)


def test_an_impossible_cap_names_the_region_and_one_that_can_be_met():
    with pytest.raises(BudgetError, match="MADE-UP") as caught:
        encode(contours(3), harmonics=2, max_overshoot_km=0.1)
    nearest = caught.value.nearest
    assert encode(contours(3), harmonics=2, max_overshoot_km=nearest).overshoot_km <= nearest


@pytest.mark.parametrize("options", [{"bits": 5}, {"max_loss": 2, "grid_m": 300}], ids=str)
def test_new_radii_leave_the_sites_section_alone(options):
    old, new = (split(encode(circles(300, scale=s), **options).data) for s in (1, 1.3))
    assert old[1] == new[1] and old[2] != new[2]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"max_loss": 1, "bits": 3}, "--bits"),
        ({"max_loss": float("nan")}, "--max-loss"),
        ({"harmonics": 49}, "--harmonics"),
        ({"method": "truncate"}, "--method"),
        ({"seed": 1}, "--seed"),
        ({"plan": "itu8"}, "not in the itu8 plan"),
        ({"plan": "uk"}, "no channel plan 'uk'; choose from us, "),
        ({"sequence": 2**48}, "the sequence number"),
        ({"sequence": 1, "issued": ISSUED.replace(year=1969)}, "before 1970"),
        ({"issued": ISSUED.replace(tzinfo=None)}, "has no time zone"),
        ({"valid_for": 0 * HOUR}, "a second or more"),
    ],
    ids=str,
)
def test_bad_options(options, said):
    with pytest.raises(InputError, match=said):
        encode(circles(3), **options)
