"""Shorten and trim a valid plan while keeping its decisions."""

from collections import Counter
from dataclasses import dataclass

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.changes import describe
from dairyplan.planners.exact.network import Quota, families_of
from dairyplan.planners.exact.part import Pieces
from dairyplan.planners.exact.piece import from_plan, to_plan
from dairyplan.planners.exact.polish import polish, trim
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.search import Search
from dairyplan.planners.exact.shift import shift_left
from dairyplan.planners.exact.shorten import Round
from dairyplan.validate.check import check_plan
from dairyplan.validate.verdict import Verdict

_ROUNDS = 3


@dataclass(frozen=True)
class Improvement:
    plan: Plan
    changes: tuple[str, ...] = ()
    """A sentence for each kind of change; none if `plan` is the one that was given."""


@exact
def improve_plan(
    instance: Instance, plan: Plan, seconds: float, lower_bound: int = 0
) -> Improvement:
    """Re-time, resize and drop steps: for least makespan, then least leftover.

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
    for pieces in reversed(_candidates(instance, plan, clock, lower_bound)):
        better = to_plan(instance, pieces.values())
        now = check_plan(instance, better)
        if now.valid and _rank(now) < _rank(was):
            return Improvement(better, tuple(describe(instance, plan, was, better, now)))
    return Improvement(plan)


def _candidates(instance: Instance, plan: Plan, clock: Clock, lower_bound: int) -> list[Pieces]:
    """Ever better plans."""
    families = list(families_of(instance, _quota(instance, plan)))
    given = from_plan(families, plan)
    found: list[Pieces] = []
    search = Search(proofs.Prover(families, lower_bound), found=found.append)
    search.adopt(given)
    search.adopt(shift_left(given))
    trim(search, clock.share(0.5))
    search.prover.start(clock.share(0.3))
    shortening = clock.share(0.8)
    for effort in range(_ROUNDS):
        Round(search, effort, shortening).run()
    trim(search, clock)
    polish(search, clock, trip_seconds=0)
    return found


def _quota(instance: Instance, plan: Plan) -> Quota:
    return Quota(
        Counter((step.site, step.product) for step in plan.steps if step.action == "produce"),
        Counter(
            (step.site, step.destination, step.product, instance.vehicles[step.vehicle].type)
            for step in plan.steps
            if step.vehicle is not None and step.destination is not None
        ),
    )


def _rank(verdict: Verdict) -> tuple[object, ...]:
    return verdict.makespan, verdict.leftover, verdict.trips, verdict.steps, verdict.end_time
