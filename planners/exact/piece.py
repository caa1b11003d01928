"""One family's share of a plan, and the way to and from ordinary plans."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from heapq import heapreplace
from typing import NamedTuple

from dairyplan.model import plan as steps
from dairyplan.model.instance import Instance
from dairyplan.model.plan import ACTIONS, Plan, Step
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.planners.exact.ledger import Ledger
from dairyplan.planners.exact.network import Family, Fleet, Lane, Line, Move
from dairyplan.planners.exact.windows import FOREVER


class Slot(NamedTuple):
    """A step without its quantity: a trip on a lane, a run on a line, or a line's quarantine."""

    on: Line | Lane
    day: int
    quarantine: bool = False

    @property
    def move(self) -> Move:
        return self.on.link if isinstance(self.on, Lane) else self.on

    @property
    def end(self) -> int:
        if isinstance(self.on, Lane):
            return self.day + self.on.link.days
        return self.day + (self.on.quarantine if self.quarantine else 1)

    @property
    def gain(self) -> Decimal:
        return self.on.gain if isinstance(self.on, Line) and not self.quarantine else ZERO

    def post(self, ledger: Ledger, column: int) -> None:
        if isinstance(self.on, Lane):
            ledger.trip(self.on.link, self.day, column)
        elif self.quarantine:
            ledger.quarantine(self.on, self.day, column)
        else:
            ledger.run(self.on, self.day, column, hold=True)


Lot = tuple[Slot, Decimal]


@dataclass(frozen=True)
class Piece:
    """It is valid in any plan whose makespan is from `finish` to `expires`."""

    lots: Sequence[Lot]
    finish: int
    expires: int
    gain: Decimal
    """Leftover, but for a constant of the family."""
    trips: int
    sized: bool = False
    """Whether its quantities are the best for its steps, rather than taken from a plan."""

    @property
    def slots(self) -> list[Slot]:
        return [slot for slot, _ in self.lots]

    @cached_property
    def away(self) -> Mapping[Fleet, Counter[int]]:
        """How many vehicles of each fleet it has on the road on each day."""
        away: dict[Fleet, Counter[int]] = defaultdict(Counter)
        for (on, day, _), _ in self.lots:
            if isinstance(on, Lane):
                away[on.fleet].update(range(day, day + on.busy))
        return dict(away)

    def fits(self, makespan: int) -> bool:
        return self.finish <= makespan <= self.expires


def piece_of(family: Family, lots: Sequence[Lot], sized: bool = False) -> Piece:
    ledger = Ledger(family, 0, FOREVER)
    for column, (slot, _) in enumerate(lots):
        slot.post(ledger, column)
    tonnes = [quantity for _, quantity in lots]
    met: dict[tuple[str, str], int] = {}
    for cell, day, level in ledger.levels("released", tonnes):
        if cell in family.demand and level >= family.demand[cell] - GRAM:
            met.setdefault(cell, day)
        else:
            met.pop(cell, None)
    stale = (day for _, day, level in ledger.levels("fresh", tonnes) if level < -GRAM)
    return Piece(
        lots,
        max([0, *met.values(), *(slot.end for slot, _ in lots)]),
        min(stale, default=FOREVER),
        sum((slot.gain * quantity for slot, quantity in lots), ZERO),
        sum(isinstance(slot.on, Lane) for slot, _ in lots),
        sized,
    )


def bookings(pieces: Iterable[Piece], fleets: Container[Fleet]) -> Counter[tuple[Fleet, int]]:
    """How many vehicles of these fleets are away on each day."""
    booked: Counter[tuple[Fleet, int]] = Counter()
    for piece in pieces:
        for fleet, days in piece.away.items():
            if fleet in fleets:
                booked.update({(fleet, day): count for day, count in days.items()})
    return booked


def to_plan(instance: Instance, pieces: Iterable[Piece]) -> Plan:
    """Name the vehicles. Trips are intervals, so in order of start any idle vehicle will do."""
    idle: dict[Fleet, list[tuple[int, int]]] = {}
    found: list[Step] = []
    lots = sorted((lot for piece in pieces for lot in piece.lots), key=lambda lot: lot[0].day)
    for (on, day, is_quarantine), tonnes in lots:
        if isinstance(on, Lane):
            if on.fleet not in idle:
                idle[on.fleet] = [(0, number) for number in range(len(on.fleet.vehicles))]
            number = idle[on.fleet][0][1]
            heapreplace(idle[on.fleet], (day + on.busy, number))
            vehicle = on.fleet.vehicles[number]
            found.append(steps.trip(instance, day, vehicle, *on.link.target, tonnes))
        elif is_quarantine:
            found.append(steps.quarantine(instance, day, *on.target, tonnes))
        else:
            found.append(steps.produce(day, *on.target, tonnes))
    found.sort(key=lambda s: (s.start, ACTIONS.index(s.action), s.site, s.product, s.vehicle or ""))
    return Plan(tuple(found))


def from_plan(families: Iterable[Family], plan: Plan) -> Mapping[Family, Piece]:
    """A valid plan on whole days. Steps of a family that nobody has or wants are left out."""
    by_cell: dict[tuple[str, str], list[Step]] = defaultdict(list)
    for step in plan.steps:
        by_cell[step.site, step.product].append(step)
    pieces = {}
    for family in families:
        lots: list[Lot] = []
        for move in family.moves:
            if isinstance(move, Line):
                lots += [
                    (Slot(move, int(step.start), step.action == "quarantine"), step.quantity)
                    for step in by_cell.get(move.target, ())
                    if step.action == "produce" or (step.action == "quarantine" and move.quarantine)
                ]
                continue
            lots += [
                (Slot(lane, int(step.start)), step.quantity)
                for step in by_cell.get(move.source, ())
                if step.destination == move.target[0]
                for lane in move.lanes
                if step.vehicle in lane.fleet.vehicles
            ]
        pieces[family] = piece_of(family, lots)
    return pieces
