"""One pile of stock as lots: earliest use-by first, and among equals first in, first out."""

from bisect import bisect_left, insort
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from operator import attrgetter
from typing import Literal

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.operations import Cell

NEVER = Decimal("Infinity")
"""The use-by time of a lot that has none."""

_RANK = attrgetter("use_by", "clock")
_USE_BY = attrgetter("use_by")


@dataclass(slots=True, eq=False)
class PileLot:
    """Tonnes with one use-by that join a pile at `time`. `number` is the step's or the arrival's.

    What a plan takes without having it is a `missing` lot.
    """

    kind: Literal["step", "stock", "arrival", "missing"]
    number: int
    cell: Cell
    time: Decimal
    tonnes: Decimal
    use_by: Decimal
    clock: Decimal
    """When it began to wait, which for an arrival may be before `time`."""
    left: Decimal
    is_suspect: bool = False
    """Whether it came here through a take that is itself at fault."""
    is_early: bool = False
    """Whether it is the part of a run that steps take on the run's own day."""


@dataclass(frozen=True, slots=True, eq=False)
class Sink:
    """Where tonnes end. `time` is None for what is only settled at the end."""

    kind: Literal["order", "demand", "expired", "leftover"]
    cell: Cell
    tonnes: Decimal
    time: Decimal | None = None
    number: int = 0


Part = tuple[PileLot, Decimal]


@dataclass(slots=True, eq=False)
class Take:
    """What a step or a sink takes from one pile. Lots qualify with a use-by of `need` or later."""

    taker: int | Sink
    cell: Cell
    time: Decimal
    tonnes: Decimal
    need: Decimal = ZERO
    parts: list[Part] = field(default_factory=list)
    stale: tuple[Part, ...] = ()
    """The lots that would have served but for their lack of life."""
    absent: tuple[tuple[Decimal, Decimal, Decimal], ...] = ()
    """For each named lot that is not all there: its use-by, the tonnes named, and those found."""
    others: tuple[Decimal, ...] = ()
    """With `absent`, the first few use-by times that were there instead."""
    is_short: bool = False
    by_default: bool = True
    """Whether the default rule alone would take these lots."""


class Pile:
    """Lots past their use-by stay in the list, so that a take can be told what it came too late
    for. What is left of them in the end is what was thrown away."""

    def __init__(self, cell: Cell, is_dated: bool, discards: bool) -> None:
        self.cell, self.is_dated, self.discards = cell, is_dated, discards
        self.lots: list[PileLot] = []
        self.takes: list[Take] = []
        self.shelf: deque[PileLot] = deque()
        self.total = ZERO
        self.debt = ZERO
        """Tonnes that were taken without being there, and that no later lot has made up for."""

    def add(self, lot: PileLot) -> None:
        if self.debt and self.is_dated:
            # Otherwise the lot that a step left too early for would be thrown away as well.
            repaid = min(self.debt, lot.left)
            self.debt, lot.left = self.debt - repaid, lot.left - repaid
        self.offer(lot)

    def offer(self, lot: PileLot) -> None:
        """Add a lot that repays no debt, since it may be withdrawn."""
        self.lots.append(lot)
        if not lot.left:
            return
        self.total += lot.left
        if self.shelf and _RANK(lot) < _RANK(self.shelf[-1]):
            insort(self.shelf, lot, key=_RANK)
        else:
            self.shelf.append(lot)

    def withdraw(self, lot: PileLot) -> Decimal:
        """Cut a lot down to what has been taken of it, and return the rest."""
        rest, lot.left = lot.left, ZERO
        if rest:
            first = bisect_left(self.shelf, _RANK(lot), key=_RANK)
            del self.shelf[self.shelf.index(lot, first)]
        lot.tonnes, self.total = lot.tonnes - rest, self.total - rest
        return rest

    def first_from(self, use_by: Decimal) -> int:
        """The place of the first lot that keeps until then."""
        if not self.shelf or self.shelf[0].use_by >= use_by:
            return 0
        return bisect_left(self.shelf, use_by, key=_USE_BY)

    def draw(
        self, take: Take, wanted: Decimal, earliest: Decimal, latest: Decimal = NEVER
    ) -> Decimal:
        """Take from the lots with a use-by in this range. Returns the tonnes still wanted."""
        at, shelf = self.first_from(earliest), self.shelf
        while wanted and at < len(shelf) and shelf[at].use_by <= latest:
            wanted -= self._remove(take, at, wanted)
        return wanted

    def make_up(self, take: Take, wanted: Decimal) -> None:
        """The take goes ahead as written: with lots that lack life, then with missing stock."""
        if wanted + self.debt > GRAM:
            is_there = self.total - self.debt >= wanted - GRAM
            oldest = take.time if self.discards and not is_there else -NEVER
            first = len(take.parts)
            while wanted and self.shelf and self.shelf[-1].use_by >= oldest:
                wanted -= self._remove(take, len(self.shelf) - 1, wanted)
            take.is_short = not is_there
            take.stale += tuple(take.parts[first:])
        if wanted:
            self.debt += wanted
            self.miss(take, wanted)

    def miss(self, take: Take, tonnes: Decimal) -> None:
        # A solver's rounding belongs to the lot beside it.
        use_by = take.parts[-1][0].use_by if take.parts and tonnes <= GRAM else NEVER
        lot = PileLot("missing", 0, self.cell, take.time, tonnes, use_by, take.time, ZERO)
        self.lots.append(lot)
        take.parts.append((lot, tonnes))

    def _remove(self, take: Take, at: int, wanted: Decimal) -> Decimal:
        lot = self.shelf[at]
        part = min(wanted, lot.left)
        take.parts.append((lot, part))
        lot.left -= part
        self.total -= part
        if not lot.left:
            del self.shelf[at]
        return part
