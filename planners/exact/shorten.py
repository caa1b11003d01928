"""One round of work on the makespan, from below and from above. Each round tries harder."""

from collections.abc import Sequence
from itertools import islice

from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.allocation import Taste
from dairyplan.planners.exact.network import Family
from dairyplan.planners.exact.part import Part, Pieces, finish_of, without_clashes
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.search import Search
from dairyplan.planners.exact.timetable import extent

_TINY = 1200
_SMALL = 3000
"""Extents up to which a timetable has a good, and a fair, chance of being solved whole."""


class Round:
    def __init__(self, search: Search, effort: int, clock: Clock) -> None:
        self.search = search
        self.prover = search.prover
        self.random = search.random
        self.effort = effort
        self.clock = clock
        self.seconds = 0.6 * 1.6 ** min(effort, 30)
        """For one solve."""

    def run(self) -> None:
        if self.search.best is None:
            self.find_any()
        if self.search.best is None or not self.is_open:
            return
        self.redraw()
        blocking = [family for part in self._blocking() for family in part.families]
        tiny = extent(blocking, self.prover.lower) <= _TINY
        for step in (self.decide, self.squeeze) if tiny else (self.squeeze, self.decide):
            step()

    @property
    def is_open(self) -> bool:
        return self.search.is_open and self.clock.left > 0

    def find_any(self) -> None:
        """Try the bound for as long as it rises, then horizons ever further from it."""
        prover = self.prover
        # In a large part a plan right at the bound is too much to hope for.
        extra = 0 if all(part.is_small for part in self.search.parts) else 3 + prover.lower // 3
        while self.is_open and self.search.best is None:
            horizon = prover.lower + extra
            for part in self.search.parts:
                if part.best(horizon) is None and not self._fit(part, horizon):
                    prover.despair(part.families, horizon, self.clock.within(2 * self.seconds))
                    break
            if prover.lower <= horizon:
                extra = max(2 * extra, 1 + horizon // 20)
                if extra > (prover.lower + 10) << min(self.effort, 10):
                    return

    def redraw(self) -> None:
        """Allocate and dispatch small parts from scratch."""
        for part in self._blocking():
            for attempt in range(2 if part.is_small else 0):
                if self.is_open and part.best(horizon := self.prover.lower) is None:
                    group = self.search.group(part.families, {})
                    jobs = group.allocate(
                        horizon, self._taste(attempt, part.families), self.clock.share(0.3)
                    )
                    pieces = group.schedule(jobs, horizon, self.search.makespan, self.clock)
                    self.search.keep(part, pieces)
                    if len(pieces) == len(part.families) and self.effort % 3 == 2:
                        part.working = pieces  # A fresh start, in case the old one is stuck.

    def squeeze(self) -> None:
        """Bring the last family forward, again and again, with as few others as it takes."""
        while self.is_open:
            makespan = self.search.makespan
            parts = [part for part in self.search.parts if part.best(makespan - 1) is None]
            if not parts or not all(self._squeeze(part, makespan) for part in parts):
                return
            if self.search.makespan == makespan:
                return

    def decide(self) -> None:
        """Solve whole timetables at the bound: either a plan or a better bound comes of it."""
        while self.is_open:
            horizon = self.prover.lower
            for part in self._blocking():
                self._raise_bound(part.families if part.is_small else (), horizon)
                if self.prover.lower > horizon or not self.is_open:
                    break
                if (days := extent(part.families, horizon)) <= _SMALL << min(self.effort // 2, 10):
                    clock = self.clock.within(max(2 * self.seconds, 8.0 if days <= _TINY else 3.0))
                    self.search.keep(part, self._solve(part, part.families, {}, horizon, clock))
                if self.prover.lower > horizon:
                    break
            else:
                return

    def prove(self) -> None:
        """Put all the effort into the bound, starting from the families that end last."""
        for part in self._blocking():
            groups = [part.families]
            if not part.is_small and (pieces := part.best(self.search.makespan)):
                last = max(pieces, key=lambda family: pieces[family].finish)
                groups = list(islice(part.neighbourhoods(last, pieces, self.random), 7))
            for members in groups:
                upper = min(self.search.makespan, 2 * self.prover.lower + 10)
                self.prover.climb(proofs.timetable_relaxed, members, upper, self.clock.share(0.5))
                self.prover.climb(proofs.totals_whole, members, upper, self.clock.within(0.5))
        self.decide()

    def _blocking(self) -> list[Part]:
        return [part for part in self.search.parts if part.best(self.prover.lower) is None]

    def _squeeze(self, part: Part, makespan: int) -> bool:
        if sum(p.fits(makespan) for p in part.working.values()) < len(part.families):
            part.working = part.best(makespan) or {}
        # Bringing one family forward may hold another back, so this could go on for ever.
        for _ in range(3 * len(part.families)):
            late = [f for f, piece in part.working.items() if piece.finish == makespan]
            if not late:
                self.search.keep(part, part.working)
                return True
            if not self._hasten(part, self.random.choice(late), makespan):
                break
        return False

    def _hasten(self, part: Part, family: Family, makespan: int) -> bool:
        """Whether the family now ends before `makespan`."""
        groups = []
        for members in part.neighbourhoods(family, part.working, self.random):
            if len(members) > 5 + 3 * (self.effort // 2):
                break
            self._raise_bound(members, self.prover.lower)
            if not self.is_open:
                return False
            groups.append(group := self.search.group(members, part.working))
            for horizon in (self.prover.lower, makespan - 1):
                jobs = group.allocate(horizon, self._taste(1, members), self.clock)
                careful = self.random.random() < 0.5
                pieces = group.schedule(jobs, horizon, makespan - 1, self.clock, careful)
                if len(pieces) < len(members) <= 2 and group.is_on_time:
                    pieces = group.repair(horizon, self.clock.within(self.seconds))
                if len(pieces) == len(members) and all(p.fits(makespan) for p in pieces.values()):
                    part.working = part.working | pieces
                    return True
        # A family is seldom helped alone where allocating it anew was no help.
        groups = groups[-1:] if part.is_small else groups[1:] or groups
        lower, patience = self.prover.lower, 3 + 4 * self.effort
        if self.effort:
            group = groups[(self.effort - 1) % min(3, len(groups))]
            pieces = group.rebuild(makespan, lower, self.clock.within(10 + 3 * self.seconds))
            if self._take(part, pieces, family, makespan):
                return True
        for group in groups[: 2 + self.effort]:
            group.keep(part.working)
            pieces = group.hasten(makespan, lower, patience, self.clock.within(2 * self.seconds))
            if self._take(part, pieces, family, makespan):
                return True
            if self.effort and not part.is_small:
                self._refute(group.families, self.clock.within(self.seconds))
        return False

    @staticmethod
    def _take(part: Part, pieces: Pieces, family: Family, makespan: int) -> bool:
        """Work on with `pieces`, and say whether the family now ends before `makespan`."""
        if pieces and all(piece.expires >= finish_of(pieces) for piece in pieces.values()):
            part.working = part.working | pieces
        return part.working[family].finish < makespan

    def _fit(self, part: Part, horizon: int) -> bool:
        """Build a solution that ends by `horizon` from pieces that do, a family at a time."""
        draft = part.nearest(horizon) if self.random.random() < 0.7 or not part.is_small else {}
        if not draft:
            group = self.search.group(part.families, {})
            jobs = group.allocate(horizon, self._taste(0, part.families), self.clock.share(0.5))
            pieces = group.schedule(jobs, horizon, proofs.LONGEST, self.clock, careful=True)
            self.search.keep(part, pieces)
            draft = {family: piece for family, piece in pieces.items() if piece.fits(horizon)}
        hard: Pieces = {}
        while missing := [family for family in part.families if family not in draft]:
            if self.search.best is not None:
                return True  # Any plan will do for a start.
            part.working = draft
            family = self.random.choice(missing)
            mended = {} if part.is_small else self._slip_in(family, draft, horizon)
            if not mended:
                # In a large part the hard families get first choice, and the others make way.
                mended = self._mend(part, family, draft if part.is_small else hard, horizon)
                hard |= mended
            if not mended:
                return False
            draft = without_clashes(hard | mended, draft)
        self.search.keep(part, draft)
        return True

    def _slip_in(self, family: Family, draft: Pieces, horizon: int) -> Pieces:
        group = self.search.group([family], draft)
        jobs = group.allocate(horizon, Taste(), self.clock)
        pieces = group.schedule(jobs, horizon, horizon, self.clock, careful=True)
        return pieces or group.repair(horizon, self.clock.within(self.seconds))

    def _mend(self, part: Part, family: Family, draft: Pieces, horizon: int) -> Pieces:
        for members in part.neighbourhoods(family, draft, self.random):
            if part.is_small or len(members) > 2:
                self._raise_bound(members, horizon)
            if (
                self.prover.lower > horizon
                or not self.is_open
                or len(members) > 5 + 3 * self.effort
            ):
                break
            group = self.search.group(members, draft)
            jobs = group.allocate(horizon, self._taste(1, members), self.clock)
            pieces = group.schedule(jobs, horizon, horizon, self.clock, careful=True)
            if len(pieces) < len(members):
                pieces = group.repair(horizon, self.clock.within(8 + self.seconds))
            if len(pieces) < len(members):
                pieces = self._solve(part, members, draft, horizon, self.clock.within(self.seconds))
            if pieces:
                return pieces
        return {}

    def _solve(
        self, part: Part, members: Sequence[Family], kept: Pieces, horizon: int, clock: Clock
    ) -> Pieces:
        # With a plan in hand the bound is as likely to be short as the plan is to be long.
        heuristics = self.search.best is None or self.effort % 2 == 1
        pieces, impossible = self.search.group(members, kept).solve(horizon, clock, heuristics)
        # Under max_wait a failure says nothing about the days before.
        covers = horizon == self.prover.lower or not any(family.limited for family in members)
        if impossible and covers and part.is_apart(members, kept):
            self.prover.prove(horizon + 1)
        return pieces

    def _raise_bound(self, members: Sequence[Family], horizon: int) -> None:
        prover = self.prover
        upper = min(self.search.makespan, 2 * horizon + 10)
        for test, share in ((proofs.timetable_relaxed, 3), (proofs.totals_whole, 0.5)):
            clock = self.clock.within(share * self.seconds)
            if (
                members
                and prover.lower <= horizon < upper
                and prover.refutes(test, members, horizon, clock)
            ):
                prover.climb(test, members, upper, self.clock.within(2 * share * self.seconds))
                return

    def _refute(self, members: Sequence[Family], clock: Clock) -> None:
        if extent(members, self.prover.lower) <= _SMALL:
            self.prover.refutes(proofs.timetable_whole, members, self.prover.lower, clock)

    def _taste(self, attempt: int, members: Sequence[Family]) -> Taste:
        if attempt == 0 and self.effort == 0:
            return Taste()
        choice = self.random.choice
        return Taste(
            leftover=choice((0, 50, 50)),
            strain=choice((0.5, 3, 3)),
            margin=choice((0.05, 0.15, 0.3)),
            noise=choice((0.1, 0.5)),
            whole_seconds=choice((0, min(self.seconds / 3, 1.0)))
            if self.effort and len(members) <= 4
            else 0,
        )
