from pathlib import Path

import pytest
from running import cli, needs

import dairyplan
from dairyplan.planners.engines.optic import find_optic

DOMAINS = Path(__file__).parent / "domains"


@pytest.fixture
def no_optic(monkeypatch, tmp_path):
    monkeypatch.delenv("DAIRYPLAN_OPTIC", raising=False)
    monkeypatch.delenv("OPTIC_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))


def executable(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o755)
    return path


def test_the_order_in_which_optic_is_looked_for(no_optic, monkeypatch, tmp_path):
    assert find_optic() is None
    assert executable(tmp_path / "bin/optic-clp") == find_optic()
    monkeypatch.setenv("OPTIC_HOME", str(tmp_path / "home"))
    assert executable(tmp_path / "home/build/src/optic/optic-clp") == find_optic()
    assert executable(tmp_path / "home/release/optic/optic-clp") == find_optic()
    monkeypatch.setenv("DAIRYPLAN_OPTIC", str(tmp_path / "mine"))
    assert executable(tmp_path / "mine") == find_optic()


def test_without_optic_the_message_says_where_to_get_it(no_optic):
    done = cli("solve", "small", "--planner", "optic")
    assert done.returncode == 2
    assert "github.com/KavrakiLab/optic" in done.stderr


def test_a_wrong_variable_is_named(no_optic, monkeypatch):
    monkeypatch.setenv("OPTIC_HOME", "nowhere")
    assert "OPTIC_HOME is nowhere" in dairyplan.solve(dairyplan.load("small"), "optic").message


@pytest.mark.parametrize("name", needs("optic"))
def test_optic_is_a_unified_planning_engine(name):
    from unified_planning.io import PDDLReader
    from unified_planning.shortcuts import OneshotPlanner, PlanValidator

    files = (str(DOMAINS / f"ferry-{part}.pddl") for part in ("domain", "problem"))
    problem = PDDLReader().parse_problem(*files)
    dairyplan.register_optic()
    with OneshotPlanner(name=name) as planner:
        plan = planner.solve(problem, timeout=30).plan
    with PlanValidator(name="up_time_triggered_validator") as validator:
        assert validator.validate(problem, plan).status.name == "VALID"
