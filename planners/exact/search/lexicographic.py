"""One stage of the search for each criterion of the objective, in their order."""

from heapq import heappop, heappush
from math import inf

from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.schedule import finish_of
from dairyplan.model.network.windows import windows
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.lns import minimise
from dairyplan.planners.exact.search.scheduling import resize
from dairyplan.planners.exact.search.selection import everything
from dairyplan.planners.exact.search.stage import MakespanStage, ValueStage
from dairyplan.planners.exact.search.state import State
from dairyplan.planners.goal import AGREEMENT, Gap

_NOISE = 0.3
"""How far prices are shaken, to find other plans that a model holds to be as good."""
_TINY = 300
"""The (task, day) pairs up to which a tie-break is solved to the end."""


def least_value(
    state: State, criterion: Criterion, deadline: int, clock: Clock, patience: int | None = None
) -> float:
    """Minimise a criterion over the plans that end by `deadline`. Returns a bound.

    What spare stock costs, and whether it goes stale, depends on when the plan ends. Where that
    matters, ranges of makespans are bounded and halved, the most promising first.
    """
    held, unit = state.order[: state.order.index(criterion)], delivered(state, criterion)
    # A count that is less than 1 above its bound is least.
    gap = Gap(0.999) if criterion in ("changes", "frozen") else state.goal.gap
    first = _sensitive_from(state, criterion, min(state.prover.lower, deadline), deadline)
    ranges = [(0.0, deadline, deadline)] + [(1e-9, first, deadline - 1)] * (first < deadline)
    closed, proven = inf, 0.0
    if criterion == "days":
        ranges = [(0.0, first, deadline)]

    def report(working: float) -> None:
        nonlocal proven
        bound = min([working, closed, *(each[0] for each in ranges)])
        if inf > bound > proven and not state.is_second:
            state.listener.proved_value(proven := bound, deadline)

    def is_near(bound: float) -> bool:
        in_time = state.best is not None and finish_of(state.best) <= deadline
        near = max(gap.around(bound), bound * (1 + AGREEMENT / 2) + 1e-6)
        return in_time and state.values[criterion] <= near

    effort = 0
    while ranges and clock.left and not is_near(ranges[0][0]):
        known, shortest, horizon = heappop(ranges)
        days = shortest * (criterion == "days")
        stage = ValueStage(
            state, criterion, held, horizon, shortest, Gap(gap.amount * unit, gap.share)
        )
        stage.changed = lambda: report(max(known, stage.bound / unit + days))  # noqa: B023
        stage.effort, is_last = effort, shortest == horizon and not ranges
        minimise(stage, clock if is_last else clock.share(0.6), patience if is_last else 2)
        bound = max(known, stage.bound / unit + days)
        if shortest < horizon and not is_near(bound):
            heappush(ranges, (bound, (middle := (shortest + horizon) // 2) + 1, horizon))
            heappush(ranges, (bound, shortest, middle))
        elif stage.is_open and patience is None and not is_near(bound):
            heappush(ranges, (bound, shortest, horizon))
            effort = stage.effort
        else:
            closed = min(closed, bound)
        report(inf)
    if criterion == "age" and not is_near(proven):
        # The model's best plan was older in truth: it sent spare stock ahead of the fresh.
        state.criteria = state.criteria._replace(cautious=True)
        stage = ValueStage(state, criterion, held, deadline)
        while clock.left and not is_near(proven):
            stage.solved.clear()
            stage.bounds.clear()
            stage.drop(state.components)
            minimise(stage, clock, state.parameters.patience)
            stage.noise = _NOISE
            if patience is not None:
                break
    return proven


def break_ties(state: State, clock: Clock, deadline: int, after: Criterion | None = None) -> None:
    """Minimise each criterion after the first, or `after` another, for a short while."""
    parameters, order = state.parameters, state.order
    clock = clock.within(1.0) if any(state.goal.gap) else clock
    first = order.index(after or order[0])
    for level, criterion in enumerate(order):
        if level <= first or state.best is None:
            continue
        held, share = order[:level], clock.share(1 if level == len(order) - 1 else 0.5)
        if criterion == "makespan":
            minimise(
                MakespanStage(state, held),
                share.within(parameters.tie_seconds),
                parameters.patience,
            )
            continue
        free = (
            "makespan" not in held and _sensitive_from(state, order[first], 0, deadline) == deadline
        )
        horizon = max(finish_of(state.best), deadline * free)
        is_rough = criterion in ("cost", "km", "trips") and not _is_tiny(state, horizon)
        stage = ValueStage(
            state, criterion, held, horizon, gap=Gap(share=parameters.tie_gap * is_rough)
        )
        for neighbourhood in everything(stage, clock) if level == first + 1 else ():
            resize(neighbourhood)
        state.review(stage.current)
        share = share.within(parameters.tie_seconds * (1 if criterion in ("made", "gain") else 5))
        minimise(stage, share, parameters.patience, parameters.tie_gain * is_rough)
        if stage.is_open:
            print(f"The tie-break on {criterion} is not proven least.")


def _is_tiny(state: State, horizon: int) -> bool:
    spans = (windows(component, horizon).values() for component in state.components)
    return sum(last - first + 1 for span in spans for first, last in span) <= _TINY


def _sensitive_from(state: State, criterion: Criterion, lower: int, deadline: int) -> int:
    """The least makespan that a model of the whole deadline may not do justice to."""
    spare = [store for component in state.components for store in component.spare]
    if criterion == "days" or any(store.wait is not None for store in spare):
        return lower
    if criterion == "cost" and any(s.room.holding or s.room.waste or s.safety for s in spare):
        return min(deadline, max(lower, state.criteria.last_due))
    return deadline


def delivered(state: State, criterion: Criterion) -> float:
    """A model's figure for a value of 1. For the age, at least the tonnes whose age counts.

    Opening stock that meets a demand in place has none.
    """
    tonnes, components = 0.0, state.components if criterion == "age" else ()
    for need in (need for each in components for need in (*each.orders, *each.demands)):
        tonnes += float(need.tonnes)
        if need.due is None and not need.store.leaving:
            lots = (lot for lot in need.store.supplies if not lot.at)
            there = sum(lot.tonnes for lot in lots if need.store.counts(lot.use_by, 0))
            ordered = sum(order.tonnes for order in need.store.orders)
            tonnes -= float(min(need.tonnes, max(0, there - ordered)))
    return tonnes or 1.0
