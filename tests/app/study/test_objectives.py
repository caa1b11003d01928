"""Studies for an objective other than the makespan."""

import json
from dataclasses import replace
from decimal import Decimal

import pytest
from running import SLOW

import dairyplan
from dairyplan.model.plan_files import plan_text
from dairyplan.report.tables import Row
from dairyplan.study.bounds import share_bounds
from dairyplan.study.store import RunStore
from dairyplan.study.task import Case, FinishedTask, StudySettings, StudyTask
from dairyplan.validate.result import Attained, Late, Raw, Result


@pytest.fixture
def priced(small):
    van = replace(small.vehicle_types["van"], cost_per_trip=Decimal("50.1"))
    return replace(small, vehicle_types={"van": van})


@pytest.fixture
def result(priced):
    timed = plan_text(dairyplan.parse_plan(SLOW, priced), priced)
    return Result.of_plan(priced, dairyplan.parse_plan(timed, priced))


def task(instance, *aim):
    return StudyTask(Case(instance, "x"), "milp", "1", 0, StudySettings(10, None, False, {}, *aim))


def test_the_objective_and_the_deadline_are_part_of_a_runs_identity(priced):
    aims = [(), ("cost",), ("COST", 9), ("cost", 9), ("cost", 10)]
    assert len({task(priced, *aim).key for aim in aims}) == 4


def test_they_reach_solve(priced, result, monkeypatch):
    calls = []
    monkeypatch.setattr(dairyplan, "solve", lambda *_, **given: calls.append(given) or result)
    dairyplan.compare(priced, "milp", objective="cost", within=12)
    dairyplan.sweep(priced, {"horizon": [20]}, objective="freshness", within=0)
    assert [(c["objective"], c["within"]) for c in calls] == [("cost", 12), ("freshness", 0)]


def test_a_stored_run_keeps_every_figure(priced, result, tmp_path):
    third = Decimal(1) / 3
    result = replace(
        result,
        raw=Raw(result.plan, 11, Decimal(0), 0.5, 200 + third),
        objective=Attained("cost", Decimal("150.3"), 100 + third, 12),
        late=(Late("depot", "block", 3, third, 10, "the van"),),
        late_bound=third,
    )
    store, run = RunStore(tmp_path), task(priced, "cost", 12)
    store.save(run, FinishedTask(result, {"cores_for_run": 1}))
    folder = tmp_path / store.folder(run)
    assert store.find(run) == dairyplan.read_run(folder) == result
    assert result.verdict.cost.total == Decimal("150.3")
    assert (
        "--objective cost --within 12" in json.loads((folder / "run.json").read_text())["command"]
    )


def test_rows_share_a_bound_for_the_same_deadline_only(result):
    aims = [(150, 100, 12), (160, 150, 12), (150, 140, 20), (150, 155, 12)]
    rows = [
        Row(replace(result, lower_bound=11, objective=Attained("cost", Decimal(v), Decimal(b), w)))
        for v, b, w in aims
    ]
    shared = [(r.result.objective.bound, r.result.status) for r in share_bounds(rows)]
    assert shared == [(150, "optimal"), (150, "feasible"), (140, "feasible"), (150, "optimal")]


def test_a_plan_file_is_valued_by_the_objective(priced, tmp_path):
    (tmp_path / "x.plan").write_text(SLOW)
    (row,) = dairyplan.compare(priced, (), plans=tmp_path / "x.plan", objective="cost").rows
    assert (row.result.objective.value, row.result.status) == (Decimal("150.3"), "feasible")


@pytest.mark.parametrize("aim", [{"objective": "cheap"}, {"objective": "cost"}, {"within": -1}])
def test_a_wrong_aim_is_refused_before_any_run(small, aim):
    with pytest.raises(dairyplan.InputError, match=f"--{next(iter(aim))}"):
        dairyplan.compare(small, "milp", **aim)
