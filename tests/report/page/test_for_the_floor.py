"""The page as a plant meets it: orders, day sheets, phones, keyboards, themes and paper."""

import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from filling_plant import PLANT, WEEK, week
from report_cases import marks, tip
from rule_cases import solved

from dairyplan import Result, load, solve, validate_pddl, write_charts
from dairyplan.model.instance import Closure, Order, Product
from dairyplan.report.drawing.style import Palette
from dairyplan.report.text.result import result_text
from dairyplan.validate.result import Raw

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True}
# The least contrast between the page's background and the texts of its charts that lie on it.
CONTRAST = """(selector) => {
  const light = (colour) => colour.match(/[\\d.]+/g).slice(0, 3)
    .reduce((sum, c, i) => sum + [0.2126, 0.7152, 0.0722][i] * (c / 255) ** 2.2, 0.05);
  const paper = light(getComputedStyle(document.body).backgroundColor);
  return Math.min(...[...document.querySelectorAll(selector)].map((mark) => {
    const style = getComputedStyle(mark);
    const ink = light(mark.tagName === "text" ? style.fill : style.stroke);
    return Math.max(ink / paper, paper / ink);
  }));
}"""


def rows(page, selector):
    found = page.locator(f"{selector} tbody tr:visible").all_inner_texts()
    return [[cell.strip() for cell in row.split("\t")] for row in found]


def test_orders_come_with_their_days_and_life_the_tightest_first(show):
    page = show(week())
    assert [" ".join(row) for row in rows(page, "#orders")] == [
        "B7 School Whole milk tight 2 Thu 4 Mar 2027 Wed 3 Mar 2027 1 3 3",
        "A2 Shop Whole milk on time 6 Wed 3 Mar 2027 Wed 3 Mar 2027 0 3 0",
        "A1 Shop Cocoa milk on time 3 Sun 7 Mar 2027 Wed 3 Mar 2027 4 - -",
    ]
    relaxed = replace(PLANT, orders=(*PLANT.orders[:2], replace(PLANT.orders[2], due=9)))
    assert rows(show(Result.of_plan(relaxed, week().plan)), "#orders")[0][0] == "B7"
    short = show(week(WEEK.replace("shop cocoa 3", "shop cocoa 2")))
    assert rows(short, "#orders")[0][:4] == ["A1", "Shop", "Cocoa milk", "not met"]
    assert "2 of 3" in short.inner_text(".tiles")


def test_late_orders_from_the_planner_to_the_page(show):
    instance = load("small")
    orders = [Order("depot", "block", Decimal(5), due, id=f"N{due}") for due in (20, 2)]
    result = solve(replace(instance, orders=orders), best_effort=True, time_limit=20, jobs=1)
    page = show(result)
    assert "A plan with 1 late order" in page.inner_text(".verdict")
    assert rows(page, "#orders")[0] == [
        "N2",
        "depot",
        "Block cheese",
        "late",
        "5",
        "day 3",
        "day 7",
        "-4",
    ]
    assert page.locator("#orders tr.bad").count() == 1


def test_a_day_sheet_has_each_line_in_order_and_each_truck_by_stop(show):
    page = show(week())
    assert "Dairy, filler: 6 of 8 h used" in page.inner_text("#day-0")
    assert rows(page, "#day-0") == [
        ["06:00–07:30", "Cocoa milk", "3", ""],
        ["07:30–09:30", "Clean and change over to Whole milk", "", ""],
        ["09:30–12:00", "Whole milk", "10", "Sat 6 Mar"],
    ]
    assert "dairy-van-1 from Dairy, round town: 11 t, there by Wed 3 Mar" in page.inner_text(
        "#day-1"
    )
    assert rows(page, "#day-1") == [
        ["Shop", "Whole milk", "6", "Sat 6 Mar", "A2"],
        ["Shop", "Cocoa milk", "3", "", "A1"],
        ["School", "Whole milk", "2", "Sat 6 Mar", "B7"],
    ]


def test_day_sheets_print_one_to_a_page(show):
    page = show(week())
    page.evaluate("window.print = () => {}; null")
    page.click("#print-days")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 2


def test_money_stores_and_stock_are_there_as_text(show):
    page = show(week())
    cost = " ".join(page.inner_text("#cost").split())
    assert "290 EUR" in cost and "Waste 200" in cost and "Shortfall below safety stock 10" in cost
    assert "peak 2 t of 10 t (20% full)" in page.text_content(".stores")
    page.click("text=Tonnes, day by day")
    assert rows(page, "#stock details[open]") == [["Dairy: Whole milk", *"0222200"]]
    assert "6 h of 16 h, with 2 h of cleaning" in page.inner_text(".line-use")


def test_the_gantt_chart_has_cleaning_closures_and_the_round(tmp_path):
    write_charts(tmp_path, [week()])
    svg = (tmp_path / "gantt.svg").read_text()
    (cleaning,), (closed,) = marks(svg, "cleaning"), marks(svg, "closed")
    assert "Whole milk: 2 h\nMon 1 Mar 2027, 07:30–09:30 on filler" in tip(cleaning)
    assert "Wed 3 Mar 2027: 4 h only" in tip(closed)
    assert "from Dairy to Shop and School" in tip(marks(svg, "step")[-1])
    assert ">Mon<" in svg and ">11 t → Shop, School<" in svg
    assert (tmp_path / "stores.svg").exists()


def test_a_shared_line_is_hatched_where_one_of_its_products_is_closed(tmp_path):
    instance, plan = solved("one-vat")
    instance = replace(instance, closed=(Closure("dairy", "edam", start=5, end=7),))
    write_charts(tmp_path, [Result.of_plan(instance, plan)])
    (closed,) = marks((tmp_path / "gantt.svg").read_text(), "closed")
    assert tip(closed) == "Closed to edam\nfrom time 5 until time 7"


def test_a_filter_applies_to_every_section(show):
    page = show(week())
    page.select_option("#site", label="School (school)")
    assert [row[0] for row in rows(page, "#orders")] == ["B7"]
    assert [row[0] for row in rows(page, "#days")] == ["School"]
    assert page.locator(":is(.cost-details, .leftover, .line-use) li:visible").count() == 0
    page.select_option("#site", label="All")
    page.select_option("#product", label="Cocoa milk (cocoa)")
    assert [row[1] for row in rows(page, "#days")] == ["Cocoa milk"] * 2
    assert page.locator(".leftover li:visible").count() == 0


def test_a_trip_is_read_by_keyboard_and_by_touch(show):
    page = show(week())
    page.locator(".gantt figure").first.focus()
    told = []
    for key in ("ArrowRight", "ArrowDown", "ArrowRight"):
        page.keyboard.press(key)
        told.append(page.inner_text("#tip"))
    assert told[0] == "filler" and "School: 2 t of Whole milk" in told[2]
    page.keyboard.press("Escape")
    assert page.is_hidden("#tip")
    phone = show(week(), **PHONE)
    phone.locator(".gantt .step").last.tap()
    assert "Shop: 3 t of Cocoa milk" in phone.inner_text("#tip")


def test_on_a_phone_only_the_schedule_scrolls_and_its_names_stay(show):
    page = show(week(), **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    wide = (
        "all => all.filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.parentNode.className)"
    )
    assert page.eval_on_selector_all(".pictures", wide) == ["chart gantt"]
    name = page.locator(".gantt text", has_text="dairy-van-1")
    before = name.bounding_box()["x"]
    page.eval_on_selector(".gantt .pictures", "chart => chart.scrollLeft = 300")
    page.locator(".gantt .scrolled").wait_for()
    assert name.bounding_box()["x"] == pytest.approx(before, abs=1)


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("forced", ["none", "active"])
def test_charts_can_be_read_in_every_theme(show, scheme, forced):
    page = show(week(), color_scheme=scheme, forced_colors=forced)
    background = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert (background == "rgb(255, 255, 255)") == (scheme == "light")
    assert page.evaluate(CONTRAST, ".stock text, .life text, .network text") > 4.5
    bar = "bar => [bar, bar.parentNode].map((e) => getComputedStyle(e).backgroundColor)"
    assert len(set(page.eval_on_selector(".cost .track > span", bar))) == 2
    assert forced == "none" or page.evaluate(CONTRAST, ".gantt .step") > 4.5


def test_fault_marks_have_the_numbers_of_the_list(show):
    page = show(
        week(
            WEEK.replace("dairy plain 10", "dairy plain 30").replace("shop cocoa 3", "shop cocoa 2")
        )
    )
    assert page.locator(".violations li").count() == 2
    for number in "12":
        assert page.locator(f".gantt [data-anchor='violation-{number}']").count() > 0
    assert page.locator(".gantt figure .fault").all_text_contents()[0] == "1"
    assert set(page.locator(".gantt figure .fault").all_text_contents()) == {"1", "2"}


@pytest.mark.parametrize("text", [WEEK, WEEK.replace("1: (send", "3: (send")])
def test_with_dates_no_word_is_a_benchmarks(show, text):
    result = week(text)
    result = replace(
        result, raw=Raw(result.plan, 2, Decimal(2), 0.1), strategy="whole", lower_bound=2
    )
    page = show(result)
    for said in (result_text(result), page.text_content("main")):
        assert re.findall(r"(?i)makespan|strategy|raw plan|\btime \d|lower bound", said) == []


def test_the_values_of_a_fluent_are_a_table(open_page, tmp_path):
    trial = Path(__file__).parents[2] / "app" / "anypddl" / "trials" / "most-profit"
    files = (trial / name for name in ("domain.pddl", "problem.pddl", "given.plan"))
    if validate_pddl(*files, report=tmp_path / "pddl.html").fluents is None:
        pytest.skip("VAL is not installed")
    page = open_page(tmp_path / "pddl.html", **PHONE)
    page.locator("summary", has_text="Each value").press("Enter")
    assert rows(page, "details[open]") == [["(profit)", "0", "0"], ["(profit)", "1", "250"]]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_no_two_products_share_a_colour_or_a_key():
    names = [f"yoghurt {number}" for number in range(60)]
    palette = Palette(replace(PLANT, products={name: Product(name) for name in names}))
    assert len(set(map(palette.colour, names))) == len(set(map(palette.key, names))) == 60
