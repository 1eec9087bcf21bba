"""Frama-C's Eva, over the library's own sources. Any alarm is a failure.

Each file in eva/ is a harness. These lines in its comments, or in world.h's, set Eva up:

    sources: GLOB...        the library's files, besides any that the harness includes
    paths N: FUNCTION...    keep up to N paths apart in these functions
    results: FUNCTION...    keep their zero and non-zero results apart
    contracts: FUNCTION...  use their contracts, which another harness proves, and not their bodies
    options: FLAG...        anything else
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
from firmware.faults import MISSING_LIMIT, faulty_library
from support import LIBRARY, ROOT, sh

EVA = Path(__file__).with_name("eva")
HARNESSES = sorted(path.stem for path in EVA.glob("*.c"))
MACHINES = {"32-bit int": "x86_32", "16-bit int": "x86_16"}
# One worker takes each machine, so that it analyses each harness once.
ON_EACH_MACHINE = pytest.mark.parametrize(
    "machine", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in MACHINES]
)


class Analysis(NamedTuple):
    alarms: list[str]
    percent_reached: dict[str, float]  # Of each function's statements.


def functions_in(text):
    return set(re.findall(r"^\w[^;=(\n]*?(\w+)\([^;{}]*\) \{$", text, re.M))


def arguments_for(harness, library):
    text = (EVA / "world.h").read_text() + harness.read_text()
    settings = re.findall(
        r"^ \* (sources|paths|results|contracts|options) ?(\d*): (.*?)(?: \*/)?$", text, re.M
    )

    def words(wanted):
        return [(word, n) for key, n, line in settings if key == wanted for word in line.split()]

    sources = sorted({path for glob, _ in words("sources") for path in library.glob(glob)})
    included = [library / name for name in re.findall(r'#include "(tvws\w+\.c)"', text)]
    # Frama-C refuses the name of a function that is not there.
    defined = functions_in(text + "".join(path.read_text() for path in sources + included))
    defined |= {"tvws_magnitude"} if "tvws_le" in defined else set()
    return [
        harness,
        *(path for path in sources if path not in included),
        *(f"-eva-slevel-function={f}:{n}" for f, n in dict(words("paths")).items() if f in defined),
        *(f"-eva-split-return-function={f}:0" for f, _ in words("results") if f in defined),
        *(f"-eva-use-spec={f}" for f, _ in words("contracts")),
        *(option for option, _ in words("options")),
    ]


@cache
def analyse(harness, machine, library=LIBRARY):
    # The library says `volatile` only to keep compilers from calling memset. Eva would take it to
    # mean that any value may be stored.
    flags = f"-I{library} -Dvolatile= -include {EVA / 'assume.h'}"
    said = sh(
        "frama-c",
        f"-machdep={MACHINES[machine]}",
        f"-cpp-extra-args={flags}",
        "-eva",
        "-eva-no-show-progress",
        "-eva-no-print",
        "-eva-auto-loop-unroll=12",
        *arguments_for(EVA / f"{harness}.c", library),
        "-then",
        "-metrics-eva-cover",
        timeout=1800,
    )
    alarms = re.findall(r"\[eva:alarm\](.*\n(?: .*\n)*)", said)
    reached = re.findall(r"^ +(\w+?)(?:_\d)?: \d+ stmts out of \d+ \(([\d.]+)%\)", said, re.M)
    return Analysis(
        [" ".join(alarm.split()) for alarm in alarms],
        {name: float(percent) for name, percent in reached},
    )


@ON_EACH_MACHINE
@pytest.mark.parametrize("harness", HARNESSES)
def test_no_alarm(harness, machine):
    analysis = analyse(harness, machine)
    assert analysis.alarms == []
    # Eva also goes no further along a path on which a contract or an assumption is false.
    assert analysis.percent_reached["main"] == 100


def test_a_missing_limit_raises_an_alarm(tmp_path):
    alarms = analyse("decoder", "32-bit int", faulty_library(tmp_path, MISSING_LIMIT)).alarms
    assert any("out of bounds" in alarm for alarm in alarms)


def test_the_manual_lists_every_assumption():
    sources = "".join(path.read_text() for path in LIBRARY.glob("*.c"))
    made = re.findall(r"TVWS_ASSUME\((\w+),", sources)
    section = (ROOT / "docs/safety.md").read_text().partition("| Assumption |")[2].split("\n\n")[0]
    assert sorted(made) == sorted(re.findall(r"^\| `(\w+)` \|", section, re.M)) and len(made) <= 10
