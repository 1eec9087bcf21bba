"""A second process, which takes a share of a large report's work."""

import gc
import multiprocessing
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
_WORTH_A_PROCESS = 300  # Regions.


class Later(Protocol):
    """Takes work that can be pickled, and gives a function that waits for its result."""

    def __call__(self, work: Callable[[], T], /) -> Callable[[], T]: ...


def _set_up(*thresholds: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent takes it, and ends this process.
    gc.set_threshold(*thresholds)


@contextmanager
def second_process(regions: int) -> Iterator[Later]:
    """For a small input, the work is done here when its result is asked for."""
    if regions < _WORTH_A_PROCESS:
        yield cache
        return

    def later(work: Callable[[], Any]) -> Callable[[], Any]:
        return pool.apply_async(work).get

    # Spawned, since a fork could copy a lock that the progress bar's thread holds.
    context = multiprocessing.get_context("spawn")
    with context.Pool(1, _set_up, gc.get_threshold()) as pool:
        yield later
