"""The time-indexed program: what is made and how many vehicles leave, day by day."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from dairyplan.model.instance import Order
from dairyplan.planners.exact.ledger import Book, Ledger
from dairyplan.planners.exact.network import Cell, Family, Fleet, Lane, Line, Link, Move
from dairyplan.planners.exact.piece import Slot
from dairyplan.planners.exact.program import INFINITY, Clock, Program, Term
from dairyplan.planners.exact.windows import FOREVER, Scope, Window, windows

_LARGEST = 200_000
"""The most (move, day) pairs of a timetable: about a gigabyte in the solver."""


def extent(
    families: Iterable[Family],
    horizon: int,
    scope: Scope = Scope.NEEDED,
    only: Container[Move] | None = None,
) -> int:
    """The number of (move, day) pairs that a timetable would have."""
    return sum(
        last - first + 1
        for family in families
        for move, (first, last) in windows(family, horizon, scope).items()
        if only is None or move in only
    )


def affordable(
    families: Iterable[Family],
    horizon: int,
    clock: Clock,
    scope: Scope = Scope.NEEDED,
    only: Container[Move] | None = None,
) -> bool:
    """Whether there is the memory for a timetable, and the time to get anywhere with it."""
    most = min(_LARGEST, 2000 + 5000 * clock.left)
    return clock.left > 0 and extent(families, horizon, scope, only) <= most


class Timetable:
    """The plans for some families that end by `horizon`. Call `finish` before solving.

    `max_wait` binds for lots that expire before `strict`. With `strict` below the horizon the
    program admits every plan whose makespan lies between the two, as a proof needs.
    If `open_ended`, it admits plans of any length from `strict` up: one last day without limits
    on lines and vehicles stands for all the time after the horizon.
    """

    def __init__(
        self,
        families: Sequence[Family],
        horizon: int,
        scope: Scope = Scope.NEEDED,
        *,
        strict: int | None = None,
        open_ended: bool = False,
        booked: Mapping[tuple[Fleet, int], int] | None = None,
        only: Container[Move] | None = None,
    ) -> None:
        self.horizon = horizon
        self.open_ended = open_ended
        self.program = Program(precise=any(family.precise for family in families))
        self.ledgers: dict[Family, Ledger] = {}
        self.columns: dict[Family, dict[Slot, int]] = {}
        """Tonnes for runs and quarantines, vehicles for trips."""
        self.totals: dict[Lane, int] = {}
        self.loads: dict[Link, dict[int, int]] = {}
        """The tonnes that leave on each day."""
        self.gain: list[Term] = []
        self._switches: dict[Slot, int] = {}
        self._held: set[Line] = set()
        self._booked = booked or {}
        self._away: dict[tuple[Fleet, int], list[Term]] = defaultdict(list)
        strict = horizon if strict is None else min(strict, horizon + 1)
        for family in families:
            self.ledgers[family] = Ledger(family, horizon, strict, open_ended)
            self.columns[family] = {}
            spare = scope == Scope.ALL or (scope == Scope.NEEDED and family.restless)
            for move, window in windows(family, FOREVER if open_ended else horizon, scope).items():
                if only is not None and move not in only:
                    continue
                if isinstance(move, Link):
                    self._add_link(family, move, window)
                else:
                    self._add_line(family, move, window, spare)

    def finish(self, demand: bool = True) -> Program:
        for ledger in self.ledgers.values():
            if demand:
                ledger.demand()
            ledger.write(self.program)
        for (fleet, day), terms in self._away.items():
            if len(terms) > 1:
                self.program.row(terms, upper=self._idle(fleet, day))
        return self.program

    def stretches(self) -> list[tuple[Ledger, Book, int]]:
        """Let `storage` and `max_wait` be missed, each by a new column. Call before `finish`."""
        found = []
        for ledger in self.ledgers.values():
            for book in ledger.books:
                if book.kind in ("room", "fresh"):
                    found.append((ledger, book, column := self.program.column()))
                    ledger.stretch(book, column)
        return found

    def waivers(self) -> list[tuple[int, Order]]:
        """Let each order go short by a new column. Call before `finish`."""
        short = []
        for family, ledger in self.ledgers.items():
            for order in family.orders:
                short.append((column := self.program.column(order.quantity), order))
                ledger.waive(order, column)
        return short

    def excuses(self) -> list[tuple[int, Cell]]:
        """Let each demand go short by a new column. Call before `finish`."""
        short = []
        for family, ledger in self.ledgers.items():
            for cell in family.demand:
                short.append((column := self.program.column(), cell))
                ledger.excuse(cell, column, ledger.met_from)
        return short

    @property
    def trips(self) -> list[Term]:
        return [(column, 1) for column in self.totals.values()]

    def wholes(self) -> list[tuple[int, int]]:
        """The whole-number columns that belong to one day, each after its day."""
        slots = (item for columns in self.columns.values() for item in columns.items())
        trips = [(slot.day, column) for slot, column in slots if isinstance(slot.on, Lane)]
        return trips + [(slot.day, column) for slot, column in self._switches.items()]

    def lateness(self, day: int) -> list[tuple[int, int]]:
        """The columns of tonnes whose step ends after `day`, each with its end."""
        ends = [(c, d + link.days) for link, loads in self.loads.items() for d, c in loads.items()]
        for columns in self.columns.values():
            ends += [
                (
                    column,
                    slot.end
                    if slot.quarantine or slot.on in self._held
                    else slot.day + slot.on.days,
                )
                for slot, column in columns.items()
                if isinstance(slot.on, Line)
            ]
        return [(column, end) for column, end in ends if end > day]

    @property
    def vehicle_days(self) -> list[Term]:
        return [(column, lane.busy) for lane, column in self.totals.items()]

    def slots(self, family: Family, values: Sequence[float]) -> list[Slot]:
        found = []
        for slot, column in self.columns[family].items():
            if isinstance(slot.on, Lane):
                found += [slot] * round(values[column])
            elif values[self._switches.get(slot, column)] > (0.5 if slot in self._switches else 0):
                found.append(slot)
        return found

    def start(self, slots: Iterable[Slot]) -> dict[int, float]:
        """The whole-number columns of a known plan, for the solver to start from."""
        counts = Counter(slots)
        start = dict.fromkeys(self.totals.values(), 0.0)
        for columns in self.columns.values():
            for slot, column in columns.items():
                if isinstance(slot.on, Lane):
                    start[column] = counts[slot]
                    start[self.totals[slot.on]] += counts[slot]
        return start | {column: counts[slot] for slot, column in self._switches.items()}

    def _add_line(self, family: Family, line: Line, window: Window, spare: bool) -> None:
        program, ledger, columns = self.program, self.ledgers[family], self.columns[family]
        days = list(filter(line.calendar.is_open, self._days(window)))
        perishable = family.max_wait(line.target) is not None
        hold = line.quarantine > 0 and (perishable or (spare and line.source is not None))
        if hold:
            self._held.add(line)
        if line.source is None and family.storage(line.target) is None and (hold or not perishable):
            days = days[: line.quota]  # Nothing is gained by running later.
        for day in days:
            column = columns[Slot(line, day)] = program.column(line.capacity)
            ledger.run(line, day, column, hold)
            self.gain.append((column, line.gain))
        if line.quota is not None and line.quota < len(days):
            self._limit_runs(line, {Slot(line, day): columns[Slot(line, day)] for day in days})
        last = self.horizon + 1 if self.open_ended else self.horizon - line.quarantine
        for day in range(min(window.first + 1, last), last + 1) if hold else ():
            column = columns[Slot(line, day, True)] = program.column()
            ledger.quarantine(line, day, column)
        if self.open_ended and line.next_open(self.horizon + 1) is not None:
            ledger.run(line, self.horizon + 1, program.column(), hold=False)

    def _limit_runs(self, line: Line, runs: Mapping[Slot, int]) -> None:
        for slot, column in runs.items():
            self._switches[slot] = self.program.column(1, integer=True)
            self.program.row([(column, 1), (self._switches[slot], -line.capacity)], upper=0)
        self.program.row([(self._switches[slot], 1) for slot in runs], upper=line.quota or 0)

    def _add_link(self, family: Family, link: Link, window: Window) -> None:
        program, ledger = self.program, self.ledgers[family]
        departures: dict[Lane, list[Term]] = defaultdict(list)
        loads: list[Term] = []
        for day in self._days(window):
            room: list[Term] = []
            for lane in link.lanes:
                if (column := self._add_trips(lane, day)) is not None:
                    self.columns[family][Slot(lane, day)] = column
                    departures[lane].append((column, 1))
                    room.append((column, -lane.capacity))
            if room:
                loads.append((load := program.column(), 1))
                program.row([(load, 1), *room], upper=0)
                ledger.trip(link, day, load)
                self.loads.setdefault(link, {})[day] = load
        # Whole numbers of trips in all give the solver its best cuts and branches.
        for lane, terms in departures.items():
            self.totals[lane] = program.column(integer=True)
            program.row([*terms, (self.totals[lane], -1)], 0, 0)
        if loads:
            program.row(loads + [(self.totals[la], -la.capacity) for la in departures], upper=0)
        for kind, quota in {lane.fleet.type: lane.quota for lane in departures}.items():
            alike: list[Term] = [(self.totals[la], 1) for la in departures if la.fleet.type == kind]
            program.row(alike, upper=INFINITY if quota is None else quota)
        if self.open_ended and link.next_open(self.horizon + 1) is not None:
            ledger.trip(link, self.horizon + 1, program.column())

    def _add_trips(self, lane: Lane, day: int) -> int | None:
        days = range(day, day + lane.busy)
        idle = min(self._idle(lane.fleet, away) for away in days)
        if idle <= 0 or not lane.fleet.calendar.is_open(day, lane.busy):
            return None
        column = self.program.column(idle, integer=True)
        for away in days:
            self._away[lane.fleet, away].append((column, 1))
        return column

    def _idle(self, fleet: Fleet, day: int) -> int:
        return len(fleet.vehicles) - self._booked.get((fleet, day), 0)

    def _days(self, window: Window) -> range:
        return range(window.first, min(window.last, self.horizon) + 1)
