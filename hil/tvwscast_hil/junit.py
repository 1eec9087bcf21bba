"""Checks as JUnit XML."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .checks import Checks


def to_junit(planned: Iterable[str], checks: Checks, board: str, seed: int) -> bytes:
    names = dict.fromkeys([*planned, *checks])
    suites = Element("testsuites")
    failures = sum(failure is not None for failure, _ in checks.values())
    counts = {
        "tests": len(names),
        "failures": failures,
        "errors": 0,
        "skipped": len(names) - len(checks),
    }
    suite = SubElement(
        suites, "testsuite", {k: str(v) for k, v in counts.items()}, name=f"tvwscast-hil on {board}"
    )
    SubElement(SubElement(suite, "properties"), "property", name="seed", value=str(seed))
    for name in names:
        failure, seconds = checks.get(name, (None, 0.0))
        case = SubElement(
            suite, "testcase", classname="tvwscast_hil", name=name, time=f"{seconds:.3f}"
        )
        if failure:
            SubElement(case, "failure", message=failure.splitlines()[0]).text = failure
        elif name not in checks:
            SubElement(case, "skipped", message="an earlier check failed")
    indent(suites)
    return bytes(tostring(suites, "utf-8", xml_declaration=True)) + b"\n"
