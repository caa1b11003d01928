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
from dairyplan.planners.goal import Keep
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.schedule.planner import written

_FRESH_SHARE, _BOUND_SECONDS = 0.25, 1.5
"""With a plan to keep, the time for a fresh one; and for its bound alone."""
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
            if goal.keep is not None:
                job.remark = _keep(state, job, goal.keep, clock)
                return
            deadline = max(state.makespan, state.deadline)
            _optimise(state, deadline, clock.share(0.93))
            break_ties(state, clock.share(0.9), deadline)
        finally:
            job.tell_statistics(tuple(state.statistics.values()))


def _state(instance: Instance, job: Job) -> State:
    def found(schedules: Schedules) -> None:
        if job.goal.keep is not None:
            return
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


def _optimise(state: State, deadline: int, clock: Clock, patience: int | None = None) -> None:
    if state.goal.objective != "makespan":
        state.listener.proved_value(0, deadline)
        least_value(state, state.order[0], deadline, clock, patience)


def _keep(fresh: State, job: Job, keep: Keep, clock: Clock) -> str:
    """The fresh search gives the bound, a first plan, and what a fresh plan would save."""
    from dairyplan.planners.exact import keeping

    deadline = keeping.deadline_for(fresh, keep)
    if keeping.is_kept_whole(job, keep):
        job.offer(keep.plan, "kept")
        _optimise(fresh, deadline, clock.share(_FRESH_SHARE), fresh.parameters.patience)
        return keeping.saving(job, keep, fresh)
    fresh.only_bounds = True
    _optimise(fresh, deadline, clock.share(_FRESH_SHARE).within(_BOUND_SECONDS), 1)
    return keeping.change_least(job, keep, fresh, deadline, clock)


def _shorten(state: State, job: Job, clock: Clock) -> None:
    """Find a plan, and make it as short as is of use."""
    stage, goal = MakespanStage(state), job.goal
    share = 0.9 if goal.objective == "makespan" or goal.within else 0.5
    minimise(stage, clock.share(_FRESH_SHARE if goal.keep else share), goal.keep and 1)
    if state.shortest is None:
        minimise(stage, clock.share(0.95))
    if "aggregate-bound" not in state.statistics and state.shortest is not None:
        state.prover.start(clock.share(0.05))  # The first plan met the deadline.
    job.prove(state.prover.lower)


def _no_plan(state: State, job: Job, clock: Clock) -> NoPlan:
    from dairyplan.planners.diagnosis.impossible import moment, refusal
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
    soonest = moment(job.instance, lower)
    return NoPlan("timeout", f"milp found no plan in time. None ends before {soonest}.{hint}")
