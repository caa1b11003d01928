"""The SVG files: where their marks are, and what they say."""

import re
from dataclasses import replace
from datetime import date

import matplotlib
import pytest
from report_cases import (
    checked,
    dairy,
    dairy_plan,
    failed,
    marks,
    solved,
    texts,
    tip,
    with_rules,
)  # fmt: skip

from dairyplan.model.instance import Closure
from dairyplan.report.charts.closures import closed_spans
from dairyplan.report.charts.files import write_charts
from dairyplan.report.charts.sweep import sweep_svg
from dairyplan.report.drawing.axis import extent
from dairyplan.report.drawing.style import fit, text_width
from dairyplan.report.wording import figure


@pytest.fixture
def drawn(tmp_path):
    def draw(*results):
        return {p.stem: p.read_text(encoding="utf-8") for p in write_charts(tmp_path, results)}

    return draw


def xs(mark):
    return [float(x) for x in re.findall(r"[ML](-?[\d.]+)", mark.get("d"))]


def ys(mark):
    return [float(y) for y in re.findall(r" (-?[\d.]+)", mark.get("d"))]


def days(svg, mark, makespan):
    """From when to when a mark lies, read off against the first step and the makespan's line."""
    zero = min(min(xs(step)) for step in marks(svg, "step"))
    day = (xs(marks(svg, "rule")[0])[0] - zero) / makespan
    return tuple(round((x - zero) / day) for x in (min(xs(mark)), max(xs(mark))))


def test_a_plans_files(drawn):
    assert list(drawn(solved(dairy()))) == [
        "gantt", "stock-centres", "stock-plants", "leftover", "line-use", "vehicle-use", "network",
    ]  # fmt: skip
    assert drawn(failed(dairy())) == {}


def test_bars_lie_at_their_times_and_the_chain_is_outlined(drawn):
    svg = drawn(solved(dairy()))["gantt"]
    steps = marks(svg, "step")
    assert sorted(days(svg, s, 6) for s in steps) == [(0, 1), (0, 1), (1, 3), (1, 4), (4, 6)]
    assert [days(svg, s, 6) for s in steps if s.get("stroke-width") == "2"] == [
        (0, 1), (1, 4), (4, 6),
    ]  # fmt: skip
    assert {"Lines", "Quarantine", "farm-van-3", "bu → Depot", "ch → Depot"} <= set(texts(svg))


def test_plant_rules_are_drawn_at_their_times_with_dates(drawn):
    instance = with_rules(dairy())
    charts = drawn(checked(instance, dairy_plan(instance)))
    svg = charts["gantt"]
    assert [days(svg, m, 9) for m in marks(svg, "closed")] == [(5, 7), (5, 7), (6, 8)]
    events = {tip(m).split("\n")[0]: days(svg, m, 9)[0] for m in marks(svg, "event")}
    assert events["Arrival of 4 t of Butter"] == 9
    assert events["Order for 4 t of Butter"] == 2
    stores = [m for m in marks(svg, "violation") if tip(m).startswith("Violation")]
    assert {re.search(r", (\S+):", tip(m))[1]: days(svg, m, 9)[0] for m in stores} == {
        "storage": 1, "order": 2, "max-wait": 3,
    }  # fmt: skip
    assert {"3 Mar", "12 Mar"} <= set(texts(svg))
    plants = charts["stock-plants"]
    assert {"peak 10 t, limit 9 t", "peak 3 t, max wait 2 d", "3 Mar"} <= set(texts(plants))
    assert min(ys(marks(plants, "curve")[0])) < min(ys(marks(plants, "limit")[0]))


def test_a_met_demand_is_level_with_its_curve(drawn):
    svg = drawn(solved(dairy()))["stock-centres"]
    tops = [min(ys(curve)) for curve in marks(svg, "curve")]
    assert tops == [ys(line)[0] for line in marks(svg, "demand")]
    assert "demand 5 t, met at time 3" in texts(svg)


def test_use_leftover_and_network_figures(drawn):
    charts = drawn(solved(dairy()))
    assert texts(charts["leftover"])[1:] == ["Farm: Butter", "3 t"]
    assert texts(charts["vehicle-use"])[2::2] == ["33%", "50%", "unused"]
    assert "15 t, 2 trips of 2 days" in texts(charts["network"])


def test_labels_stay_text_whatever_the_users_matplotlib_settings(drawn):
    labels = ("$x$ & <b>", r"$\frac$", "牛乳 حليب", "</text>\x07", "Van")
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        svg = drawn(solved(dairy(labels=labels)))["gantt"]
    assert {*labels[:3], r"</text>\x07"} <= set(texts(svg))


def test_names_make_harmless_and_distinct_files(tmp_path):
    results = [solved(dairy(), name) for name in ("../a", "A", "a?")]
    paths = write_charts(tmp_path / "out", results)
    assert sorted(paths) == sorted(tmp_path.rglob("*.svg"))
    assert {path.parent for path in paths} == {tmp_path / "out"}
    assert [p.name for p in paths if "gantt" in p.name] == [
        "a-gantt.svg", "A-gantt-2.svg", "a-gantt-3.svg",
    ]  # fmt: skip


def test_a_sweep_shows_every_point_and_a_missing_plan_as_missing():
    results = failed(dairy(), "quick", "infeasible"), solved(dairy(), delay=6), solved(dairy())
    points = [({"a": str(n), "b": "$x$", "c": "<"}, r) for n, r in enumerate(results)]
    svg = sweep_svg(points)
    long, short = (max(xs(bar)) - min(xs(bar)) for bar in marks(svg, "plan"))
    assert long == pytest.approx(2 * short, abs=0.5)
    assert [mark.text for mark in marks(svg, "missing")] == ["No plan: impossible"]
    assert texts(svg).count("$x$") == 3


def test_a_large_sweep_is_a_grid_with_a_cell_for_each_point_and_planner():
    good, none = solved(dairy(), raw_delay=2), failed(dairy())
    points = [
        ({"a": str(a), "b": str(b)}, r) for a in range(5) for b in range(6) for r in (good, none)
    ]
    shown = texts(sweep_svg(points))
    assert (shown.count("6 (8)"), shown.count("no plan")) == (30, 30)


def test_closures_are_joined_and_cut_to_the_axis():
    instance = replace(dairy(), start_date=date(2025, 3, 3))
    closures = [
        Closure("farm", weekdays=frozenset({5, 6})),
        Closure("farm", start=7, end=9),
        Closure("farm", start=18),
    ]
    assert closed_spans(instance, closures, 20) == [(5, 9), (12, 14), (18, 20)]


def test_an_axis_ignores_only_what_lies_far_beyond_the_rest():
    assert extent([3, 25.5, 90_000]) == 26
    assert extent([3, 300, 1200]) == 1200


def test_a_long_name_keeps_both_ends():
    short = fit("São João del-Rei-Refrigerated van-12", 100)
    assert short.startswith("São") and short.endswith("-12") and text_width(short) <= 100


def test_figures():
    assert [figure(n, 1) for n in (20, 21.168, 0.0004, 12345.0)] == [
        "20", "21.2", "0.0004", "12\u202f345",
    ]  # fmt: skip


def test_sweep_points_that_differ_in_sign_have_telling_names(drawn):
    results = [solved(replace(dairy(), name=f"dairy (vans={n})")) for n in ("-1", "1", "+1")]
    assert [name for name in drawn(*results) if name.endswith(("gantt", "makespans"))] == [
        "dairy-vans-minus-1-gantt", "dairy-vans-1-gantt", "dairy-vans-plus-1-gantt",
    ]  # fmt: skip
