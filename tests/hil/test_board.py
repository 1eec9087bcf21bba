"""The harness's checks as tests: on both emulated boards, or on a real one with `--port URL`.

A real board needs a test build, and its payload is erased.
"""

from contextlib import ExitStack, closing

import pytest
from support import mixed_payload, mixture
from tvwscast import Payload
from tvwscast_hil.board import Board
from tvwscast_hil.emulator import MACHINES, emulate, image_for
from tvwscast_hil.session import CHECKS, Session, Settings


def pytest_generate_tests(metafunc):
    port = metafunc.config.getoption("--port")
    metafunc.parametrize("outcome", [port] if port else MACHINES, indirect=True, scope="module")


@pytest.fixture(scope="module")
def outcome(request):
    with ExitStack() as stack:
        port = request.param
        if port in MACHINES:
            port = stack.enter_context(emulate(port, image_for(port)))
        board = stack.enter_context(closing(Board(port)))
        settings = Settings(probes=2000, loss=0.2, corruption=0.1, frame_bytes=64)
        return Session(board, Payload(mixed_payload()), mixture(), settings).run(), board.counters()


@pytest.mark.parametrize("check", CHECKS)
def test_check(outcome, check):
    assert outcome[0].checks[check][0] is None


def test_counts_and_stack(outcome):
    result, counters = outcome
    assert (result.probes, result.violations, result.mismatches) == (2000, 0, 0)
    assert counters.queries >= 2000 and 0 < counters.stack_used < counters.stack_bytes - 128
