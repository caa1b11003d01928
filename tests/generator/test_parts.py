import pytest
from builder_cases import awkward, strict_verdict

from dairyplan.generator.parts import split
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan
from dairyplan.planners.schedule.planner import construct


def test_the_case_study_has_three_parts():
    parts = split(load("case-study"))
    assert [list(part.products) for part in parts] == [["p1", "p2"], ["p3", "p4", "p6"], ["p5"]]
    assert list(parts[2].vehicles) == ["f2-t1-1", "f2-t1-2", "f2-t1-3", "f2-t2-1", "f2-t2-2"]


def test_an_instance_in_one_piece_is_its_own_part():
    instance = load("small")
    assert split(instance) == [instance]


def test_rules_go_with_the_part_that_they_bind():
    cheese, powder = split(load("plant-month"))
    assert list(powder.products) == ["powder", "packed"]
    assert [closure.site for closure in powder.closed] == ["packer", "dryer"]
    assert [closure.vehicle for closure in cheese.closed] == [None, None, "hill-reefer-1"]
    assert (len(cheese.arrivals), len(cheese.orders), len(powder.arrivals)) == (2, 4, 1)
    assert powder.sites["dryer"].storage == {"powder": 150}
    assert powder.start_date == cheese.start_date is not None


@pytest.mark.parametrize("rules", [(), ("arrivals", "orders", "closed", "storage")])
def test_parts_share_nothing_and_their_plans_add_up(rules):
    joined = 0
    for seed in range(300):
        instance = awkward(seed, rules)
        parts = split(instance)
        assert sorted(p for part in parts for p in part.products) == sorted(instance.products)
        vehicles = [name for part in parts for name in part.vehicles]
        assert len(vehicles) == len(set(vehicles))
        if len(parts) > 1:
            plans = [construct(part, 10, effort=0) for part in parts]
            if None not in plans:
                strict_verdict(instance, Plan(tuple(s for plan in plans for s in plan.steps)))
                joined += 1
    assert joined >= 3
