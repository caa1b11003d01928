"""The exact planner: the least makespan or the best value within a deadline, with a proof."""

from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.plans import from_plan
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.lexicographic import break_ties, least_value
from dairyplan.planners.exact.search.lns import minimise
from dairyplan.planners.exact.search.parameters import Parameters
from dairyplan.planners.exact.search.stage import MakespanStage
from dairyplan.planners.exact.search.state import Listener, State
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.schedule.planner import written

_TASKS_A_MEGABYTE = 10
"""A second process doubles the memory, which a very large instance may not have to spare."""


class Milp:
    supports = Network.supports

    @exact
    def plan(self, instance: Instance, job: Job) -> None:
        state, goal, clock = _state(instance, job), job.goal, Clock(job.deadline)
        try:
            _shorten(state, job, clock)
            if state.shortest is None or (goal.within is not None and state.makespan > goal.within):
                raise _no_plan(state, job, clock)
            deadline = max(state.makespan, state.deadline)
            if goal.objective != "makespan":
                state.listener.proved_value(0, deadline)
                least_value(state, deadline, clock.share(0.93))
            break_ties(state, clock.share(0.9), deadline)
        finally:
            job.tell_statistics(tuple(state.statistics.values()))


def _state(instance: Instance, job: Job) -> State:
    def found(schedules: Schedules) -> None:
        count = len(state.subproblems)
        job.offer(written(instance, schedules), "whole" if count < 2 else f"by component ({count})")
        job.tell_statistics(tuple(state.statistics.values()))

    def proved_value(bound: float, within: int) -> None:
        job.prove_value(Decimal(f"{bound:.6f}"), within)

    network, listener = Network(instance), Listener(found, job.prove, proved_value)
    cores = job.cores if len(network.tasks) < _TASKS_A_MEGABYTE * job.memory_limit else 1
    settings = Parameters.of(job.options), job.seed, cores
    state = State(network, job.goal, job.goal.criteria, job.lower_bound, listener, *settings)
    state.review({} if job.start is None else from_plan(network, job.start))
    return state


def _shorten(state: State, job: Job, clock: Clock) -> None:
    """Find a plan, and make it as short as is of use."""
    stage, goal = MakespanStage(state), job.goal
    minimise(stage, clock.share(0.9 if goal.objective == "makespan" or goal.within else 0.5))
    if state.shortest is None:
        minimise(stage, clock.share(0.95))


def _no_plan(state: State, job: Job, clock: Clock) -> NoPlan:
    from dairyplan.planners.diagnosis.impossible import refusal
    from dairyplan.planners.diagnosis.shortfall import check_orders

    lower, within = state.prover.lower, job.goal.within
    if state.prover.infeasible is not None:
        check_orders(job.instance, clock.left / 2)
        return refusal(job.instance, *state.prover.infeasible, lower, clock.within(5))
    if within is not None and (lower > within or state.shortest is not None):
        return job.too_long(None if state.shortest is None else state.makespan)
    if lower >= proofs.LONGEST:
        return NoPlan("unsupported", f"No plan ends within {lower:,} days, where milp stops.")
    hint = " If some orders may be late, add --best-effort." * bool(job.instance.orders)
    return NoPlan("timeout", f"milp found no plan in time. None ends before time {lower}.{hint}")
