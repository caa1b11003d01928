"""One round of the search for any plan at all, or for proof that there is none."""

from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.allocation import Taste
from dairyplan.planners.exact.effort import Effort
from dairyplan.planners.exact.network import Family
from dairyplan.planners.exact.part import Part, Pieces, without_clashes


class FirstPlan(Effort):
    def run(self) -> None:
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

    def _fit(self, part: Part, horizon: int) -> bool:
        """Build a solution that ends by `horizon` from pieces that do, a family at a time."""
        draft = part.nearest(horizon) if self.random.random() < 0.7 or not part.is_small else {}
        if not draft:
            group = self.search.group(part.families, {})
            jobs = group.allocate(horizon, self.taste(0, part.families), self.clock.share(0.5))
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
                self.raise_bound(members, horizon)
            if (
                self.prover.lower > horizon
                or not self.is_open
                or len(members) > 5 + 3 * self.effort
            ):
                break
            group = self.search.group(members, draft)
            jobs = group.allocate(horizon, self.taste(1, members), self.clock)
            pieces = group.schedule(jobs, horizon, horizon, self.clock, careful=True)
            if len(pieces) < len(members):
                pieces = group.repair(horizon, self.clock.within(8 + self.seconds))
            if len(pieces) < len(members):
                pieces = self.solve(part, members, draft, horizon, self.clock.within(self.seconds))
            if pieces:
                return pieces
        return {}
