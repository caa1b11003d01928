"""A large part's makespan is set by a few of its components. Those are planned first.

Any bound for them holds for all, and the others are then fitted around their schedules.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Resource
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import extent
from dairyplan.planners.exact.search.first_plan import FirstPlan
from dairyplan.planners.exact.search.part import Part
from dairyplan.planners.exact.search.state import Search

_RIVALS = 2
_RIVAL_DAYS = 0.4
"""A component that must hold the priced resources for about so many days of the plan is a rival."""
_ROOM = 5000
_MOST = 5
_CROWDING = 6


class Bottleneck:
    def __init__(self, whole: Search, clock: Clock) -> None:
        self.whole, self.clock = whole, clock
        self.components: list[Component] = []
        self.search: Search | None = None
        self._stuck: list[Component] = []
        self._part: Part | None = None

    def narrowed(self) -> Search | None:
        """A search for the components that now hold the plan up, if they are only a few of many."""
        whole = self.whole
        blocking = [part for part in whole.parts if part.best(whole.makespan - 1) is None]
        large = [part for part in blocking if not part.is_small]
        if not large or whole.best is None:
            self._stuck = []
            return None
        if self._part not in large:
            self._part, self.search, self._stuck = large[0], None, []
            first = self._slowest(large[0], whole.best)
            self.components = [first, *self._rivals(first, large[0])]
        elif self.search is not None and (self._stuck or not self.search.is_open):
            last = [f for f in self._part.components if whole.best[f].finish == whole.makespan]
            more = [f for f in (*self._stuck, *last) if f not in self.components][:1]
            self._stuck = []
            if not more or len(self.components) >= _MOST:
                return None
            self.components, self.search = [*self.components, *more], None
        if self.search is None:
            self.search = Search(whole.prover.of(self.components), whole.goal)
            self.search.random = whole.random
            self.search.is_second, self.search.proves = whole.is_second, whole.proves
        self.search.prover.prove(whole.prover.lower)
        others = Occupancy(
            s for component, s in whole.best.items() if component not in self.components
        )
        self.search.crowding = {
            resource: _CROWDING * sum(days.values()) / len(resource.units) / whole.makespan
            for resource, days in others.taken.items()
        }
        self.search.found = None
        self.search.adopt({component: whole.best[component] for component in self.components})
        self.search.found = self._fit
        return self.search

    @property
    def has_to_grow(self) -> bool:
        return bool(self._stuck) and len(self.components) < _MOST

    def _fit(self, schedules: Schedules) -> None:
        makespan, part = self.whole.makespan, self._part
        if part is not None and (horizon := finish_of(schedules)) < makespan:
            fitting = FirstPlan(self.whole, 1, self.clock.within(8))
            horizon = max(horizon, self.whole.prover.lower)
            self._stuck = fitting.around(part, schedules, horizon)
            if self._stuck and not self.has_to_grow and horizon < makespan - 2:
                fitting.around(part, schedules, (horizon + makespan) // 2)

    def _slowest(self, part: Part, plan: Schedules) -> Component:
        """No component needs longer by itself than it takes in the plan."""
        alone = self.whole.prover.alone
        slowest, *others = sorted(part.components, key=lambda component: -plan[component].finish)
        for component in others:
            if plan[component].finish > alone(slowest) and alone(component) > alone(slowest):
                slowest = component
        return slowest

    def _rivals(self, component: Component, part: Part) -> list[Component]:
        """Those that can least do without what the component's linear program puts a price on.

        Where they would make the models large, they join only once they have failed to fit.
        """
        clock, prover = self.clock.within(3), self.whole.prover
        room = _ROOM - extent([component], prover.lower)
        prices = _prices([component], prover.alone(component) - 1, clock) if room > 0 else {}
        costs = {
            other: _least_cost(other, prices, prover.lower, clock)
            for other in part.components
            if other is not component and not prices.keys().isdisjoint(part.resources[other])
        }
        rivals = sorted((f for f in costs if costs[f] > _RIVAL_DAYS), key=lambda f: -costs[f])
        return [f for f in rivals[:_RIVALS] if (room := room - extent([f], prover.lower)) >= 0]


def _prices(components: Sequence[Component], horizon: int, clock: Clock) -> dict[Resource, float]:
    """What a unit's day is worth in days of makespan, by the duals at too short a horizon."""
    table, answer = proofs.shortage(components, horizon, horizon, clock)
    worth: dict[Resource, float] = defaultdict(float)
    for row, (resource, _) in table.limits.items() if answer.duals else ():
        worth[resource] += abs(answer.duals[row])
    total = sum(price * len(resource.units) for resource, price in worth.items())
    return {r: price / total for r, price in worth.items() if price > 1e-3 * total > 0}


def _least_cost(
    component: Component, prices: Mapping[Resource, float], horizon: int, clock: Clock
) -> float:
    totals = Aggregate([component], horizon)
    totals.program.minimise((c, use.busy * prices.get(use.resource, 0)) for use, c in totals.uses)
    answer = totals.program.relax(clock)
    return answer.objective if answer.optimal else 0
