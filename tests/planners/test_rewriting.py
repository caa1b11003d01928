"""A plan for the rewritten files, mapped back, is valid for the user's own."""

import kairos
import pytest
from pddl_cases import KINDS, kind, trial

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
    given = rewrite(pddl, set(Rewrite).difference(left_out))
    assert Rewrite.WHEN in left_out or not features_used(given.domain, given.problem) & GONE
    found = kairos.solve(given.domain, given.problem, timeout=20, anytime=False)
    plan = parse_timeline(found.plan.to_string(precision=6)).actions
    durative = {action.call[0] for action in pddl.task.actions if action.duration}
    restored = given.restore(plan, pddl.task)
    steps = tuple(s if s.name in durative else s._replace(duration=None) for s in restored)
    assert ask_kairos(pddl, steps).violations == ()


def test_files_that_need_nothing_go_as_they_are():
    pddl = read_pddl(*trial("plain"))
    given = rewrite(pddl, set(Rewrite) - {Rewrite.GROUNDING, Rewrite.SEQUENCE, Rewrite.SPELLING})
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
