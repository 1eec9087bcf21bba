"""A value with two readings takes the one that protects more."""

import numpy as np
import pytest
from tvwscast.inputs.guessing import spelling
from tvwscast.inputs.meaning import quantities

BOTH = ("digital", "analogue")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((cell, BOTH) for cell in ("PAL/DTT", "DVB-T + SECAM", "analog, digital", "PAL/T2")),
        *((cell, BOTH) for cell in ("PAL/数字", "NTSC/D", "PAL 2", "analogue?")),
        *((cell, ("analogue",)) for cell in ("PAL", "PAL B/G", "Analogue TV", "NTSC-M", "ATV")),
        *((cell, ("digital",)) for cell in ("DVB-T2", "DT", "Digital TV")),
        *((cell, ()) for cell in ("Hill One", "Palace", "A")),
    ],
)
def test_services(cell, expected):
    assert spelling.services(cell) == expected


@pytest.mark.parametrize(
    ("cell", "others", "expected"),
    [
        ("ATV", [], BOTH),
        ("Pal TV", ["DTV"], BOTH),
        ("PAL", ["Hill One"], BOTH),
        ("Analogue TV", ["Hill One"], BOTH),
        ("Analogue TV", ["Digital TV"], ("analogue",)),
        ("PAL", ["DVB-T", "", "A"], ("analogue",)),
        ("analogue", ["planned"], ("analogue",)),
    ],
)
def test_a_programme_may_be_named_like_a_service(cell, others, expected):
    assert spelling.services_in(cell, frozenset([cell, *others])) == expected


@pytest.mark.parametrize(
    ("cells", "unit", "guessed", "mark"),
    [
        (["50.000", "1.000", "250", ""], "W", ".", ","),
        (["50.000", "2,5"], "W", ".", ","),
        (["50.000", "1.250,5"], "W", ".", ","),
        (["50,000"], "W", ",", "."),
        (["50.000 W"], None, ".", ","),
        (["1.200"], "kW", ".", ","),
        (["1.200", "50.000"], "kW", ".", "."),
        (["50.000 kW"], None, ".", "."),
        (["50.000", "0.500"], "W", ".", "."),
        (["50.125", "12.5"], "W", ".", "."),
        (["50.000", "12.5"], "W", ".", ","),
        (["1.500", "2,000"], "W", ".", "."),
        (["47.000"], "dBW", ".", "."),
        (["50", 50.125], "W", ".", "."),
        (["50.000"], "W", None, None),
    ],
)
def test_thousands(cells, unit, guessed, mark):
    assert spelling.column_decimal(cells, guessed, spelling.greatest_power(unit)) == mark


def field(cell, bearing, rotation=0):
    pattern = quantities.pattern(cell, False, rotation)
    return np.interp(bearing, pattern.bearings, pattern.fields, period=360)


def test_a_pattern_may_repeat_north():
    nine = "0.1 0.1 0.1 0.1 0.1 0.1 0.1 1 0.1"
    assert field(nine, [280, 315, 180]).tolist() == [1, 1, 0.1]
    assert field(nine, [10, 45], rotation=90).tolist() == [1, 1]
    assert field([0.1] * 35 + [1, 0.11], 350) == 1
    assert field("0.02 0.02 0.02 0.02 0.02 0.02 0.02 1 0.03", 315) == 1
    # Thirty-six values are ten degrees apart, whatever the last may be.
    assert field([0.1] * 34 + [1, 0.1], [340, 350]).tolist() == [1, 0.1]


def test_a_comma_in_a_pattern_may_be_a_decimal_mark():
    assert quantities.pattern("1,0", False, 0) is None
    assert quantities.pattern("1, 0", False, 0) is None
    assert quantities.pattern("0,0", True, 0) is None
    assert field("1,0,1,0", 90) == 1
    assert field("0,-20,-20,-20", 180) == 0.1
