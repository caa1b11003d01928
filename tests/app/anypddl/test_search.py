"""Whole runs. The rewrites themselves are tested in tests/planners/test_rewriting.py."""

import json
import sys

import pytest
from pddl_cases import PLAN, courier, kind, trial
from running import needs

import dairyplan


@pytest.mark.parametrize(
    ("planner", "name", "rewrite"),
    [
        pytest.param(planner.values[0], name, rewrite, marks=planner.marks)
        for planner, (name, rewrite) in zip(
            needs("tamer", "tamer", "aries", "optic", "lpg"),
            [
                ("either-type", "either types"),
                ("when-effect", "conditional effects"),
                ("half-hours", "durations that are not whole"),
                ("negative-condition", "negative conditions"),
                ("empty-condition", "spelling"),
            ],
            strict=True,
        )
    ],
)
def test_a_planner_gets_what_it_can_read(planner, name, rewrite):
    result = dairyplan.run_pddl(*trial(name), planner)
    assert result.valid, result.message
    assert rewrite in result.rewrites


def test_tamer_keeps_over_all_with_a_duration_that_depends_on_the_state(tmp_path):
    domain, problem = kind(tmp_path, "varying-duration")
    held = "(and (at start (< (fuel ?v) 5)) (over all (van-at ?v ?p)))"
    text = domain.read_text().replace("(at start (< (fuel ?v) 5))", held)
    domain.write_text(text.replace(":parameters (?v - van)", ":parameters (?v - van ?p - place)"))
    result = dairyplan.run_pddl(domain, problem, "tamer")
    assert result.valid, result.message


@pytest.mark.parametrize("planner", ["kairos", "tamer", "portfolio"])
def test_an_unreachable_goal_is_infeasible(planner):
    result = dairyplan.run_pddl(*trial("no-road"), planner)
    assert result.status == "infeasible"
    assert "(crate-at c1 shop) can never be reached" in result.message


def test_the_portfolio_names_its_winner(tmp_path):
    result = dairyplan.run_pddl(*trial("plain"), "portfolio", report=tmp_path / "page.html")
    assert (result.valid, result.planner) == (True, "portfolio")
    assert f"by {result.winner}." in result.plan_text()
    assert "Valid plan" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("planner", needs("optic"))
@pytest.mark.parametrize(
    ("flags", "words"), [("-Y", "optic has no flag -Y."), ("", "does not support non-linear")]
)
def test_optics_refusals_are_told_from_a_finished_search(planner, flags, words, tmp_path):
    change = "(driven ?v) ?duration", "(driven ?v) (* (driven ?v) (driven ?v))"
    needed = "(at start (road ?a ?b))", "(at start (road ?a ?b)) (at start (< (driven ?v) 9))"
    files = courier(tmp_path, *change, *needed, start="duration-in-effect")
    assert words in dairyplan.run_pddl(*files, planner, options={"flags": flags}).message


@pytest.mark.filterwarnings("ignore:.*total_cost")
@pytest.mark.parametrize("name", ["exact-decimals", "two-shifts", "twice-at-once", "unset-total"])
def test_what_kairos_alone_calls_unsolvable_gets_a_plan(name):
    assert dairyplan.run_pddl(*trial(name)).valid
    assert dairyplan.check_pddl(*trial(name)).ok


def test_a_claim_that_may_be_wrong_is_no_proof():
    result = dairyplan.run_pddl(*trial("divide-by-zero"))
    assert (result.status, result.message[:13]) == ("no-plan", "No plan found")


@pytest.mark.parametrize("planner", needs("kairos", "tamer"))
def test_anytime_improves_a_metric_that_is_maximised(planner):
    assert dairyplan.run_pddl(*trial("most-profit"), planner, anytime=True).metric == 250


@pytest.mark.parametrize("planner", needs("tamer"))
def test_an_empty_goal_has_the_empty_plan(planner, tmp_path):
    files = courier(tmp_path, "(crate-at c1 shop) (crate-at c2 shop)", "")
    result = dairyplan.run_pddl(*files, planner)
    assert (result.valid, result.actions) == (True, ())


def test_wrong_options_are_named():
    with pytest.raises(dairyplan.InputError, match="'speed' is not a setting of kairos"):
        dairyplan.run_pddl(*trial("plain"), options={"speed": 1})
    result = dairyplan.run_pddl(*trial("plain"), options={"threads": "many"})
    assert result.status == "unsupported"
    assert "--option threads=many" in result.message


def test_a_planner_class_is_refused():
    with pytest.raises(dairyplan.InputError, match="dict is not the name of a PDDL planner"):
        dairyplan.run_pddl(*trial("plain"), dict)


@pytest.mark.parametrize(
    ("settings", "outcome", "spaced"),
    [
        ({}, "feasible", True),
        ({"repair": False}, "invalid", False),
        ({"epsilon": 0.5}, "feasible", True),
    ],
)
def test_steps_that_coincide_are_spaced_unless_repair_is_off(
    tmp_path, monkeypatch, settings, outcome, spaced
):
    words = [sys.executable, "-c", f"print({PLAN.replace('4.002', '4.001')!r})"]
    (tmp_path / "config.toml").write_text(f"[planners.tight]\ncommand = {json.dumps(words)}")
    monkeypatch.setenv("DAIRYPLAN_CONFIG", str(tmp_path / "config.toml"))
    result = dairyplan.run_pddl(*courier(tmp_path, "over all", "at start"), "tight", **settings)
    assert (result.outcome, result.spaced) == (outcome, spaced)
