"""What the rounds of a search have in common: how long to try, and the proofs on the way."""

from collections.abc import Sequence

from dairyplan.model.network.components import Component
from dairyplan.model.network.schedule import Schedules
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.allocation import Prices
from dairyplan.planners.exact.search.part import Part
from dairyplan.planners.exact.search.state import Search

SMALL = 3000
"""The extent up to which a timetable has a fair chance of being solved whole."""


class Round:
    def __init__(self, search: Search, effort: int, clock: Clock) -> None:
        self.search = search
        self.prover = search.prover
        self.random = search.random
        self.effort = effort
        self.clock = clock
        self.seconds = 0.6 * 1.6 ** min(effort, 30)
        """For one solve."""

    @property
    def is_open(self) -> bool:
        return self.search.is_open and self.clock.left > 0

    @property
    def target(self) -> int:
        """The makespan to aim at."""
        return max(self.prover.lower, self.search.goal.deadline(self.prover.lower))

    def solve(
        self,
        part: Part,
        members: Sequence[Component],
        kept: Schedules,
        horizon: int,
        clock: Clock,
        dives: bool = True,
    ) -> Schedules:
        # With a plan in hand the bound is as likely to be short as the plan is to be long.
        heuristics = self.search.best is None or self.effort % 2 == 1
        group = self.search.group(members, kept)
        schedules: Schedules = {}
        impossible = False
        if dives:
            schedules, impossible = group.dive(horizon, clock.share(0.5), 3 + self.effort)
        if not (schedules or impossible):
            schedules, impossible = group.solve(horizon, clock, heuristics)
        # Where stock may not wait, a failure says nothing about the days before.
        covers = horizon == self.prover.lower or not any(component.limited for component in members)
        if impossible and covers and part.is_apart(members, kept):
            self.prover.prove(horizon + 1)
        return schedules

    def raise_bound(self, members: Sequence[Component], horizon: int) -> None:
        prover = self.prover
        upper = min(self.search.makespan, 2 * horizon + 10)
        for test, share in ((proofs.time_indexed_relaxed, 3), (proofs.aggregate_whole, 0.5)):
            clock = self.clock.within(share * self.seconds)
            if (
                members
                and prover.lower <= horizon < upper
                and prover.refutes(test, members, horizon, clock)
            ):
                prover.climb(test, members, upper, self.clock.within(2 * share * self.seconds))
                return

    def prices(self, attempt: int) -> Prices:
        if attempt == 0 and self.effort == 0:
            return Prices()
        choice = self.random.choice
        return Prices(
            leftover=choice((0, 50, 50)),
            strain=choice((0.5, 3, 3)),
            margin=choice((0.05, 0.15, 0.3)),
            noise=choice((0.1, 0.5)),
        )
