"""Operators that raise a bound."""

from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.search.allocation import Prices, allocate, allocate_by_day
from dairyplan.planners.exact.search.neighbourhood import Neighbourhood
from dairyplan.planners.exact.search.stage import NOISE
from dairyplan.planners.schedule.legs import Flows


def aggregate_makespan(free: Neighbourhood) -> None:
    """Bisect on the aggregate relaxation's linear program."""
    if not (free.effort or free.state.is_second):
        free.state.prover.start(free.clock.share(0.4))


def aggregate_value(free: Neighbourhood) -> None:
    stage = free.stage
    if free.effort or (stage.criterion == "gain" and not _has_choice(free)):
        return
    model = Aggregate(free.components, stage.horizon, stage.criteria.scope)
    if "made" in stage.held:
        most = stage.total("made", free.components)
        model.program.row(model.value("made"), upper=most + NOISE * (1 + most))
    model.program.minimise(model.value(stage.criterion))
    if (answer := model.program.relax(free.clock)).optimal or not stage.held:
        stage.prove(free.components, answer.bound)


def _has_choice(free: Neighbourhood) -> bool:
    return any(task.gain for component in free.components for task in component.tasks)


def whole_trips(free: Neighbourhood) -> None:
    """The aggregate relaxation with whole trips, dealt out to single vehicles."""
    clock = free.clock.within(free.seconds / 2)
    free.state.prover.climb(proofs.aggregate_whole, free.components, _upper(free), clock)


def linear_makespan(free: Neighbourhood) -> None:
    """The time-indexed model's linear program."""
    if free.state.shortest is not None:
        timed_allocation(free)
    clock = free.clock.within(5 * free.seconds)
    free.state.prover.climb(proofs.time_indexed_relaxed, free.components, _upper(free), clock)


def late_orders(free: Neighbourhood) -> None:
    """While there is no plan, raise `NoPlan` on proof that an order must be late."""
    if free.state.shortest is None and free.effort % 2 == 0:
        from dairyplan.planners.diagnosis.shortfall import check_orders

        check_orders(free.state.network.instance, free.clock.left * 0.8, 3 * free.seconds)


def infeasibility(free: Neighbourhood) -> None:
    """While there is no plan, look for proof that there is none."""
    if free.state.shortest is None:
        clock = free.clock.within(2 * free.seconds)
        free.state.prover.prove_infeasible(free.subproblem.components, free.stage.latest, clock)


def timed_allocation(free: Neighbourhood) -> tuple[Flows | None, int]:
    """The earliest allocation by the time-indexed linear program, and its horizon.

    The tasks that have been of use so far make a far smaller program. It finds the horizon at
    which one solve of the whole may prove the bound.
    """
    stage, prover, components = free.stage, free.state.prover, free.components
    key = ("timed", frozenset(components), stage.effort)
    if key in stage.notes and stage.notes[key][1] >= stage.horizon:
        return stage.notes[key]  # type: ignore[no-any-return]
    allocated, taken, random, clock = free.subproblem.allocated, free.taken, free.random, free.clock
    for more, prices in enumerate((Prices(), Prices.drawn(random))):
        totals = allocate(components, stage.horizon + more, taken, prices, random, clock)
        allocated.update(totals.budget if totals else ())
    only = allocated | {task for c in components for task in c.tasks if task.kind != "trip"}
    only.update(booking.mode.task for each in free.current.values() for booking in each.bookings)
    flows, lower, upper = None, stage.horizon, stage.latest + 1
    step = 0 if upper - lower > 8 else upper
    while lower < upper and free.is_open:
        middle, step = min((lower + upper) // 2, lower + step), 3 * step + 2
        if found := allocate_by_day(components, middle, taken, random, clock, only):
            flows, upper = found, middle
        else:
            lower = middle + 1
    if upper > stage.horizon:
        prover.climb(proofs.time_indexed_relaxed, components, upper, clock, upper - 1)
        if free.is_open and (horizon := stage.horizon) < upper:
            found = allocate_by_day(components, horizon, taken, random, clock)
            flows, upper = (found, horizon) if found else (flows, upper)
    if flows is not None:
        allocated.update(flows.budget)
        prover.concede(proofs.time_indexed_relaxed, components, upper)
    stage.notes[key] = flows, upper
    return flows, upper


def _upper(free: Neighbourhood) -> int:
    return min(free.state.makespan, 2 * free.stage.latest + 10)
