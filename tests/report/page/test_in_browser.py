"""The page as a reader meets it, in the system's Chromium."""

import re
from dataclasses import replace

import pytest
from filling_plant import week
from report_cases import HOSTILE, checked, dairy, dairy_plan, failed, solved, with_rules

from dairyplan.model.instance_files import load
from dairyplan.planners.schedule.planner import construct
from dairyplan.report.tables import Published

# Texts of one chart that cover each other, or that its edge cuts.
MISPLACED_TEXTS = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")]
    .map((t) => [t.firstChild.data, t.getBoundingClientRect()]);
  const cut = texts.filter(([, b]) => b.left < frame.left - 1 || b.right > frame.right + 1
    || b.top < frame.top - 1 || b.bottom > frame.bottom + 1);
  const covered = texts.filter(([, a], i) => texts.slice(i + 1).some(([, b]) =>
    a.left < b.right - 0.5 && b.left < a.right - 0.5
    && a.top < b.bottom - 2 && b.top < a.bottom - 2));
  return [...cut, ...covered].map(([text]) => `${svg.ariaLabel}: ${text}`);
})"""


def misplaced_texts(page):
    """In the page's own font, and in the wider one of a system that lacks it."""
    own = page.evaluate(MISPLACED_TEXTS)
    page.eval_on_selector_all(
        "svg", "all => all.forEach((s) => s.style.fontFamily = 'DejaVu Sans')"
    )
    return own + page.evaluate(MISPLACED_TEXTS)


def pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))


def opacities(page, selector):
    script = "marks => marks.map((mark) => Number(getComputedStyle(mark).opacity))"
    return page.eval_on_selector_all(selector, script)


def test_the_verdict_and_the_figures_are_on_the_first_screen(show):
    page = show(solved(dairy(), delay=1, raw_delay=4))
    assert page.inner_text(".verdict strong") == "Valid plan"
    assert page.inner_text(".tiles").split("\n")[:6] == [
        "Makespan", "7 days", "raw plan: 10 days", "Last day", "8", "the first is day 1",
    ]  # fmt: skip
    tiles = page.locator(".tiles").bounding_box()
    assert tiles["y"] + tiles["height"] < min(450, page.locator("#schedule").bounding_box()["y"])


def test_hover_gives_a_steps_details(show):
    page = show(solved(dairy()))
    assert page.is_hidden("#tip")
    page.locator(".gantt .step.critical").last.hover()
    assert page.inner_text("#tip").split("\n") == [
        "farm-van-1 takes 10 t of Cheese from Farm to Depot",
        "From time 4 to time 6",
        "On the critical chain",
    ]
    page.hover("h1")
    assert page.is_hidden("#tip")


def test_the_product_filter_dims_and_hides_the_rest(show):
    page = show(solved(dairy()))
    page.select_option("#product", label="Butter (bu)")
    assert sorted(o == 1 for o in opacities(page, ".gantt .step")) == [False] * 3 + [True] * 2
    panels = page.locator(".stock figure:visible svg")
    assert [panel.get_attribute("aria-label") for panel in panels.all()] == [
        "Stock of Butter at Depot",
        "Stock of Butter at Farm",
    ]
    page.click(".keys [aria-pressed=true]")
    assert opacities(page, ".gantt .step") == [1] * 5
    assert panels.count() == 4


def test_the_site_and_chain_filters(show):
    page = show(solved(dairy()))
    page.select_option("#site", label="Depot (dc)")
    assert page.locator(".gantt figure:visible").count() == 1
    assert page.is_visible(".plants .nothing")
    page.select_option("#site", label="All")
    page.check("#chain")
    assert opacities(page, ".gantt .step.critical") == [1] * 3
    assert max(opacities(page, ".gantt .step:not(.critical)")) < 0.3


def test_a_violation_and_its_mark_lead_to_each_other(show):
    instance = with_rules(dairy())
    page = show(checked(instance, dairy_plan(instance)))
    assert page.locator(".violations .locate:visible").count() == 4
    order = page.locator(".violations li", has_text="an order for 4 t")
    order.locator(".locate").click()
    assert "an order for 4 t" in page.inner_text("#tip")
    page.locator(f".gantt [data-anchor='{order.get_attribute('id')}']").click()
    assert "an order for 4 t" in page.inner_text(".violations li:target")


def test_hostile_names_stay_text(show):
    instance = replace(dairy(HOSTILE, ("",) * 5), name=HOSTILE[0])
    page = show(solved(instance, HOSTILE[1]), failed(instance, HOSTILE[3], message=HOSTILE[0]))
    page.click("summary")
    assert page.inner_text("h1") == HOSTILE[0]
    page.select_option("#product", label=HOSTILE[1])
    page.locator(".gantt .step:not(.dim)").last.hover()
    assert page.inner_text("#tip b") == (
        f"{HOSTILE[2]}-{HOSTILE[4]}-2 takes 5 t of {HOSTILE[1]} from {HOSTILE[2]} to {HOSTILE[3]}"
    )
    assert page.evaluate("[window.broken, document.scripts.length, document.images.length]") == [
        None, 1, 0,
    ]  # fmt: skip
    assert misplaced_texts(page) == []


def test_a_comparison_has_one_time_axis(show):
    instance = dairy()
    results = solved(instance), solved(instance, "late", 6, 9), failed(instance)
    page = show(*results, published=[Published("dairy", "Their solver", 21, "A paper")])
    ends = [rule.bounding_box()["x"] for rule in page.locator(".timelines .rule").all()]
    start = page.locator(".timelines .step").first.bounding_box()["x"]
    assert (ends[1] - start) / (ends[0] - start) == pytest.approx(12 / 6, abs=0.02)
    assert misplaced_texts(page) == []


@pytest.mark.parametrize("name", ["case-study", "plant-month", "regional.yaml"])
def test_no_label_covers_another(show, cases, name):
    instance = load(cases / name if name.endswith(".yaml") else name)
    plan = construct(instance, 5)
    page = show(checked(instance, plan))
    assert page.locator(".gantt .step").count() == len(plan.steps)
    assert page.locator(".omitted:visible").count() == 0
    assert misplaced_texts(page) == []


def test_print_drops_the_controls_and_owns_up_to_a_filter(show):
    page = show(solved(dairy()), viewport={"width": 700, "height": 1000})
    page.select_option("#product", label="Butter (bu)")
    page.emulate_media(media="print")
    assert page.is_hidden(".toolbar")
    assert page.inner_text("#filtered") == "This page is filtered: Butter (bu)."
    widths = page.eval_on_selector_all(".chart", "charts => charts.map((c) => c.scrollWidth)")
    assert max(widths) <= 700
    assert 1 <= pages(page) - page.locator(".day:visible").count() <= 3


def test_without_scripts_all_is_shown_and_no_control_is_dead(show):
    page = show(solved(dairy()), java_script_enabled=False)
    assert page.locator(".gantt .step:visible > title").count() == 5
    assert page.is_hidden("#product")


def test_a_phone_scrolls_the_charts_and_not_the_page(show):
    page = show(solved(dairy()), viewport={"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_plants_labels_cover_none(show):
    assert misplaced_texts(show(week())) == []


def test_a_ranking_that_help_changes_shows_both_leaders(show):
    helped, steady = solved(dairy(), "helped", raw_delay=9), solved(dairy(), "steady", 1, 1)
    verdict = show(steady, helped).locator(".summary .verdict").inner_text()
    assert "Reached by helped (improved from 15 days)." in verdict
    assert "Before improvement the best plan is that of steady: 7 days." in verdict


def test_of_equal_makespans_the_plan_with_less_driving_comes_first(show):
    lean = solved(dairy(), "lean")
    wasteful = replace(lean, planner="wasteful", verdict=replace(lean.verdict, trips=60, km=17_640))
    page = show(wasteful, lean)
    assert "Reached by lean." in page.locator(".summary .verdict").inner_text()
    assert page.locator("#plans > details > summary b").all_inner_texts() == ["lean", "wasteful"]
