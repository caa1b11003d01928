"""The ways of planning a few families anew while all others keep their trips."""

from collections.abc import Callable, Sequence
from random import Random

from dairyplan.planners.exact.allocation import Taste, allocate
from dairyplan.planners.exact.dispatch import Job, dispatch
from dairyplan.planners.exact.network import Family, Fleet, Move
from dairyplan.planners.exact.part import Pieces, cost_of
from dairyplan.planners.exact.piece import Slot, bookings
from dairyplan.planners.exact.program import Answer, Clock, Term
from dairyplan.planners.exact.refine import Refiner
from dairyplan.planners.exact.repair import repair
from dairyplan.planners.exact.roll import roll
from dairyplan.planners.exact.sizing import size
from dairyplan.planners.exact.timetable import Timetable, affordable, extent
from dairyplan.planners.exact.windows import Scope, windows

_PASSES = 8
_LATE_DAYS = 3
_NARROW = 2000


class Group:
    """Each method returns pieces for the group's families, to replace theirs in `kept`."""

    def __init__(
        self, families: Sequence[Family], kept: Pieces, fleets: set[Fleet], random: Random
    ) -> None:
        self.families = families
        self.fleets = fleets
        self.random = random
        self._allocated: set[Move] = set()
        self._dispatched: list[Slot] = []
        self.is_on_time = False
        """Whether the last schedule ended by its horizon."""
        self.keep(kept)

    def keep(self, kept: Pieces) -> None:
        free = set(self.families)
        self.kept = kept
        self.booked = bookings((p for f, p in kept.items() if f not in free), self.fleets)

    def allocate(self, horizon: int, taste: Taste, clock: Clock) -> list[Job] | None:
        jobs = allocate(self.families, horizon, self.booked, taste, self.random, clock)
        self._allocated.update(Slot(job.on, 0).move for job in jobs or () if job.on is not None)
        return jobs

    def schedule(
        self, jobs: list[Job] | None, horizon: int, latest: int, clock: Clock, careful: bool = False
    ) -> Pieces:
        """Dispatch an allocation. Families that cannot then end by `latest` are left out."""
        self.is_on_time = False
        if jobs is None:
            return {}
        found = dispatch(jobs, horizon, self.booked, _PASSES, self.random, clock, careful)
        if found is None:
            return {}
        self.is_on_time = found.makespan <= horizon
        slots, pieces = found.slots(), {}
        self._dispatched = [slot for own in slots.values() for slot in own]
        for family in self.families:
            # Sizing moves production freely, so it may do better than the schedule.
            for end in sorted({horizon, max(horizon, min(found.makespan, latest))}):
                if piece := size(family, slots[family], end, clock, any_day=True):
                    pieces[family] = piece
                    break
        return pieces

    def solve(self, horizon: int, clock: Clock, heuristics: bool) -> tuple[Pieces, bool]:
        """The timetable's first solution, and whether it is proven to have none."""
        if not affordable(self.families, horizon, clock):
            return {}, False
        table = Timetable(self.families, horizon, booked=self.booked)
        program = table.finish()
        program.minimise(table.trips if heuristics else table.vehicle_days)
        answer = program.solve(
            clock, first=True, heuristics=heuristics, seed=self.random.getrandbits(30)
        )
        return self._sized(table, answer, horizon, clock), answer.impossible

    def repair(self, horizon: int, clock: Clock) -> Pieces:
        """Make the last schedule keep to the rules that dispatching does not look at."""
        table = self._narrow(horizon, Scope.NEEDED, clock) if self._dispatched else None
        if table is None:
            return {}
        return self._sized(table, repair(table, self._dispatched, clock), horizon, clock)

    def hasten(self, horizon: int, lower: int, patience: int, clock: Clock) -> Pieces:
        """Less work in the last days before `horizon`, and if possible none on the very last."""
        table = self._narrow(horizon, Scope.NEEDED, clock)
        if table is None:
            return {}
        end = _discourage_lateness(table, max(lower, horizon - _LATE_DAYS), horizon)
        answer = self._refine(table, clock, patience, 0.1, lambda answer: end(answer) < horizon)
        sooner = self._sized(table, answer, end(answer), clock)
        return sooner or self._sized(table, answer, horizon, clock)

    def rebuild(self, horizon: int, lower: int, clock: Clock) -> Pieces:
        """A new plan on the moves that the linear program likes, aimed at `lower`.

        Unlike `hasten`, it does not inherit the present plan's choice of plants and routes.
        """
        liked: set[Move] = set()
        for day in range(min(lower + 1, horizon - 1), horizon):
            for _ in range(2):
                liked |= self._liked(day, clock.share(0.2))
            if liked:
                # Days to spare keep the early choices from leading to a dead end.
                last = day + _LATE_DAYS + 1
                table = Timetable(self.families, last, booked=self.booked, only=liked)
                end = _discourage_lateness(table, max(lower, day - 2), day + 3)
                answer = roll(table, clock)
                late = end(answer) > horizon
                return {} if late else self._sized(table, answer, end(answer), clock)
        return {}

    def least_leftover(self, horizon: int, clock: Clock) -> tuple[Pieces, bool]:
        """The timetable's least leftover, and whether that is proven."""
        if not affordable(self.families, horizon, clock, Scope.ALL):
            return {}, False
        table = Timetable(self.families, horizon, Scope.ALL, booked=self.booked)
        table.finish().minimise(table.gain)
        answer = table.program.solve(clock, slack=1e-4, start=table.start(self._slots()))
        return self._sized(table, answer, horizon, clock), answer.optimal

    def less_leftover(self, horizon: int, least: float, patience: int, clock: Clock) -> Pieces:
        table = self._narrow(horizon, Scope.ALL, clock)
        if table is None:
            return {}
        table.finish().minimise([*table.gain, *((column, 1e-3) for column, _ in table.trips)])

        def enough(answer: Answer) -> bool:
            values = answer.values or ()
            return sum(float(gain) * values[column] for column, gain in table.gain) <= least

        return self._sized(
            table, self._refine(table, clock, patience, 0.02, enough), horizon, clock
        )

    def fewer_trips(self, horizon: int, goal: int, patience: int, clock: Clock) -> Pieces:
        table = self._narrow(horizon, Scope.ALL, clock)
        if table is None:
            return {}
        gain = cost_of({family: self.kept[family] for family in self.families}).gain
        table.program.row([term for term in table.gain if term[1]], upper=gain)
        table.finish().minimise(table.trips)
        answer = self._refine(table, clock, patience, 0.9, lambda a: a.objective < goal + 0.5)
        return self._sized(table, answer, horizon, clock)

    def _liked(self, horizon: int, clock: Clock) -> set[Move]:
        table = self._narrow(horizon, Scope.NEEDED, clock, 2 * _NARROW)
        if table is None:
            return set()
        table.finish().minimise((c, 1 + 0.3 * self.random.random()) for c, _ in table.trips)
        values = table.program.relax(clock).values
        slots = (item for columns in table.columns.values() for item in columns.items())
        return {slot.move for slot, column in slots if values and values[column] > 1e-4}

    def _narrow(
        self, horizon: int, scope: Scope, clock: Clock, most: int = _NARROW
    ) -> Timetable | None:
        """A timetable of the moves in use or lately allocated, and a few others."""
        only = {slot.move for slot in self._slots()} | self._allocated
        room = most - extent(self.families, horizon, scope, only)
        others = [item for f in self.families for item in windows(f, horizon, scope).items()]
        self.random.shuffle(others)
        for move, (first, last) in others:
            if move not in only and (room := room - (last - first + 1)) >= 0:
                only.add(move)
        if not affordable(self.families, horizon, clock, scope, only):
            return None
        return Timetable(self.families, horizon, scope, booked=self.booked, only=only)

    def _refine(
        self,
        table: Timetable,
        clock: Clock,
        patience: int,
        slack: float,
        enough: Callable[[Answer], bool],
    ) -> Answer:
        return Refiner(table, self._slots(), self.random).run(clock, patience, slack, enough)

    def _slots(self) -> list[Slot]:
        pieces = (self.kept[family] for family in self.families if family in self.kept)
        return [slot for piece in pieces for slot in piece.slots]

    def _sized(self, table: Timetable, answer: Answer, horizon: int, clock: Clock) -> Pieces:
        """All the families' pieces, or none."""
        pieces: Pieces = {}
        # An answer found at the last moment is still worth the little time that sizing takes.
        clock = Clock.after(max(clock.left, 0.5))
        for family in self.families if answer.values is not None else ():
            piece = size(family, table.slots(family, answer.values or ()), horizon, clock, True)
            if piece is None:
                return {}
            pieces[family] = piece
        return pieces


def _discourage_lateness(table: Timetable, free: int, dear: int) -> Callable[[Answer], int]:
    """Finish the timetable with a cost on steps that end after `free`: 1 a tonne on day `dear`.

    Returns a function that tells when an answer's last such step ends.
    """
    late = table.lateness(free)
    costs: list[Term] = [(column, 3.0 ** (day - dear)) for column, day in late]
    # Idle vehicles are what the next solve has to work with.
    costs += [(column, 0.04 * lane.busy) for lane, column in table.totals.items()]
    costs += [(column, 0.02 * float(gain)) for column, gain in table.gain]
    table.finish().minimise(costs)

    def end(answer: Answer) -> int:
        values = answer.values
        return max([free, *(day for column, day in late if values and values[column] > 1e-6)])

    return end
