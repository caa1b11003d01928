"""The best value for each deadline, from the least makespan until more days gain nothing."""

import time
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import pairwise

from dairyplan.model.consistency import missing_data
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_DAYS
from dairyplan.planners.goal import Goal, agree
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, check_limits
from dairyplan.planners.runner import Progress, with_status
from dairyplan.report.tables.tradeoff import LATER, UNSEARCHED
from dairyplan.solving import solve
from dairyplan.validate.result import Attained, Result

_LEAST_SECONDS = 2.0
_DOUBLINGS = 4


def tradeoff(
    instance: Instance,
    objective: str | None = None,
    *,
    planner: str = "milp",
    within: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> list[Result]:
    """A result for each deadline, `objective.within`, up to the last that gains or to `within`.

    With no plan at all, the one result says why.
    A result's `message` says if its deadline was not searched.

    Args:
        instance: What to plan.
        objective: cost, co2 or freshness. By default the instance's, else the first of these that
            it has data for.
        planner: The planner's name.
        within: The last deadline to try, in days.
        time_limit: Seconds of wall clock for all deadlines together.
        memory_limit: Megabytes for each search.
        seed: For the planner's random choices.
        jobs: How many cores to keep busy.
        progress: Told how the search under way stands.
    """
    check_limits(time_limit, memory_limit, jobs)
    goal = Goal.of(instance, objective or _default(instance), within)
    if goal.objective == "makespan":
        message = "a trade-off sets the makespan against another objective."
        raise InputError(Problem(message, "Choose cost, co2 or freshness.", place="objective"))
    run = partial(
        solve, instance, planner, memory_limit=memory_limit, seed=seed, jobs=jobs, progress=progress
    )
    curve = _Curve(run, goal, time_limit)
    quickest = run(time_limit=curve.seconds(4), objective="makespan", within=within)
    if quickest.makespan is None or not quickest.valid:
        return [replace(quickest, objective=Attained(goal.objective, within=within))]
    first = quickest.makespan
    curve.plans.append(quickest)
    last = min(MAX_DAYS, 2 * max(first, goal.last_due) + 7) if within is None else within
    curve.solve(first, 4)
    curve.solve(last, 4)
    if first + 1 < last and not curve.is_level(first, last):
        curve.solve(first + 1, 4)  # The first day often brings most of the gain.
    for _ in range(_DOUBLINGS if within is None else 0):
        if 2 * last > MAX_DAYS or not curve.solve(2 * last, 8) or curve.is_level(last, 2 * last):
            break
        last *= 2
    while spans := curve.open_spans(first, last):
        low, high = max(spans, key=lambda span: curve.value(span[0]) - curve.value(span[1]))
        if not curve.solve((low + high) // 2, sum(b - a - 1 for a, b in spans)):
            break
    end = next(day for day in range(first, last + 1) if curve.is_level(day, last))
    *earlier, final = (curve.at(day) for day in range(first, end + 1))
    if within is None or end < within:
        final = replace(final, message=f"{final.message}\n{curve.beyond(end)}".strip())
    return [*earlier, final]


def _default(instance: Instance) -> str:
    if instance.objective != "makespan":
        return instance.objective
    possible = ("cost", *(["co2"] if instance.routes else []), "freshness")
    return next(name for name in possible if missing_data(instance, name) is None)


class _Curve:
    """A plan serves every later deadline, and a bound every earlier one."""

    def __init__(self, run: Callable[..., Result], goal: Goal, seconds: float) -> None:
        self._run, self._goal = run, goal
        self._end = time.monotonic() + seconds
        self._bounds: dict[int, Decimal | None] = {}
        self.plans: list[Result] = []

    def seconds(self, runs: int) -> float:
        left = self._end - time.monotonic()
        return max(0.01, min(left, max(_LEAST_SECONDS, left / min(runs, 8))))

    def solve(self, deadline: int, runs: int) -> bool:
        """As one of so many `runs` still to come. False if there is no time for it."""
        if self._end - time.monotonic() < _LEAST_SECONDS / 4:
            return False
        if deadline not in self._bounds:
            name = self._goal.objective
            result = self._run(time_limit=self.seconds(runs), objective=name, within=deadline)
            self._bounds[deadline] = result.objective.bound if result.objective else None
            self.plans += [result] * result.valid
        return True

    def value(self, deadline: int) -> Decimal:
        return self._value(self._best(deadline))

    def is_level(self, early: int, late: int) -> bool:
        return agree(self.value(early), self.value(late))

    def open_spans(self, first: int, last: int) -> list[tuple[int, int]]:
        """Deadlines that have been solved, with others between them that may differ."""
        days = sorted({first, last, *(day for day in self._bounds if day <= last)})
        pairs = pairwise(days)
        return [(a, b) for a, b in pairs if b > a + 1 and not self.is_level(a, b)]

    def at(self, deadline: int) -> Result:
        result, value = self._best(deadline), self.value(deadline)
        bounds = (b for day, b in self._bounds.items() if day >= deadline and b is not None)
        bound = max(bounds, default=None)
        aim = Attained(self._goal.objective, value, bound and min(bound, value), deadline)
        message = result.message if deadline in self._bounds else UNSEARCHED
        return with_status(replace(result, objective=aim, message=message))

    def beyond(self, deadline: int) -> str:
        """What is known of the deadlines after this one."""
        if (latest := max(self._bounds, default=deadline)) <= deadline:
            return f"{LATER} were not searched: the time ran out."
        if agree(self.value(deadline), self._bounds[latest]):
            return f"{LATER}, up to {latest} days, are proven to gain nothing."
        return f"{LATER} gave no better plan up to {latest} days, but that is not proven."

    def _best(self, deadline: int) -> Result:
        in_time = (plan for plan in reversed(self.plans) if (plan.makespan or 0) <= deadline)
        return min(in_time, key=lambda plan: (self._value(plan), plan.makespan))

    def _value(self, result: Result) -> Decimal:
        assert result.verdict is not None
        return self._goal.value(result.verdict)
