"""A plan for the rewritten files, mapped back, is valid for the user's own."""

import kairos
import pytest
from pddl_cases import KINDS, kind, trial

from dairyplan.planners.engines.features import LOGIC, Feature, Rewrite, features_used
from dairyplan.planners.engines.rewriting.rewrite import rewrite
from dairyplan.validate.pddl.files import read_pddl
from dairyplan.validate.pddl.verdict import ask_kairos
from dairyplan.validate.reading.timeline import parse_timeline

TRIALS = ("subtypes", "either-type", "unset-numbers", "half-hours", "duration-in-effect")
TRIALS += ("negative-condition", "when-effect", "empty-condition", "opening-hours")
GONE = {Feature.NEGATION, Feature.DISJUNCTION, Feature.EXISTS, Feature.WHEN, Feature.EITHER}
GONE |= {Feature.OWN_DURATION, Feature.INEQUALITY}


@pytest.mark.parametrize("left_out", [(Rewrite.GROUNDING,), (Rewrite.FRACTIONS, *LOGIC[1:])])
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
    given = rewrite(pddl, set(Rewrite) - {Rewrite.GROUNDING, Rewrite.SPELLING})
    assert (given.domain, given.problem, given.names) == (pddl.domain, pddl.problem, ())


def test_an_unset_number_bars_the_actions_that_read_it(tmp_path):
    domain, problem = trial("unset-numbers")
    (tmp_path / "p").write_text(problem.read_text().replace("(= (hours farm shop) 3)", ""))
    given = rewrite(read_pddl(domain, tmp_path / "p"), [Rewrite.UNSET])
    filled = given.problem.replace("(:init", "(:init (= (hours farm shop) 1)")
    assert kairos.solve(given.domain, filled, timeout=20).status == kairos.Status.UNSOLVABLE
