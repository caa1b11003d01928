"""Putting off as few tonnes of orders as possible, and those by as few days as possible."""

from collections.abc import Callable, Sequence

from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.diagnosis.shortfall import least_late
from dairyplan.planners.exact.models.criteria import Criteria
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable
from dairyplan.planners.exact.search.lns import minimise
from dairyplan.planners.exact.search.stage import ValueStage
from dairyplan.planners.exact.search.state import Listener, State
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.schedule.planner import Packer, least_horizon

_ATTEMPTS = 5
_NOISE = 1e-3


def put_off(job: Job, clock: Clock, found: Callable[[Schedules, float], None]) -> None:
    """`found` is told of each better plan, and of the tonnes that are proven to be late."""
    network, within, bound = Network(job.instance), job.goal.within, 0.0
    components, listener = network.components, Listener(lambda plan: found(plan, bound))
    state = State(network, job.goal, ("late", "made"), 0, listener, seed=job.seed, cores=job.cores)
    leads = (
        days.get(o.store, 0)
        for c in components
        for o in c.orders
        for days in (c.first, c.first_made)
    )
    margin, horizon = 2 + max(leads, default=0), max(network.last_due, least_horizon(components))
    packer = Packer(components, state.random, clock.share(0.7).deadline, "late", late=True)
    state.review(
        (packer.first(horizon, {}, 3) if within is None else packer.fit(within, {}, 6)) or {}
    )
    if (first := state.best) is not None:
        if not _tonnes(first):
            return
        bound = least_late([c for c in components if first[c].delays], clock.share(0.3))
        found(first, bound)
        horizon = max(horizon, finish_of(first), *(d.day for s in first.values() for d in s.delays))
    for attempt in range(_ATTEMPTS if within is None else 1):
        days = horizon + margin * (2**attempt - 1) if within is None else within
        minimise(ValueStage(state, "late", (), days), clock.share(0.8), state.parameters.patience)
        if not clock.left or (state.best and (_tonnes(state.best) <= bound + _NOISE or attempt)):
            break
        if not state.best and _never(components, days, clock.share(0.3)):
            raise NoPlan("infeasible", "No plan exists, however long the orders are put off.")
    if not state.best:
        raise NoPlan("timeout", "No plan was found in time, even with orders put off.")
    if _tonnes(state.best) > bound + _NOISE:
        bound = max(bound, least_late(components, clock, together=True))
    found(state.best, min(bound, _tonnes(state.best)))


def _tonnes(schedules: Schedules) -> float:
    return float(sum(delay.tonnes for each in schedules.values() for delay in each.delays))


def _never(components: Sequence[Component], horizon: int, clock: Clock) -> bool:
    if not affordable(components, horizon, clock):
        return False
    model = TimeIndexed(components, horizon, Criteria(("late",)), strict=0, open_ended=True)
    return model.finish().solve(clock, first=True).impossible
