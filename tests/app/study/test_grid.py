from datetime import date
from decimal import Decimal

import pytest
from builder_cases import instance_of
from hypothesis import given
from hypothesis import strategies as st
from plant_keys import PLANT

import dairyplan
from dairyplan.model.document import from_document, to_document
from dairyplan.model.errors import InputError
from dairyplan.study.grid import grid


def points(instance, key, *values):
    return [case.instance for case in grid(instance, {key: values})]


def changed(instance, **tables):
    return from_document(to_document(instance) | tables)


def test_the_grid_has_every_combination_and_changes_nothing_else(small):
    cases = grid(small, {"sites.dairy.fleet.van": [1, 2], "products.block.quarantine": [3, 5]})
    found = [
        (c.instance.sites["dairy"].fleet["van"], c.instance.products["block"].quarantine)
        for c in cases
    ]
    assert found == [(1, 3), (1, 5), (2, 3), (2, 5)]
    assert cases[2].instance == small
    assert cases[1].varied == {"sites.dairy.fleet.van": "1", "products.block.quarantine": "5"}


@pytest.mark.parametrize(
    ("text", "vans"),
    [("+1", 3), ("-1", 1), ("+0", 2), ("x2", 4), ("×1.5", 3), ("+25%", 3), ("+24%", 2), ("0", 0)],
)
def test_changes_to_a_count_stay_whole(small, text, vans):
    (case,) = grid(small, {"sites.dairy.fleet.van": [text]})
    assert case.instance.sites["dairy"].fleet.get("van", 0) == vans
    assert case.values == {"sites.dairy.fleet.van": {"sites.dairy.fleet.van": vans}}


def test_more_demand_everywhere_is_one_key_and_exact():
    (more,) = points(dairyplan.load("case-study"), "sites.*.demand.*", "+20%")
    assert dict(more.sites["dc"].demand) == {
        "p1": 504, "p2": 240, "p3": 360, "p4": 240, "p5": 156, "p6": 456,
    }  # fmt: skip
    assert not more.sites["f1"].demand
    (faster,) = points(dairyplan.load("case-study"), "sites.f1.produces.p2", "x1.1")
    assert faster.sites["f1"].produces["p2"] == Decimal("23.562")


def test_naming_an_entry_adds_it_but_a_wildcard_does_not(small):
    (named,) = points(small, "sites.depot.fleet.van", "+1")
    (wild,) = points(small, "sites.*.fleet.van", "+1")
    assert named.sites["depot"].fleet == {"van": 1}
    assert [site.fleet.get("van") for site in wild.sites.values()] == [3, 2, None]


def test_a_rule_can_be_switched_on_and_off(small):
    off, on = points(small, "products.*.max_wait", "none", 7)
    assert off == small
    assert [product.max_wait for product in on.products.values()] == [7, 7]
    assert points(on, "products.*.max_wait", "none") == [small]


def test_a_line_of_no_capacity_is_removed(small):
    (stopped,) = points(small, "sites.packer.produces.sliced", 0)
    assert not stopped.sites["packer"].produces


@pytest.mark.parametrize(
    ("key", "days"),
    [
        ("routes.1.days", [1, 3, 1]),
        ("routes[1].days", [1, 3, 1]),
        ("routes.dairy.depot.days", [1, 3, 1]),
        ("routes.*.days", [2, 3, 2]),
        ("routes.*.*.days", [2, 3, 2]),
        ("routes.dairy.*.days", [2, 3, 1]),
        ("routes.*.depot.days", [1, 3, 2]),
    ],
)
def test_routes_by_index_or_by_their_ends(small, key, days):
    (slower,) = points(small, key, "+1")
    assert [route.days for route in slower.routes] == days


def test_ids_with_dots_spaces_and_accents_in_any_case():
    sites = {"S. João": {"fleet": {"Van 3.5": 1}}, "S": {"demand": {"1": 1}}}
    instance = from_document(
        {
            "products": {"1": {}},
            "vehicle_types": {"Van 3.5": {"capacity": {"1": 1}}},
            "sites": sites,
        }
    )
    (case,) = grid(instance, {"Sites.s. JOÃO.fleet.van 3.5": ["+1"], "sites.s.demand.1": [0.1]})
    assert case.instance.sites["S. João"].fleet == {"Van 3.5": 2}
    assert case.instance.sites["S"].demand == {"1": Decimal("0.1")}


def test_a_path_with_two_readings_is_refused():
    sites = {"a": {"demand": {"stock.p": 1}}, "a.demand": {"stock": {"p": 1}}}
    instance = from_document({"products": {"p": {}, "stock.p": {}}, "sites": sites})
    with pytest.raises(InputError, match="could mean"):
        grid(instance, {"sites.a.demand.stock.p": [1]})


def test_orders_move_by_days_or_to_a_date(small):
    order = {"site": "depot", "product": "block", "quantity": 5, "due": 10}
    dated = changed(small, start_date=date(2027, 3, 1), orders=[order])
    moved = points(dated, "orders.0.due", "-2", "2027-03-21")
    assert [instance.orders[0].due for instance in moved] == [8, 20]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("sites.diary.fleet.van", "1", "Did you mean 'dairy'?"),
        ("sites.dairy.flet.van", "1", "Did you mean 'fleet'?"),
        ("sites.dairy.fleet.truck", "1", "The choices are: van"),
        ("sites.dairy.fleet", "1", "not a single value"),
        ("sites.dairy.fleet.van.x", "1", "nothing in 'sites.dairy.fleet.van' matches"),
        ("sites.*.storage.*", "1", "matches"),
        ("routes.3.days", "1", "The choices are: 0, 1, 2"),
        ("orders.0.due", "1", "nothing in 'orders'"),
        ("", "1", "not a single value"),
        ("sites.dairy.fleet.van", "many", "'many' is not a value"),
        ("sites.dairy.fleet.van", "NaN", "is not a value"),
        ("sites.dairy.fleet.van", "1e999999", "is not a value"),
        ("sites.dairy.fleet.van", "", "a value is missing"),
        ("sites.dairy.fleet.van", "+0.5", "not a whole number"),
        ("sites.dairy.fleet.van", "1.5", "whole"),
        ("sites.dairy.fleet.van", "-3", "--vary sites.dairy.fleet.van=-3"),
        ("sites.dairy.fleet.van", "1000000000000", "--vary sites.dairy.fleet.van=1000000000000"),
        ("sites.depot.demand.block", "120%", "+120% for that much more, or x1.2"),
        ("sites.dairy.storage.block", "+10%", "no value here"),
        ("products.block.made_from", "sliced", "--vary products.block.made_from=sliced"),
    ],
)
def test_wrong_keys_and_values_are_explained(small, key, value, words):
    with pytest.raises(InputError) as error:
        grid(small, {key: [value]})
    assert words in str(error.value)


def test_all_wrong_keys_are_reported_at_once_and_a_bad_point_once(small):
    with pytest.raises(InputError) as error:
        grid(small, {"sites.x.fleet.van": [1], "horizon": ["soon"]})
    assert len(error.value.problems) == 2
    with pytest.raises(InputError) as error:
        grid(small, {"routes.0.days": [0, 1], "horizon": [10, 20, 30]})
    assert len(error.value.problems) == 1


def test_two_keys_may_not_share_a_place_and_the_grid_has_a_limit(small):
    with pytest.raises(InputError, match="also varied by"):
        grid(small, {"sites.*.demand.*": ["+1"], "sites.depot.demand.block": [1]})
    with pytest.raises(InputError, match="40,000 points"):
        grid(small, {"horizon": range(1, 201), "routes.0.km": range(200)})


RULES = ("arrivals", "orders", "closed", "storage", "max_wait")


def numbers(node, path=()):
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from numbers(value, (*path, str(key)))
    elif isinstance(node, int | Decimal) and path != ("format",):
        yield ".".join(path), node


def test_every_number_of_an_instance_with_all_rules_has_a_path():
    instance = dairyplan.synthesise(3, 3, rules=RULES)
    found = dict(numbers(to_document(instance)))
    assert {path.partition(".")[0] for path in found} >= {"arrivals", "orders", "closed"}
    (case,) = grid(instance, dict.fromkeys(found, ("+0",)))
    assert case.instance == instance
    assert case.values == {path: {path: value} for path, value in found.items()}


@given(st.data())
def test_any_key_and_value_gives_a_point_or_an_explanation(data):
    instance = dairyplan.synthesise(2, 2, rules=RULES)
    paths = [path for path, _ in numbers(to_document(instance))]
    odd = st.sampled_from(["*", "", "0", "99", "from", "site", "[0]", "\x00"])
    parts = data.draw(st.sampled_from(paths)).split(".")
    key = ".".join(data.draw(st.one_of(st.just(part), st.just(part), odd)) for part in parts)
    forms = ["none", "0", "-100%", "x0", "x99999999999999999999", ".5", "2027-02-30", "+1", "é"]
    try:
        assert len(grid(instance, {key: [data.draw(st.sampled_from(forms))]})) == 1
    except InputError as error:
        assert all(problem.message for problem in error.problems)
        assert "--vary" in str(error)


def test_every_number_of_lines_stores_and_rounds_has_a_path():
    instance = instance_of(PLANT)
    found = {
        p: n for p, n in numbers(to_document(instance)) if n is not True and "mon-fri" not in p
    }
    assert {
        "sites.dairy.lines.filler.makes.plain",
        "closed.0.hours",
        "orders.0.from",
    } < found.keys()
    (case,) = grid(instance, dict.fromkeys(found, ("+0",)))
    assert case.instance == instance


@pytest.mark.parametrize(
    ("key", "value", "week"),
    [
        ("hours", "20", [20] * 7),
        ("hours", "+2", [18] * 5 + [9.5, 0]),
        ("hours", "none", [24] * 7),
        ("hours", "mon-wed:8", [8] * 3 + [0] * 4),
        ("hours.sun", "6", [16] * 5 + [7.5, 6]),
    ],
)
def test_a_lines_hours_vary_as_a_whole_or_by_weekday(key, value, week):
    (instance,) = points(instance_of(PLANT), f"sites.dairy.lines.filler.{key}", value)
    line = instance.sites["dairy"].lines["filler"]
    assert [instance.usual_hours(line, day) for day in range(7)] == week


def test_rows_by_their_names():
    vary = {
        "sites.dairy.lines.filler.changeovers.cocoa.plain.hours": ["x2"],
        "sites.dairy.stores.cold.holds.cocoa": [3],
        "routes.town.km": ["+5"],
        "orders.007.quantity": [9],
    }
    instance = grid(instance_of(PLANT), vary)[0].instance
    dairy = instance.sites["dairy"]
    assert dairy.lines["filler"].changeover("cocoa", "plain") == (4, 250)
    assert dairy.stores["cold"].holds == {"plain": 1, "cocoa": 3}
    assert (instance.routes[1].km, instance.orders[0].quantity) == (80, 9)


def test_a_closures_weekdays_vary():
    weekend, never = points(instance_of(PLANT), "closed.1.weekdays", "sat+sun", "none")
    assert weekend.closed[1].weekdays == {5, 6}
    assert not any(closure.weekdays for closure in never.closed)
    assert len(never.closed) == 2


def test_a_fleet_may_shrink_below_a_closed_vehicle():
    fewer, same = points(instance_of(PLANT), "sites.dairy.fleet.van", 1, 2)
    assert (len(fewer.closed), len(same.closed)) == (2, 3)
