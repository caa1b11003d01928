from dataclasses import replace
from decimal import Decimal

from fresh_dairy import fresh_dairy
from objective_cases import LATE, cheapest

from dairyplan import check_plan, explain
from dairyplan.report.text.explanation import explanation_text
from dairyplan.report.text.result import result_text
from dairyplan.report.text.verdict import verdict_text


def test_optimal_is_said_of_the_objective_though_a_shorter_plan_exists():
    text = result_text(cheapest(3))
    assert text.startswith("haste-costs, milp: optimal for cost within 3 days")
    assert "cost 665 EUR, makespan 2" in text
    assert "310 EUR. No plan within 3 days has a lower cost." in text
    assert "shorter" not in text


def test_a_gap_is_what_could_still_be_saved():
    assert "below 279 EUR, so at most 10% can be saved." in result_text(cheapest(3, 279))


def test_late_orders_are_listed_with_their_reasons():
    text = result_text(replace(cheapest(3), late=LATE, late_bound=Decimal("2.5")))
    assert "1 order is late, by 2 days: 2.5 t are not there when due. No plan has fewer" in text
    assert "shop butter day 2 2.5 day 4 The <van> is away." in " ".join(text.split())
    assert "Every order is met on time." in result_text(replace(cheapest(3), late=()))


def test_what_the_reader_noticed_is_said_without_a_plan_too():
    assert "warning: A column was not read." in result_text(cheapest(1))


def test_cost_life_and_waste():
    instance, plan = fresh_dairy()
    text = verdict_text(instance, plan, check_plan(instance, plan))
    assert "Cost 13563 EUR: transport 3948 EUR, production 9040 EUR, holding 575" in text
    assert "Of the leftover, 10 t expire" in text
    told = " ".join(explanation_text(instance, plan, explain(instance, plan)).split())
    assert "Yoghurt order, Sat 2027-03-06 8 10 9 " in told
    assert "Raw milk 9 Sun 2027-03-07" in told
