"""Objectives, gaps, late orders and trade-offs, as a user asks for them."""

from pathlib import Path

import pytest
from exact_runs import dairy
from rule_cases import FOLDER
from running import cli, cli_json

import dairyplan

HASTE = FOLDER / "haste-costs.yaml"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def order_book(tonnes):
    order = {"site": "dc", "product": "cheese", "quantity": tonnes, "due": 3}
    dairyplan.save_instance(dairy(centre={}, orders=[order]), "book.yaml")
    return "book.yaml"


def test_solve_and_improve_for_cost():
    solved = cli_json("solve", HASTE, "--objective", "cost", "--within", 3, "--out", "cheap.plan")
    assert solved["status"] == "optimal"
    assert solved["objective"] == {"name": "cost", "value": 310, "bound": 310, "within": 3}
    parts = {"transport": 250, "production": 60, "holding": 0, "waste": 0, "shortfall": 0}
    assert solved["cost"] == {"total": 310, **parts}
    improved = cli_json("improve", HASTE, "cheap.plan", "--objective", "cost", "--within", 3)
    assert improved["cost"]["total"] == 310


def test_a_tradeoff_ends_where_more_days_gain_nothing():
    rows = cli_json("tradeoff", HASTE, "--report", "curve.html")
    aims = [(row["objective"]["within"], row["objective"]["value"], row["status"]) for row in rows]
    assert aims == [(2, 665, "optimal"), (3, 310, "optimal")]
    assert "<svg" in Path("curve.html").read_text()


def test_orders_that_cannot_be_met_point_to_best_effort_which_moves_them():
    book = order_book(30)
    assert "--best-effort" in cli_json("solve", book, code=1)["message"]
    flags = ["--best-effort", "--out", "late.plan", "--out-instance", "moved.yaml"]
    solved = cli_json("solve", book, *flags)
    (late,) = solved["late"]
    assert (late["due"], late["tonnes"], late["met_at"], solved["late_bound"]) == (3, 10, 4, 10)
    assert late["reason"]
    assert cli("validate", "moved.yaml", "late.plan").returncode == 0
    assert cli("validate", book, "late.plan").returncode == 1


def test_orders_alone_get_a_word_on_the_objective():
    book = order_book(10)
    assert "--objective freshness" in cli("solve", book).stdout
    assert "--objective freshness" not in cli("solve", book, "--objective", "makespan").stdout


def test_a_gap_ends_the_search_near_the_bound(cases):
    solved = cli_json("solve", cases / "tight-fleet.yaml", "--gap", "20%", "--jobs", 1)
    assert solved["status"] == "feasible"
    assert solved["lower_bound"] < solved["makespan"] <= 1.2 * solved["lower_bound"]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--gap", "near"], "not a gap"),
        (["--objective", "cheap"], "cheap"),
        (["--objective", "cost"], "cost"),
        (["--out-instance", "moved.yaml"], "--best-effort"),
    ],
)
def test_a_wrong_aim_exits_with_2(flags, complaint):
    done = cli("solve", "small", *flags)
    assert done.returncode == 2 and complaint in done.stderr
