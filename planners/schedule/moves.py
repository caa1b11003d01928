"""From the list scheduler's moves to schedules, and what is wrong with them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Store, Task
from dairyplan.model.network.replay import replay
from dairyplan.model.network.schedule import Booking, Schedules, finish_of
from dairyplan.planners.schedule.dispatch import Move, end_of
from dairyplan.planners.schedule.legs import Flows


class Judgement(NamedTuple):
    makespan: int
    faults: int
    stale: list[Store]


def schedules_of(components: Sequence[Component], moves: Iterable[Move]) -> Schedules:
    """A component that would start before time 0 is left out."""
    by_task: dict[Task, list[Booking]] = defaultdict(list)
    for start, leg, mode, tonnes in moves:
        by_task[leg.task].append(Booking(mode, start, tonnes))
    bookings = {f: [b for task in f.tasks for b in by_task.get(task, ())] for f in components}
    return {f: replay(f, own) for f, own in bookings.items() if all(b.day >= 0 for b in own)}


def judged(components: Sequence[Component], flows: Flows, moves: list[Move]) -> Judgement:
    """Of a forward pass, which cannot go wrong for a component that has nothing but demands."""
    doubtful = [f for f in components if f.limited or f.perishable or f.orders]
    schedules = schedules_of(doubtful, moves)
    awaited = (start for start, path in flows.paths if not path)
    makespan = max(end_of(moves), finish_of(schedules), *awaited, 0)
    stale = [store for s in schedules.values() for store, day in s.stale.items() if day < makespan]
    return Judgement(makespan, len(stale) + sum(len(s.faults) for s in schedules.values()), stale)
