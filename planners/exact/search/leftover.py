"""With the makespan settled: least leftover, then least cost, distance or trips."""

from collections.abc import Sequence
from dataclasses import replace

from dairyplan.model.network.components import Component
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.network.windows import Scope, windows
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.models.program import Answer, Clock
from dairyplan.planners.exact.models.sizing import size
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable
from dairyplan.planners.exact.search.allocation import Prices, value_of
from dairyplan.planners.exact.search.optimiser import Optimiser
from dairyplan.planners.exact.search.part import Part, cost_of
from dairyplan.planners.exact.search.state import Search
from dairyplan.planners.goal import Gap

_ROUNDING = 1e-3
"""Tonnes that spare stock may keep because a run's size is rounded to the kilogram."""
_THRIFTY = Prices(leftover=1000, scope=Scope.ALL)
_FRUGAL = Prices(strain=0.02, scope=Scope.ALL)
_IDLE_ROUNDS = 2
_NEAR = 0.05
"""A tie-break within this share of the allocations' is left as it is."""
_WORTH = 0.015
_TINY = 300
"""The (task, day) pairs up to which a tie-break is solved to the end whatever it is near to."""


class Polisher:
    """Works on one part, without ever lengthening the plan."""

    def __init__(self, search: Search, part: Part, clock: Clock) -> None:
        self.search, self.part, self.clock = search, part, clock
        self.horizon = search.makespan

    @property
    def schedules(self) -> Schedules:
        return self.part.best(self.horizon) or {}

    def least_leftover(self) -> bool:
        """Go on until leftover is proven least, which returns True, or no longer falls."""
        components = self.part.components
        if not self._leftover(components) or self._is_least(components):
            return True
        self._redraw(components, _THRIFTY)
        effort = idle = 0
        while idle < _IDLE_ROUNDS and self.clock.left:
            before = self._gain(components)
            if self._tidy(effort):
                return True
            idle = idle + 1 if self._gain(components) > before - _ROUNDING else 0
            effort += 1
        return False

    def reallocate(self) -> float:
        """Allocate anew for the tie-break. Returns by how much the plan exceeds the allocations."""
        components, frugal = (
            self.part.components,
            replace(_FRUGAL, criterion=self.search.aim.criterion),
        )
        ideal = self._redraw(components, frugal) if self.part.is_small else 0
        if len(components) > 1 and self._value(components) > ideal:
            each = sum(self._redraw([component], frugal) for component in components)
            ideal = ideal or each
        mixed = any(component.mixed for component in components)
        return self._value(components) - (0 if mixed else ideal)

    def _tidy(self, effort: int) -> bool:
        components, seconds = self.part.components, 0.5 * 2 ** min(effort, 20)
        if self._is_least(components):
            return True
        for component in components:
            if not self._leftover([component]) or not self.clock.left:
                continue
            least = self._least([component], exactly=True)
            for members in self.part.neighbourhoods(component, self.schedules, self.search.random):
                if self._gain([component]) <= least or len(members) > 3 + 2 * effort:
                    break
                self._redraw(members, _THRIFTY)
                if self._gain([component]) > least:
                    goal = self._gain(members) - self._gain([component]) + least
                    self._lower(members, goal, 2 + 3 * effort, self.clock.within(seconds))
        if self._gain(components) <= sum(self._least([f], exactly=True) for f in components):
            return True
        clock = self.clock.within(2 * seconds)
        if not affordable(components, self.horizon, clock, Scope.ALL):
            return False
        group = self.search.group(components, self.schedules)
        table = TimeIndexed(components, self.horizon, Scope.ALL)
        table.finish().minimise(table.gain)
        answer = table.program.solve(clock, slack=1e-4, start=table.start(group.slots()))
        self._take(group.sized(table, answer, self.horizon, clock))
        return answer.optimal

    def _lower(
        self, members: Sequence[Component], goal: float, patience: int, clock: Clock
    ) -> None:
        group = self.search.group(members, self.schedules)
        if (table := group.narrow(self.horizon, Scope.ALL, clock)) is None:
            return
        gain = table.gain
        table.finish().minimise([*gain, *((column, 1e-3) for column, _ in table.trips)])

        def enough(answer: Answer) -> bool:
            return sum(float(f) * (answer.values or ())[column] for column, f in gain) <= goal

        answer = group.optimise(table, clock, patience, 0.02, enough)
        self._take(group.sized(table, answer, self.horizon, clock))

    def _redraw(self, members: Sequence[Component], prices: Prices) -> float:
        """Try a new allocation, if it promises anything, and return its value."""
        group = self.search.group(members, self.schedules) if self.clock.left else None
        if group is None or (flows := group.allocate(self.horizon, prices, self.clock)) is None:
            return 0
        value = value_of(flows, prices.criterion)
        if prices is _THRIFTY or value < self._value(members):
            found = group.schedule(flows, self.horizon, self.horizon, self.clock)
            self._take(found if len(found) == len(members) else {})
        return value

    def _take(self, schedules: Schedules) -> None:
        if schedules:
            self.part.add(self.schedules | schedules)

    def _value(self, members: Sequence[Component]) -> float:
        schedules = self.schedules
        return float(cost_of({f: schedules[f] for f in members}, self.search.aim).value)

    def _gain(self, members: Sequence[Component]) -> float:
        schedules = self.schedules
        return float(sum(schedules[component].gain for component in members))

    def _leftover(self, members: Sequence[Component]) -> bool:
        schedules = self.schedules
        return any(schedules[component].gain + component.surplus > 0 for component in members)

    def _is_least(self, members: Sequence[Component]) -> bool:
        return self._gain(members) <= self._least(members)

    def _least(self, members: Sequence[Component], exactly: bool = False) -> float:
        """A gain that counts as least: a lower bound on it, and what rounding may add."""
        if not self._leftover(members):
            return self._gain(members)
        model: Aggregate | TimeIndexed = Aggregate(members, self.horizon, Scope.ALL)
        if exactly and affordable(members, self.horizon, self.clock, Scope.ALL):
            model = TimeIndexed(members, self.horizon, Scope.ALL)
            model.finish()
        model.program.minimise(model.gain)
        answer = model.program.relax(self.clock)
        rounded = sum(self._leftover([component]) for component in members)
        return answer.objective + _ROUNDING * rounded if answer.optimal else float("-inf")


def trim(search: Search, clock: Clock) -> None:
    """Size the best plan's steps anew."""
    schedules, makespan = dict(search.best or {}), search.makespan
    for component, schedule in schedules.items():
        if not schedule.sized and clock.left:
            trimmed = size(component, schedule.slots, makespan, clock, search.aim)
            if trimmed is not None and trimmed.gain <= schedule.gain:
                schedules[component] = trimmed
    if search.best is not None:
        search.adopt(schedules)


def least_leftover(search: Search, clock: Clock) -> bool:
    """Returns whether leftover is proven least for the makespan."""
    proven = True
    for number, part in enumerate(search.parts):
        share = clock.share(0.8 if number + 1 < len(search.parts) else 0.9)
        proven &= Polisher(search, part, share).least_leftover()
    search.review()
    return proven


def break_ties(search: Search, clock: Clock, seconds: float, cores: int = 1) -> None:
    """Lower the cost, distance or trips. A search is made only where it promises enough."""
    excess = {part: Polisher(search, part, clock).reallocate() for part in search.parts}
    search.review()
    if search.best is None:
        return
    spans = (
        windows(component, search.makespan, Scope.NEEDED) for component in search.prover.components
    )
    tiny = sum(last - first + 1 for span in spans for first, last in span.values()) <= _TINY
    if not tiny and sum(excess.values()) <= _NEAR * float(cost_of(search.best, search.aim).value):
        return
    parts = [part for part in search.parts if tiny or excess[part] > 0]
    optimiser = Optimiser(
        parts,
        {component: search.best[component] for part in parts for component in part.components},
        ["gain", search.aim.criterion],
        search.aim,
        search.makespan,
        gap=Gap(share=0 if tiny else _NEAR),
        cores=cores,
        random=search.random,
        changed=lambda optimiser: search.adopt((search.best or {}) | optimiser.current),
    )
    clock = clock.within(seconds)
    optimiser.guess(clock.share(0.3), habits=1)
    optimiser.run(clock, patience=3 if tiny else 2, worth=0 if tiny else _WORTH)
