"""Putting off as few tonnes of orders as possible, and those by as few days as possible."""

from collections.abc import Callable, Sequence
from math import inf
from random import Random

from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.network.windows import Scope
from dairyplan.planners.diagnosis.shortfall import least_late
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import Aim, TimeIndexed, affordable
from dairyplan.planners.exact.search.optimiser import Optimiser
from dairyplan.planners.exact.search.part import parts_for
from dairyplan.planners.protocol import NoPlan
from dairyplan.planners.schedule.planner import Packer, least_horizon

_ATTEMPTS = 5
_NOISE = 1e-3


def put_off(
    network: Network,
    within: int | None,
    clock: Clock,
    random: Random,
    cores: int,
    found: Callable[[Schedules, float], None],
) -> None:
    """`found` is told of each better plan, and of the tonnes that are proven to be late."""
    components, aim = network.components, Aim("late", network.last_due, leads=True)
    parts = parts_for(components, aim)
    margin = 2 + max((f.first.get(o.store, 0) for f in components for o in f.orders), default=0)
    margin = max([margin, *(f.first_made.get(o.store, 0) for f in components for o in f.orders)])
    horizon = max(network.last_due, least_horizon(components))
    packer = Packer(components, random, clock.share(0.7).deadline, "late", late=True)
    first = packer.first(horizon, {}, 3) if within is None else packer.fit(within, {}, 6)
    best = first or {}
    bound, value = 0.0, _value(best, components)

    def changed(optimiser: Optimiser) -> None:
        nonlocal best, value
        if _value(optimiser.current, components) < value:
            best, value = optimiser.current, _value(optimiser.current, components)
            found(best, bound)

    if best:
        found(best, bound)
        if not value:
            return
        bound = least_late([f for f in components if best[f].delays], clock.share(0.3))
        found(best, bound)
        horizon = max(horizon, *(max(d.day for d in s.delays) for s in best.values() if s.delays))
        horizon = max(horizon, *(schedule.finish for schedule in best.values()))
    for attempt in range(_ATTEMPTS if within is None else 1):
        days = horizon + margin * (2**attempt - 1) if within is None else within
        optimiser = Optimiser(
            parts, best, ["late"], aim, days, cores=cores, random=random, changed=changed
        )
        optimiser.run(clock.share(0.8), patience=2)
        if not clock.left or (best and (_tonnes(best) <= bound + _NOISE or attempt)):
            break
        if not best and _never(components, days, clock.share(0.3)):
            raise NoPlan("infeasible", "No plan exists, however long the orders are put off.")
    if not best:
        raise NoPlan("timeout", "No plan was found in time, even with orders put off.")
    if _tonnes(best) > bound + _NOISE:
        bound = max(bound, least_late(components, clock, together=True))
    found(best, min(bound, _tonnes(best)))


def _value(schedules: Schedules, components: Sequence[Component]) -> float:
    if len(schedules) < len(components):
        return inf
    return float(sum(schedule.value("late", 0) for schedule in schedules.values()))


def _tonnes(schedules: Schedules) -> float:
    return float(sum(delay.tonnes for each in schedules.values() for delay in each.delays))


def _never(components: Sequence[Component], horizon: int, clock: Clock) -> bool:
    if not affordable(components, horizon, clock):
        return False
    table = TimeIndexed(
        components, horizon, Scope.NEEDED, strict=0, open_ended=True, aim=Aim("late")
    )
    return table.finish().solve(clock, first=True).impossible
