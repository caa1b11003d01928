import json

import pytest
from pddl_cases import PLAN, courier, trial
from running import cli, cli_json

import dairyplan

DOMAIN, PLAIN = trial("plain")


def test_a_comparison_is_stored_and_resumed(tmp_path):
    (tmp_path / "mine.plan").write_text(PLAN.replace("4.002", "9"))
    call = ["compare", "--domain", DOMAIN, PLAIN, trial("no-road")[1], "--planners", "kairos"]
    call += ["--plans", tmp_path / "mine.plan", "--out", tmp_path / "out"]
    rows = cli_json(*call, code=1)
    assert [
        (r["instance"], r["planner"], r["status"], r["score"], r["coverage"]) for r in rows
    ] == [
        ("plain/problem.pddl", "kairos", "feasible", 1, 0.5),
        ("plain/problem.pddl", "mine.plan", "feasible", 0.5, 0.5),
        ("no-road/problem.pddl", "kairos", "infeasible", 0, 0.5),
        ("no-road/problem.pddl", "mine.plan", "error", 0, 0.5),
    ]
    again = cli(*call, "--report", tmp_path / "page.html")
    assert "2 of 2 runs are already stored" in again.stderr
    assert json.loads((tmp_path / "out/results.json").read_text()) == rows
    assert "(drive v1 farm shop)" in (tmp_path / "page.html").read_text()


def test_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        found = dairyplan.compare_pddl(DOMAIN, PLAIN, "kairos", scheduler=cluster.scheduler_address)
    assert found.standings == {"kairos": (1, 1)}


@pytest.mark.parametrize(("aim", "scores"), [("minimize", [1, 0.4]), ("maximize", [0.4, 1])])
def test_the_score_follows_the_metric(tmp_path, aim, scores):
    files = courier(tmp_path, "maximize", aim, start="most-profit")
    for stall in ("near", "far"):
        (tmp_path / stall).write_text(f"0: (sell {stall}) [1]")
    comparison = dairyplan.compare_pddl(*files, (), plans=[tmp_path / "near", tmp_path / "far"])
    assert list(map(comparison.score, comparison.rows)) == scores


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ([DOMAIN, PLAIN], "--domain"),
        (["--domain", DOMAIN, PLAIN, "--planners", "milp"], "reads no PDDL"),
        (["--domain", DOMAIN, PLAIN, "--objective", "cost"], "--objective"),
        (["--domain", DOMAIN, PLAIN, trial("typo-object")[1]], "problem.pddl:4"),
    ],
)
def test_wrong_calls_stop_before_any_run(words, told):
    assert told in cli_json("compare", *words, code=2)["error"]
