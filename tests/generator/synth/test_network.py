from dataclasses import replace

import networkx
import pytest
from builder_cases import strict_verdict

from dairyplan.generator.synth import synthesise
from dairyplan.model.document import from_document, to_document
from dairyplan.model.errors import InputError
from dairyplan.model.instance import RULES
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.windows import parts_of
from dairyplan.planners.schedule.planner import construct

SIZES = [(1, 1, 1), (1, 1, 4), (1, 9, 1), (12, 1, 2), (2, 2, 9), (5, 7, 2)]


@pytest.mark.parametrize("size", [*SIZES, (400, 600, 10)])
def test_any_size_is_connected_and_in_one_piece(size):
    instance = synthesise(*size, seed=3)
    assert len(instance.sites) == size[0] + size[2]
    assert (len(instance.products), len(instance.centres)) == size[1:]
    graph = networkx.Graph(list(instance.route_between))
    assert set(graph) == set(instance.sites) and networkx.is_connected(graph)
    assert len(parts_of(Network(instance).components)) == 1


@pytest.mark.parametrize("rules", [(), *((rule,) for rule in RULES), RULES])
@pytest.mark.parametrize("size", SIZES)
def test_it_is_solvable_with_nothing_left_over(size, rules):
    instance = synthesise(*size, seed=len(rules) + size[1], rules=rules)
    assert instance.rules == rules
    assert from_document(to_document(instance), "synth") == instance
    assert strict_verdict(instance, construct(instance, 60, effort=0.3)).leftover == 0


def test_a_seed_names_one_instance_on_every_platform():
    instance = synthesise(3, 4, seed=1)
    assert instance == synthesise(3, 4, seed=1)
    assert instance.sites != synthesise(3, 4, seed=2).sites
    assert [route.km for route in instance.routes] == [392, 292, 255, 340]


def test_rules_leave_the_network_as_it_was():
    ruled = synthesise(5, 8, seed=2, rules=["orders", "arrivals"])
    assert replace(ruled, orders=(), arrivals=()) == synthesise(5, 8, seed=2)
    assert synthesise(5, 8, rules=["all"]).rules == RULES


def test_a_large_network_has_deep_chains_transfers_and_return_trips():
    instance = synthesise(40, 60, 4)
    inputs = {name: product.made_from for name, product in instance.products.items()}
    assert any(inputs.get(inputs.get(source)) for source in inputs.values())
    assert any(route.destination not in instance.centres for route in instance.routes)
    assert any(route.return_days for route in instance.routes)


def test_every_silly_argument_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        synthesise(0, 10**9, 1.5, rules=["storge"])
    problems = caught.value.problems
    assert [problem.place for problem in problems] == ["plants", "products", "centres", "rules"]
    assert problems[3].fix == "Did you mean storage?"
