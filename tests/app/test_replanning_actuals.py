"""Replanning from what really happened: `--actual`, `--count`, `--rest`, and `diff`."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal as D

import openpyxl
import pytest
from builder_cases import instance_of
from running import SLOW, cli, cli_json

from dairyplan import InputError, check_plan, load, read_plan, save_instance, write_plan
from dairyplan.model.instance import Arrival, Order
from dairyplan.model.plan import Plan, produce, quarantine, trip
from dairyplan.replanning import roll_forward

DAIRY = instance_of("""
    start_date: 2027-03-01
    products: {milk: {label: Whole milk, shelf_life: 20}, cheese: {quarantine: 2}}
    vehicle_types: {van: {mixed: true, capacity: {milk: 30, cheese: 30}}}
    sites:
      dairy: {produces: {milk: 10, cheese: 5}, fleet: {van: 2}, storage: {milk: 12}}
      shop: {customer: true}
      depot: {}
    routes: [{from: dairy, to: shop, days: 1}, {from: dairy, to: depot, days: 1}]
    orders:
      - {id: A, site: shop, product: milk, quantity: 10, due: 2}
      - {id: B, site: depot, product: milk, quantity: 6, due: 3}
      - {id: C, site: shop, product: cheese, quantity: 5, due: 6}
""")
HEADER = "start,action,site,product,quantity,vehicle,destination,actual"
ROWS = [
    "0,produce,dairy,milk,10,,",
    "1,send,dairy,milk,10,dairy-van-1,shop",
    "1,produce,dairy,milk,6,,",
    "2,send,dairy,milk,6,dairy-van-1,depot",
    "1,produce,dairy,cheese,5,,",
    "2,quarantine,dairy,cheese,5,,",
    "5,send,dairy,cheese,5,dairy-van-1,shop",
]


def table(path, header, rows):
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


@pytest.fixture
def roll(tmp_path):
    """Replan with `actual` tonnes by the row's place, `more` rows and the rows of a `count`."""
    plan = read_plan(table(tmp_path / "plan.csv", HEADER, ROWS), DAIRY)

    def rolled(at, actual=(), more=(), count=(), rows=ROWS):
        filled = [f"{row},{dict(actual).get(place, '')}" for place, row in enumerate(rows)]
        files = {"actual": table(tmp_path / "actual.csv", HEADER, [*filled, *more])}
        if count:
            files["count"] = table(tmp_path / "count.csv", "site,product,quantity,use_by", count)
        found = roll_forward(DAIRY, plan, at, **files)
        save_instance(found.instance, tmp_path / "later.yaml")
        assert load(tmp_path / "later.yaml") == found.instance
        return found

    return rolled


def on_site(instance, site, product):
    lots = (a for a in instance.arrivals if (a.site, a.product) == (site, product))
    return instance.sites[site].stock.get(product, 0) + sum(lot.quantity for lot in lots)


@pytest.mark.parametrize("at", range(8))
def test_with_no_news_the_rest_is_a_valid_plan(roll, at):
    rolled = roll(at)
    assert (rolled.missed, rolled.warnings) == ((), ())
    assert check_plan(rolled.instance, rolled.rest).violations == ()


def test_a_missed_order_stays_open_at_a_customer_and_elsewhere(roll):
    rolled = roll(4, {0: 8, 1: 8, 2: 0, 3: 0})
    assert [(o.id, o.quantity, o.due) for o in rolled.missed] == [("A", 2, 2), ("B", 6, 3)]
    orders = [(o.id, o.quantity, o.due) for o in rolled.instance.orders]
    assert orders == [("A", 2, 0), ("B", 6, 0), ("C", 5, 2)]


def test_a_late_delivery_counts_for_its_order_also_while_it_is_on_the_road(roll):
    for at in (3, 5):
        rolled = roll(at, {1: 0}, ["2,send,dairy,milk,,dairy-van-2,shop,10"])
        assert rolled.missed == ()
        assert on_site(rolled.instance, "shop", "milk") == 0
        assert any("refuses 4 t of Whole milk on Thu 2027-03-04" in w for w in rolled.warnings)


def test_stock_that_comes_too_late_for_an_order_is_there_for_it(roll):
    rolled = roll(5, {3: 0}, ["3,send,dairy,milk,,dairy-van-2,depot,6"])
    assert [order.id for order in rolled.missed] == ["B"]
    assert on_site(rolled.instance, "depot", "milk") == 6
    assert check_plan(rolled.instance, rolled.rest).violations == ()


def test_broken_rules_are_told_and_not_refused(roll):
    rolled = roll(2, {0: 14, 1: 11}, ["1,send,dairy,milk,,hired,depot,1"])
    told = " ".join(rolled.warnings)
    for words in ("makes at most 10 t", "no vehicle 'hired'", "got 1 t of Whole milk beyond all"):
        assert words in told
    assert on_site(rolled.instance, "dairy", "milk") == 14 - 11 - 1 + 6


@pytest.mark.parametrize(("actual", "more", "tonnes"), [
    ({4: 3}, [], 3),
    ({4: 0}, [], 0),
    ({4: 5.5}, [], 5.5),
    ({4: 3, 5: 3}, [], 3),
    ({}, ["0,produce,dairy,cheese,,,,2"], 7),
    ({}, ["0,produce,dairy,cheese,,,,2", "1,quarantine,dairy,cheese,,,,2"], 7),
])  # fmt: skip
def test_quarantines_follow_their_runs(roll, actual, more, tonnes):
    later = roll(4, actual, more).instance
    assert (
        later.sites["dairy"].stock.get("cheese", 0) == tonnes == on_site(later, "dairy", "cheese")
    )


def test_negative_stock_asks_for_a_count_which_then_settles_it(roll):
    with pytest.raises(InputError, match=r"Whole milk at dairy would be negative: -2 t") as caught:
        roll(3, {2: 4})
    assert "--count" in str(caught.value)
    assert caught.value.problems[0].line == 5
    rolled = roll(3, {2: 4}, count=["dairy,Whole milk,500 kg,"])
    assert on_site(rolled.instance, "dairy", "milk") == D("0.5")
    assert "in place of the computed -2 t" in rolled.warnings[-1]


def test_stock_that_was_only_taken_too_early_needs_no_count(roll):
    rolled = roll(2, {0: 9})
    assert on_site(rolled.instance, "dairy", "milk") == 5


def test_a_count_replaces_what_it_lists_and_keeps_the_known_use_by(roll):
    def milk(*count):
        later = roll(3, {3: 0}, count=count).instance
        assert on_site(later, "dairy", "cheese") == 5
        return [(a.quantity, a.use_by) for a in later.arrivals if a.product == "milk"]

    assert milk("dairy,milk,4,") == [(4, 19)]
    assert milk("dairy,milk,4,", "dairy,milk,3,") == [(7, 19)]
    assert milk("dairy,milk,1,2027-03-09", "dairy,milk,9,2027-03-02") == [(1, 5)]
    assert milk("dairy,milk,0,", "Total,,0,") == []


@pytest.mark.parametrize(("change", "message"), [
    ({"count": ["dairy,mlik,1,"]}, r"count.csv:2: cell B2 \(product\): there is no product 'mlik'"),
    ({"count": ["dairy,milk,1,46460"]}, "a date that has lost its"),
    ({"count": ["shop,milk,1,"]}, "keeps no stock"),
    ({"count": ["dairy,milk,,3"]}, "has no quantity"),
    ({"count": ["dairy,milk,-1,"]}, "negative"),
    ({"actual": {0: "some"}}, r"actual.csv:2: cell H2 \(actual\): 'some' is not a number"),
    ({"actual": {0: -1}}, "negative"),
    ({"actual": {6: 0}}, "actual.csv:8: this step has an actual, but does not start before"),
    ({"more": ["0,produce,dairy,mlik,,,,1"]}, "actual.csv:9: unknown-name"),
])  # fmt: skip
def test_a_wrong_table_gets_its_place(roll, change, message):
    with pytest.raises(InputError, match=message):
        roll(3, **change)


def test_a_store_that_is_too_full_from_the_start_is_told(roll):
    assert "can store only 12 t" in roll(3, count=["dairy,milk,13,"]).warnings[-1]


def test_a_load_that_expires_on_the_road_is_no_arrival(tmp_path):
    instance = replace(DAIRY, arrivals=(Arrival("dairy", "milk", D(3), 0, use_by=0),))
    instance = replace(instance, routes=[replace(route, days=2) for route in DAIRY.routes])
    actual = table(tmp_path / "actual.csv", HEADER, ["0,send,dairy,milk,,dairy-van-1,depot,3"])
    rolled = roll_forward(instance, Plan(), 1, actual=actual)
    assert rolled.instance.arrivals == () and "shelf-life" in rolled.warnings[0]


def test_a_table_may_list_only_what_went_otherwise(roll):
    assert roll(3, rows=[], more=[ROWS[4] + ",3"]) == roll(3, {4: 3})


def test_a_row_that_is_typed_over_is_not_counted_twice(roll):
    rows = [row.replace("1,produce,dairy,cheese", "0,produce,dairy,cheese") for row in ROWS]
    assert on_site(roll(3, rows=rows).instance, "dairy", "cheese") == 5
    assert "no row for these lines of the plan" in roll(3, rows=ROWS[1:]).warnings[0]


def test_an_actual_with_no_unit_has_that_of_the_quantity(tmp_path):
    rows = ["0,produce,dairy,milk,10000,9500"]
    path = table(tmp_path / "kg.csv", "start,action,site,product,quantity (kg),actual", rows)
    later = roll_forward(DAIRY, Plan((produce(0, "dairy", "milk", D(10)),)), 1, actual=path)
    assert on_site(later.instance, "dairy", "milk") == D("9.5")


def test_the_workbook_is_filled_in_and_read_as_both_plan_and_actuals(tmp_path):
    save_instance(DAIRY, tmp_path / "dairy.yaml")
    write_plan(
        read_plan(table(tmp_path / "p.csv", HEADER, ROWS), DAIRY), DAIRY, tmp_path / "p.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    column = [cell.value for cell in book["schedule"][1]].index("actual (t)")
    book["schedule"][2][column].value = book["schedule"][3][column].value = 8
    book.save(tmp_path / "p.xlsx")
    call = ["replan", "dairy.yaml", "p.xlsx", "--at", "2027-03-04", "--out", "next.yaml"]
    told = cli_json(*call, "--actual", "p.xlsx", "--rest", "rest.plan", cwd=tmp_path)
    assert told["missed"] == [{"id": "A", "site": "shop", "product": "milk", "due": 2, "tonnes": 2}]
    assert told["warnings"] == []
    assert "2: (send dairy-van-1 dairy shop cheese 5)" in (tmp_path / "rest.plan").read_text()
    assert "1 missed order" in cli(*call, "--actual", "p.xlsx", cwd=tmp_path).stdout
    assert "`replan --actual` reads it" in cli(*call, cwd=tmp_path).stderr


def test_diff_lists_the_changes_and_their_effect(tmp_path):
    (tmp_path / "old.plan").write_text(SLOW)
    (tmp_path / "new.plan").write_text(SLOW.replace("10: (", "12: ("))
    call = ["diff", "small", tmp_path / "old.plan", tmp_path / "new.plan"]
    found = cli_json(*call)
    assert (found["count"], found["old"]["makespan"], found["new"]["makespan"]) == (2, 11, 13)
    assert "makespan (days) 11 13 +2" in " ".join(cli(*call).stdout.split())
    (tmp_path / "new.plan").write_text("0: (produce dairy")
    assert cli(*call).returncode == 2


def simple_plan(instance):
    """Each day, make 8 t of milk and 3 t of cheese. Send what is there for the orders then due."""
    steps = [
        step
        for day in range(3)
        for step in (
            produce(day, "dairy", "milk", D(8)),
            produce(day, "dairy", "cheese", D(3)),
            quarantine(instance, day + 1, "dairy", "cheese", D(3)),
        )
    ]
    there = Counter(instance.sites["dairy"].stock)
    for lot in instance.arrivals:
        there[lot.product] += lot.quantity * (lot.site == "dairy" and lot.at == 0)
    for site in ("shop", "depot"):
        coming = Counter(
            {product: on_site(instance, site, product) for product in instance.products}
        )
        for product in instance.products:
            orders = (o for o in instance.orders if (o.site, o.product) == (site, product))
            wanted = sum(order.quantity for order in orders if order.due <= 1) - coming[product]
            if (load := min(wanted, there[product])) > 0:
                van = f"dairy-van-{1 + (site == 'shop')}"
                steps.append(trip(instance, 0, van, site, product, load))
                there[product] -= load
    return Plan(tuple(steps))


@pytest.mark.parametrize("seed", range(3))
def test_a_rolling_fortnight_loses_no_tonne_and_no_order(tmp_path, seed):
    """Whatever is made is somewhere, or has come off an order. The books are kept here, apart."""
    chance, places = (
        random.Random(seed),
        [(s, p) for s in ("shop", "depot") for p in DAIRY.products],
    )
    orders = [
        Order(site, product, D(chance.randint(1, 3)), day, id=f"{site} {product} {day}")
        for day in range(2, 17)
        for site, product in places
    ]
    instance = replace(DAIRY, orders=tuple(orders))
    made, ordered, missed = Counter(), Counter(), set()
    for order in orders:
        ordered[order.product] += order.quantity
    for _ in range(14):
        plan = simple_plan(instance)
        write_plan(plan, instance, tmp_path / "plan.csv")
        header, *rows = (tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines()
        for place, step in enumerate(read_plan(tmp_path / "plan.csv", instance).steps):
            is_short = step.start == 0 and step.action != "quarantine" and chance.random() < 0.5
            tonnes = step.quantity * chance.choice([0, D("0.5")]) if is_short else step.quantity
            rows[place] += f",{tonnes}" if is_short else ","
            made[step.product] += tonnes * (step.start == 0 and step.action == "produce")
        actual = table(tmp_path / "actual.csv", f"{header},actual", rows)
        rolled = roll_forward(instance, plan, 1, actual=actual)
        save_instance(rolled.instance, tmp_path / "next.yaml")
        instance = load(tmp_path / "next.yaml")
        missed |= {order.id for order in rolled.missed}

        ids = [order.id for order in instance.orders]
        assert len(ids) == len(set(ids)) and {order.id for order in rolled.missed} <= set(ids)
        for product in instance.products:
            still_open = sum(o.quantity for o in instance.orders if o.product == product)
            somewhere = sum(on_site(instance, site, product) for site in instance.sites)
            assert made[product] - somewhere == ordered[product] - still_open

        *others, last = instance.orders
        instance = replace(instance, orders=(*others, replace(last, quantity=last.quantity + 1)))
        ordered[last.product] += 1
    assert instance.name.endswith("-at-14") and instance.name.count("-at-") == 1
    assert len(missed) > 5
