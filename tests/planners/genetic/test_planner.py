import random

import pytest
from builder_cases import awkward, instance_of, plans_from, strict_verdict

from dairyplan.generator.synth import synthesise
from dairyplan.model.errors import InputError
from dairyplan.model.instance import RULES
from dairyplan.model.instance_files import load
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.genetic.decoder import Decoder
from dairyplan.planners.genetic.planner import OPTIONS, Genetic, check_options
from dairyplan.planners.protocol import NoPlan

BRIEF = {"population": "4", "generations": "1"}


def best(instance, **settings):
    return strict_verdict(instance, plans_from(Genetic(), instance, **settings)[-1])


@pytest.mark.parametrize("seed", range(20))
def test_the_case_study_takes_25_days_whatever_the_seed(seed):
    verdict = best(load("case-study"), seed=seed, lower_bound=25)
    assert (verdict.makespan, verdict.leftover) == (25, 0)


def test_each_gene_is_the_day_on_which_its_demand_is_met():
    instance = load("case-study")
    decoder, genes = Decoder(instance), [29, 12, 17, 20, 26, 23]
    assert decoder.decode(genes).faults == 0
    met = strict_verdict(instance, decoder.plan(genes)).demand_met["dc"]
    assert [met[product] for product in decoder.products] == genes


def test_a_gene_that_would_start_before_time_0_is_blamed():
    decoded = Decoder(load("case-study")).decode([29, 12, 17, 20, 26, 5])
    assert decoded.faults and {genes for genes, _ in decoded.too_early} == {(5,)}


def test_a_seed_gives_one_run_and_leaves_the_global_generator_alone():
    instance, state = load("case-study"), random.getstate()
    options = {"generations": "3", "population": "10"}
    runs = [plans_from(Genetic(), instance, seed=s, options=options) for s in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]
    assert random.getstate() == state


def test_a_horizon_that_is_too_short_is_extended():
    assert best(load("no-stock"), options={**BRIEF, "horizon": "3"}).makespan >= 29


@pytest.mark.parametrize("name", ["tight-fleet", "two-centres", "hard-small", "regional"])
def test_the_synthetic_cases_get_valid_plans(cases, name):
    assert best(load(cases / f"{name}.yaml"), lower_bound=200).leftover == 0


@pytest.mark.parametrize("rules", [(), *((rule,) for rule in RULES), RULES])
def test_each_rule_is_honoured(rules):
    for seed in range(3):
        best(synthesise(4, 1 + 2 * seed, 1, seed, rules), options=BRIEF)


def test_any_possible_instance_without_rules_gets_a_plan():
    for seed in range(80):
        if not obstacles(instance := awkward(seed)):
            best(instance, options=BRIEF)


def test_without_a_valid_individual_it_points_to_the_planner_that_can_prove_why():
    instance = instance_of("""
        products: {milk: {}}
        sites: {farm: {produces: {milk: 10}}}
        orders: [{site: farm, product: milk, quantity: 30, due: 2}]
    """)
    with pytest.raises(NoPlan, match="milp") as caught:
        plans_from(Genetic(), instance, options=BRIEF)
    assert caught.value.status == "timeout"


def test_no_time_and_no_maker_have_their_own_status():
    impossible = instance_of("products: {a: {}}\nsites: {s: {demand: {a: 1}}}")
    for instance, seconds, status in [(load("small"), 0, "timeout"), (impossible, 9, "infeasible")]:
        with pytest.raises(NoPlan) as caught:
            plans_from(Genetic(), instance, seconds)
        assert caught.value.status == status


def test_the_defaults_are_the_papers():
    settings = check_options({})
    assert (settings.population, settings.generations) == (50, 20)
    assert (settings.crossover, settings.mutation) == (0.8, 0.3)
    assert set(OPTIONS) == set(vars(settings))


def test_every_wrong_option_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        check_options({"populaton": "9", "mutation": "nan", "generations": "2.5", "elite": "-1"})
    assert len(caught.value.problems) == 4
    assert caught.value.problems[0].fix == "Did you mean population?"
    with pytest.raises(InputError, match="no room for offspring"):
        check_options({"population": "5", "elite": "5"})
