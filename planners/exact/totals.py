"""The program without days: how much goes which way, in how many trips.

Every step has a window of days, and the steps whose windows lie within a span must fit into it.
That ignores their order, `max_wait` and most of `storage`, so it is a relaxation: small, yet often
as tight as the timetable's linear program. `dispatch` schedules its solutions.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import gcd

from dairyplan.planners.exact.calendar import Calendar
from dairyplan.planners.exact.network import Cell, Family, Fleet, Lane, Line, Link, Move
from dairyplan.planners.exact.program import INFINITY, Program, Term
from dairyplan.planners.exact.windows import Scope, Window, windows

Node = tuple[Cell, bool]
"""A cell's stock, and whether it is early: all from supplies, none from new production.

Without the distinction one tonne of opening stock would open every window at time 0.
"""


@dataclass(eq=False)
class Flow:
    """The total of one move, early or not: the columns of its tonnes and of its trips."""

    family: Family
    move: Move
    source: Node | None
    target: Node
    window: Window
    tonnes: int
    trips: dict[Lane, int] = field(default_factory=dict)


@dataclass(frozen=True)
class _Use:
    column: int
    start: int
    end: int
    days: int


class Totals:
    def __init__(
        self,
        families: Sequence[Family],
        horizon: int,
        scope: Scope = Scope.USEFUL,
        *,
        booked: Mapping[tuple[Fleet, int], int] | None = None,
        margin: float = 0.0,
    ) -> None:
        """`strain` measures the use of the last share, `margin`, of each span."""
        self.families = families
        self.horizon = horizon
        self.program = Program(precise=any(family.precise for family in families))
        self.flows: list[Flow] = []
        self.strain: list[Term] = []
        self._margin = margin
        self._booked = booked or {}
        self._uses: dict[Fleet, list[_Use]] = defaultdict(list)
        for family in families:
            known = len(self.flows)
            for move, window in windows(family, horizon, scope).items():
                self._add_move(family, move, window)
            self._balance(family, self.flows[known:])
        for fleet, uses in self._uses.items():
            self._share(fleet, uses)

    @property
    def gain(self) -> list[Term]:
        return [(f.tonnes, f.move.gain) for f in self.flows if isinstance(f.move, Line)]

    @property
    def trips(self) -> list[Term]:
        return [(column, 1) for flow in self.flows for column in flow.trips.values()]

    def _add_move(self, family: Family, move: Move, window: Window) -> None:
        flows = []
        for early, first in _layers(family, move):
            if first <= window.last:
                source = None if move.source is None else (move.source, early)
                target = (move.target, early and is_split(family, move.target))
                column = self.program.column()
                flows.append(Flow(family, move, source, target, Window(first, window.last), column))
        self.flows += flows
        if isinstance(move, Link):
            self._add_trips(move, flows)
            return
        for index, flow in enumerate(flows):
            days = move.calendar.fits(flow.window.first, flow.window.last + 1)
            terms: list[Term] = [(f.tonnes, 1 / float(move.capacity)) for f in flows[index:]]
            self._limit(terms, days)
            storage = family.storage(move.target)
            if storage is not None and storage < move.quarantine * move.capacity:
                # All that is made within one quarantine's length is in store at the same time.
                turns = -((flow.window.first - flow.window.last - 1) // move.quarantine)
                self._limit(terms, turns * float(storage / move.capacity))
        if move.quota is not None:
            self.program.row([(f.tonnes, 1) for f in flows], upper=move.quota * move.capacity)

    def _add_trips(self, link: Link, flows: list[Flow]) -> None:
        for flow in flows:
            for lane in link.lanes:
                start, end = flow.window.first, flow.window.last + lane.busy
                most = len(lane.fleet.vehicles) * lane.fleet.calendar.fits(start, end, lane.busy)
                if most:
                    flow.trips[lane] = self.program.column(most, integer=True)
                    self._uses[lane.fleet].append(_Use(flow.trips[lane], start, end, lane.busy))
            room: list[Term] = [(column, -lane.capacity) for lane, column in flow.trips.items()]
            self.program.row([(flow.tonnes, 1), *room], upper=0)
        for kind, quota in {lane.fleet.type: lane.quota for lane in link.lanes}.items():
            if quota is not None:
                trips = (item for flow in flows for item in flow.trips.items())
                self.program.row([(c, 1) for la, c in trips if la.fleet.type == kind], upper=quota)

    def _balance(self, family: Family, flows: list[Flow]) -> None:
        terms: dict[Node, list[Term]] = defaultdict(list)
        for flow in flows:
            terms[flow.target].append((flow.tonnes, 1))
            if flow.source is not None:
                ratio = flow.move.ratio if isinstance(flow.move, Line) else 1
                terms[flow.source].append((flow.tonnes, -ratio))
        needed: dict[Node, float] = defaultdict(float)
        for cell, tonnes in wanted_by(family, self.horizon).items():
            needed[cell, False] += tonnes
        for lot in family.supplies:
            cell = (lot.site, lot.product)
            if lot.at <= self.horizon:
                needed[cell, is_split(family, cell)] -= float(lot.quantity)
        for cell, early in dict.fromkeys([*terms, *needed]):
            if early:
                joining = self.program.column()
                terms[cell, True].append((joining, -1))
                terms[cell, False].append((joining, 1))
        for node in dict.fromkeys([*terms, *needed]):
            self.program.row(terms[node], round(needed[node], 11), INFINITY)

    def _share(self, fleet: Fleet, uses: list[_Use]) -> None:
        for start in sorted({use.start for use in uses}):
            later = [use for use in uses if use.start >= start]
            for end in sorted({use.end for use in later}):
                inside = [use for use in later if use.end <= end]
                if any(use.start == start for use in inside):
                    unit = gcd(*(use.days for use in inside))
                    days = _usable(fleet.calendar, start, end, unit)
                    count = len(fleet.vehicles)
                    span = range(start, end) if self._booked else ()
                    terms: list[Term] = [(use.column, use.days) for use in inside]
                    taken = sum(self._booked.get((fleet, day), 0) for day in span)
                    room = min(days * count, fleet.calendar.fits(start, end) * count - taken)
                    self._limit(terms, room, count)

    def _limit(self, terms: list[Term], days: float, count: int = 1) -> None:
        if not self._margin:
            self.program.row(terms, upper=days)
            return
        margin = days * self._margin
        over = self.program.column(margin)
        self.strain.append((over, 1 / count))
        self.program.row([*terms, (over, -1)], upper=days - margin)


def is_split(family: Family, cell: Cell) -> bool:
    """Whether supplies can be in the cell before new production can."""
    supplied = family.first_supplied.get(cell)
    return supplied is not None and supplied < family.first_made.get(cell, supplied + 1)


def wanted_by(family: Family, horizon: int) -> dict[Cell, float]:
    """What each cell must have been given by `horizon`, when only arrivals are still to come."""
    changes: dict[Cell, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for cell, tonnes in family.demand.items():
        changes[cell][horizon] += float(tonnes)
    for order in family.orders:
        changes[order.site, order.product][max(order.due, horizon)] += float(order.quantity)
    for lot in family.supplies:
        if lot.at > horizon and (lot.site, lot.product) in changes:
            changes[lot.site, lot.product][lot.at] -= float(lot.quantity)
    wanted = {}
    for cell, by_day in changes.items():
        level = wanted[cell] = 0.0
        for day in sorted(by_day):
            level += by_day[day]
            wanted[cell] = max(wanted[cell], level)
    return wanted


def _layers(family: Family, move: Move) -> Iterator[tuple[bool, int]]:
    if move.source is None:
        yield False, 0
        return
    if is_split(family, move.source):
        yield True, family.first_supplied[move.source]
    if move.source in family.first_made:
        yield False, family.first_made[move.source]


def _usable(calendar: Calendar, start: int, end: int, unit: int) -> int:
    """The days that one vehicle can fill with trips whose lengths are multiples of `unit`."""
    return calendar.fits(start, end, unit) * unit
