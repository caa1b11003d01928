"""Which components an operator frees: the destroy step of large-neighbourhood search."""

from collections.abc import Callable, Iterator
from functools import partial

from dairyplan.model.network.components import Component
from dairyplan.model.network.occupancy import Occupancy, without_clashes
from dairyplan.model.network.schedule import Schedules
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.bottleneck import bottleneck_of
from dairyplan.planners.exact.search.neighbourhood import Neighbourhood
from dairyplan.planners.exact.search.scheduling import refit
from dairyplan.planners.exact.search.stage import Stage
from dairyplan.planners.exact.search.subproblem import Subproblem

Selection = Callable[[Stage, Clock], Iterator[Neighbourhood]]


def everything(stage: Stage, clock: Clock) -> Iterator[Neighbourhood]:
    subproblems = stage.state.subproblems
    whole = Subproblem({c: r for each in subproblems for c, r in each.resources.items()})
    yield Neighbourhood(stage, whole, stage.state.components, Occupancy(), clock, stage.accept)


def subproblems(stage: Stage, clock: Clock) -> Iterator[Neighbourhood]:
    """Each one whole. For the makespan of a large one, its bottleneck: the others make way."""
    for subproblem in stage.state.subproblems:
        if not stage.above(subproblem):
            continue
        members, offer = subproblem.components, stage.accept
        if stage.criterion == "makespan" and len(members) > stage.state.parameters.few_components:
            members = bottleneck_of(stage, subproblem, clock)
            offer = partial(_make_way, stage, subproblem, clock)
        yield Neighbourhood(stage, subproblem, members, Occupancy(), clock, offer)


def components(stage: Stage, clock: Clock) -> Iterator[Neighbourhood]:
    """Each one as if it had the resources to itself. The sum of their bounds is a bound."""
    for subproblem, component in _shuffled(stage):
        if len(stage.state.components) > 1:
            yield Neighbourhood(stage, subproblem, [component], Occupancy(), clock, stage.accept)


def each_around(stage: Stage, clock: Clock) -> Iterator[Neighbourhood]:
    """Each component that could do better, around all the others."""
    for subproblem, component in _shuffled(stage):
        taken = stage.others([component])
        yield Neighbourhood(stage, subproblem, [component], taken, clock, stage.accept)


def groups(stage: Stage, clock: Clock) -> Iterator[Neighbourhood]:
    """Each of those with some that get in its way, around the rest. A small subproblem whole."""
    done: set[Subproblem] = set()
    few = stage.state.parameters.few_components
    for subproblem, component in _shuffled(stage):
        members = subproblem.components
        if len(members) > few:
            growing = subproblem.groups(component, stage.current, stage.state.random)
            *_, members = (each for each, _ in zip(growing, range(1 + stage.effort), strict=False))
        elif subproblem in done:
            continue
        done.add(subproblem)
        yield Neighbourhood(stage, subproblem, members, stage.others(members), clock, stage.accept)


def last(stage: Stage, clock: Clock, least: int = 1) -> Iterator[Neighbourhood]:
    """A component that ends too late, with ever more of those in its way, until one will not move.

    Groups of under `least` are left out, where there are larger ones.
    """
    most = stage.state.parameters.few_components + 3 * (stage.effort // 2)
    clock = clock.within(2 + 4 * stage.state.parameters.seconds_in(stage.effort))
    while clock.left and (late := _shuffled(stage)):
        subproblem, component = late[0]
        growing = subproblem.groups(component, stage.current, stage.state.random)
        tried, gains = 0, stage.gains
        for members in growing:
            if len(members) > most or stage.gains > gains:
                break
            if len(members) >= min(least, len(subproblem.components)):
                tried, taken = tried + 1, stage.others(members)
                yield Neighbourhood(stage, subproblem, members, taken, clock, stage.accept)
        if not tried:
            taken = stage.others([component])
            yield Neighbourhood(stage, subproblem, [component], taken, clock, stage.accept)
        if stage.gains == gains:
            return


def _shuffled(stage: Stage) -> list[tuple[Subproblem, Component]]:
    above = [
        (each, component) for each in stage.state.subproblems for component in stage.above(each)
    ]
    return stage.state.random.sample(above, len(above))


def _make_way(stage: Stage, subproblem: Subproblem, clock: Clock, found: Schedules) -> bool:
    """Plan those anew that `found` evicts. One that finds no room gets first choice in its turn."""
    if not found or stage.compare(found) >= 0:
        return False
    firm, clock = dict(found), clock.within(8)
    draft = without_clashes(firm | {c: s for c, s in stage.current.items() if c not in firm})
    while evicted := [c for c in stage.current if c not in draft]:
        component = stage.state.random.choice(evicted)
        for others in (draft, firm):
            taken = Occupancy(others.values())
            if new := refit(Neighbourhood(stage, subproblem, [component], taken, clock, bool)):
                break
        else:
            stage.notes["stuck", subproblem] = component
            return False
        firm |= new if others is firm else {}
        draft = without_clashes(firm | new | {c: s for c, s in draft.items() if c not in firm})
    changed = {c: s for c, s in draft.items() if s is not stage.current.get(c)}
    return stage.accept(changed)
