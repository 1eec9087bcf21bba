"""Frama-C's Eva, over the library's own sources. Any alarm is a failure.

Each C file in eva/ is a harness. These lines, in its comments or in its headers', set Eva up:

    sources: GLOB...        the library's files
    paths N: FUNCTION...    keep up to N paths apart in these functions
    results: FUNCTION...    keep their zero and non-zero results apart
    contracts: FUNCTION...  use their contracts, which another harness proves, and not their bodies
    builds: -DMACRO...      analyse it once with each; the last such line counts
    options: FLAG...        anything else
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
from firmware.faults import MISSING_LIMIT, OVERFLOW_OF_1_0_0, UNLIMITED_STRIPE, faulty_library
from support import LIBRARY, ROOT, sh

EVA = Path(__file__).with_name("eva")
MACHINES = {"32-bit int": "x86_32", "16-bit int": "x86_16"}
# One worker takes each machine, so that it analyses each harness once.
on_each_machine = pytest.mark.parametrize(
    "machine", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in MACHINES]
)


class Analysis(NamedTuple):
    alarms: list[str]
    percent_reached: dict[str, float]  # Of each function's statements.


def functions_in(text):
    return set(re.findall(r"^\w[^;=\n]*?(\w+)\([^;{}()]*\) \{$", text, re.M))


def with_headers(path):
    text = path.read_text()
    headers = [EVA / name for name in re.findall(r'#include "(.+)"', text)]
    return "".join(with_headers(header) for header in headers if header.exists()) + text


def lines_of(harness, key):
    return re.findall(rf"^ \* {key}: (.*?)(?: \*/)?$", with_headers(EVA / f"{harness}.c"), re.M)


def words_of(harness, key):
    return " ".join(lines_of(harness, key)).split()


def arguments_for(harness, library):
    path, globs = EVA / f"{harness}.c", words_of(harness, "sources")
    sources = sorted({source for glob in globs for source in library.glob(glob)})
    # Frama-C refuses the name of a function that is not there.
    defined = functions_in(with_headers(path) + "".join(map(Path.read_text, sources)))
    defined |= {"tvws_magnitude"} if "tvws_le" in defined else set()
    paths = {f: n for n, line in lines_of(harness, r"paths (\d+)") for f in line.split()}
    results = defined.intersection(words_of(harness, "results"))
    return [
        path,
        *sources,
        *(f"-eva-slevel-function={f}:{n}" for f, n in paths.items() if f in defined),
        *(f"-eva-split-return-function={f}:0" for f in sorted(results)),
        *(f"-eva-use-spec={f}" for f in words_of(harness, "contracts")),
        *words_of(harness, "options"),
    ]


@cache
def analyse(harness, build, machine, library=LIBRARY):
    # The library says `volatile` only to keep compilers from calling memset. Eva would take it to
    # mean that any value may be stored.
    flags = f"-I{library} {build} -Dvolatile= -include {EVA / 'assume.h'}"
    said = sh(
        "frama-c",
        f"-machdep={MACHINES[machine]}",
        f"-cpp-extra-args={flags}",
        "-kernel-warn-key=annot:missing-spec=abort",
        "-eva",
        "-eva-no-show-progress",
        "-eva-no-print",
        "-eva-auto-loop-unroll=12",
        *arguments_for(harness, library),
        "-then",
        "-metrics-eva-cover",
        timeout=1800,
    )
    alarms = re.findall(r"\[eva:alarm\](.*\n(?: .*\n)*)", said)
    reached = re.findall(r"^ +(\w+?)(?:_\d)?: \d+ stmts out of \d+ \(([\d.]+)%\)", said, re.M)
    return Analysis(
        [" ".join(alarm.split()) for alarm in alarms],
        # An inline function has a copy in each file, and the best counts.
        dict(sorted((name, float(percent)) for name, percent in reached)),
    )


RUNS = [
    (path.stem, build)
    for path in sorted(EVA.glob("*.c"))
    for build in ["-DNONE", *lines_of(path.stem, "builds")][-1].split()
]


@on_each_machine
@pytest.mark.parametrize(("harness", "build"), RUNS)
def test_no_alarm(harness, build, machine):
    analysis = analyse(harness, build, machine)
    assert analysis.alarms == []
    assert analysis.percent_reached["main"] == 100


def names_in_table(heading):
    """Those in the first column of a table of the manual."""
    table = (ROOT / "docs/safety.md").read_text().partition(f"| {heading} |")[2].split("\n\n")[0]
    return sorted(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", table, re.M))))


@on_each_machine
def test_the_manual_lists_every_function_that_is_left(machine):
    """A false assumption or contract would cut off paths, and so show here too."""
    whole = set()
    for harness, build in RUNS:
        stand_ins = functions_in(with_headers(EVA / f"{harness}.c"))
        reached = analyse(harness, build, machine).percent_reached
        whole |= {name for name, percent in reached.items() if percent == 100} - stand_ins
    functions = functions_in("".join(map(Path.read_text, LIBRARY.glob("*.[ch]"))))
    assert len(functions) > 150 and sorted(functions - whole) == names_in_table("Function")


@pytest.mark.parametrize(
    ("harness", "fault", "place"),
    [
        ("decoder", MISSING_LIMIT, "tvws_decoder_entry.c"),
        ("frames", OVERFLOW_OF_1_0_0, "tvws_decoder_bytes.c"),
        ("decisions", UNLIMITED_STRIPE, "tvws_receiver_staging.c"),
    ],
    ids=["a missing limit", "the overflow of 1.0.0", "a stripe that is too long"],
)
def test_a_fault_raises_an_alarm(harness, fault, place, tmp_path):
    library = faulty_library(tmp_path, fault)
    alarms = analyse(harness, "-DFRAME_BYTES=200", "32-bit int", library).alarms
    assert any("out of bounds" in alarm and place in alarm for alarm in alarms), alarms


def test_the_manual_lists_every_assumption():
    sources = "".join(path.read_text() for path in LIBRARY.glob("*.c"))
    made = re.findall(r"TVWS_ASSUME\((\w+),", sources)
    assert sorted(made) == names_in_table("Assumption") and len(made) <= 10
