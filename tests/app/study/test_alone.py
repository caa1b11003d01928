import csv
from dataclasses import replace

import pytest

import dairyplan
from dairyplan.report.charts.anytime import anytime_charts


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    settings = {"out": out, "report": out / "page.html", "time_limit": 4, "jobs": 1}
    return out, settings, dairyplan.compare("small", ["kairos", "milp"], **settings)


def test_a_pddl_planner_also_runs_alone(study):
    kairos, milp = study[2].to_json()
    alone = kairos["alone"]
    assert (alone["encoding"], alone["leftover"], milp["alone"]) == ("lots", 0, None)
    assert alone["history"][-1] == {"seconds": alone["seconds"], "makespan": alone["makespan"]}
    assert alone["makespan"] >= kairos["makespan"] == 7
    assert alone["encoding_bound"] == 7
    row = next(csv.DictReader(study[2].render("csv").splitlines()))
    assert int(row["alone_makespan"]) == alone["makespan"]


def test_the_table_and_the_page_lead_with_it(study):
    out, _, comparison = study
    assert comparison.render().splitlines()[1].split() == [
        "alone",
        "bound",
        "(days)",
        "alone",
        "with",
        "the",
        "strategy",
        "improved",
    ]
    page = (out / "page.html").read_text()
    assert (
        page.index("with the strategy")
        < page.index("best makespan against time")
        < page.index("Makespans for")
    )


def test_it_is_stored_with_its_plan(study):
    out, settings, first = study
    again = dairyplan.compare("small", ["kairos"], **settings | {"report": None}).rows[0]
    assert again.reused
    assert again.result.alone == first.rows[0].result.alone
    small = dairyplan.load("small")
    plan = dairyplan.parse_plan(dairyplan.read_run(out / again.folder).files["alone.plan"], small)
    assert dairyplan.check_plan(small, plan).makespan == again.result.alone.makespan


def test_the_encoding_can_be_chosen_and_the_run_alone_left_out():
    rows = dairyplan.compare(
        "small", ["kairos", "milp"], encoding="numeric", alone=False, jobs=1
    ).results
    assert [(result.encoding, result.alone) for result in rows] == [("numeric", None), (None, None)]


def test_a_plan_made_one_action_at_a_time_says_so_and_does_not_flatten_the_chart(study):
    row = study[2].rows[0]
    slow = dairyplan.solve(dairyplan.load("case-study"), "tamer", alone=True, time_limit=120).alone
    results = [row.result, replace(row.result, alone=slow)]
    assert [result.alone.message for result in results] == [
        "",
        "tamer planned one action at a time, so no two steps overlap.",
    ]
    charts = [anytime_charts([("one", results[0]), ("two", other)])[0].svg() for other in results]
    assert ["days, on a log scale" in chart for chart in charts] == [False, True]


def test_both_encodings_stand_side_by_side():
    comparison = dairyplan.compare(
        "small", ["kairos", "milp"], encoding="both", time_limit=2, jobs=1
    )
    found = {
        row["planner"]: row["alone"] and row["alone"]["encoding"] for row in comparison.to_json()
    }
    assert found == {"kairos-numeric": "numeric", "kairos-lots": "lots", "milp": None}
