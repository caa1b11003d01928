"""The flow graph, and what is read from it."""

import random
from dataclasses import replace
from datetime import date
from decimal import Decimal

import networkx as nx
import pytest
from tiny_dairy import GOOD, dairy, edited, stocked, tonnes

from dairyplan.model.instance import Arrival, Closure, Order
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan
from dairyplan.report.text.explanation import explanation_text
from dairyplan.report.text.verdict import verdict_text
from dairyplan.validate.check import check_plan
from dairyplan.validate.explain import explain
from dairyplan.validate.flow.calendar import Calendar
from dairyplan.validate.flow.export import flow_graph, write_graphml
from dairyplan.validate.flow.levels import stock_levels
from dairyplan.validate.reading.reader import parse_plan, read_plan

TEN = Decimal(10)
LATE = edited({5: "8: (produce b slices 5)", 6: "9: (send b-van-1 b dc slices 5)"})


def explained(text, instance=None):
    instance = instance or dairy()
    return explain(instance, parse_plan(text, instance))


def origins(delivery):
    return [(o.kind, o.site, o.product, o.line, o.tonnes) for o in delivery.origins]


def test_the_graph_follows_the_tonnes():
    graph = flow_graph(dairy(), parse_plan(GOOD + "1: (produce a block 3)", dairy()))
    assert set(graph.edges(data="tonnes")) == {
        (0, 1, 20),
        (1, 2, 10),
        (1, 3, 10),
        (2, 4, 10),
        (4, 5, 5),
        (3, "demand-0", 10),
        (5, "demand-1", 5),
        (6, "leftover-0", 3),
    }
    assert graph.nodes[3]["label"] == "send 10 t of Block cheese from Alpha to Depot on a-van-2"
    assert graph.edges[2, 4]["product"] == "block"


def test_what_an_invalid_plan_takes_from_nowhere_is_marked_missing():
    graph = flow_graph(dairy(), parse_plan(edited({1: "0: (produce a block 15)"}), dairy()))
    assert graph.edges["missing-0", 1]["tonnes"] == 5


def test_graphml_reads_back(tmp_path):
    instance = dairy(a={"label": "<Al&pha>\x01"})
    write_graphml(instance, parse_plan(GOOD, instance), tmp_path / "flow.graphml")
    graph = nx.read_graphml(tmp_path / "flow.graphml")
    assert (graph.number_of_nodes(), graph.edges["4", "5"]["tonnes"]) == (8, 5.0)
    assert graph.nodes["0"]["label"].endswith("<Al&pha>\\x01")


def test_the_critical_chain_and_slack():
    explanation = explained(GOOD)
    assert explanation.critical_chain == (0, 1, 2, 4, 5)
    assert explanation.slack == (0, 0, 0, 1, 0, 0)


def test_the_chain_shows_idle_days_and_closures():
    link = explained(LATE, dairy(closed=(Closure("b", start=5, end=7),))).links[3]
    assert (link.line, link.waits_for, link.idle_days, link.closed_days) == (5, "stock", 3, 2)


def test_the_chain_runs_through_a_vehicle_and_its_drive_back():
    instance = dairy(b={"stock": tonnes(slices=9)}, dc={"demand": {}})
    trips = "0: (send b-van-1 b dc slices 1)\n2.001: (send b-van-1 b dc slices 1)"
    explanation = explained(trips, instance)
    assert [(link.waits_for, link.idle_days) for link in explanation.links] == [
        (None, 0),
        ("vehicle", 0),
    ]
    assert explanation.slack == (0, 0)


def test_an_arrival_may_start_the_chain_or_be_all_of_it():
    instance = stocked(0, 10, arrivals=(Arrival("a", "block", TEN, 5),))
    (link,) = explained("5: (send a-van-1 a dc block 10)", instance).links
    assert (link.waits_for, link.idle_days) == ("arrival", 0)
    instance = stocked(0, 10, arrivals=(Arrival("dc", "block", TEN, 5),))
    assert "waits for an arrival at time 5" in explanation_text(
        instance, Plan(), explain(instance, Plan())
    )


@pytest.mark.parametrize(
    ("instance", "slack"),
    [
        (dairy(), 4),
        (dairy(dc={"demand": tonnes(slices=5)}, orders=(Order("dc", "block", TEN, 7),)), 1),
        (dairy(closed=(Closure(vehicle="a-van-2", start=8, end=20),)), 2),
        (dairy(max_wait=3), 3),
        (dairy(a={"storage": tonnes(block=20)}, arrivals=(Arrival("a", "block", 2 * TEN, 6),)), 2),
    ],
    ids=["none", "order", "closed", "max_wait", "storage"],
)
def test_slack_respects_the_plant_rules(instance, slack):
    assert explained(LATE, instance).slack[3] == slack
    for delay in (slack, slack + 1):
        moved = edited({4: f"{4 + delay}: (send a-van-2 a dc block 10)"}, LATE)
        verdict = check_plan(instance, parse_plan(moved, instance))
        assert (verdict.valid and verdict.makespan == 10) == (delay == slack)


def test_the_last_opening_is_the_one_that_a_day_by_day_search_finds():
    draw = random.Random(0)
    for _ in range(300):
        closures = [
            Closure("a", None, None, start, start + draw.randint(1, 60), frozenset(days))
            for start in draw.sample(range(80), 3)
            for days in [draw.sample(range(7), draw.choice([0, 2, 5, 7]))]
        ]
        calendar = Calendar(dairy(closed=closures, start_date=date(2027, 3, 1)), ("a", "block"))
        latest, length = draw.randrange(120), draw.choice([1, 2, 9])
        fits = [t for t in range(latest + 1) if calendar.first_closed(t, t + length) is None]
        assert calendar.last_opening(0, latest, length) == max(fits, default=0)


def test_a_plan_with_every_slack_used_up_is_still_valid(published_plans):
    instance = load("reduced-fleet")
    plan = read_plan(published_plans / "published-reduced-fleet.plan", instance)
    explanation = explain(instance, plan)
    pairs = zip(plan.steps, explanation.slack, strict=True)
    verdict = check_plan(instance, Plan([replace(s, start=s.start + days) for s, days in pairs]))
    assert (verdict.valid, verdict.makespan) == (True, 27)
    assert all(sum(o.tonnes for o in d.origins) == d.tonnes for d in explanation.deliveries)
    assert nx.is_directed_acyclic_graph(flow_graph(instance, plan))


def test_deliveries_are_traced_first_in_first_out_through_derivation():
    block, slices = explained(GOOD, dairy(a={"stock": tonnes(block=4)})).deliveries
    assert origins(block) == [("run", "a", "block", 1, 10)]
    assert (block.mean_age, block.max_age) == (5, 5)
    # The first van takes the 4 t of opening stock, which become 2 t of slices, 7 days old.
    assert origins(slices) == [("stock", "a", "block", None, 2), ("run", "a", "block", 1, 3)]
    assert (slices.mean_age, slices.max_age) == (Decimal("6.4"), 7)


def test_orders_take_the_front_of_a_mixed_load_and_age_until_they_are_due():
    orders = (Order("dc", "block", Decimal(5), 9),)
    instance = stocked(4, 5, orders=orders, arrivals=(Arrival("a", "block", TEN, 1),))
    demand, order = explained("1: (send a-van-1 a dc block 10)", instance).deliveries
    assert origins(order) == [("stock", "a", "block", None, 4), ("arrival", "a", "block", None, 1)]
    assert (order.due, order.mean_age, demand.mean_age) == (9, Decimal("8.8"), 2)


def test_use_of_lines_and_vehicles():
    explanation = explained(GOOD)
    assert [(u.site, u.runs, u.busy, u.fill) for u in explanation.lines] == [
        ("a", 1, 0.1429, 1),
        ("b", 1, 0.1429, 0.5),
    ]
    assert [(u.vehicle, u.trips, u.busy_days, u.km, u.co2_kg) for u in explanation.vehicles] == [
        ("a-van-1", 1, 1, 10, 5),
        ("a-van-2", 1, 2, 100, 50),
        ("a-cart-1", 0, 0, 0, None),
        ("b-van-1", 1, 1, 100, 50),
    ]
    assert (explanation.trips, explanation.tonne_km, explanation.co2_kg) == (3, 1350, 105)


def test_distances_are_unknown_without_km():
    instance = dairy(routes=[replace(route, km=None) for route in dairy().routes])
    assert (explained(GOOD, instance).tonne_km, explained(GOOD, instance).co2_kg) == (None, None)


def test_stock_levels():
    instance = dairy(arrivals=(Arrival("a", "block", TEN, 6, stored_from=2),))
    plan = parse_plan("0: (produce a block 20)\n1: (quarantine a block 15)", instance)
    levels = stock_levels(instance, plan)
    assert levels["a", "block"] == (
        (0, 0, 0, 0),
        (1, 0, 5, 15),
        (2, 0, 5, 25),
        (4, 15, 5, 10),
        (6, 25, 5, 0),
    )
    assert levels["a", "block"][2].stored == 30
    assert levels["dc", "slices"] == ((0, 0, 0, 0),)


def test_the_verdict_as_text():
    instance = dairy(start_date=date(2027, 3, 1), dc={"stock": tonnes(slices=1)})
    plan = parse_plan(edited({1: "0: (produce a block 20) [2]"}), instance, "mine.plan")
    assert verdict_text(instance, plan, check_plan(instance, plan)).split("\n") == [
        "mine.plan:1: duration: a production run lasts 1 day, not 2.",
        "  Write [1], or leave the duration out.",
        "",
        "Invalid plan: 1 violation in 6 steps.",
        "As written: done by Mon 8 Mar 2027, after 7 days; leftover 1 t.",
        "Driving: 210 km, 105 kg of CO2.",
        "",
        "Demand",
        "  site   product        tonnes  met from",
        "  Depot  Block cheese       10  Sun 7 Mar 2027",
        "  Depot  Sliced cheese       5  Mon 8 Mar 2027",
        "",
        "Leftover",
        "  site   product        tonnes",
        "  Depot  Sliced cheese       1",
    ]


def test_the_explanation_as_text():
    plan = parse_plan(LATE, dairy())
    text = explanation_text(dairy(), plan, explain(dairy(), plan))
    assert "the step before, then 3 idle days" in text
    assert "5 t from Block cheese made at Alpha" in text
    assert "Transport: 3 trips, 1350 tonne-kilometres, 105 kg of CO2." in text
