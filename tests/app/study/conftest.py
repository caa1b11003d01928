import pytest
from scripted_planners import Desk

import dairyplan


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """The scripted planners, installed for this test."""
    (tmp_path / "desk").mkdir()
    desk = Desk(tmp_path / "desk")
    monkeypatch.setenv("DAIRYPLAN_CONFIG", str(desk.config))
    monkeypatch.delenv("COLUMNS", raising=False)
    yield desk
    desk.release()


@pytest.fixture
def small():
    return dairyplan.load("small")
