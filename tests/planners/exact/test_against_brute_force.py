from collections import Counter
from functools import cache

import pytest
from brute_force import RULES, TooManyPlans, brute_force, tiny_instance
from exact_runs import assert_no_slack, decisions, run_milp, without_construction

from dairyplan.planners.exact.bound import lower_bound
from dairyplan.planners.exact.improve import improve_plan
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.check import check_plan

LONGEST = 6
RULE_SETS = [(), *((rule,) for rule in RULES), RULES]


@cache
def solved(rules):
    """Instances, each with its best plan in whole tonnes or None."""
    cases = []
    for seed in range(10):
        instance = tiny_instance(seed, rules)
        try:
            cases.append((instance, brute_force(instance, LONGEST)))
        except TooManyPlans:
            continue
    assert len(cases) >= 5
    return cases


def figures(instance, plan):
    verdict = check_plan(instance, plan)
    assert verdict.valid, verdict.violations
    return verdict.makespan, verdict.leftover


def in_whole_tonnes(plan):
    return all(step.quantity % 1 == 0 for step in plan.steps)


@pytest.mark.parametrize("first_answer", [True, False], ids=["with-construct", "alone"])
@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_milp_finds_the_optimum(rules, first_answer, monkeypatch):
    if not first_answer:
        without_construction(monkeypatch)
    for instance, best in solved(rules):
        run = run_milp(instance)
        if not run.plans:
            assert best is None and run.refusal.status == "infeasible"
            continue
        assert_no_slack(instance, run.plan)
        ours = figures(instance, run.plan)
        assert run.lower_bound == ours[0]
        # Only parts of tonnes can do better than the brute force.
        if best is None:
            assert ours[0] > LONGEST or not in_whole_tonnes(run.plan)
        elif in_whole_tonnes(run.plan):
            assert ours == figures(instance, best)
        else:
            assert ours <= figures(instance, best)


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_the_bound_is_the_optimum(rules):
    for instance, best in solved(rules):
        if best is not None:
            bound = lower_bound(instance, 60)
            assert bound <= figures(instance, best)[0]
            assert bound == run_milp(instance).verdict.makespan


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_improve_keeps_to_the_decisions_and_makes_the_most_of_them(rules):
    for instance, best in solved(rules):
        for plan in (best, construct(instance, 0.3, effort=0)):
            if plan is None:
                continue
            better = improve_plan(instance, plan, 60).plan
            assert figures(instance, better) <= figures(instance, plan)
            assert decisions(instance, better.steps) - decisions(instance, plan.steps) == Counter()
            if best and decisions(instance, best.steps) <= decisions(instance, plan.steps):
                assert figures(instance, better) <= figures(instance, best)
