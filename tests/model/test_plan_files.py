import tempfile
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from odd_instances import amounts, instances

from dairyplan.model import limits
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan, Step, produce, quarantine, trip
from dairyplan.model.plan_files import plan_text, read_plan_table, write_plan
from dairyplan.validate.reading.reader import read_plan

SITE, PRATO, VAN = "São João", "Queijo Prato", "São João-van-1"
HEADER = "start,action,site,product,quantity,vehicle,destination\n"


@pytest.fixture
def plan(serra):
    return Plan(
        (
            produce(0, SITE, "007", Decimal(20)),
            produce(0, SITE, PRATO, Decimal("12.5")),
            trip(serra, 0, VAN, "no", PRATO, Decimal("21.168")),
            quarantine(serra, 1, SITE, PRATO, Decimal("12.5")),
            trip(serra, Decimal("3.25"), VAN, "no", "007", Decimal(20)),
        )
    )


@pytest.mark.parametrize("ending", ["plan", "csv", "json", "xlsx"])
def test_format_1_plans_still_open(stored, serra, plan, ending):
    assert read_plan(stored / f"plan.{ending}", serra) == plan


@pytest.mark.parametrize("ending", ["plan", "csv", "json", "xlsx"])
@settings(max_examples=15)
@given(instance=instances(), data=st.data())
def test_writing_loses_nothing(ending, instance, data):
    site, product = st.sampled_from(list(instance.sites)), st.sampled_from(list(instance.products))
    start = st.sampled_from(["0", "3", "1.001", "20.000000000000004"]).map(Decimal)
    vehicle = st.sampled_from([*instance.vehicles, "unknown"])
    made = st.builds(produce, start, site, product, amounts)
    sent = st.builds(Step, start, st.just("send"), site, product, amounts, vehicle, site, start)
    steps = data.draw(st.lists(made | sent, min_size=1, max_size=6))
    plan = Plan(sorted(steps, key=lambda step: step.start))
    with tempfile.TemporaryDirectory() as folder:
        write_plan(plan, instance, f"{folder}/x.{ending}")
        assert read_plan(f"{folder}/x.{ending}", instance) == plan


def test_plan_text_is_in_time_order_with_durations(serra, plan):
    steps = [replace(step, duration=None) for step in (plan.steps[4], plan.steps[0])]
    assert plan_text(Plan(steps), serra).splitlines()[1:] == [
        '0: (produce "São João" 007 20) [1]',
        '3.25: (send "São João-van-1" "São João" no 007 20) [2]',
    ]


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        *((heading, "4") for heading in ("start", "Time", "day (from 0)", "start_day_from_0")),
        *(
            (heading, "5")
            for heading in ("Day", "start day", "start (day from 1)", "day (1-based)")
        ),
        ("date", "2027-03-05"),
    ],
)
def test_the_heading_says_where_time_counts_from(written, serra, heading, value):
    text = f"Product;Action;{heading};Site;Tonnes\nqueijo prato;PRODUCE;{value};fábrica;12,5"
    (step,) = read_plan_table(written(text, "p.csv"), serra).steps
    assert step == Step(Decimal(4), "produce", SITE, PRATO, Decimal("12.5"))
    assert step.line == 2


def test_wrong_rows_are_kept_with_their_cells(written, serra):
    rows = ["0,produse,no,007,1", "x,produce,no,007,1", "", "0,send,no,007,1", "0,produce,no,007,"]
    rows += ["0,produce,no,007,1,van", "-1,produce,Nowhere,007,-1"]
    plan = read_plan_table(written(HEADER + "\n".join(rows), "p.csv"), serra)
    assert [(bad.line, bad.kind, bad.message.split(" (")[0]) for bad in plan.unreadable] == [
        (2, "unknown-name", "cell B2"),
        (3, "bad-step", "cell A3"),
        (5, "bad-step", "cell F5"),
        (6, "bad-step", "cell E6"),
        (7, "bad-step", "cell F7"),
    ]
    assert plan.steps == (Step(Decimal(-1), "produce", "Nowhere", "007", Decimal(-1)),)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("p.csv", HEADER + '0,produce,no,007,"1,200"', "cell E2 (quantity): '1,200' is ambiguous"),
        ("p.csv", HEADER + "1e12,produce,no,007,1", "beyond the limit"),
        ("p.csv", HEADER + "1,produce,no,007,1e999999", "beyond the limit"),
        ("p.csv", "day," + HEADER + "3,3,produce,no,007,1", "day 3 starts at time 2, not 3"),
        ("p.csv", "action,site,product,quantity\n", "when the steps start"),
        ("p.csv", "start,action,site,product,quantity (lb)\n", "not in the unit"),
        ("p.csv", "0: (produce no 007 1)", "no header"),
        ("p.csv", "", "empty"),
        ("p.json", '{"format": 2, "steps": []}', "Upgrade dairyplan"),
        ("p.json", '{"valid": true, "steps": 157}', "no list of steps"),
        ("p.json", '{"steps": [7]}', "not a step"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_is_an_error(written, serra, problems, name, text, said):
    (problem,) = problems(read_plan_table, written(text, name), serra)
    assert said in str(problem)


def test_json_steps_have_their_lines(stored, serra):
    steps = read_plan_table(stored / "plan.json", serra).steps
    assert [step.line for step in steps] == [5, 6, 7, 8, 9]


def test_steps_are_limited(stored, serra, problems, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 4)
    assert "more than 4 steps" in problems(read_plan_table, stored / "plan.csv", serra)[0].message


@pytest.fixture
def schedule(tmp_path, serra, plan):
    """Write the schedule, and change cells of its first step by their headings."""

    def edit(changes, values_only=False):
        path = tmp_path / "p.xlsx"
        write_plan(plan, serra, path)
        book = openpyxl.load_workbook(path, data_only=values_only)
        headings = [cell.value for cell in book["schedule"][1]]
        for heading, value in changes.items():
            book["schedule"].cell(2, headings.index(heading) + 1).value = value
        book.save(path)
        return path

    return edit


def test_the_schedule_shows_days_dates_and_labels(schedule):
    sheet = openpyxl.load_workbook(schedule({}, values_only=True)).active
    row = {heading.value: cell.value for heading, cell in zip(sheet[1], sheet[5], strict=True)}
    assert (row["day (from 1)"], row["ready (day from 1)"]) == (2, 5)
    assert (row["date"], row["product label"]) == (datetime(2027, 3, 2), "Prato, em bloco")


def test_an_edited_schedule_is_read(schedule, serra):
    path = schedule({"day (from 1)": 3, "product": PRATO, "quantity (t)": 0.1 + 0.2})
    assert read_plan_table(path, serra).steps[0] == produce(2, SITE, PRATO, Decimal("0.3"))
    path = schedule({"day (from 1)": None, "date": datetime(2027, 3, 9)})
    assert read_plan_table(path, serra).steps[0].start == 8


def test_a_row_cleared_of_its_white_cells_is_no_step(schedule, serra, plan):
    white = ("day (from 1)", "action", "site", "product", "quantity (t)", "duration (days)")
    assert read_plan_table(schedule(dict.fromkeys(white)), serra) == Plan(plan.steps[1:])


@pytest.mark.parametrize("values_only", [False, True])
@pytest.mark.parametrize(
    ("heading", "value"),
    [("date", datetime(2027, 3, 9)), ("ready (day from 1)", 9), ("product label", "Prato")],
)
def test_no_edit_is_passed_over(schedule, serra, problems, heading, value, values_only):
    (problem,) = problems(read_plan_table, schedule({heading: value}, values_only), serra)
    assert problem.line == 2 and heading.split()[0] in problem.place


def test_an_unknown_ending_is_refused(tmp_path, problems):
    assert ".plan" in problems(write_plan, Plan(), load("small"), tmp_path / "x.pdf")[0].fix
    assert not list(tmp_path.iterdir())
