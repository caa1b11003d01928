"""Plans for the parts that share nothing, and the plan that they make together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dairyplan.model.plan import Plan, Step
from dairyplan.model.plan_files import plan_text
from dairyplan.planners.strategy.calls import Solved


@dataclass(frozen=True, eq=False)
class PartPlan:
    steps: Sequence[Step]
    makespan: int
    printed: Sequence[Solved]
    """The planner's answers, which between them hold exactly these steps."""
    way: str = "whole"


def combine(plans: Sequence[PartPlan]) -> tuple[Plan, str, Mapping[str, str]]:
    """The parts side by side from time 0, the strategy in words, and the files behind it."""
    steps = sorted((step for plan in plans for step in plan.steps), key=lambda step: step.start)
    files: dict[str, str] = {}
    domains: dict[str, str] = {}
    for number, solved in enumerate((one for plan in plans for one in plan.printed), 1):
        # A domain is kept once, under the number of the first call that used it.
        if domains.setdefault(solved.encoding.domain, name := f"call-{number:03}") == name:
            files[f"{name}-domain.pddl"] = solved.encoding.domain
        files[f"{name}-problem.pddl"] = solved.encoding.problem
        files[f"{name}.plan"] = plan_text(solved.plan, solved.instance)
    return Plan(tuple(steps)), _strategy(plans), files


def _strategy(plans: Sequence[PartPlan]) -> str:
    ways = [plan.way for plan in plans]
    words = ways[0]
    if len(plans) > 1:
        counts = ", ".join(f"{ways.count(way)} {way}" for way in dict.fromkeys(ways))
        words = f"by component: {counts}"
    if set(ways) == {"whole"}:
        return words
    return f"{words} ({sum(len(plan.printed) for plan in plans)} calls, starts shifted to fit)"
