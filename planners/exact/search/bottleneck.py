"""The few components that set the makespan of a large subproblem.

As in the shifting bottleneck procedure (Adams, Balas and Zawack, 1988), they are planned first.
Any bound for them holds for all.
"""

from collections import defaultdict
from collections.abc import Mapping

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Resource
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import extent
from dairyplan.planners.exact.search.stage import Stage
from dairyplan.planners.exact.search.subproblem import Subproblem

_RIVALS = 2
_RIVAL_DAYS = 0.4
"""A component that must hold the priced resources for about so many days of the plan is a rival."""
_ROOM = 5000


def bottleneck_of(stage: Stage, subproblem: Subproblem, clock: Clock) -> list[Component]:
    """The slowest component and its rivals. Those that then hold the plan up join them."""
    members: list[Component] | None = stage.notes.get(("bottleneck", subproblem))
    late = stage.above(subproblem)
    if members is None:
        slowest = _slowest(stage, subproblem)
        members = [slowest, *_rivals(stage, slowest, subproblem, clock.within(3))]
    joining = stage.notes.pop(("stuck", subproblem), None)
    if joining is None and not any(component in late for component in members):
        joining = late[0]
    if joining is not None and joining not in members:
        members = [*members[: stage.state.parameters.few_components - 1], joining]
    stage.notes["bottleneck", subproblem] = members
    return members


def _slowest(stage: Stage, subproblem: Subproblem) -> Component:
    """No component needs longer by itself than it takes in the plan."""
    alone = stage.state.prover.alone
    finish = defaultdict(lambda: proofs.LONGEST, {c: s.finish for c, s in stage.current.items()})
    slowest, *others = sorted(subproblem.components, key=lambda component: -finish[component])
    for component in others:
        if finish[component] > alone(slowest) and alone(component) > alone(slowest):
            slowest = component
    return slowest


def _rivals(
    stage: Stage, component: Component, subproblem: Subproblem, clock: Clock
) -> list[Component]:
    """Those that can least do without what the component's linear program puts a price on."""
    prover = stage.state.prover
    room = _ROOM - extent([component], prover.lower)
    prices = _prices(component, prover.alone(component) - 1, clock) if room > 0 else {}
    costs = {
        other: _least_cost(other, prices, prover.lower, clock)
        for other in subproblem.components
        if other is not component and not prices.keys().isdisjoint(subproblem.resources[other])
    }
    rivals = sorted((c for c in costs if costs[c] > _RIVAL_DAYS), key=lambda c: -costs[c])
    return [c for c in rivals[:_RIVALS] if (room := room - extent([c], prover.lower)) >= 0]


def _prices(component: Component, horizon: int, clock: Clock) -> dict[Resource, float]:
    """What a unit's day is worth in days of makespan, by the duals at too short a horizon."""
    model, answer = proofs.shortage([component], horizon, horizon, clock)
    worth: dict[Resource, float] = defaultdict(float)
    for row, (resource, _) in model.limits.items() if answer.duals else ():
        worth[resource] += abs(answer.duals[row])
    total = sum(price * len(resource.units) for resource, price in worth.items())
    return {r: price / total for r, price in worth.items() if price > 1e-3 * total > 0}


def _least_cost(
    component: Component, prices: Mapping[Resource, float], horizon: int, clock: Clock
) -> float:
    model = Aggregate([component], horizon)
    model.program.minimise((c, use.busy * prices.get(use.resource, 0)) for use, c in model.uses)
    answer = model.program.relax(clock)
    return answer.objective if answer.optimal else 0
