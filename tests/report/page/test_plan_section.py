"""The page with an objective, late orders, shelf life, shared lines and mixed loads."""

from dataclasses import replace

from fresh_dairy import fresh_dairy
from objective_cases import LATE, cheapest
from report_cases import marks, texts, tip
from rule_cases import PLANS, case, solved, with_site
from tiny_dairy import tonnes

from dairyplan import Result, parse_plan, write_charts
from dairyplan.report.page import plan_section


def test_the_headline_says_what_is_proven(show):
    verdict = show(cheapest(3)).inner_text(".verdict")
    assert "Valid plan, proven cheapest within 3 days" in verdict
    assert "short" not in verdict
    assert "proven" not in show(cheapest(3, 279)).inner_text(".verdict strong")


def test_the_cheapest_plan_wins_a_comparison(show):
    page = show(cheapest(2, 300, "quick"), cheapest(3, planner="thrifty"))
    verdict = page.inner_text(".summary .verdict")
    assert "Best plan: 310 EUR, proven cheapest" in verdict
    assert "thrifty (improved from 665 EUR)" in verdict


def test_late_orders_and_warnings(show):
    page = show(replace(cheapest(3), late=LATE))
    assert "A plan with 1 late order" in page.inner_text(".verdict")
    assert "day 2\t2.5\tday 4\t2\tThe <van> is away." in page.inner_text("table.wide")
    assert page.inner_text(".warning") == show(cheapest(1)).inner_text(".warning")


def test_cost_life_and_waste(show):
    page = show(Result.of_plan(*fresh_dairy()))
    assert "Trips from Meadow creamery" in page.inner_text("#cost")
    assert "10 t pass their use-by" in page.inner_text("#freshness")
    page.click("text=Each delivery")
    assert "Yoghurt\tSat 13 Mar 2027\t8\t10\t9" in page.inner_text("#freshness")


def test_a_large_chart_opens_at_the_site_that_is_chosen(show, monkeypatch):
    monkeypatch.setattr(plan_section, "_MOST_OPEN_ROWS", 5)
    page = show(Result.of_plan(*fresh_dairy()))
    assert (
        page.locator(".gantt figure:visible").count() == 1 < page.locator(".gantt figure").count()
    )
    page.select_option("#site", label="Dessert kitchen (kitchen)")
    assert page.locator(".gantt figure:visible").count() == 1
    assert page.inner_text(".gantt .fold:visible summary") == "Dessert kitchen 2 runs, 4 trips"


def test_a_shared_line_is_one_row_and_a_mixed_trip_one_bar(tmp_path):
    write_charts(tmp_path, [Result.of_plan(*solved("one-vat"))])
    svg = (tmp_path / "gantt.svg").read_text()
    (trip,) = [tip(mark) for mark in marks(svg, "step") if "truck" in tip(mark)]
    assert trip.startswith("dairy-truck-1 takes 40 t in 2 loads from dairy to shop")
    assert texts(svg).count("vat") == 1
    assert "dairy: vat (shared)" in texts((tmp_path / "line-use.svg").read_text())


def test_a_shortage_is_marked_on_the_input_that_lacks(tmp_path):
    instance = with_site(case("cream-from-skim"), "dairy", stock=tonnes(milk=88, sugar=1))
    write_charts(
        tmp_path, [Result.of_plan(instance, parse_plan(PLANS["cream-from-skim"], instance))]
    )
    (mark,) = marks((tmp_path / "stock-plants.svg").read_text(), "violation")
    assert "1 t of sugar" in tip(mark)
