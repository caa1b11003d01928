"""Scheduling back from the days on which things are wanted: everything as late as it can be."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from itertools import accumulate
from math import ceil

from dairyplan.planners.schedule.dispatch import Dispatcher, Job, Move, Style, Timetable
from dairyplan.planners.schedule.flows import KILO, Flows
from dairyplan.planners.schedule.network import Leg, Network, Node, Unit

_ROWS = 6


class Backward(Dispatcher):
    """The clock is minus the time, and a pool is what has yet to be brought to a node.

    Work that does not fit spills over to before time 0. Storage and freshness are not heeded.
    """

    def __init__(
        self,
        network: Network,
        flows: Flows,
        timetable: Timetable,
        style: Style,
        due: Mapping[str, int],
    ) -> None:
        super().__init__(network, flows, timetable, style)
        for node, tonnes in flows.keep.items():
            self.at(-due[node[1]], node, tonnes)
        for need in network.needs:
            if need.due is not None:
                self.at(-need.due, need.node, need.quantity)

    def pool(self, leg: Leg) -> Node:
        return leg.target

    def available(self, job: Job, most: Decimal, now: int) -> Decimal:
        return min(most, self.level[job.leg.target])

    def hurried(self, job: Job, now: int) -> bool:
        """Whether the rest would no longer fit after time 0 if this day went unused."""
        leg = job.leg
        turns = ceil(float(job.left) * leg.pace / leg.busy - 1e-9)
        spare = -now - leg.days - turns * leg.busy
        if spare >= 0 and self.level[leg.target] < min(job.left, leg.lot):
            self.at(now + spare + 1, job)
        return -leg.busy <= spare < 0

    def start(self, job: Job, unit: Unit, now: int) -> int | None:
        leg = job.leg
        start = -now - leg.days
        if leg.route and unit in self.free:
            start = min(start, -self.free[unit] - leg.busy)
        if unit.calendar.is_open(start, leg.busy):
            return start
        self.at(now + 1, job)
        return None

    def book(self, move: Move, now: int) -> None:
        leg = move.leg
        self.level[leg.target] -= move.tonnes
        self.free[move.unit] = -move.start if leg.route else now + 1
        if leg.source is not None:
            self.at(-move.start, leg.source, move.tonnes * leg.ratio)


def first_timetable(network: Network, flows: Flows, blur: Callable[[], float] = float) -> Timetable:
    """Backward urgencies with no schedule to go by: what takes longest to get ready goes last.

    `blur` gives the days by which to shift each chain, for variety.
    """
    lots: dict[Leg, list[tuple[float, Decimal]]] = defaultdict(list)
    for chain, amount in flows.chains:
        ready = blur() + (0 if chain.supply is None else network.supplies[chain.supply].at)
        work = 0.0
        for leg in chain.legs:
            work = max(work, float(flows.tonnes.get(leg, 0)) * leg.pace)
            tonnes = (amount / network.weight[leg.target[1]]).quantize(KILO)
            rows = min(_ROWS, ceil(tonnes / leg.lot)) or 1
            lots[leg] += [(work * (n / rows - 1) - ready, tonnes / rows) for n in range(rows)]
            ready += leg.days
    table = {}
    for leg, parts in lots.items():
        urgencies, sizes = zip(*sorted(parts), strict=True)
        table[leg] = list(zip(accumulate(sizes), urgencies, strict=True))
    return table
