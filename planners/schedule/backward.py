"""The list scheduler run back from the days on which things are wanted."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from itertools import accumulate
from math import ceil

from dairyplan.model.network.elements import Mode, Store
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.planners.schedule.dispatch import Backlog, Dispatcher, Move, Style, Urgencies
from dairyplan.planners.schedule.legs import Flows, Leg

_ROWS = 6


def backward(
    flows: Flows, urgencies: Urgencies, style: Style, taken: Occupancy, due: Callable[[Store], int]
) -> list[Move] | None:
    """Everything as late as it can be. Work that does not fit spills over to before time 0.

    Limits on stock are not heeded.
    """
    dispatcher = _Backward(flows, urgencies, style, taken)
    for store, tonnes in flows.keep.items():
        dispatcher.at(-due(store), store, tonnes)
    for order in flows.orders:
        dispatcher.at(-min(order.due or 0, due(order.store)), order.store, order.tonnes)
    return dispatcher.run()


def first_urgencies(flows: Flows, blur: Callable[[], float] = float) -> Urgencies:
    """For a backward pass with no schedule to go by: what takes longest to get ready goes last.

    `blur` gives the days by which to shift each path, for variety.
    """
    lots: dict[Leg, list[tuple[float, Decimal]]] = defaultdict(list)
    for start, path in flows.paths:
        ready, work = start + blur(), 0.0
        for leg, tonnes in path:
            work = max(work, float(flows.tonnes.get(leg, 0)) * leg.pace)
            rows = min(_ROWS, ceil(tonnes / leg.lot)) or 1
            lots[leg] += [(work * (n / rows - 1) - ready, tonnes / rows) for n in range(rows)]
            ready += leg.days
    table = {}
    for leg, parts in lots.items():
        urgencies, sizes = zip(*sorted(parts), strict=True)
        table[leg] = list(zip(accumulate(sizes), urgencies, strict=True))
    return table


class _Backward(Dispatcher):
    """The clock is minus the time, and a pool is what has yet to be brought to a store."""

    def pool(self, leg: Leg) -> Store:
        return leg.target

    def available(self, job: Backlog, most: Decimal, now: int) -> Decimal:
        level = self.level[job.leg.target]
        return most if level >= most - self.flows.slack else level

    def start(self, job: Backlog, mode: Mode, now: int) -> int | None:
        start = latest = -now - job.leg.days
        while mode.use is not None and not self.occupancy.idle(mode.use, start):
            start -= 1
        # A vehicle whose next trip leaves too soon for the drive back goes that much earlier.
        if (wait := latest - start - max(0, job.leg.busy - job.leg.days)) <= 0:
            return start
        self.at(now + wait, job)
        return None

    def book(self, move: Move) -> None:
        self.level[move.leg.target] -= move.tonnes
        if move.leg.source is not None:
            self.at(-move.start, move.leg.source, move.tonnes * move.leg.ratio)

    def hurried(self, job: Backlog, now: int) -> bool:
        """Whether the rest would no longer fit after time 0 if this day went unused."""
        leg = job.leg
        turns = ceil(float(job.left) * leg.pace / leg.busy - 1e-9)
        spare = -now - leg.days - turns * leg.busy
        if spare >= 0 and self.level[leg.target] < min(job.left, leg.lot):
            self.at(now + spare + 1, job)
        return -leg.busy <= spare < 0
