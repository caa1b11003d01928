"""The best plan so far for each part that shares nothing, and the plan that they make together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan, Step
from dairyplan.model.plan_files import plan_text
from dairyplan.planners.temporal.calls import Solved
from dairyplan.planners.temporal.merge import Merged


@dataclass(frozen=True)
class PartPlan:
    """`printed` holds what the planner printed: one plan, or the instalments that were merged."""

    steps: Sequence[Step]
    makespan: int
    printed: Sequence[Solved]
    deliveries: int | None = None


def in_one_call(solved: Solved) -> PartPlan:
    return PartPlan(solved.plan.steps, solved.makespan, [solved])


def in_instalments(part: Instance, merged: Merged) -> PartPlan:
    printed = [instalment.solved for instalment in merged.used]
    return PartPlan(merged.steps(part), merged.makespan or 0, printed, merged.used.total())


def combine(plans: Sequence[PartPlan]) -> tuple[Plan, str, Mapping[str, str]]:
    """The parts side by side from time 0, the strategy in words, and the files behind it."""
    steps = sorted((step for plan in plans for step in plan.steps), key=lambda step: step.start)
    files = {}
    for number, solved in enumerate((one for plan in plans for one in plan.printed), 1):
        files |= {f"piece-{number}-{name}": text for name, text in solved.encoding.files.items()}
        files[f"piece-{number}.plan"] = plan_text(solved.plan, solved.instance)
    return Plan(tuple(steps)), _strategy(plans), files


def _strategy(plans: Sequence[PartPlan]) -> str:
    merged = [plan for plan in plans if plan.deliveries]
    words = [f"by component ({len(plans)}, side by side)"] if len(plans) > 1 else []
    if merged:
        which = "" if len(merged) == len(plans) else f"{len(merged)} of them "
        printed = sum(len(plan.printed) for plan in merged)
        deliveries = sum(plan.deliveries or 0 for plan in merged)
        words.append(
            f"{which}goal by goal, in instalments ({printed} one-load plans by the planner,"
            f" chosen, repeated and timed by dairyplan for {deliveries} deliveries)"
        )
    return "; ".join(words) or "whole"
