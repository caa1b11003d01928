"""A plan for the rewritten files, mapped back, is valid for the user's own."""

import kairos
import pytest
from pddl_cases import KINDS, kind, trial
from random_pddl import random_plans, random_problem

from dairyplan.planners.engines.features import LOGIC, Feature, Rewrite, features_used
from dairyplan.planners.engines.rewriting.rewrite import rewrite
from dairyplan.validate.pddl.files import Pddl, read_pddl
from dairyplan.validate.pddl.verdict import ask_kairos
from dairyplan.validate.reading.timeline import parse_timeline

TRIALS = ("subtypes", "either-type", "unset-numbers", "half-hours", "duration-in-effect")
TRIALS += ("negative-condition", "when-effect", "empty-condition", "opening-hours")
GONE = {Feature.NEGATION, Feature.DISJUNCTION, Feature.EXISTS, Feature.WHEN, Feature.EITHER}
GONE |= {Feature.OWN_DURATION, Feature.INEQUALITY}


@pytest.mark.parametrize(
    "left_out",
    [
        (Rewrite.GROUNDING, Rewrite.SEQUENCE),
        (Rewrite.FRACTIONS, *LOGIC[1:], Rewrite.SEQUENCE),
        (),
    ],
)
@pytest.mark.parametrize("name", [*TRIALS, *KINDS])
def test_there_and_back(tmp_path, name, left_out):
    pddl = read_pddl(*(trial(name) if name in TRIALS else kind(tmp_path, name)))
    given = rewrite(pddl, set(Rewrite).difference(left_out, [Rewrite.OVERLAP]))
    assert Rewrite.WHEN in left_out or not features_used(given.domain, given.problem) & GONE
    found = kairos.solve(given.domain, given.problem, timeout=20, anytime=False)
    plan = parse_timeline(found.plan.to_string(precision=6)).actions
    durative = {action.call[0] for action in pddl.task.actions if action.duration}
    restored = given.restore(plan, pddl.task)
    steps = tuple(s if s.name in durative else s._replace(duration=None) for s in restored)
    assert ask_kairos(pddl, steps).violations == ()


def test_files_that_need_nothing_go_as_they_are():
    pddl = read_pddl(*trial("plain"))
    given = rewrite(
        pddl,
        set(Rewrite) - {Rewrite.GROUNDING, Rewrite.SEQUENCE, Rewrite.SPELLING, Rewrite.OVERLAP},
    )
    assert (given.domain, given.problem, given.names) == (pddl.domain, pddl.problem, ())


def test_an_unset_number_bars_the_actions_that_read_it(tmp_path):
    domain, problem = trial("unset-numbers")
    (tmp_path / "p").write_text(problem.read_text().replace("(= (hours farm shop) 3)", ""))
    given = rewrite(read_pddl(domain, tmp_path / "p"), [Rewrite.UNSET])
    filled = given.problem.replace("(:init", "(:init (= (hours farm shop) 1)")
    assert kairos.solve(given.domain, filled, timeout=20).status == kairos.Status.UNSOLVABLE


OVEN = """
(define (domain oven) (:requirements :typing :durative-actions) (:types tray)
  (:predicates (hot) (free ?t - tray) (raw) (baked) (sold))
  (:durative-action heat :parameters () :duration (= ?duration 2)
    :condition (at start (raw)) :effect (at start (hot)))
  (:durative-action bake :parameters (?t - tray) :duration (= ?duration 3)
    :condition (and (at start (raw)) (at start (free ?t)) (over all (hot)))
    :effect (and (at start (not (raw))) (at start (not (free ?t))) (at end (free ?t))
                 (at end (baked))))
  (:durative-action sell :parameters () :duration (= ?duration 1)
    :condition (over all (baked)) :effect (and (at start (not (baked))) (at end (sold)))))
"""
BREAD = """
(define (problem bread) (:domain oven) (:objects a b - tray)
  (:init (raw) (free a) (free b)) (:goal (baked)))
"""


def test_one_action_at_a_time_keeps_one_of_equals_and_none_that_undoes_itself():
    pddl = Pddl(OVEN, BREAD)
    given = rewrite(pddl, [Rewrite.SEQUENCE])
    assert [action.call for action in given.actions.values()] == [("heat",), ("bake", "a")]
    plan = parse_timeline("".join(f"0: ({name})\n" for name in given.actions)).actions
    steps = tuple(given.restore(plan, pddl.task))
    assert [(str(s.start), s.duration) for s in steps] == [("0", 2), ("2.001", 3)]
    assert ask_kairos(pddl, steps).violations == ()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (":effect (at start (hot))", ":effect (and (at start (hot)) (at end (not (hot))))"),
        ("(over all (hot))", "(over all (not (sold)))"),
        ("(= ?duration 2)", "(<= ?duration 2)"),
        ("(:init", "(:init (at 4 (not (raw)))"),
    ],
)
def test_a_task_that_may_need_overlap_or_dates_is_not_put_in_sequence(old, new):
    pddl = Pddl(OVEN.replace(old, new), BREAD.replace(old, new))
    assert rewrite(pddl, [Rewrite.SEQUENCE]).names == ()


@pytest.mark.parametrize(
    "wanted",
    [LOGIC, (*LOGIC, Rewrite.INEQUALITY), (Rewrite.QUANTIFIERS, Rewrite.UNSET, Rewrite.INVARIANTS)],
)
def test_a_plan_is_valid_for_the_rewritten_files_only_if_it_is_for_the_users(wanted):
    valid = 0
    for seed in range(120):
        pddl = random_problem(seed)
        given = rewrite(pddl, wanted)
        # An engine that is given guards sets every unset number to something.
        filler = "(= (size v) 1)" * (Rewrite.UNSET in given.names and "(size u)" in given.problem)
        rewritten = Pddl(given.domain, given.problem.replace("(:init", f"(:init {filler}"))
        for plan in random_plans(rewritten.task, seed, 30):
            if ask_kairos(rewritten, plan).valid:
                valid += 1
                restored = tuple(given.restore(plan, pddl.task))
                assert ask_kairos(pddl, restored).violations == (), seed
    assert valid > 100


def solvable(pddl, *wanted):
    given = rewrite(pddl, wanted)
    problem = (
        given.problem.replace("(:init", "(:init (= (n) 5)")
        if "has-n" in given.domain
        else given.problem
    )
    return kairos.solve(given.domain, problem, timeout=5, anytime=False).plan


def one_action(action, init, goal):
    domain = f"""(define (domain d) (:requirements :adl :fluents :durative-actions
        :duration-inequalities :timed-initial-literals) (:predicates (p ?x) (done))
      (:functions (n)) (:durative-action a :parameters (?a ?b) {action}))"""
    return Pddl(
        domain, f"(define (problem p) (:domain d) (:objects u) (:init {init}) (:goal {goal}))"
    )


DONE = ":effect (at end (done))"


def test_a_fact_that_is_deleted_and_added_under_two_names_stays_true():
    action = ":duration (= ?duration 1) :effect (and (at end (not (p ?a))) (at end (p ?b)))"
    assert solvable(one_action(action, "(p u)", "(not (p u))"), *LOGIC) is None


def test_a_duration_is_fixed_at_its_greatest_lower_bound():
    action = f":duration (and (>= ?duration 1) (>= ?duration 3) (>= ?duration (n))) {DONE}"
    plan = solvable(one_action(action, "(= (n) 2)", "(done)"), Rewrite.INEQUALITY)
    assert [step.duration for step in plan.steps] == [3]


@pytest.mark.parametrize(("more", "has_plan"), [("", False), ("(at 9 (p u))", True)])
def test_a_lock_heeds_timed_literals(more, has_plan):
    action = ":duration (= ?duration (n)) :condition (over all (p ?a))"
    action += " :effect (and (at end (done)) (at end (assign (n) 4)))"
    pddl = one_action(action, f"(p u) (= (n) 4) (at 2 (not (p u))) {more}", "(done)")
    assert (solvable(pddl, Rewrite.INVARIANTS) is not None) == has_plan


def test_a_goal_on_an_unset_number_is_not_met():
    pddl = one_action(f":duration (= ?duration 1) {DONE}", "", "(and (done) (>= (n) 1))")
    assert solvable(pddl, Rewrite.UNSET) is None


def test_an_over_all_may_pass_from_one_timed_case_to_another():
    assert solvable(read_pddl(*trial("two-shifts")), *LOGIC) is not None
