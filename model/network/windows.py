"""The days on which a task can be of any use. All other days are left out of a model."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from heapq import heapify, heappop, heappush
from itertools import count
from typing import NamedTuple

from dairyplan.model.network.components import Component, connected, shared_resources
from dairyplan.model.network.elements import FOREVER, Resource, Store, Task


class Scope(IntEnum):
    """Which steps a model may take."""

    USEFUL = 0
    """Those that can serve a demand or an order."""
    NEEDED = 1
    """Also those that clear stock from a limited store: no makespan is lost."""
    PRICED = 2
    """Also those that take spare stock to where it costs less to hold: no cost is lost."""
    SPARE = 3
    """Also any other that takes spare stock out of the way of fresher stock."""
    ALL = 4
    """Any at all, since a plan to keep may have it."""


class Window(NamedTuple):
    """The first and the last day on which a step may start."""

    first: int
    last: int


def windows(
    component: Component, horizon: int, scope: Scope = Scope.USEFUL, late: bool = False
) -> dict[Task, Window]:
    """The tasks that can matter in a plan that ends by `horizon`, perhaps with orders `late`."""
    if scope == Scope.ALL:
        days = (
            (task, Window(_start(task, component.first), horizon - task.days))
            for task in component.tasks
        )
        return {task: window for task, window in days if window.first <= window.last}
    ends = [(horizon, need.store) for need in component.demands]
    if scope >= Scope.PRICED:
        ends += [(horizon, store) for store in component.stores if store.safety]
    ends += [
        (horizon if late else min(order.due or 0, horizon), order.store)
        for order in component.orders
    ]
    found = leading_to(ends, component.first, horizon)
    for task, spare in _spare_windows(component, horizon, scope).items():
        useful = found.get(task, spare)
        found[task] = Window(min(useful.first, spare.first), max(useful.last, spare.last))
    return found


def resources_of(
    component: Component, scope: Scope = Scope.NEEDED, late: bool = False
) -> list[Resource]:
    return shared_resources(windows(component, FOREVER, scope, late))


def parts_of(components: Iterable[Component], scope: Scope = Scope.NEEDED) -> list[list[Component]]:
    """Group components so that no two groups compete for a resource."""
    return connected({component: resources_of(component, scope) for component in components})


def _spare_windows(component: Component, horizon: int, scope: Scope) -> dict[Task, Window]:
    first = component.spare
    costs = any(store.room.holding or store.room.waste for store in first)
    moves = scope == Scope.SPARE or (scope == Scope.PRICED and costs)
    moves |= scope >= Scope.NEEDED and component.restless
    tasks = [task for store in first for task in store.leaving] if moves else []
    tasks += [t for t in component.tasks for u in t.uses if u.line and u.line.has_shortcuts]
    # What a last run makes may stay held, so it needs no time for its quarantine.
    last = {t: horizon - t.days for t in tasks}
    inputs = [(day, store) for task, day in last.items() for store, _ in task.inputs]
    found = leading_to(inputs, first, horizon, by_steps=True)
    found = {task: window for task, window in found.items() if task.inputs or component.has_surplus}
    for task, day in last.items():
        if (start := _start(task, first)) <= day:
            found[task] = Window(start, day)
    return found


def _start(task: Task, first: Mapping[Store, int]) -> int:
    return max([0, *(first.get(store, 2 * FOREVER) for store, _ in task.inputs)])


def leading_to(
    ends: Iterable[tuple[int, Store]],
    first: Mapping[Store, int],
    horizon: int,
    by_steps: bool = False,
) -> dict[Task, Window]:
    """The tasks that can bring stock to these stores by these days: for needs, or for steps."""
    order = count()
    queue = [(-day, not by_steps, next(order), store) for day, store in ends]
    heapify(queue)
    seen: set[tuple[Store, bool]] = set()
    found: dict[Task, Window] = {}
    while queue:
        negated, is_need, _, store = heappop(queue)
        if (store, is_need) in seen or (store, False) in seen:
            continue
        seen.add((store, is_need))
        for task in store.entering:
            output, start = task.output(store), _start(task, first)
            last = min(-negated - (output.ready if is_need else output.usable), horizon - task.days)
            if start <= last and (task not in found or found[task].last < last):
                found[task] = Window(start, last)
                for source, _ in task.inputs:
                    heappush(queue, (-last, False, next(order), source))
    return found
