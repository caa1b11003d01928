"""The quickest ways by which a lot can get to a store."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from dairyplan.model.network.elements import Store, Task


class Way(NamedTuple):
    """From the store in which a lot starts, through these tasks."""

    origin: Store
    tasks: tuple[Task, ...]
    days: int


def ways_to(store: Store) -> Iterator[Way]:
    """The quickest way from each store of the same product, nearest first."""
    order = count()
    queue, seen = [(0, next(order), Way(store, (), 0))], set()
    while queue:
        if (way := heappop(queue)[2]).origin not in seen:
            seen.add(way.origin)
            yield way
            for task in (task for task in way.origin.entering if task.kind != "run"):
                longer = Way(task.inputs[0].store, (task, *way.tasks), way.days + task.days)
                heappush(queue, (longer.days, next(order), longer))
