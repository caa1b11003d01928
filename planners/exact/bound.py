"""Proven lower bounds, for judging any planner's plan. Plans found on the way are thrown away."""

from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.schedule import finish_of
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import extent
from dairyplan.planners.goal import Goal
from dairyplan.planners.schedule.planner import shortest

_WHOLE_SECONDS = 3.0
_WHOLE_EXTENT = 1200
"""Limits on a proof with whole trips. Where one is short at all it is very short."""
_TASKS_A_SECOND = 1000


@exact
def lower_bound(instance: Instance, seconds: float) -> int:
    """A makespan that no valid plan is below, proven within about `seconds`.

    Raises `NoPlan` on finding that there is no valid plan at all.
    """
    clock = Clock.after(seconds)
    prover = proofs.Prover(Network(instance).components)
    prover.start(clock.share(0.8))
    if prover.infeasible is None and clock.left:
        prover.upper = _ceiling(prover, clock)
    if prover.infeasible is not None:
        from dairyplan.planners.diagnosis.impossible import refusal

        raise refusal(instance, *prover.infeasible, prover.lower, Clock.after(min(5, seconds + 1)))
    if len(prover.components) > 6:
        prover.by_component(proofs.time_indexed_relaxed, clock.share(0.4))
    prover.by_part(proofs.time_indexed_relaxed, clock.share(0.8))
    prover.by_part(proofs.aggregate_whole, clock.share(0.3).within(_WHOLE_SECONDS / 3))
    whole = clock.within(_WHOLE_SECONDS)
    for part in prover.parts:
        if whole.left and extent(part, prover.lower) <= _WHOLE_EXTENT:
            prover.climb(proofs.time_indexed_whole, part, prover.upper, whole)
    return prover.lower


@exact
def value_bound(instance: Instance, goal: Goal, lower: int, seconds: float) -> Decimal:
    """A value of the objective that no plan within the goal's deadline is below."""
    from dairyplan.planners.exact.search.lexicographic import least_value
    from dairyplan.planners.exact.search.state import State

    state = State(Network(instance), goal, goal.criteria, lower)
    state.only_bounds = True
    bound = least_value(state, goal.criteria[0], state.deadline, Clock.after(seconds), 1)
    return Decimal(f"{bound:.6f}")


def _ceiling(prover: proofs.Prover, clock: Clock) -> int:
    """Where to stop proving. A quick plan often shows that the bound cannot rise at all."""
    if sum(prover.sizes.values()) + 5 * prover.lower <= _TASKS_A_SECOND * clock.left:
        if (found := shortest(prover.components, clock.left * 0.2, 0, prover.lower, 1)) is not None:
            return finish_of(found)
        for part in prover.parts:
            prover.prove_infeasible(part, 2 * prover.lower + 5, clock.share(0.3))
    return 2 * prover.lower + 30
