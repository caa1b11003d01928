"""Every dialect of a dairy plan, for another domain."""

import json

import openpyxl
import pytest
from pddl_cases import PLAN, trial

from dairyplan import InputError
from dairyplan.validate.pddl.files import read_pddl
from dairyplan.validate.pddl.plans import read_timelines, timeline_text

TASK = read_pddl(*trial("plain")).task
TWO = "0: (load c1 v1 farm) [1]\n2: (drive v1 farm shop) [3]\n"
STEPS = [
    {"start": 0, "action": "load", "arguments": ["c1", "v1", "farm"], "duration": 1},
    {"start": 2, "action": "drive", "arguments": ["v1", "farm", "shop"], "duration": 3},
]


def read(path, text=None):
    if text is not None:
        path.write_text(text)
    return read_timelines(path, TASK)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lpg.SOL", "0.0000: (LOAD C1 V1 FARM) [1.0000])\n2.0000: (DRIVE V1 FARM SHOP) [3.0000])"),
        (
            "up",
            "TimeTriggeredPlan:\n    0.0: load(c1, v1, farm) [1.0]\n"
            "    2.0: drive(v1, farm, shop) [3.0]",
        ),
        (
            "optic",
            f"Number of literals: 9\nb (2.000 | 1.000)\n;;;; Solution Found\n; Time 0\n{TWO}",
        ),
        ("fenced.md", f"Here it is:\n```\n{TWO}```\n"),
        ("comments", f"# by hand\n{TWO}// done\n"),
        ("no-durations", "0: (load c1 v1 farm)\n2: (drive v1 farm shop)"),
        ("by-day", "Day 1\n- load c1 v1 farm\nDay 3\n- drive v1 farm shop"),
        ("a.csv", "start;action;arguments;duration\n0;load;c1 v1 farm;1\n2;drive;v1 farm shop;3"),
        ("b.csv", 'Time,Action\n0,(load c1 v1 farm)\n2,"drive(v1, farm, shop)"'),
        ("a.json", json.dumps({"valid": True, "timeline": STEPS})),
        ("piped", json.dumps(STEPS, indent=1)),
    ],
)
def test_dialects(tmp_path, name, text):
    plan = read(tmp_path / name, text)[0]
    assert (timeline_text(plan.actions), plan.unreadable) == (TWO, ())


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["start", "action", "arguments"])
    for step in STEPS:
        book.active.append([step["start"], step["action"], " ".join(step["arguments"])])
    book.save(tmp_path / "plan.xlsx")
    plan = read(tmp_path / "plan.xlsx")[0]
    assert (timeline_text(plan.actions), plan.actions[1].line) == (TWO, 3)


def test_a_long_plan_on_one_line_of_json(tmp_path):
    assert len(read(tmp_path / "a.json", json.dumps(STEPS * 200))[0].actions) == 400


def test_a_mere_list_runs_one_step_after_another(tmp_path):
    plan = read(tmp_path / "list", "1. (load c1 v1 farm)\n2. (drive v1 farm shop)")[0]
    assert timeline_text(plan.actions) == TWO.replace("2:", "1.001:")
    assert "no start times" in " ".join(plan.notes)


def test_the_latest_of_several_plans_comes_first(tmp_path):
    text = f"; Plan found with metric 9\n{PLAN}\n; Plan found with metric 5\n{TWO}"
    assert [len(plan.actions) for plan in read(tmp_path / "out", text)] == [2, 5]


def test_a_spreadsheets_error_is_no_comment(tmp_path):
    plan = read(tmp_path / "a.csv", "start,action\n#N/A,load c1 v1 farm")[0]
    assert plan.unreadable[0].line == 2


@pytest.mark.parametrize(("name", "text"), [("a.json", '{"valid": true}'), ("a.csv", "a,b\n1,2")])
def test_other_data_is_refused(tmp_path, name, text):
    with pytest.raises(InputError, match="start, action, arguments and duration"):
        read(tmp_path / name, text)


def test_a_table_with_decimal_commas_and_wide_digits(tmp_path):
    text = "start;action;arguments;duration\n1,001;drive;v1 farm shop;３\n"
    (tmp_path / "p.csv").write_text(text, encoding="utf-8")
    [plan] = read_timelines(tmp_path / "p.csv", read_pddl(*trial("plain")).task)
    assert [(str(step.start), step.duration) for step in plan.actions] == [("1.001", 3)]
