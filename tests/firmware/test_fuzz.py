"""libFuzzer, under ASan and UBSan. `make fuzz` runs each target for ten minutes.

Each C file in fuzz/ is a target, and a folder of the same name holds any seeds. The lines
`reaches:` in its opening comment name functions that a short run must reach, and `options:` gives
flags for libFuzzer."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from firmware.faults import OVERFLOW_OF_1_0_0, UNCHECKED_NUMBERS, faulty_library
from support import LIBRARY, ROOT, VECTORS, sh

FUZZ = Path(__file__).with_name("fuzz")
DESKTOP = ROOT / "bindings" / "c"
SHORT_RUN = 2000  # Inputs, and not seconds, so that a busy machine reaches as far.


def setting(target, name):
    text = (FUZZ / f"{target}.c").read_text()
    return " ".join(re.findall(rf"^ \* {name}: (.*?)(?: \*/)?$", text, re.M)).split()


def build(target, folder, library=LIBRARY):
    (folder / "corpus").mkdir()
    payloads = VECTORS.parent.glob("*/*.tvws") if target == "decoder" else ()
    for seed in (*payloads, *(FUZZ / target).glob("*")):
        shutil.copy(seed, folder / "corpus")
    flags = "-g", "-O1", "-fno-inline", f"-I{library}", f"-I{DESKTOP}"
    sanitizers = "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"
    assumptions = "-include", "assert.h", "-DTVWS_ASSUME(name,condition)=assert(condition)"
    sources = FUZZ / f"{target}.c", DESKTOP / "flash.c", *sorted(library.glob("*.c"))
    sh("clang", *flags, *sanitizers, *assumptions, *sources, cwd=folder)
    return [folder / "a.out", "corpus", "-seed=1", "-timeout=60", *setting(target, "options")]


@pytest.mark.parametrize("target", sorted(path.stem for path in FUZZ.glob("*.c")))
def test_no_fault(target, tmp_path, pytestconfig):
    command = build(target, tmp_path)
    missed = set(setting(target, "reaches"))
    for seed in range(1, 11):  # A seed does not fix a run, since addresses steer it too.
        sh(*command, f"-seed={seed}", f"-runs={seed * SHORT_RUN}", cwd=tmp_path)
        said = sh(*command, "-runs=0", "-print_coverage=1", cwd=tmp_path)
        missed -= set(re.findall(r"^COVERED_FUNC: hits: \d+ edges: \S+ (\w+)", said, re.M))
        if not missed:
            break
    assert missed == set()
    seconds = pytestconfig.getoption("--fuzz-seconds")
    said = sh(*command, f"-max_total_time={seconds}", cwd=tmp_path, timeout=seconds + 300)
    print(target, *re.findall("^Done.*", said, re.M))


@pytest.mark.parametrize(
    ("target", "fault", "report"),
    [
        ("decoder", UNCHECKED_NUMBERS, "runtime error"),
        ("receiver", OVERFLOW_OF_1_0_0, "stack-buffer-overflow(?s:.*) join_pieces "),
    ],
    ids=["a missing limit", "the overflow of 1.0.0"],
)
def test_a_fault_is_found_within_a_minute(target, fault, report, tmp_path):
    command = [*build(target, tmp_path, faulty_library(tmp_path, fault)), "-max_total_time=60"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert re.search(report, done.stderr), done.stderr[-3000:]
