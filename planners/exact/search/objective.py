"""The least cost, CO2 or age within a deadline, and then what breaks ties."""

from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from math import inf

from dairyplan.model.network.components import Component
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import Aim
from dairyplan.planners.exact.search.optimiser import Key, Optimiser
from dairyplan.planners.exact.search.part import parts_for
from dairyplan.planners.exact.search.state import Search
from dairyplan.planners.goal import AGREEMENT, Gap

_TIE_SECONDS = 3.0

Judge = Callable[[Schedules], float]
"""Takes a valid plan, and returns its true value."""


class BestValue:
    """What spare stock costs, and whether it goes stale, depends on when the plan ends. Where that
    matters, ranges of makespans are bounded and halved, the most promising first."""

    def __init__(
        self,
        search: Search,
        deadline: int,
        judge: Judge,
        prove: Callable[[float], None] = lambda _: None,
        cores: int = 1,
    ) -> None:
        self.search, self.goal, self.deadline = search, search.goal, deadline
        self.judge, self.prove, self.cores = judge, prove, cores
        self.aim = Aim(self.goal.measure, self.goal.last_due, True, self.goal.tiebreak)
        components = search.prover.components
        self.parts = parts_for(components, self.aim)
        self.unit = _delivered(components) if self.aim.criterion == "age" else 1.0
        """The models' figure for a value of 1."""
        self.best: Schedules = {}
        self.value, self.bound = inf, 0.0
        self._judged: Schedules | None = None
        if search.best is not None:
            self.consider(search.best)
        self._ranges: list[tuple[float, int, int]] = []
        self._done = inf

    @property
    def is_settled(self) -> bool:
        return self.value <= max(
            self.goal.gap.around(self.bound), self.bound * (1 + AGREEMENT / 2) + 1e-6
        )

    def consider(self, schedules: Schedules, breaks_tie: bool = False) -> None:
        if schedules != self._judged and finish_of(schedules) <= self.deadline:
            self._judged, value = schedules, self.judge(schedules)
            if value < self.value + (1e-6 if breaks_tie else 1e-9):
                self.best, self.value = schedules, min(value, self.value)

    def run(self, clock: Clock) -> None:
        lower, last = min(self.search.prover.lower, self.deadline), self.deadline
        first = self._sensitive_from(lower)
        self._ranges = [(0.0, last, last)] + [(1e-9, first, last - 1)] * (first < last)
        while self._ranges and clock.left and not self.is_settled:
            bound, shortest, horizon = heappop(self._ranges)
            optimiser = self._optimiser([self.aim.criterion], horizon, shortest, bound)
            optimiser.guess(clock.share(0.3), habits=2 * (shortest == horizon))
            optimiser.run(clock.share(0.6) if self._ranges else clock)
            bound = max(bound, optimiser.bound / self.unit)
            if shortest < horizon and bound * (1 + AGREEMENT / 2) < self.value:
                middle = (shortest + horizon) // 2
                heappush(self._ranges, (bound, middle + 1, horizon))
                heappush(self._ranges, (bound, shortest, middle))
            elif not optimiser.is_settled and clock.left > 1:
                heappush(self._ranges, (bound, shortest, horizon))
            else:
                self._done = min(self._done, bound)
            self._report(inf)
        if self.aim.criterion == "age" and not self.is_settled:
            # The model's best plan was older in truth: it sent spare stock ahead of the fresh.
            self.aim = self.aim._replace(cautious=True)
            self._optimiser(["age"], last, afresh=True).run(clock, patience=2)

    def break_ties(self, clock: Clock) -> None:
        clock = clock.within(_TIE_SECONDS)
        keys: list[Key] = [self.aim.criterion, "gain"]
        if self.aim.criterion == "age":
            self._shorten(clock.share(0.4))
            keys.append(self.goal.tiebreak)
        for count in range(2, len(keys) + 1):
            if count > 2 or any(s.gain + f.surplus > 0 for f, s in self.best.items()):
                free = self.aim.criterion != "age" and self._sensitive_from(0) == self.deadline
                horizon = self.deadline if free else finish_of(self.best)
                self._optimiser(keys[:count], horizon).run(clock.share(0.6), patience=1)

    def _shorten(self, clock: Clock) -> None:
        lower, step = self.search.prover.lower, 1
        while (makespan := finish_of(self.best)) > lower and clock.left:
            horizon = max(lower, makespan - step)
            optimiser = self._optimiser([self.aim.criterion], horizon)
            optimiser.run(clock, patience=1)
            lower, step = (lower, 2 * step) if finish_of(self.best) <= horizon else (horizon + 1, 1)

    def _optimiser(
        self,
        keys: Sequence[Key],
        horizon: int,
        shortest: int | None = None,
        floor: float = 0.0,
        afresh: bool = False,
    ) -> Optimiser:
        def changed(optimiser: Optimiser) -> None:
            if optimiser.is_complete:
                self.consider(optimiser.current, breaks_tie=shortest is None and not afresh)
            if shortest is not None:
                self._report(max(floor, optimiser.bound / self.unit))

        known = {} if afresh else self.best
        if not all(schedule.fits(horizon) for schedule in known.values()) and shortest is not None:
            known = self.search.best or {}
        gap = Gap(self.goal.gap.amount * self.unit, self.goal.gap.share)
        return Optimiser(
            self.parts,
            known,
            keys,
            self.aim,
            horizon,
            shortest=shortest,
            gap=gap if len(keys) == 1 else Gap(share=0.02),
            cores=self.cores,
            random=self.search.random,
            changed=changed,
        )

    def _report(self, working: float) -> None:
        bound = min([working, self._done, self.value, *(each[0] for each in self._ranges)])
        if inf > bound > self.bound:
            self.bound = bound
            self.prove(bound)

    def _sensitive_from(self, lower: int) -> int:
        """The least makespan that a model of the whole deadline may not do justice to."""
        spare = [store for component in self.search.prover.components for store in component.spare]
        if any(store.wait is not None for store in spare):
            return lower
        if self.aim.criterion == "cost" and any(store.room.holding for store in spare):
            return min(self.deadline, max(lower, self.goal.last_due))
        return self.deadline


def _delivered(components: Sequence[Component]) -> float:
    """At least the tonnes whose age counts. Opening stock that meets a demand in place does not."""
    tonnes = 0.0
    for need in (
        need for component in components for need in (*component.orders, *component.demands)
    ):
        tonnes += float(need.tonnes)
        if need.due is None and not need.store.leaving:
            lots = (lot for lot in need.store.supplies if not lot.at)
            there = sum(lot.tonnes for lot in lots if need.store.counts(lot.use_by, 0))
            ordered = sum(order.tonnes for order in need.store.orders)
            tonnes -= float(min(need.tonnes, max(0, there - ordered)))
    return tonnes or 1.0
