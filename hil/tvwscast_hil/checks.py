"""A run of named checks."""

import time
from collections.abc import Callable, Collection, Mapping

from tvwscast.progress import Progress

Checks = dict[str, tuple[str | None, float]]
"""Each check that ran, with its failure or None, and its seconds."""


class CheckFailed(Exception):
    pass


def run_checks(
    steps: Mapping[str, Callable[[], None]], needed: Collection[str], progress: Progress
) -> Checks:
    """In order, up to the first failure of one that is `needed` by the rest."""
    checks: Checks = {}
    for name, step in steps.items():
        began, failure = time.monotonic(), None
        progress(name, 0, 1)
        try:
            step()
        except CheckFailed as error:
            failure = str(error)
        checks[name] = failure, time.monotonic() - began
        if failure and name in needed:
            break
    return checks
