"""`improve` for any temporal PDDL."""

import re
import subprocess
import time
from decimal import Decimal

import pytest
from pddl_cases import PLAN, courier, trial
from random_pddl import random_plans, random_problem
from running import COMMAND, SLOW, cli, cli_json

import dairyplan
from dairyplan.planners.deordering import search
from dairyplan.planners.deordering.ground import Grounder, ticks
from dairyplan.planners.deordering.order import ordered, sequence_of
from dairyplan.validate.pddl.files import read_pddl
from dairyplan.validate.pddl.plans import EPSILON
from dairyplan.validate.pddl.verdict import ask_kairos
from dairyplan.validate.reading.timeline import parse_timeline

IN_A_ROW = re.sub(r"(?m)^\S+ | \[.*", "", PLAN)
SHOP = """(define (domain shop)
  (:requirements :typing :fluents :durative-actions :timed-initial-literals)
  (:types job machine) (:functions (spent) (price ?m - machine) (hours ?j - job))
  (:predicates (idle ?m - machine) (done ?j - job) (open) (lit) (has-match))
  (:durative-action work :parameters (?j - job ?m - machine) :duration (= ?duration (hours ?j))
    :condition (and (at start (idle ?m)) (over all (open)) (over all (lit)))
    :effect (and (at start (not (idle ?m))) (at end (idle ?m)) (at end (done ?j))
      (at end (increase (spent) (price ?m)))))
  (:durative-action light :parameters () :duration (= ?duration 7) :condition (at start (has-match))
    :effect (and (at start (not (has-match))) (at start (lit)) (at end (not (lit))))))"""
JOBS = """(define (problem jobs) (:domain shop) (:objects a b c - job slow fast - machine)
  (:init (idle slow) (idle fast) %s (= (spent) 0) (= (price slow) 5) (= (price fast) 2)
    (= (hours a) 1) (= (hours b) 2) (= (hours c) 3))
  (:goal (and (done a) (done b) (done c))) (:metric %s))"""
LATE = "20: (work a slow) [1]\n21.1: (work b slow) [2]\n23.2: (work c slow) [3]\n"


def searched(files, text, solve=lambda problem: ()):
    """The verdict on the search's last plan. All plans before it must be valid too."""
    pddl, verdicts = read_pddl(*files), []

    def offer(actions):
        verdicts.append(ask_kairos(pddl, actions, EPSILON))
        assert verdicts[-1].valid, verdicts[-1].violations
        return True

    local = search.LocalSearch(pddl, EPSILON, time.monotonic() + 60, 0, offer, solve)
    assert local.run(parse_timeline(text).actions)
    return verdicts[-1]


def shop(folder, init, metric="minimize (total-time)"):
    (folder / "d.pddl").write_text(SHOP)
    (folder / "p.pddl").write_text(JOBS % (init, metric))
    return folder / "d.pddl", folder / "p.pddl"


def test_like_objects_are_swapped_to_work_side_by_side(tmp_path):
    assert searched(shop(tmp_path, "(open) (lit)"), LATE).makespan == Decimal("3.001")


def test_steps_move_to_an_earlier_window_and_no_further(tmp_path):
    files = shop(tmp_path, "(lit) (at 5 (open)) (at 9 (not (open))) (at 19 (open))")
    assert searched(files, LATE).makespan == Decimal("8.001")


def test_a_step_that_others_must_run_within_moves_with_them(tmp_path):
    files = shop(tmp_path, "(has-match) (at 10 (open))")
    verdict = searched(files, f"19.5: (light) [7]\n{LATE}")
    assert verdict.makespan == Decimal("13.001")
    assert verdict.actions[0][:2] == (Decimal("6.001"), "light")


@pytest.mark.parametrize(("metric", "best"), [("minimize (spent)", 6), ("maximize (spent)", 15)])
def test_the_metric_comes_before_the_makespan(metric, best, tmp_path):
    assert searched(shop(tmp_path, "(open) (lit)", metric), LATE).metric == best


@pytest.mark.parametrize("encoding", ["numeric", "lots"])
def test_an_exported_plan_may_get_other_vehicles(encoding, tmp_path):
    small = dairyplan.load("small")
    one_van = SLOW.replace("8: (send dairy-van-2", "9: (send dairy-van-1")
    dairyplan.generate(
        small, tmp_path, for_plan=dairyplan.parse_plan(one_van, small), encoding=encoding
    )
    files = tmp_path / "domain.pddl", tmp_path / "problem.pddl"
    verdict = searched(files, (tmp_path / "plan.pddl").read_text())
    assert (
        len({step.arguments[0] for step in verdict.actions if "dairy-van" in step.arguments[0]})
        == 2
    )


def test_a_case_that_can_never_apply_orders_no_step(tmp_path):
    domain, problem = shop(tmp_path, "(open) (lit) (after c a)")
    waits = "(at start (forall (?k - job) (imply (after ?j ?k) (done ?k))))"
    text = SHOP.replace("(over all (lit))", waits).replace(":typing", ":adl")
    domain.write_text(text.replace("(has-match))\n", "(has-match) (after ?j ?k - job))\n", 1))
    grounder = Grounder(read_pddl(domain, problem).task)
    actions = parse_timeline(LATE.replace("b slow", "b fast")).actions
    plan = ordered(sequence_of(actions, grounder), grounder, ticks(EPSILON))
    assert [action.start for action in plan.actions] == [0, 0, Decimal("1.001")]


def test_needless_steps_go_even_where_they_undo_each_other(tmp_path):
    files = courier(tmp_path)
    detour = "0: (load c1 v1 farm) [1]\n2: (unload c1 v1 farm) [1]\n"
    later = "".join(f"1{line}\n" for line in PLAN.splitlines())
    assert len(searched(files, detour + later).actions) == 5


def test_a_stretch_is_planned_anew(tmp_path):
    roads = "(road farm hill) (road hill shop) (= (hours farm hill) 4) (= (hours hill shop) 4)"
    files = courier(tmp_path, "(:objects", "(:objects hill - place", "(:init", f"(:init {roads}")
    round_about = "(drive v1 farm hill)\n(drive v1 hill shop)"
    (tmp_path / "a.plan").write_text(IN_A_ROW.replace("(drive v1 farm shop)", round_about))
    with pytest.warns(UserWarning, match="no start times|no duration"):
        result = dairyplan.improve_pddl(*files, tmp_path / "a.plan", time_limit=20)
    assert (result.raw.makespan, round(result.makespan, 1)) == (Decimal("12.005"), 5)


def test_what_is_scheduled_early_is_valid_and_no_longer():
    followed = shorter = 0
    for seed in range(60):
        pddl = random_problem(seed)
        grounder = Grounder(pddl.task)
        for actions in random_plans(pddl.task, seed, 25):
            given = ask_kairos(pddl, actions)
            plan = ordered(sequence_of(actions, grounder), grounder, ticks(EPSILON))
            if given.valid and plan:
                early = ask_kairos(pddl, plan.actions)
                assert (early.valid, early.makespan <= given.makespan) == (True, True), seed
                followed, shorter = followed + 1, shorter + (early.makespan < given.makespan)
    assert min(followed, shorter) > 60


def test_continuous_change_is_left_to_the_judges(tmp_path):
    folder = trial("cooling")[0].parent
    given = parse_timeline((folder / "given.plan").read_text()).actions
    late = "".join(
        f"{a.start + 50}: ({' '.join((a.name, *a.arguments))}) [{a.duration}]\n" for a in given
    )
    (tmp_path / "a.plan").write_text(late)
    result = dairyplan.improve_pddl(*trial("cooling"), tmp_path / "a.plan")
    assert result.valid
    assert result.makespan <= result.raw.makespan - 50


def test_the_command_writes_the_plan_and_shows_the_raw_figures(tmp_path):
    (tmp_path / "a.plan").write_text(IN_A_ROW)
    files = [*trial("plain"), "a.plan"]
    (tmp_path / "bad.plan").write_text(IN_A_ROW.replace("c2 v1 shop", "c2 v1 farm"))
    found = cli_json("improve", *files[:2], "bad.plan", "--out", "b.plan", cwd=tmp_path, code=1)
    assert (found["valid"], "raw" in found, found["violations"][0]["line"]) == (False, False, 5)
    assert not (tmp_path / "b.plan").exists()
    found = cli_json("improve", *files, "--out", "b.plan", cwd=tmp_path)
    assert (found["raw"]["makespan"], round(found["makespan"], 1)) == (7.004, 5)
    judged = cli_json("validate", *files[:2], "b.plan", cwd=tmp_path)
    assert judged.keys() <= found.keys()
    assert judged["makespan"] == found["makespan"]
    assert "for dairy instances" in cli("improve", *files, "--within", "3", cwd=tmp_path).stderr


def test_an_interrupt_keeps_the_best_plan(tmp_path):
    files, heard = shop(tmp_path, "(open) (lit)"), tmp_path / "b.plan"
    (tmp_path / "a.plan").write_text(LATE)
    script = (
        "import os, signal, sys, dairyplan; from dairyplan.cli import run_command\n"
        "improve = dairyplan.improve_pddl\n"
        "def interrupted(*files, on_plan, **options):\n"
        "    def hear(plan):\n"
        "        on_plan(plan)\n"
        "        if plan.makespan < 20: os.kill(os.getpid(), signal.SIGINT)\n"
        "    return improve(*files, on_plan=hear, **options)\n"
        "dairyplan.improve_pddl = interrupted; run_command()"
    )
    command = [*COMMAND[:2], "-c", script, "improve", *files, tmp_path / "a.plan", "--out", heard]
    assert subprocess.run(command, capture_output=True, timeout=60).returncode == 130
    assert dairyplan.validate_pddl(*files, heard).makespan < 7


def test_a_comparison_scores_the_raw_plan_and_keeps_both(tmp_path):
    domain, problem = shop(tmp_path, "(open) (lit)")
    (tmp_path / "late.plan").write_text(LATE)
    (tmp_path / "own.toml").write_text(
        f'[planners.late]\ncommand = ["cat", "{tmp_path}/late.plan"]'
    )
    flags = ["--planners", "late,kairos", "--config", "own.toml", "--improve", "--out", "out"]
    late, kairos = cli_json("compare", "--domain", domain, problem, *flags, cwd=tmp_path)
    assert (late["value"], late["raw"]["makespan"], late["improved_value"]) == (26.2, 26.2, 3.001)
    assert late["score"] == pytest.approx(kairos["value"] / 26.2, abs=1e-5)
    stored = dairyplan.read_experiment(tmp_path / "out")
    assert stored.rows[0].result.raw.makespan == Decimal("26.2")
    assert "88.5" in stored.render()
