import pytest
from gateways import kept_machine
from support import PUBLIC
from tvwscast.gateway.station import Station

from bench.radios import on_air


@pytest.fixture
def machine():
    return kept_machine()


@pytest.fixture
def start(tmp_path, machine):
    """Stops the last station, and starts another on its folder, which hears the payloads.
    With `cut`, the machine loses its power in between, and has no battery."""
    running = []

    def start(*payloads, keys=(PUBLIC,), lost=(), cut=False, **options):
        if running:
            running.pop().close()
        if cut:
            machine.restart()
            machine.kept = False
        for name in lost:
            (tmp_path / name).unlink(missing_ok=True)
        running.append(Station(tmp_path, keys, print, machine=machine, **options))
        for payload in payloads:
            running[0].feed(b"".join(on_air(payload)))
        return running[0]

    yield start
    running.pop().close()
