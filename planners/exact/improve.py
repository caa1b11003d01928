"""Shorten and trim a valid plan while keeping its decisions."""

from dataclasses import dataclass

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.plans import decisions, from_plan
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.exact.changes import describe
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.lexicographic import break_ties, least_value
from dairyplan.planners.exact.search.lns import minimise
from dairyplan.planners.exact.search.stage import MakespanStage
from dairyplan.planners.exact.search.state import Listener, State
from dairyplan.planners.goal import Goal
from dairyplan.planners.schedule.planner import written
from dairyplan.planners.schedule.shift import shift_left
from dairyplan.validate.check import check_plan
from dairyplan.validate.verdict import Verdict


@dataclass(frozen=True)
class Improvement:
    plan: Plan
    changes: tuple[str, ...] = ()
    """A sentence for each kind of change; none if `plan` is the one that was given."""


@exact
def improve_plan(
    instance: Instance, plan: Plan, seconds: float, lower_bound: int = 0, goal: Goal | None = None
) -> Improvement:
    """Re-time, resize and drop steps: for the goal, by default the instance's.

    No line gets more runs, and no route more trips of a product and vehicle type, than in `plan`.
    The result is valid and never worse. A known `lower_bound` on the makespan saves time.
    """
    started = Clock.after(seconds)
    was = check_plan(instance, plan)
    if not was.valid:
        first = was.violations[0]
        message = f"only a valid plan can be improved: {first.message}"
        raise InputError(Problem(message, first.fix, plan.source, first.line))
    # Writing and checking the result takes about four times as long as that check did.
    clock = started.within(started.left - 4 * (seconds - started.left))
    aim = goal or Goal.of(instance)

    def rank(verdict: Verdict) -> tuple[object, ...]:
        return *aim.rank(verdict, lower_bound), verdict.trips, verdict.steps, verdict.end_time

    for schedules in reversed(_candidates(instance, plan, aim, clock, lower_bound)):
        better = written(instance, schedules)
        now = check_plan(instance, better)
        if now.valid and rank(now) < rank(was):
            return Improvement(better, tuple(describe(instance, aim, plan, was, better, now)))
    return Improvement(plan)


def _candidates(
    instance: Instance, plan: Plan, goal: Goal, clock: Clock, lower_bound: int
) -> list[Schedules]:
    """Ever better plans."""
    network = Network(instance, decisions(instance, plan))
    given = from_plan(network, plan)
    found: list[Schedules] = []
    state = State(network, goal, goal.criteria, lower_bound, Listener(found.append))
    state.review(given)
    if state.best is None:
        return []  # It is valid only on its fractional times.
    state.review(shift_left(given))
    patience, is_shortest = state.parameters.patience, goal.objective == "makespan"
    minimise(MakespanStage(state), clock.share(0.7 if is_shortest else 0.4), patience)
    deadline = max(state.makespan, state.deadline)
    if not is_shortest:
        least_value(state, goal.criteria[0], deadline, clock.share(0.8), patience)
    break_ties(state, clock, deadline)
    return found
