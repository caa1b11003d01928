from dataclasses import replace
from decimal import Decimal as D

import pytest
from plant_keys import PLANT
from running import SLOW

import dairyplan
from dairyplan.model.changes import ChangeKey, change_key, plan_diff, tonnes_by_change
from dairyplan.model.plan import Plan, Step, produce
from dairyplan.report.text.diff import diff_text

SMALL = dairyplan.load("small")


def diff(new):
    return plan_diff(SMALL, *(dairyplan.parse_plan(text, SMALL) for text in (SLOW, new)))


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT)
    return dairyplan.load(tmp_path / "plant.yaml")


def test_like_vehicles_quarantines_and_the_order_of_steps_make_no_change():
    swapped = SLOW.replace("van-1 dairy", "van-9 dairy").replace("van-2", "van-1")
    found = diff("\n".join(reversed(swapped.replace("5: (q", "1: (q").splitlines())))
    assert found.to_json() == {"count": 0, "added": [], "dropped": [], "resized": []}
    assert diff_text(SMALL, found).startswith("No changes")


def test_a_moved_step_is_two_changes_and_other_tonnes_are_one():
    found = diff(SLOW.replace("10: (", "12: (").replace("dairy block 20", "dairy block 19.5"))
    load = {
        "kind": "load",
        "vehicle_type": "van",
        "stops": ["packer", "depot"],
        "product": "sliced",
    }
    run = {"kind": "run", "site": "dairy", "line": None, "product": "block", "day": 0}
    assert found.to_json() == {
        "count": 3,
        "added": [load | {"day": 12, "old_tonnes": 0, "new_tonnes": 10}],
        "dropped": [load | {"day": 10, "old_tonnes": 10, "new_tonnes": 0}],
        "resized": [run | {"old_tonnes": 20, "new_tonnes": 19.5}],
    }
    assert [" ".join(line.split()) for line in diff_text(SMALL, found).splitlines()] == [
        "3 changes: 1 added, 1 dropped and 1 resized.",
        "day change product where t before t now",
        "day 1 lower run Block cheese dairy 20 19.5",
        "day 11 drop load Sliced cheese packer to depot, by Refrigerated van 10 -",
        "day 13 add load Sliced cheese packer to depot, by Refrigerated van - 10",
    ]


def test_loads_of_like_vehicles_on_one_day_add_up():
    twice = dairyplan.parse_plan(SLOW + "8.01: (send dairy-van-1 dairy depot block 3)", SMALL)
    key = ChangeKey(8, "dairy", "block", None, "van", "depot")
    assert tonnes_by_change(SMALL, twice)[key] == 13


def test_a_run_is_on_its_line_whether_or_not_it_names_the_only_one(plant):
    cocoa, plain = (produce(0, "dairy", product, D(2)) for product in ("cocoa", "plain"))
    assert change_key(plant, cocoa) == change_key(plant, replace(cocoa, on_line="filler"))
    old, new = (Plan((replace(plain, on_line=line),)) for line in ("filler", "vat"))
    assert [change.key.line for change in plan_diff(plant, old, new).changes] == ["filler", "vat"]


def test_steps_that_name_nothing_known_or_have_no_usable_number_do_not_stop_it():
    lost = Step(D(1), "send", "moon", "rock", D(1), "moon-rocket-3", "earth")
    plan = Plan((lost, replace(lost, start=D("NaN")), replace(lost, quantity=D("Infinity"))))
    found = plan_diff(SMALL, plan, Plan())
    assert [(change.key.vehicle_type, change.old) for change in found.dropped] == [("rocket", 1)]
    assert "moon to earth, by rocket" in diff_text(SMALL, found)
