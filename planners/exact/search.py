"""The state of a search: the bound, each part's solutions, and the best plan that they make."""

from collections.abc import Callable, Mapping, Sequence
from random import Random

from dairyplan.planners.exact.group import Group
from dairyplan.planners.exact.network import Family, fleets_of, parts_of
from dairyplan.planners.exact.part import Cost, Part, Pieces, cost_of, finish_of
from dairyplan.planners.exact.piece import Piece
from dairyplan.planners.exact.proofs import LONGEST, Prover
from dairyplan.planners.exact.windows import FOREVER, Scope, windows


class Search:
    """`found` is told of each better plan."""

    def __init__(
        self, prover: Prover, seed: int = 0, found: Callable[[Pieces], None] | None = None
    ) -> None:
        self.prover = prover
        self.random = Random(seed)
        self.found = found
        self._fleets = fleets = {
            f: fleets_of(windows(f, FOREVER, Scope.ALL)) for f in prover.families
        }
        self.parts = [Part({family: fleets[family] for family in p}) for p in parts_of(fleets)]
        self.best: Pieces | None = None

    @property
    def makespan(self) -> int:
        return LONGEST if self.best is None else finish_of(self.best)

    @property
    def is_open(self) -> bool:
        """Whether the makespan is still to be settled."""
        return self.prover.lower < self.makespan and self.prover.hopeless is None

    def group(self, families: Sequence[Family], kept: Pieces) -> Group:
        fleets = {fleet for family in families for fleet in self._fleets[family]}
        return Group(families, kept, fleets, self.random)

    def adopt(self, pieces: Mapping[Family, Piece]) -> None:
        """Take in a valid plan from elsewhere."""
        for part in self.parts:
            part.add({family: pieces[family] for family in part.families})
        self.review()

    def keep(self, part: Part, pieces: Pieces) -> None:
        """Take in a part's pieces, if none is missing."""
        if len(pieces) == len(part.families):
            part.add(pieces)
            self.review()

    def review(self) -> None:
        """Put the parts' solutions together. Under `max_wait` not all of them go together."""
        finishes = [{finish_of(solution) for solution in part.solutions} for part in self.parts]
        if not all(finishes):
            return
        least = max(map(min, finishes), default=0)
        for makespan in sorted(day for day in {least}.union(*finishes) if day >= least):
            chosen = [part.best(makespan) for part in self.parts]
            if None not in chosen:
                self._consider({f: p for pieces in chosen if pieces for f, p in pieces.items()})
                return

    def _consider(self, plan: Pieces) -> None:
        if self.best is None or _rank(plan) < _rank(self.best):
            self.best = plan
            self.prover.upper = self.makespan
            if self.found is not None:
                self.found(plan)


def _rank(pieces: Pieces) -> tuple[int, Cost]:
    return finish_of(pieces), cost_of(pieces)
