import json

import pytest
import yaml
from builder_cases import instance_of

from dairyplan.model.instance_files import load
from dairyplan.planners.diagnosis.obstacles import obstacles

BASE = """
products:
  block: {label: Block cheese}
  sliced: {label: Sliced cheese, made_from: block, ratio: 2}
vehicle_types:
  van: {label: Cool van, capacity: {block: 10, sliced: 10}}
sites:
  dairy: {label: Hill dairy, produces: {block: 10}, fleet: {van: 1}}
  packer: {label: The packer, produces: {sliced: 10}, fleet: {van: 1}}
  depot: {label: City depot, demand: {sliced: 20}}
routes:
  - {from: dairy, to: packer, days: 1}
  - {from: packer, to: depot, days: 1}
"""


def found(**changes):
    """The obstacles after changes to the base; `a__b` is the key path a.b."""
    document = yaml.safe_load(BASE)
    for path, value in changes.items():
        *parents, key = path.split("__")
        table = document
        for parent in parents:
            table = table[parent]
        table[key] = value
    return obstacles(instance_of(yaml.safe_dump(document, sort_keys=False)))


@pytest.mark.parametrize("name", ["small", "case-study", "no-stock", "plant-month"])
def test_the_examples_have_no_obstacle(name):
    assert obstacles(load(name)) == []


@pytest.mark.parametrize(
    ("changes", "kind", "short", "words"),
    [
        ({"sites__packer__produces": {}}, "no-maker", 20, "no site makes Sliced cheese"),
        (
            {"sites__dairy__produces": {}},
            "no-input",
            20,
            "The packer makes Sliced cheese from Block cheese, and no site makes Block cheese",
        ),
        (
            {"routes": [{"from": "dairy", "to": "packer", "days": 1}]},
            "no-route",
            20,
            "no route leads from The packer",
        ),
        ({"sites__packer__fleet": {}}, "no-vehicle", 20, "no vehicle based at The packer"),
        (
            {"vehicle_types__van__capacity": {"sliced": 10}},
            "no-input",
            20,
            "no vehicle based at Hill dairy can carry Block cheese to The packer",
        ),
        (
            {"sites__packer__produces": {}, "sites__packer__stock": {"sliced": 15}},
            "stock",
            5,
            "at most 15 t can get there",
        ),
        (
            {"sites__dairy__produces": {}, "sites__dairy__stock": {"block": 30}},
            "no-input",
            5,
            "at most 15 t can get there",
        ),
        ({"closed": [{"site": "packer", "from": 0}]}, "closed", 20, "closed for good"),
        ({"closed": [{"site": "dairy", "from": 3}]}, "no-input", 5, "for good from time 3"),
        ({"closed": [{"site": "packer", "from": 1}]}, "closed", 10, "for good from time 1"),
        ({"closed": [{"vehicle": "packer-van-1", "from": 0}]}, "closed", 20, "is closed for any"),
        ({"closed": [{"vehicle": "packer-van-1", "from": 1}]}, "closed", 10, "closes for good"),
        ({"sites__depot__storage": {"sliced": 12}}, "storage", 8, "room for only 12 t"),
        (
            {"sites__dairy__storage": {"block": 5}, "sites__dairy__stock": {"block": 16}},
            "storage",
            1,
            "at least 6 t of Block cheese at time 0",
        ),
    ],
)
def test_each_cause_is_named_in_the_users_words(changes, kind, short, words):
    (obstacle,) = found(**changes)
    assert (obstacle.kind, obstacle.short) == (kind, short)
    assert words in obstacle.message and obstacle.fix.endswith(".")
    assert json.loads(json.dumps(obstacle.to_json()))["short"] == short


def test_demands_that_compete_for_stock_are_named_together():
    (obstacle,) = found(
        sites__dairy__produces={},
        sites__dairy__stock={"block": 50},
        orders=[{"site": "packer", "product": "block", "quantity": 20, "due": 9}],
    )
    assert (obstacle.kind, obstacle.short) == ("stock", 5)
    assert "The packer needs 20 t of Block cheese" in obstacle.message
    assert "City depot needs 20 t of Sliced cheese" in obstacle.message


@pytest.mark.parametrize(
    "changes",
    [
        {"sites__dairy__produces": {}, "sites__dairy__stock": {"block": 40}},
        {"closed": [{"site": "dairy", "from": 4}]},
        {"closed": [{"site": "dairy", "from": 0, "to": 900}]},
        {"sites__dairy__storage": {"block": 5}, "sites__dairy__stock": {"block": 15}},
        {"sites__packer__storage": {"block": 0, "sliced": 0}},
        {
            "sites__packer__produces": {},
            "arrivals": [{"site": "depot", "product": "sliced", "quantity": 20, "at": 50}],
        },
    ],
)
def test_what_only_just_works_is_no_obstacle(changes):
    assert found(**changes) == []


def test_a_trip_longer_than_any_open_spell_never_happens():
    (obstacle,) = found(
        start_date="2027-03-01",
        closed=[{"vehicle": "packer-van-1", "weekdays": ["sun"]}],
        routes=[
            {"from": "dairy", "to": "packer", "days": 1},
            {"from": "packer", "to": "depot", "days": 4, "return_days": 3},
        ],
    )
    assert obstacle.kind == "closed"
