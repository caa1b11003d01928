"""Starting every step as early as its stock, line and vehicle allow. No solver, any size."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from heapq import heappop, heappush, heapreplace

from dairyplan.model.quantity import GRAM
from dairyplan.planners.exact.network import Cell, Family, Fleet, Lane, Line
from dairyplan.planners.exact.piece import Lot, Piece, Slot, piece_of


def shift_left(pieces: Mapping[Family, Piece]) -> dict[Family, Piece]:
    """The same lots in the same order, none later. A family with limits on stock stays as it is.

    Each step takes the oldest stock and the vehicle that is back first, so what it had before is
    there no later than before.
    """
    shifter = _Shifter()
    events: list[tuple[int, Family, Lot | tuple[Cell, Decimal]]] = []
    for family in pieces:
        for lot in family.supplies:
            shifter.give((lot.site, lot.product), False, lot.at, lot.quantity)
        events += [(o.due, family, ((o.site, o.product), o.quantity)) for o in family.orders]
    events += [(lot[0].day, family, lot) for family, piece in pieces.items() for lot in piece.lots]
    moved: dict[Family, list[Lot]] = defaultdict(list)
    for _, family, (what, tonnes) in sorted(events, key=lambda event: event[0]):
        if isinstance(what, Slot):
            moved[family].append((shifter.place(what, tonnes, family.limited), tonnes))
        else:
            shifter.take(what, False, tonnes)
    return {family: piece_of(family, moved[family]) for family in pieces}


class _Shifter:
    def __init__(self) -> None:
        self.stock: dict[tuple[Cell, bool], list[tuple[int, Decimal]]] = defaultdict(list)
        self.idle: dict[Fleet | Line, list[int]] = {}

    def give(self, cell: Cell, held: bool, day: int, tonnes: Decimal) -> None:
        heappush(self.stock[cell, held], (day, tonnes))

    def take(self, cell: Cell, held: bool, tonnes: Decimal) -> int:
        """When the oldest `tonnes` are all there."""
        stock, day = self.stock[cell, held], 0
        while stock and tonnes > GRAM:
            day, there = heappop(stock)
            tonnes -= there
        if tonnes < 0:
            heappush(stock, (day, -tonnes))
        return day

    def place(self, slot: Slot, tonnes: Decimal, fixed: bool) -> Slot:
        on = slot.on
        if isinstance(on, Lane):
            ready, target = self.take(on.link.source, False, tonnes), on.link.target
        elif slot.quarantine:
            ready, target = self.take(on.target, True, tonnes), on.target
        else:
            ready = 0 if on.source is None else self.take(on.source, False, tonnes * on.ratio)
            target = on.target
        day = slot.day if fixed else min(ready, slot.day)
        placed = slot._replace(day=day if slot.quarantine else self._occupy(on, day, slot.day))
        held = isinstance(on, Line) and on.quarantine > 0 and not slot.quarantine
        self.give(target, held, placed.end, tonnes)
        return placed

    def _occupy(self, on: Lane | Line, day: int, latest: int) -> int:
        resource, days = (on.fleet, on.busy) if isinstance(on, Lane) else (on, 1)
        if resource not in self.idle:
            self.idle[resource] = [0] * (len(on.fleet.vehicles) if isinstance(on, Lane) else 1)
        start = resource.calendar.next_open(max(day, self.idle[resource][0]), days)
        start = latest if start is None else min(start, latest)
        heapreplace(self.idle[resource], start + days)
        return start
