"""What the bookings so far leave for the next instalment of a goal.

A line, a vehicle or a stock is available if goods could still pass through it and reach the goal as
soon as any can. Among them the planner chooses.
"""

from collections import defaultdict
from collections.abc import Mapping, Set
from decimal import Decimal
from math import ceil

from dairyplan.model.network.components import upstream
from dairyplan.model.network.elements import FOREVER, ONE, Mode, Store, Task
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.quantity import KILO, kilos
from dairyplan.planners.schedule.draft import Draft

_LEAST_REMNANT = 2 * KILO


def source_of(task: Task) -> tuple[Store | None, Decimal]:
    return task.inputs[0] if task.inputs else (None, ONE)


def sizes_towards(goal: Store, draft: Draft) -> dict[Mode, Decimal]:
    """Every mode on some way to `goal`, those far upstream first, with the size to offer.

    With steps of half a store, what one instalment leaves there never blocks the next. No batch
    needs more input than is there or one step brings, unless one load needs more.
    """
    sizes: dict[Mode, Decimal] = {}
    brought: dict[Store | None, Decimal] = defaultdict(Decimal)
    carried: dict[Store | None, Decimal] = defaultdict(Decimal)
    for task in (task for store in reversed(upstream(goal)) for task in store.entering):
        source, ends = source_of(task)[0], (*task.inputs, (task.target, ONE))
        rooms = [
            kilos(s.capacity / ratio / (1 if s is goal else 2)) for s, ratio in ends if s.capacity
        ]
        for mode in task.modes if source is not goal and all(rooms) else ():
            sizes[mode] = min([mode.size, *rooms])
            brought[task.target] = max(brought[task.target], sizes[mode])
            carried[source] = max(carried[source], sizes[mode] * (task.kind == "trip"))
    for mode, size in sizes.items():
        for store, ratio in mode.task.inputs if mode.task.kind == "run" else ():
            supply = max(draft.free(store), brought[store]) / ratio
            sizes[mode] = min(size, max(carried[mode.task.target], supply // 1 or size))
    return sizes


class Availability:
    def __init__(
        self,
        draft: Draft,
        taken: Occupancy,
        sizes: Mapping[Mode, Decimal],
        goal: Store,
        only: Set[Store] = frozenset(),
    ) -> None:
        """Stock is a source if it fills a step. With `only`, the stock there is the one source."""
        self._draft, self._taken, self._sizes, self._goal, self._only = (
            draft,
            taken,
            sizes,
            goal,
            only,
        )
        self._least: dict[Store, Decimal] = {}
        for mode, size in sizes.items():
            for store, ratio in mode.task.inputs:
                self._least[store] = min(size * ratio, self._least.get(store, size * ratio))
        self._days = {mode: self._days_of(mode) for mode in sizes}
        self._first: dict[Store | None, int] = defaultdict(lambda: FOREVER)
        changed = True
        while changed:
            changed = False
            for mode, days in self._days.items():
                if (end := self._start(mode) + days) < self._first[mode.task.target]:
                    self._first[mode.task.target], changed = end, True
        self.soonest = self._first[goal]

    def remnants(self, last_resort: bool) -> set[Store]:
        """Where opening stock is left that fills no step; as a last resort, where any stock is."""
        free = {store: self._draft.free(store, FOREVER * last_resort) for store in self._least}
        return {
            s
            for s, q in free.items()
            if q >= _LEAST_REMNANT and (last_resort or q < self._least[s])
        }

    def offer(self) -> tuple[list[Mode], dict[Store, Decimal]]:
        """The modes and the stock through which goods could arrive soonest."""
        if self.soonest >= FOREVER:
            return [], {}
        last: dict[Store | None, int] = defaultdict(lambda: -1)
        last[self._goal], changed = self.soonest, True
        while changed:
            changed = False
            for mode, days in reversed(self._days.items()):
                source = source_of(mode.task)[0]
                for day in range(last[mode.task.target] - days, last[source], -1):
                    if source and mode.use and self._taken.idle(mode.use, day):
                        last[source], changed = day, True
                        break
        modes = [
            m for m, days in self._days.items() if self._start(m) + days <= last[m.task.target]
        ]
        stores = (s for m in modes for s, _ in m.task.inputs if s in self._only or not self._only)
        return modes, {s: tonnes for s in stores if (tonnes := self._draft.free(s, last[s]))}

    def _days_of(self, mode: Mode) -> int:
        """With the further days that it takes to fill the next step, if one of its own does not."""
        target, busy, repeats = mode.task.target, mode.use.busy if mode.use else 1, 0
        if target in self._least and not self._only:
            repeats = ceil((self._least[target] - self._draft.free(target)) / self._sizes[mode]) - 1
        return mode.task.outputs[0].ready + max(0, repeats) * busy

    def _start(self, mode: Mode) -> int:
        (source, ratio), only = source_of(mode.task), self._only
        ready = FOREVER if only else 0
        if source and (source in only or not only):
            ready = self._draft.ready(source, _LEAST_REMNANT if only else self._sizes[mode] * ratio)
        ready = min(ready, self._first[source])
        day = self._taken.first_idle(mode.use, ready) if mode.use and ready < FOREVER else None
        return FOREVER if day is None else day
