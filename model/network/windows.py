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


class Window(NamedTuple):
    """The first and the last day on which a step may start."""

    first: int
    last: int


def windows(
    component: Component, horizon: int, scope: Scope = Scope.USEFUL, late: bool = False
) -> dict[Task, Window]:
    """The tasks that can matter in a plan that ends by `horizon`, perhaps with orders `late`."""
    ends = [(horizon, need.store) for need in component.demands]
    ends += [
        (horizon if late else min(order.due or 0, horizon), order.store)
        for order in component.orders
    ]
    found = _leading_to(ends, component.first)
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
    priced = scope == Scope.SPARE or (scope == Scope.PRICED and any(s.room.holding for s in first))
    if not (priced or (scope >= Scope.NEEDED and component.restless)):
        return {}
    tasks = dict.fromkeys(task for store in first for task in store.leaving)
    # What a last run makes may stay held, so it needs no time for its quarantine.
    last = {t: horizon - t.days for t in tasks}
    found = _leading_to([(day, i.store) for task, day in last.items() for i in task.inputs], first)
    found = {task: window for task, window in found.items() if task.inputs or component.branching}
    for task, day in last.items():
        if (start := _start(task, first)) <= day:
            found[task] = Window(start, day)
    return found


def _start(task: Task, first: Mapping[Store, int]) -> int:
    return max([0, *(first.get(store, 2 * FOREVER) for store, _ in task.inputs)])


def _leading_to(
    ends: Iterable[tuple[int, Store]], first: Mapping[Store, int]
) -> dict[Task, Window]:
    order = count()
    queue = [(-day, next(order), store) for day, store in ends]
    heapify(queue)
    seen: set[Store] = set()
    found: dict[Task, Window] = {}
    while queue:
        negated, _, store = heappop(queue)
        if store in seen:
            continue
        seen.add(store)
        for task in store.entering:
            start, last = _start(task, first), -negated - task.output(store).ready
            if start <= last and (task not in found or found[task].last < last):
                found[task] = Window(start, last)
                for source, _ in task.inputs:
                    heappush(queue, (-last, next(order), source))
    return found
