"""Least makespan, then least leftover, then few trips: the search behind `milp` and `improve`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from random import Random

from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.allocation import Taste
from dairyplan.planners.exact.network import Family, fleets_of, parts_of
from dairyplan.planners.exact.part import Part, Pieces, cost_of, finish_of
from dairyplan.planners.exact.piece import Piece
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.windows import FOREVER, Scope, windows


class Search:
    """`found` is told of each better plan, as pieces. The prover holds the bound."""

    def __init__(
        self, prover: proofs.Prover, seed: int = 0, found: Callable[[Pieces], None] | None = None
    ) -> None:
        self.prover = prover
        self.random = Random(seed)
        self.found = found
        fleets = {f: fleets_of(windows(f, FOREVER, Scope.ALL)) for f in prover.families}
        self.parts = [Part({f: fleets[f] for f in part}, self.random) for part in parts_of(fleets)]
        self.best: Pieces | None = None
        self.impossible = False

    @property
    def makespan(self) -> int:
        return proofs.LONGEST if self.best is None else finish_of(self.best)

    def adopt(self, pieces: Mapping[Family, Piece]) -> None:
        """Start from a known plan."""
        for part in self.parts:
            part.add({family: pieces[family] for family in part.families})
        self.review()

    def review(self) -> None:
        """Put the parts' solutions together into the best plan."""
        finishes = [{finish_of(solution) for solution in part.solutions} for part in self.parts]
        if not all(finishes):
            return
        least = max(map(min, finishes), default=0)
        for makespan in sorted({least}.union(*finishes)):
            chosen = [part.best(makespan) for part in self.parts] if makespan >= least else [None]
            if None not in chosen:
                plan = {f: piece for pieces in chosen if pieces for f, piece in pieces.items()}
                if self.best is None or _rank(plan) < _rank(self.best):
                    self.best = plan
                    self.prover.upper = self.makespan
                    if self.found is not None:
                        self.found(plan)
                return

    def shorten(self, clock: Clock, rounds: int | None = None) -> None:
        """Work from both sides until the plan meets the bound. Each round tries harder."""
        effort = 0
        while self.prover.lower < self.makespan and clock.left and effort != rounds:
            for horizon in self._targets(effort, clock):
                self._reach(horizon, effort, clock)
                if self.impossible:
                    return
            effort += 1

    def _targets(self, effort: int, clock: Clock) -> Iterator[int]:
        """The bound for as long as it rises, then ever further from it, then down from the plan."""
        prover, tried = self.prover, -1
        while tried < prover.lower < self.makespan and clock.left:
            yield (tried := prover.lower)
        step = 1
        while self.best is None and clock.left and step <= (tried + 10) << min(effort, 10):
            yield (prover.lower + step)
            step *= 2
        failed = max(tried, prover.lower - 1)
        while self.best is not None and failed + 1 < self.makespan and clock.left:
            yield (horizon := (failed + self.makespan + 1) // 2)
            failed = max(prover.lower - 1, horizon if self.makespan > horizon else failed)

    def _reach(self, horizon: int, effort: int, clock: Clock) -> None:
        for part in self.parts:
            if part.best(horizon) is None:
                reached = self._fit(part, horizon, effort, clock)
                self.review()
                if not reached and (self.best is not None or self.prover.lower > horizon):
                    return
                if not reached:
                    self._refute(part, horizon, effort, clock)

    def _fit(self, part: Part, horizon: int, effort: int, clock: Clock) -> bool:
        """Look for a solution of the part that ends by `horizon`, or for proof that none does."""
        draft = part.nearest(horizon) if self.random.random() < 0.7 else {}
        seconds = 0.5 * 1.7 ** min(effort, 20)
        if not draft:
            draft = part.schedule(part.families, {}, horizon, self._taste(effort), 8, clock)
            self.review()
        while late := [family for family in part.families if family not in draft]:
            mended = self._mend(
                part, self.random.choice(late), draft, horizon, effort, seconds, clock
            )
            if mended is None:
                return False
            draft |= mended
        part.add(draft)
        return True

    def _mend(
        self,
        part: Part,
        family: Family,
        draft: Pieces,
        horizon: int,
        effort: int,
        seconds: float,
        clock: Clock,
    ) -> Pieces | None:
        """Fit one more family in, if need be by planning its neighbours again as well."""
        for group in part.neighbourhoods(family, draft):
            if self._raises_bound(group, horizon, clock.within(2 * seconds)):
                return None
            for attempt in range(2 + 2 * effort):
                taste = self._taste(effort + attempt + 1)
                pieces = part.schedule(group, draft, horizon, taste, 8, clock)
                if len(pieces) == len(group):
                    return pieces
            found, impossible = part.timetable(group, draft, horizon, clock.within(seconds))
            if found is not None:
                return found
            others = set().union(*(part.fleets[f] for f in draft if f not in group))
            if impossible and not any(part.fleets[member] & others for member in group):
                if horizon == self.prover.lower or not any(f.limited for f in group):
                    self.prover.prove(horizon + 1)
                return None
            if len(group) >= 4 << effort or not clock.left:
                break
        return None

    def _raises_bound(self, group: Sequence[Family], horizon: int, clock: Clock) -> bool:
        prover = self.prover
        upper = min(self.makespan, 4 * horizon + 100)
        for test in (proofs.timetable_relaxed, proofs.totals_whole):
            if prover.refutes(test, group, horizon, clock):
                prover.prove(proofs.climb(test, group, horizon + 1, upper, clock))
                return True
        return False

    def _refute(self, part: Part, horizon: int, effort: int, clock: Clock) -> None:
        pass

    def _taste(self, attempt: int) -> Taste:
        if attempt == 0:
            return Taste()
        choice = self.random.choice
        return replace(
            Taste(),
            leftover=choice((0, 50, 50)),
            strain=choice((0.5, 3, 3)),
            margin=choice((0.05, 0.15, 0.3)),
            noise=choice((0.1, 0.5)),
        )


def _rank(pieces: Pieces) -> tuple[object, ...]:
    return finish_of(pieces), *cost_of(pieces)
