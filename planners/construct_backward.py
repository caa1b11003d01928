"""Scheduling back from the days on which things are wanted: everything as late as it can be."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from math import ceil

from dairyplan.planners.construct_dispatch import Dispatcher, Job, Move, Style, Timetable
from dairyplan.planners.construct_flows import Flows
from dairyplan.planners.construct_network import Leg, Network, Node, Unit

_ROWS = 12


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


def first_timetable(flows: Flows) -> Timetable:
    """Backward urgencies with no schedule to go by: what takes longest to get ready goes last."""
    lead: dict[Node | None, int] = defaultdict(int)
    work: dict[Node | None, float] = defaultdict(float)
    table = {}
    for leg, tonnes in flows.tonnes.items():
        ready = lead[leg.source]
        days = max(work[leg.source], float(tonnes) * leg.pace)
        lead[leg.target] = max(lead[leg.target], ready + leg.days)
        work[leg.target] = max(work[leg.target], days)
        rows = min(_ROWS, ceil(tonnes / leg.lot))
        table[leg] = [
            (leg.lot * ceil(tonnes / leg.lot * (row + 1) / rows), days * (row / rows - 1) - ready)
            for row in range(rows)
        ]
    return table
