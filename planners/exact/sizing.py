"""Quantities for given steps: least leftover, then few steps, then no tiny lots."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Self

from dairyplan.planners.exact.ledger import Ledger
from dairyplan.planners.exact.network import Family, Lane, Line
from dairyplan.planners.exact.piece import Lot, Piece, Slot, piece_of
from dairyplan.planners.exact.program import INFINITY, Clock, Program
from dairyplan.planners.exact.vertex import exact_optimum
from dairyplan.planners.exact.windows import Scope, windows

_NOTHING = 1e-9
_LEFTOVER = 1e5
"""The cost of a tonne left over, where moving a tonne costs about 1."""
_SMALL = Decimal("0.25")
"""A lot below this share of its line or vehicle is topped up from the others, if it can be."""
_TRIES = 40
_SLOTS_A_SECOND = 8000


def size(
    family: Family, slots: Iterable[Slot], horizon: int, clock: Clock, any_day: bool = False
) -> Piece | None:
    """The best use of `slots` in a plan that ends at `horizon`; None if they do not suffice.

    With `any_day`, the lines among the slots may also run on other days, unless they have a quota.
    """
    if not clock.left:
        return None
    chosen = _candidates(family, [slot for slot in slots if slot.end <= horizon], horizon, any_day)
    if len(chosen) > _SLOTS_A_SECOND * (clock.left + 0.5):
        return None
    sizing = _Sizing(family, chosen, horizon)
    values = sizing.program.relax(clock).values
    if values is None:
        return None
    values = sizing.drop_small(values, clock)
    kept = [slot for slot, value in zip(chosen, values, strict=False) if value > _NOTHING]
    spare = sizing.gain(values) + float(family.surplus) > 1e-6
    lots = _Sizing(family, kept, horizon).discourage_small(spare).lots(clock)
    if lots is None and (lots := _Sizing(family, chosen, horizon).lots(clock)) is not None:
        # Rounding left a crumb that needs a step of its own, which may as well carry more.
        needed = _Sizing(family, [slot for slot, _ in lots], horizon)
        lots = needed.discourage_small(spare).lots(clock) or lots
    return None if lots is None else piece_of(family, lots, sized=True)


def _candidates(family: Family, slots: list[Slot], horizon: int, any_day: bool) -> list[Slot]:
    trips = [slot for slot in slots if isinstance(slot.on, Lane)]
    others = dict.fromkeys(slot for slot in slots if isinstance(slot.on, Line))
    lines = dict.fromkeys(slot.on for slot in others if isinstance(slot.on, Line))
    if any_day:
        for line, (first, last) in windows(family, horizon, Scope.ALL).items():
            if isinstance(line, Line) and line in lines and line.quota is None:
                days = filter(line.calendar.is_open, range(first, last + 1))
                others.update(dict.fromkeys(Slot(line, day) for day in days))
    for line in lines:
        ends = [slot.end for slot in others if slot.on is line and not slot.quarantine]
        if line.quarantine and ends:
            last = horizon - line.quarantine
            waits = any_day and family.max_wait(line.target) is not None
            starts = range(min(ends), last + 1) if waits else ends
            others.update(dict.fromkeys(Slot(line, day, True) for day in starts if day <= last))
    return trips + list(others)


class _Sizing:
    """The first columns of the program are the slots' tonnes, in order."""

    def __init__(self, family: Family, slots: Sequence[Slot], horizon: int) -> None:
        self.family = family
        self.slots = slots
        self.program = Program(precise=True)
        ledger = Ledger(family, horizon, horizon)
        ledger.demand()
        for slot in slots:
            # Earlier is a little cheaper, which fills the first lots and empties the last.
            cost = _LEFTOVER * float(slot.gain) + 1 + 0.05 * slot.day / (horizon + 1)
            upper = INFINITY if slot.quarantine else slot.on.capacity
            slot.post(ledger, self.program.column(upper, cost))
        ledger.write(self.program)

    def drop_small(self, values: Sequence[float], clock: Clock) -> Sequence[float]:
        """Do without part lots, the emptiest first, wherever the other lots can take them over."""
        program = self.program
        for column in range(len(self.slots)):
            if values[column] <= _NOTHING and not self._follows(column):
                program.bound(column, 0, 0)
        shares = {c: values[c] / float(slot.on.capacity) for c, slot in enumerate(self.slots)}
        part = [
            c for c, share in shares.items() if _NOTHING < share < 0.999 and not self._follows(c)
        ]
        part.sort(key=lambda c: (isinstance(self.slots[c].on, Line), shares[c]))
        gain = self.gain(values)
        for column in part[:_TRIES]:
            upper = program.upper[column]
            program.bound(column, 0, 0)
            if values[column] > _NOTHING:
                answer = program.relax(clock)
                if answer.optimal and answer.values and self.gain(answer.values) <= gain + 1e-7:
                    values = answer.values
                else:
                    program.bound(column, 0, upper)
        return values

    def discourage_small(self, spare: bool) -> Self:
        """With `spare` stock about, this must cost less than moving some just to fill a lot."""
        weight = 0.2 if spare else 10
        for column, slot in enumerate(self.slots):
            if not self._follows(column):
                # Two steps, so that small lots share what there is.
                for share, cost in ((_SMALL, weight), (_SMALL / 5, 3 * weight)):
                    least = slot.on.capacity * share
                    least = least.quantize(Decimal(10) ** min(0, least.adjusted()))
                    self.program.row([(column, 1), (self.program.column(cost=cost), 1)], least)
        return self

    def lots(self, clock: Clock) -> list[Lot] | None:
        exact = exact_optimum(self.program, clock)
        return (
            None
            if exact is None
            else [lot for lot in zip(self.slots, exact, strict=False) if lot[1]]
        )

    def _follows(self, column: int) -> bool:
        """Whether the slot is a quarantine that simply takes what the runs make."""
        slot = self.slots[column]
        return slot.quarantine and self.family.max_wait(slot.move.target) is None

    def gain(self, values: Sequence[float]) -> float:
        return sum(float(s.gain) * value for s, value in zip(self.slots, values, strict=False))
