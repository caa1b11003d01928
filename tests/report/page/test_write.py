"""What the page says, for good plans, bad plans and none."""

import html
import re
from dataclasses import replace
from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from report_cases import checked, dairy, dairy_plan, failed, solved, with_rules

from dairyplan.model.instance import Instance, Order
from dairyplan.model.plan import ACTIONS, Plan, Step, Unreadable, produce
from dairyplan.report.charts import selection
from dairyplan.report.page import write as page
from dairyplan.report.tables import Comparison, Published, Row


@pytest.fixture
def written(tmp_path):
    def write(*results, **more):
        page.write_report(tmp_path / "report.html", results, **more)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def words(source):
    bare = re.sub(r"<(style|script)>.*?</\1>|<[^>]*>", " ", source, flags=re.S)
    return " ".join(html.unescape(bare).split())


def plus(instance, *steps):
    return checked(instance, Plan((*dairy_plan(instance).steps, *steps)))


def test_only_a_plan_at_its_bound_is_called_shortest(written):
    instance = dairy()
    assert "Valid plan, proven shortest" in words(written(solved(instance)))
    late = words(written(solved(instance, delay=2, raw_delay=2)))
    assert "No plan can be more than 2 days shorter" in late
    assert "shortest" not in late + words(written(checked(instance, dairy_plan(instance))))


def test_the_figures_of_a_plan(written):
    text = words(written(solved(dairy(), raw_delay=3)))
    assert "Makespan 6 days raw plan: 9 days Last day 7" in text
    assert "Leftover 3 t" in text
    assert "Trips 2 400 km, 1500 t·km CO2 200 kg" in text
    assert "The plan shown here is the improved one." in text


def test_the_critical_chain_folds_a_repeated_step(written):
    runs = [produce(day, "farm", "bu", D(2)) for day in range(1, 10)]
    text = words(written(plus(dairy(), *runs)))
    assert "time 1 9 Farm makes 2 t of Butter, 9 times in a row its line" in text


def test_no_plan_shows_the_status_the_message_and_the_log(written):
    text = words(written(failed(dairy())))
    assert "No plan: time ran out No plan was found in 60 s." in text
    assert "still searching" in text
    assert "Schedule" not in text


def test_a_comparison_credits_improvement_and_published_figures(written):
    instance = dairy()
    results = solved(instance, "late", 0, 9), solved(instance), failed(instance)
    published = [Published("dairy", "Theirs", 21, "A paper"), Published("other", "Stray", 5)]
    text = words(written(*results, published=published))
    assert "Reached by quick, late (improved from 15 days)." in text
    assert "2 valid plans, 1 without a plan" in text
    assert "Theirs published - 20 - 21" in text
    assert "A paper" in text
    assert "Stray" not in text


def test_an_invalid_plan_is_never_the_best(written):
    instance = dairy()
    text = words(written(checked(instance, Plan()), solved(instance, delay=3, raw_delay=3)))
    assert "Best plan: 9 days Reached by quick." in text
    assert "No valid plan" in words(written(checked(instance, Plan()), failed(instance)))


def test_several_instances_and_seeds_share_no_id(written):
    first, second = dairy(), replace(with_rules(dairy()), name="strict")
    source = written(solved(first), solved(first, delay=1), solved(second), solved(second, "b"))
    assert "quick (best of 2)" in words(source)
    assert source.count('class="summary"') == 2
    ids = re.findall(r' id="([^"]*)"', source)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:url\(|href=")#([\w-]+)', source)) <= set(ids)


def test_a_sweep_has_its_own_page(tmp_path):
    results = failed(dairy(), "quick", "infeasible"), solved(dairy(), delay=2), solved(dairy())
    rows = [Row(result, 0, True, {"vans": str(n)}) for n, result in enumerate(results)]
    page.write_comparison(tmp_path / "sweep.html", Comparison(tuple(rows)))
    text = words((tmp_path / "sweep.html").read_text(encoding="utf-8"))
    assert "From 6 to 8 days (last day 7 to 9) Runs with a valid plan: 2 of 3." in text
    assert "No plan: impossible" in text


def test_the_same_results_give_the_same_bytes(written):
    result = solved(with_rules(dairy()))
    assert written(result) == written(result)


@pytest.mark.parametrize("start", ["-3", "9000", "1e12", "1e999999", "NaN"])
def test_an_absurd_time_is_named_and_leaves_the_axis_alone(written, start):
    text = words(written(plus(dairy(), produce(D(start), "farm", "bu", D(99)))))
    assert "Not drawn, as outside times 0 to 6: 1 step." in text


def test_a_distant_order_does_not_squeeze_the_plan(written):
    instance = replace(dairy(), orders=(Order("farm", "bu", D(1), 300),))
    assert "outside times 0 to 6: 1 of the orders" in words(written(solved(instance)))


def test_unknown_names_are_drawn_where_they_were_written(written):
    step = Step(D(1), "send", "moon", "tofu", D(1), "rocket", "mars")
    source = written(plus(dairy(), step))
    assert 'aria-label="Schedule of moon"' in source
    assert "rocket takes 1 t of tofu from moon to mars" in source


def test_an_empty_instance_and_an_unreadable_plan(written):
    assert "Nothing is scheduled." in written(checked(Instance("void", {}, {}, {}), Plan()))
    plan = Plan(unreadable=(Unreadable(3, "no such \x00\x1b[31m word"),))
    assert r"line 3 Show in the chart no such \x00\x1b[31m word" in words(
        written(checked(dairy(), plan))
    )


def test_a_plan_too_large_keeps_its_violations_and_says_what_is_left_out(written, monkeypatch):
    monkeypatch.setattr(selection, "MAX_MARKS", 10)
    monkeypatch.setattr(selection, "MAX_PANELS", 1)
    monkeypatch.setattr(selection, "MAX_BARS", 2)
    runs = [produce(day, "farm", "bu", D(9 if day == 30 else 1)) for day in range(1, 40)]
    source = written(plus(dairy(), *runs))
    assert len(re.findall(r'class="step[ "]', source)) == 10
    assert "Farm makes 9 t of Butter" in source
    for note in ("10 of 44 steps are shown", "Only 1 of 2 curves", "first 2 of 3 vehicles"):
        assert note in words(source)


def test_a_comparison_too_large_draws_the_best_plan_and_says_so(written, monkeypatch):
    monkeypatch.setattr(page, "MAX_DETAILED_STEPS", 7)
    source = written(solved(dairy(), "late", 2, 2), solved(dairy()))
    best, other = source.split("<details>")[1:]
    assert "quick" in best and "Schedule of Farm" in best
    assert "charts are left out" in other


NUMBERS = st.sampled_from(["0", "1", "2.5", "7", "-1", "1e-50", "400", "99999", "1e400"]).map(D)
NAMES = st.sampled_from(["farm", "dc", "ch", "bu", "farm-van-1", ""]) | st.text(max_size=5)
STEPS = st.builds(Step, NUMBERS, st.sampled_from(ACTIONS), NAMES, NAMES, NUMBERS, NAMES, NAMES)


@settings(max_examples=12)
@given(steps=st.lists(STEPS, max_size=12))
def test_any_steps_at_all_give_a_page(tmp_path_factory, steps):
    result = plus(with_rules(dairy()), *steps)
    path = tmp_path_factory.mktemp("any") / "report.html"
    page.write_report(path, [result, failed(result.instance)])
    assert "Invalid plan" in path.read_text(encoding="utf-8")
