"""The critical chain and each step's slack, in whole days, from the flow graph.

A step depends on the steps whose tonnes it takes, and on the one before it on its line or vehicle.
"""

from bisect import bisect_right
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.quantity import GRAM
from dairyplan.validate.bookings import Calendar
from dairyplan.validate.flow import Network, Node
from dairyplan.validate.freshness import wait_limit
from dairyplan.validate.ledger import running_level, stored_entries
from dairyplan.validate.operations import Cell, Operation, Resource

_LOOK_AHEAD = 400


class Link(NamedTuple):
    """A step of the critical chain, with what it `waits_for`: stock, line, vehicle or arrival.

    The first step may wait for nothing. `idle_days` pass between that wait and the step's start;
    on `closed_days` of them a closure keeps the step from starting.
    """

    step: int
    line: int | None
    start: int
    end: int
    waits_for: str | None
    idle_days: int
    closed_days: int


class Schedule:
    def __init__(
        self,
        instance: Instance,
        network: Network,
        bookings: dict[Resource, list[Operation]],
        makespan: int,
    ) -> None:
        self.instance, self.network, self.makespan = instance, network, makespan
        self.in_order = sorted(network.operations.values(), key=attrgetter("start"))
        pairs = [pair for queue in bookings.values() for pair in pairwise(queue)]
        self.before = {second.position: first for first, second in pairs}
        self.after = {first.position: second.position for first, second in pairs}
        self.inputs = network.inputs
        calendars = {name: Calendar(instance, name) for name in bookings if instance.closed}
        self.calendars = {name: days for name, days in calendars.items() if days.closures}
        self._stores: dict[Cell, list[tuple[Decimal, Decimal]]] = {}

    def chain(self) -> tuple[Link, ...]:
        """Of all the paths that end at the makespan, the one with the fewest idle days."""
        operations, terminals = self.network.operations, self.network.terminals
        idle: dict[int, int] = {}
        waits: dict[int, tuple[Node | None, str | None, int]] = {}
        for operation in self.in_order:
            position, start = operation.position, int(operation.start)
            least = start
            wait: tuple[Node | None, str | None, int] = (None, None, 0)
            if previous := self.before.get(position):
                ready = int(previous.free_at)
                least = idle[previous.position] + max(start - ready, 0)
                wait = previous.position, "vehicle" if operation.step.is_trip else "line", ready
            for giver in self.inputs[position]:
                if isinstance(giver, int):
                    ready = int(operations[giver].end)
                    if idle[giver] + start - ready <= least:
                        least, wait = idle[giver] + start - ready, (giver, "stock", ready)
                elif (ready := int(terminals[giver].time or 0)) and start - ready <= least:
                    least, wait = start - ready, (None, "arrival", ready)
            idle[position], waits[position] = least, wait
        last = [op.position for op in self.in_order if int(op.end) == self.makespan]
        node: Node | None = min(last, key=idle.__getitem__, default=None)
        links = []
        while isinstance(node, int):
            operation = operations[node]
            node, reason, ready = waits[node]
            links.append(self._link(operation, reason, ready))
        return tuple(reversed(links))

    def _link(self, operation: Operation, reason: str | None, ready: int) -> Link:
        start = int(operation.start)
        days = range(ready, start)
        closed = 0
        if calendar := self.calendars.get(operation.resource or ""):
            length = int(operation.free_at) - start
            closed = sum(
                calendar.first_closed(day, day + length) is not None for day in days[:MAX_DAYS]
            )
        line = operation.step.line
        return Link(operation.position, line, start, int(operation.end), reason, len(days), closed)

    def slack(self) -> dict[int, int]:
        """Days by which each step could start later, pushing back those that depend on it."""
        outputs, terminals = dict(self.network.graph.adjacency()), self.network.terminals
        ruled = {"max_wait", "storage"}.intersection(self.instance.rules)
        latest: dict[int, int] = {}
        slack = {}
        for operation in reversed(self.in_order):
            position, start, end = operation.position, int(operation.start), self.makespan
            for taker in outputs[position]:
                if isinstance(taker, int):
                    end = min(end, latest[taker])
                elif (due := terminals[taker].time) is not None:
                    end = min(end, int(due))
            last = end - operation.days
            if position in self.after:
                last = min(last, latest[self.after[position]] - int(operation.free_at) + start)
            if ruled and operation.source and last > start:
                last = self._room_until(operation, self._fresh_until(operation, last))
            if calendar := self.calendars.get(operation.resource or ""):
                last = calendar.last_opening(start, last, int(operation.free_at) - start)
            latest[position] = max(last, start)
            slack[position] = latest[position] - start
        return slack

    def _fresh_until(self, operation: Operation, last: int) -> int:
        """No later than the oldest lot that the step takes may wait."""
        limit = operation.source and wait_limit(self.instance, operation.source)
        if not isinstance(limit, int):
            return last
        for giver in self.inputs[operation.position]:
            if isinstance(giver, int):
                clock = int(self.network.operations[giver].end)
            else:
                kind, _, _, time = self.network.terminals[giver]
                number = int(giver.rpartition("-")[2])
                clock = int(time or 0)
                clock -= self.instance.arrivals[number].waited if kind == "arrival" else 0
            last = min(last, clock + limit)
        return last

    def _room_until(self, operation: Operation, last: int) -> int:
        """No later than the store would overflow with the step's tonnes still in it."""
        cell = operation.source
        limit = cell and self.instance.sites[cell.site].storage.get(cell.product)
        if cell is None or cell.held or not isinstance(limit, Decimal):
            return last
        if cell not in self._stores:
            ledger, operations = self.network.ledger, self.network.operations
            entries = stored_entries(self.instance, ledger, operations, cell)
            self._stores[cell] = list(running_level(entries))
        curve = self._stores[cell]
        first = bisect_right(curve, operation.start, key=itemgetter(0)) - 1
        for at in range(first, len(curve)):
            time, level = curve[at]
            if time >= last:
                break
            if level + operation.taken > limit + GRAM or at - first > _LOOK_AHEAD:
                return int(time)
        return last
