"""Whole trips on single vehicles, and the few components that hold a large plan up."""

from concurrent.futures import ThreadPoolExecutor

import highspy
from exact_runs import dairy, run_milp, search_state

from dairyplan import parse_plan
from dairyplan.generator.synth import synthesise
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.plans import to_plan
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search import bounding, scheduling, selection
from dairyplan.planners.exact.search.stage import MakespanStage
from dairyplan.planners.schedule.planner import shortest
from dairyplan.validate.check import check_plan

ONE_VAN = "\n".join(f"{9 * n}: (send f-van-1 f dc{n} cheese 10)" for n in range(8))


def two_vans(trips):
    """A centre for each trip of so many days, all served from stock."""
    centres = {f"dc{n}": {"demand": {"cheese": 10}} for n in range(len(trips))}
    return dairy(
        sites={"f": {"stock": {"cheese": 10 * len(trips)}, "fleet": {"van": 2}}, **centres},
        routes=[{"from": "f", "to": f"dc{n}", "days": days} for n, days in enumerate(trips)],
    )


def test_trips_that_fit_a_fleet_may_not_fit_its_vehicles():
    components, clock = Network(two_vans([3, 4, 5])).components, Clock.after(60)
    assert not Aggregate(components, 6).program.solve(clock).impossible
    assert [proofs.aggregate_whole(components, days, 0, clock) for days in (6, 7)] == [True, False]


@exact
def test_the_sequencer_packs_two_vans_to_the_day():
    instance, clock = two_vans([9, 8, 7, 6, 5, 5, 4, 2]), Clock.after(60)
    state = search_state(instance, parse_plan(ONE_VAN, instance))
    state.prover.prove(23)
    scheduling.sequence(next(selection.subproblems(MakespanStage(state), clock)))
    verdict = check_plan(instance, to_plan(instance, state.best.values()))
    assert (state.prover.lower, verdict.valid, verdict.makespan) == (23, True, 23)


@exact
def test_the_bottleneck_is_the_component_that_needs_longest_and_its_bound_counts():
    state, clock = search_state(synthesise(12, 18, 2, 1)), Clock.after(60)
    components, prover = state.components, state.prover
    state.review(shortest(components, 60, 0, 0, 0))
    free = next(selection.subproblems(MakespanStage(state), clock))
    assert len(free.components) < len(components)
    assert prover.alone(free.components[0]) == max(map(prover.alone, components))
    bounding.linear_makespan(free)
    assert state.makespan >= prover.lower > state.makespan / 2


def test_a_thread_that_has_used_the_solver_with_other_settings():
    def as_in_a_notebook():
        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 3)
        theirs.minimize(theirs.addVariable(lb=1))
        order = {"site": "dc", "product": "cheese", "quantity": 30, "due": 3}
        return run_milp(dairy(centre={}, orders=[order])).refusal.status

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(as_in_a_notebook).result() == "infeasible"
