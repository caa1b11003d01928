"""The critical chain and each step's slack, in whole days, from the flow graph.

A step depends on the steps whose tonnes it takes, and on the one before it on its line or vehicle.
The loads of a trip move together. A run on a line with hours stays in its day, since moving it
would change the changeovers of two days.
"""

from bisect import bisect_right
from decimal import Decimal
from itertools import islice, pairwise
from operator import attrgetter
from typing import NamedTuple

from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.quantity import GRAM
from dairyplan.validate.flow.calendar import Calendars
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.operations import Cell, Operation
from dairyplan.validate.flow.pile import NEVER
from dairyplan.validate.flow.rooms import Fill, Room, fills, rooms_of
from dairyplan.validate.rules.max_wait import wait_limit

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


class _Wait(NamedTuple):
    """Step `position` waits until `ready`, for step `giver` if for any."""

    position: int
    giver: int | None = None
    reason: str | None = None
    ready: int = 0


class Precedences:
    def __init__(self, flow: FlowGraph) -> None:
        self.flow, self.instance = flow, flow.instance
        leads = (op for op in flow.operations.values() if op.lead == op.position)
        self.in_order = sorted(leads, key=lambda op: (int(op.start), flow.depth(op), op.start))
        turns = (pair for queue in flow.bookings.values() for pair in pairwise(queue))
        rank = {operation.position: at for at, operation in enumerate(self.in_order)}
        pairs = [(first, second) for first, second in turns if rank[first.lead] < rank[second.lead]]
        self.before = {second.lead: first for first, second in pairs}
        self.after = {first.lead: second.lead for first, second in pairs}
        self.calendars = Calendars(flow.instance)
        self._rooms: dict[Cell, list[Room]] = {}
        self._fills: dict[tuple[object, ...], list[Fill]] = {}

    def _loads(self, operation: Operation) -> list[Operation]:
        return self.flow.trips.get(operation.position) or [operation]

    def chain(self) -> tuple[Link, ...]:
        """Of all the paths that end at the makespan, the one with the fewest idle days."""
        operations = self.flow.operations
        idle: dict[int, int] = {}
        waits: dict[int, _Wait] = {}
        for operation in self.in_order:
            position, start = operation.position, int(operation.start)
            least, wait = start, _Wait(position)
            if previous := self.before.get(position):
                ready = int(previous.free_at)
                reason = "vehicle" if previous.step.is_trip else "line"
                least = idle[previous.lead] + max(start - ready, 0)
                wait = _Wait(position, previous.lead, reason, ready)
            for load in self._loads(operation):
                for lot, _ in self.flow.taken_by(load.position):
                    ready = int(lot.time)
                    if lot.kind == "step":
                        giver = operations[lot.number].lead
                        if (days := idle[giver] + start - ready) <= least:
                            least, wait = days, _Wait(load.position, giver, "stock", ready)
                    elif lot.kind == "arrival" and ready and start - ready <= least:
                        least, wait = start - ready, _Wait(load.position, None, "arrival", ready)
            idle[position], waits[position] = least, wait
        last = [op.position for op in self.in_order if int(op.end) == self.flow.makespan]
        node = min(last, key=idle.__getitem__, default=None)
        links = []
        while node is not None:
            wait = waits[node]
            links.append(self._link(operations[wait.position], wait.reason, wait.ready))
            node = wait.giver
        return tuple(reversed(links))

    def _link(self, operation: Operation, reason: str | None, ready: int) -> Link:
        start = int(operation.start)
        days = range(ready, start)
        closed = 0
        if calendar := self.calendars.of(operation):
            length = int(operation.free_at) - start
            closed = sum(
                calendar.first_closed(day, day + length) is not None for day in days[:MAX_DAYS]
            )
        line = operation.step.line
        return Link(operation.position, line, start, int(operation.end), reason, len(days), closed)

    def slack(self) -> dict[int, int]:
        """Days by which each step could start later, pushing back those that depend on it."""
        ruled = {"max_wait", "storage", "stores", "shelf_life"}.intersection(self.instance.rules)
        latest: dict[int, int] = {}
        slack = {}
        for operation in reversed(self.in_order):
            position, start = operation.position, int(operation.start)
            loads = self._loads(operation)
            last = min(self._needed_by(load, latest) for load in loads) - operation.days
            if operation.line is not None:
                last = start
            if position in self.after:
                last = min(last, latest[self.after[position]] - int(operation.free_at) + start)
            for load in loads if ruled and last > start else ():
                last = self._fresh_until(load, last)
                for cell, tonnes in load.takes:
                    last = self._room_until(load, cell, tonnes, last)
            if calendar := self.calendars.of(operation):
                last = calendar.last_opening(start, last, int(operation.free_at) - start)
            for load in loads:
                latest[load.position] = max(last, start)
                slack[load.position] = max(last - start, 0)
        return slack

    def _needed_by(self, operation: Operation, latest: dict[int, int]) -> int:
        end = self.flow.makespan
        for lot in self.flow.given_by(operation.position):
            for taker, _ in self.flow.takers_of(lot):
                if isinstance(taker, int):
                    end = min(end, latest[taker] + lot.is_early)
                elif taker.kind == "order":
                    order = self.instance.orders[taker.number]
                    end = min(end, order.due)
                    if self.instance.sites[order.site].customer and lot.use_by < NEVER:
                        end = min(end, int(lot.use_by) - self.instance.life_needed(order))
                elif taker.kind == "demand" and lot.use_by < NEVER and operation.takes:
                    life = self.instance.sites[lot.cell.site].min_life.get(lot.cell.product, 0)
                    is_new = operation.step.action == "produce"
                    end = end if is_new else min(end, int(lot.use_by) - life)
        return end

    def _fresh_until(self, operation: Operation, last: int) -> int:
        """No later than the oldest lot that the step takes may wait, or keeps."""
        for lot, _ in self.flow.taken_by(operation.position):
            if (limit := wait_limit(self.instance, lot.cell)) is not None:
                last = min(last, limit + (0 if lot.kind == "missing" else int(lot.clock)))
            if lot.use_by < NEVER:
                last = min(last, int(lot.use_by) - int(operation.keeps_until - operation.start))
        return last

    def _room_until(self, operation: Operation, cell: Cell, tonnes: Decimal, last: int) -> int:
        """No later than the store would overflow with the step's tonnes still in it."""
        if cell.held:
            return last
        if cell not in self._rooms:
            rooms = rooms_of(self.instance.sites[cell.site])
            self._rooms[cell] = [room for room in rooms if cell.product in room.holds]
        for room in self._rooms[cell]:
            if (name := (room.site, room.store, *islice(room.holds, 1))) not in self._fills:
                self._fills[name] = fills(self.flow, room)
            curve, most = self._fills[name], room.capacity - tonnes * room.holds[cell.product]
            first = max(bisect_right(curve, operation.start, key=attrgetter("time")) - 1, 0)
            for at in range(first, len(curve)):
                time, level, _ = curve[at]
                if time >= last:
                    break
                if level > most + GRAM or at - first > _LOOK_AHEAD:
                    last = int(time)
        return last
