"""With the makespan settled: least leftover, then few trips."""

from collections.abc import Sequence

from dairyplan.planners.exact.allocation import Taste
from dairyplan.planners.exact.network import Family, Lane
from dairyplan.planners.exact.part import Part, Pieces, cost_of
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.search import Search
from dairyplan.planners.exact.sizing import size
from dairyplan.planners.exact.timetable import Timetable, affordable
from dairyplan.planners.exact.totals import Totals
from dairyplan.planners.exact.windows import Scope

_ROUNDING = 1e-3
"""Tonnes that spare stock may keep because a run's size is rounded to the kilogram."""
_THRIFTY = Taste(leftover=1000, scope=Scope.ALL)
_FRUGAL = (Taste(strain=0.02, scope=Scope.ALL), Taste(strain=0.3, noise=0.05, scope=Scope.ALL))
_IDLE_ROUNDS = 2


class Polisher:
    """Works on one part, without ever lengthening the plan."""

    def __init__(self, search: Search, part: Part, clock: Clock) -> None:
        self.search = search
        self.part = part
        self.clock = clock
        self.horizon = search.makespan

    @property
    def pieces(self) -> Pieces:
        return self.part.best(self.horizon) or {}

    def least_leftover(self) -> bool:
        """Go on until leftover is proven least, which returns True, or no longer falls."""
        families = self.part.families
        if not self._leftover(families) or self._is_least(families):
            return True
        self._redraw(families, _THRIFTY)
        effort = idle = 0
        while idle < _IDLE_ROUNDS and self.clock.left:
            before = self._gain(families)
            if self._tidy(effort):
                return True
            idle = idle + 1 if self._gain(families) > before - _ROUNDING else 0
            effort += 1
        return False

    def few_trips(self, seconds: float) -> None:
        """Allocate anew, all at once and family by family. Search for `seconds` if that fails."""
        families = self.part.families
        goal = self._redraw(families, _FRUGAL[0]) if self.part.is_small else 0
        if self.part.is_small and cost_of(self.pieces).trips > goal:
            self._redraw(families, _FRUGAL[1])
        for family in families if len(families) > 1 and cost_of(self.pieces).trips > goal else ():
            self._redraw([family], _FRUGAL[0])
        if goal and cost_of(self.pieces).trips > 1.05 * goal + 1:
            group = self.search.group(families, self.pieces)
            self._take(group.fewer_trips(self.horizon, goal, 4, self.clock.within(seconds)))

    def _tidy(self, effort: int) -> bool:
        families, seconds = self.part.families, 0.5 * 2 ** min(effort, 20)
        if self._is_least(families):
            return True
        for family in families:
            if not self._leftover([family]) or not self.clock.left:
                continue
            least = self._least([family], exactly=True)
            for members in self.part.neighbourhoods(family, self.pieces, self.search.random):
                if self._gain([family]) <= least or len(members) > 3 + 2 * effort:
                    break
                self._redraw(members, _THRIFTY)
                if self._gain([family]) > least:
                    goal = self._gain(members) - self._gain([family]) + least
                    group, clock = (
                        self.search.group(members, self.pieces),
                        self.clock.within(seconds),
                    )
                    self._take(group.less_leftover(self.horizon, goal, 2 + 3 * effort, clock))
        if self._gain(families) <= sum(self._least([f], exactly=True) for f in families):
            return True
        group = self.search.group(families, self.pieces)
        pieces, proven = group.least_leftover(self.horizon, self.clock.within(2 * seconds))
        self._take(pieces)
        return proven

    def _redraw(self, members: Sequence[Family], taste: Taste) -> int:
        """Try a new allocation, if it promises anything, and return its trips."""
        if not self.clock.left:
            return 0
        kept = self.pieces
        group = self.search.group(members, kept)
        jobs = group.allocate(self.horizon, taste, self.clock) or []
        trips = sum(isinstance(job.on, Lane) for job in jobs)
        if taste is _THRIFTY or trips < sum(kept[family].trips for family in members):
            pieces = group.schedule(jobs, self.horizon, self.horizon, self.clock)
            self._take(pieces if len(pieces) == len(members) else {})
        return trips

    def _take(self, pieces: Pieces) -> None:
        if pieces:
            self.part.add(self.pieces | pieces)

    def _gain(self, members: Sequence[Family]) -> float:
        pieces = self.pieces
        return float(sum(pieces[family].gain for family in members))

    def _leftover(self, members: Sequence[Family]) -> bool:
        pieces = self.pieces
        return any(pieces[family].gain + family.surplus > 0 for family in members)

    def _is_least(self, members: Sequence[Family]) -> bool:
        return self._gain(members) <= self._least(members)

    def _least(self, members: Sequence[Family], exactly: bool = False) -> float:
        """A gain that counts as least: a lower bound on it, and what rounding may add."""
        if not self._leftover(members):
            return self._gain(members)
        model: Totals | Timetable = Totals(members, self.horizon, Scope.ALL)
        if exactly and affordable(members, self.horizon, self.clock, Scope.ALL):
            model = Timetable(members, self.horizon, Scope.ALL)
            model.finish()
        model.program.minimise(model.gain)
        answer = model.program.relax(self.clock)
        rounded = sum(self._leftover([family]) for family in members)
        return answer.objective + _ROUNDING * rounded if answer.optimal else float("-inf")


def trim(search: Search, clock: Clock) -> None:
    """Size the best plan's steps anew."""
    pieces, makespan = dict(search.best or {}), search.makespan
    for family, piece in pieces.items():
        if not piece.sized and clock.left:
            trimmed = size(family, piece.slots, makespan, clock, any_day=True)
            if trimmed is not None and trimmed.gain <= piece.gain:
                pieces[family] = trimmed
    if search.best is not None:
        search.adopt(pieces)


def polish(search: Search, clock: Clock, trip_seconds: float) -> bool:
    """Returns whether leftover is proven least for the makespan."""
    proven = True
    for number, part in enumerate(search.parts):
        share = clock.share(0.8 if number + 1 < len(search.parts) else 0.9)
        proven &= Polisher(search, part, share).least_leftover()
    search.review()
    for part in search.parts if trip_seconds else ():
        Polisher(search, part, clock).few_trips(trip_seconds)
    search.review()
    return proven
