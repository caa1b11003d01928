"""Whole trips on single vehicles, and the few components that hold a large plan up."""

from concurrent.futures import ThreadPoolExecutor

import highspy
from exact_runs import dairy, run_milp

from dairyplan.generator.synth import synthesise
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.plans import to_plan
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.bottleneck import Bottleneck
from dairyplan.planners.exact.search.state import Search
from dairyplan.planners.goal import Goal
from dairyplan.planners.schedule.planner import shortest
from dairyplan.validate.check import check_plan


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
    components = Network(instance).components
    group = Search(proofs.Prover(components), Goal()).group(components, {})
    flows, impossible = group.allocate_by_unit(23, clock)
    verdict = check_plan(instance, to_plan(instance, group.sequence(flows, 23, 30, clock).values()))
    assert (impossible, verdict.valid, verdict.makespan) == (False, True, 23)


@exact
def test_the_bottleneck_is_the_component_that_needs_longest_and_its_bound_counts():
    components, clock = Network(synthesise(12, 18, 2, 1)).components, Clock.after(60)
    search = Search(proofs.Prover(components), Goal())
    search.adopt(shortest(components, 60, 0, 0, 0))
    narrowed = Bottleneck(search, clock).narrowed()
    chosen = narrowed.prover.components
    assert len(chosen) < len(components)
    assert search.prover.alone(chosen[0]) == max(map(search.prover.alone, components))
    narrowed.prover.start(clock)
    assert search.makespan >= search.prover.lower == narrowed.prover.lower > search.makespan / 2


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
