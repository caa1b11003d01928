"""The search for plans of one part: families that are linked by shared fleets."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from random import Random

from dairyplan.model.quantity import ZERO
from dairyplan.planners.exact.allocation import Taste, allocate
from dairyplan.planners.exact.dispatch import dispatch
from dairyplan.planners.exact.network import Family, Fleet, Lane
from dairyplan.planners.exact.piece import Piece, Slot, bookings
from dairyplan.planners.exact.program import Clock, Term
from dairyplan.planners.exact.sizing import size
from dairyplan.planners.exact.timetable import LARGEST, Timetable, extent
from dairyplan.planners.exact.windows import Scope

Pieces = dict[Family, Piece]


def cost_of(pieces: Mapping[Family, Piece]) -> tuple[Decimal, int]:
    """Leftover, but for a constant, and trips."""
    return sum((p.gain for p in pieces.values()), ZERO), sum(p.trips for p in pieces.values())


def finish_of(pieces: Mapping[Family, Piece]) -> int:
    return max((piece.finish for piece in pieces.values()), default=0)


class Part:
    def __init__(self, fleets: Mapping[Family, Sequence[Fleet]], random: Random) -> None:
        self.families = list(fleets)
        self.fleets = {family: set(used) for family, used in fleets.items()}
        self.random = random
        self.solutions: list[Pieces] = []

    def add(self, pieces: Pieces) -> None:
        """Keep a solution, and those that are shorter, cheaper or good for longer than it."""

        def merits(solution: Pieces) -> tuple[int, int, tuple[Decimal, int]]:
            return (
                finish_of(solution),
                -min(p.expires for p in solution.values()),
                cost_of(solution),
            )

        def beats(one: Pieces, other: Pieces) -> bool:
            (a, b, c), (x, y, z) = merits(one), merits(other)
            return a <= x and b <= y and c <= z

        if not any(beats(known, pieces) for known in self.solutions):
            self.solutions = [known for known in self.solutions if not beats(pieces, known)]
            self.solutions.append(pieces)

    def best(self, makespan: int) -> Pieces | None:
        fitting = (s for s in self.solutions if all(p.fits(makespan) for p in s.values()))
        return min(fitting, key=cost_of, default=None)

    def nearest(self, horizon: int) -> Pieces:
        """The most pieces of any one solution that fit `horizon`."""
        drafts = ({f: p for f, p in s.items() if p.fits(horizon)} for s in self.solutions)
        return max(drafts, key=len, default={})

    def schedule(
        self,
        families: Sequence[Family],
        kept: Pieces,
        horizon: int,
        taste: Taste,
        rounds: int,
        clock: Clock,
    ) -> Pieces:
        """Allocate and dispatch `families` around the others in `kept`.

        Returns the pieces that fit `horizon`. A whole solution is kept even if it does not.
        """
        booked = self._booked(kept, families)
        jobs = allocate(families, horizon, booked, taste, self.random, clock)
        found = dispatch(jobs, horizon, booked, rounds, self.random, clock) if jobs else None
        if found is None:
            return {}
        slots = found.slots()
        reach = max([horizon, found.makespan])
        useful = not found.lateness and (reach == horizon or self.best(reach - 1) is None)
        pieces: Pieces = {}
        for family in families:
            piece = size(family, slots[family], horizon, clock, any_day=True)
            if piece is None and useful and reach > horizon:
                piece = size(family, slots[family], reach, clock, any_day=True)
            if piece is not None:
                pieces[family] = piece
        whole = {f: p for f, p in kept.items() if f not in families} | pieces
        if len(whole) == len(self.families):
            self.add(whole)
        return {family: piece for family, piece in pieces.items() if piece.fits(horizon)}

    def timetable(
        self,
        families: Sequence[Family],
        kept: Pieces,
        horizon: int,
        clock: Clock,
        scope: Scope = Scope.NEEDED,
    ) -> tuple[Pieces | None, bool]:
        """Any pieces for `families` around the others in `kept`, and whether there can be none."""
        if extent(families, horizon, scope) > min(LARGEST, 20_000 * clock.left):
            return None, False
        table = Timetable(families, horizon, scope, booked=self._booked(kept, families))
        program = table.finish()
        program.minimise(table.trips)
        answer = program.solve(clock, first=True, seed=self.random.getrandbits(30))
        return self._sized(table, answer.values, clock), answer.impossible

    def cheapest(
        self, families: Sequence[Family], kept: Pieces, horizon: int, clock: Clock, leftover: bool
    ) -> tuple[Pieces | None, bool]:
        """Pieces with least `leftover`, or else fewest trips, and whether that is proven."""
        if extent(families, horizon, Scope.ALL) > min(LARGEST, 20_000 * clock.left):
            return None, False
        table = Timetable(families, horizon, Scope.ALL, booked=self._booked(kept, families))
        program = table.finish()
        if leftover:
            costs: list[Term] = [(column, 1e-5) for column, _ in table.trips]
            program.minimise(table.gain + costs)
        else:
            gain = sum(kept[family].gain for family in families)
            program.row([term for term in table.gain if term[1]], upper=float(gain) + 1e-7)
            program.minimise(table.trips)
        start = table.start(slot for family in families for slot in kept[family].slots)
        answer = program.solve(clock, slack=1e-3 if leftover else 0.99, start=start)
        return self._sized(table, answer.values, clock), answer.optimal

    def neighbourhoods(self, family: Family, pieces: Pieces) -> Iterator[list[Family]]:
        """The family alone, then with ever more of those whose trips use the same fleets."""
        group = [family]
        yield [family]
        use = {
            other: Counter(s.on.fleet for s in piece.slots if isinstance(s.on, Lane))
            for other, piece in pieces.items()
            if other is not family
        }
        while use:
            fleets = set().union(*(self.fleets[member] for member in group))
            shared = {
                o: sum(n for f, n in trips.items() if f in fleets) for o, trips in use.items()
            }
            near = [other for other in use if shared[other]]
            if not near:
                return
            near.sort(key=lambda other: -shared[other] * self.random.random())
            for other in near[: len(group)]:
                group.append(other)
                del use[other]
            yield list(group)

    def _sized(
        self, table: Timetable, values: Sequence[float] | None, clock: Clock
    ) -> Pieces | None:
        if values is None:
            return None
        # An answer found at the last moment is still worth the little time that sizing takes.
        clock = Clock.after(max(clock.left, 0.5))
        pieces = {}
        for family in table.columns:
            piece = size(family, table.slots(family, values), table.horizon, clock, any_day=True)
            if piece is None:
                return None
            pieces[family] = piece
        return pieces

    @staticmethod
    def _booked(kept: Pieces, free: Sequence[Family]) -> Mapping[tuple[Fleet, int], int]:
        freed = set(free)
        slots: Iterator[Slot] = (s for f, p in kept.items() if f not in freed for s in p.slots)
        return bookings(slots)
