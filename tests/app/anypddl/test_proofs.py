import kairos
import pytest
from pddl_cases import courier, trial
from random_pddl import random_plans, random_problem

from dairyplan.anypddl.proofs import doubt
from dairyplan.validate.pddl.files import read_pddl
from dairyplan.validate.pddl.verdict import ask_kairos


def claim_on(pddl, seconds=10):
    found = kairos.solve(pddl.domain, pddl.problem, timeout=seconds, anytime=False)
    said = " ".join(each.message for each in found.diagnostics)
    return said if found.status == kairos.Status.UNSOLVABLE else ""


@pytest.mark.parametrize(
    ("name", "words"), [("exact-decimals", "rounds"), ("two-shifts", "over all")]
)
def test_a_false_claim_is_doubted(name, words):
    pddl = read_pddl(*trial(name))
    assert words in doubt(pddl.task, claim_on(pddl))


def test_an_action_that_may_overlap_itself_spoils_a_search_of_all_states():
    assert "overlaps itself" in doubt(read_pddl(*trial("twice-at-once")).task, "(9 states)")


def test_a_search_of_all_states_is_a_proof_where_each_action_holds_a_token(tmp_path):
    pddl = read_pddl(*courier(tmp_path, "(crate-at c2 shop)", "(crate-at c1 farm)"))
    claim = claim_on(pddl)
    assert " states" in claim
    assert doubt(pddl.task, claim) == ""


def test_no_problem_with_a_valid_plan_is_proved_impossible():
    proofs = 0
    for seed in range(120):
        pddl = random_problem(seed)
        if (claim := claim_on(pddl, 0.03)) and not doubt(pddl.task, claim):
            proofs += 1
            plans = random_plans(pddl.task, seed, 100)
            assert not any(ask_kairos(pddl, plan).valid for plan in plans), seed
    assert proofs > 15
