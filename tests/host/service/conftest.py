import sys
from types import SimpleNamespace

import pytest
from services import Service


@pytest.fixture
def new_service(tmp_path):
    return Service(tmp_path)


@pytest.fixture
def service(new_service, monkeypatch):
    """It has published once. Its maps are blank, since they are slow to draw."""
    blank = SimpleNamespace(draw_map=lambda *_, **__: b"")
    monkeypatch.setitem(sys.modules, "tvwscast.description.map", blank)
    assert new_service.round()["ok"]
    return new_service
