"""Fits one of the planner's instalments into the calendar, each step as early as it can go."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.generator.network import Node
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Step, days_of, trip
from dairyplan.model.quantity import ZERO
from dairyplan.planners.temporal.calendar import Calendar, Ledger, Resource

_MOST_DELAYS = 60


class Move(NamedTuple):
    """A step, as what it takes, gives and occupies."""

    step: Step
    source: tuple[str, ...] | None
    taken: Decimal
    target: tuple[str, ...]
    days: int
    resource: Resource | None
    busy_days: int


class Booking(NamedTuple):
    move: Move
    position: int
    start: int
    member: str
    waited: int
    """Days for which the stock was there but the line or vehicle was not."""

    @property
    def end(self) -> int:
        return self.start + self.move.days

    def step(self, instance: Instance) -> Step:
        step = self.move.step
        if step.destination is None:
            return replace(step, start=Decimal(self.start), line=None)
        return trip(
            instance, self.start, self.member, step.destination, step.product, step.quantity
        )


def move_of(instance: Instance, step: Step) -> Move:
    node, held = (step.site, step.product), (step.site, step.product, "held")
    product, days = instance.products[step.product], days_of(instance, step) or 0
    if step.vehicle is not None and step.destination is not None:
        fleet = Resource("fleet", step.site, instance.vehicles[step.vehicle].type)
        away = instance.route_between[step.site, step.destination].round_trip
        return Move(step, node, step.quantity, (step.destination, step.product), days, fleet, away)
    if step.action == "quarantine":
        return Move(step, held, step.quantity, node, days, None, 0)
    source = None if product.made_from is None else (step.site, product.made_from)
    target = held if product.quarantine else node
    return Move(step, source, step.quantity * product.ratio, target, 1, Resource("line", *node), 1)


@dataclass
class Fit:
    """The bookings of one instalment, last of all its delivery. They stand until undone."""

    calendar: Calendar
    moves: Sequence[Move]
    bookings: list[Booking] = field(default_factory=list)
    _not_before: dict[int, int] = field(default_factory=dict)
    _used: set[int] = field(default_factory=set)

    def deliver(self, goal: Node) -> bool:
        """Book one delivery to `goal`, with only those other steps that stock on hand leaves needed."""
        for _ in range(_MOST_DELAYS):
            if not self._supply(goal):
                break
            overflow = self._overflow() if self.calendar.stored else None
            if overflow is None:
                return True
            if not self._delay(*overflow):
                break
            self.undo()
        self.undo()
        return False

    def undo(self) -> None:
        while self.bookings:
            self._apply(self.bookings.pop(), -1)
        self._used.clear()

    def _supply(self, node: tuple[str, ...]) -> bool:
        unused = (n for n, m in enumerate(self.moves) if m.target == node and n not in self._used)
        position = next(unused, None)
        if position is None:
            return False
        self._used.add(position)
        move, ready = self.moves[position], self._not_before.get(position, 0)
        if move.source is not None:
            stock = self.calendar.stock[move.source]
            while stock.final < move.taken:
                if not self._supply(move.source):
                    return False
            ready = max(ready, stock.spare_from(move.taken))
        gap: tuple[int, str] | None = (ready, "")
        if move.resource is not None:
            gap = self.calendar.first_gap(move.resource, ready, move.busy_days)
        if gap is None:
            return False
        self.bookings.append(Booking(move, position, *gap, gap[0] - ready))
        self._apply(self.bookings[-1], 1)
        return True

    def _apply(self, booking: Booking, sign: int) -> None:
        move = booking.move
        if move.source is not None:
            self.calendar.stock[move.source].add(booking.start, -sign * move.taken)
        self.calendar.stock[move.target].add(booking.end, sign * move.step.quantity)
        if move.resource is not None:
            self.calendar.toggle(move.resource, booking.member, booking.start, move.busy_days)
        for node, time, tonnes in self._stored(booking) if self.calendar.stored else ():
            self.calendar.stored[node].add(time, sign * tonnes)

    def _stored(self, booking: Booking) -> list[tuple[Node, int, Decimal]]:
        move = booking.move
        if move.resource is None:
            return []
        changes = [((move.target[0], move.target[1]), booking.end, move.step.quantity)]
        if move.source is not None:
            changes.append(((move.source[0], move.source[1]), booking.start, -move.taken))
        return [change for change in changes if change[0] in self.calendar.stored]

    def _overflow(self) -> tuple[Node, int | None] | None:
        """A store that these bookings overfill, and until when; None is for good."""
        own: dict[Node, Ledger] = defaultdict(Ledger)
        for booking in self.bookings:
            for node, time, tonnes in self._stored(booking):
                own[node].add(time, tonnes)
        for node, ledger in own.items():
            limit = self.calendar.instance.sites[node[0]].storage[node[1]]
            total, added = dict(self.calendar.stored[node].levels()), dict(ledger.levels())
            level, ours, over = ZERO, ZERO, False
            for time in sorted({*total, *added}):
                if over:
                    return node, time
                level, ours = total.get(time, level), added.get(time, ours)
                over = level > limit and ours > 0
            if over:
                return node, None
        return None

    def _delay(self, node: Node, until: int | None) -> bool:
        """Hold back the last step that fills `node` before `until`."""
        if until is None:
            return False
        filling = [b for b in self.bookings if b.move.resource and b.move.target[:2] == node]
        last = max((b for b in filling if b.end < until), key=lambda booking: booking.end)
        self._not_before[last.position] = until - last.move.days
        return True
