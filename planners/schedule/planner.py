"""A constructive planner that needs no solver: a quick, good plan and an upper bound."""

import time
from collections.abc import Callable

from dairyplan.generator.parts import split
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.schedule.search import Search

_TRIES = 12
"""Variations in a row that may fail before a part is left as it is."""
_WORK = 40_000


@exact
def construct(
    instance: Instance, seconds: float, seed: int = 0, *, lower_bound: int = 0, effort: float = 1.0
) -> Plan | None:
    """A valid plan, or None if none was found; None proves nothing.

    The search ends when it stalls, reaches `lower_bound` or has had `seconds`, but it always makes
    one attempt. `effort` scales how long it persists: with 0 it stops at the first valid plan.
    Unless time cuts it short, the same seed gives the same plan.
    """
    deadline = time.monotonic() + seconds
    # Under max_wait, stock left in one part goes stale while another part is still running.
    parts = [instance] if "max_wait" in instance.rules else split(instance)
    searches = [Search(part, seed, deadline) for part in parts]
    for search in searches:
        if search.start():
            _climb(search, max(1.0, effort) * 8, lambda s: s.best is not None)
        if search.best is None:
            return None

    floor = lower_bound
    for search in sorted(searches, key=_makespan, reverse=True):
        search.floor = floor
        _climb(search, effort, _is_done)
        floor = max(floor, _makespan(search))
    schedules = [search.best.schedule for search in searches if search.best]
    steps = [step for schedule in schedules for step in schedule.steps(instance)]
    return Plan(tuple(sorted(steps, key=lambda step: step.start)))


def _climb(search: Search, effort: float, done: Callable[[Search], bool]) -> None:
    failures, limit = 0, search.work + _WORK * effort
    while failures < _TRIES * effort and search.work < limit:
        if done(search) or time.monotonic() > search.deadline:
            return
        failures = 0 if search.step() else failures + 1


def _makespan(search: Search) -> int:
    return search.best.schedule.makespan if search.best else 0


def _is_done(search: Search) -> bool:
    return bool(
        search.best and _makespan(search) <= search.floor and not search.best.flows.leftover
    )
