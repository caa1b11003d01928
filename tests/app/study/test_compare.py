import json
import os
import pty
from dataclasses import replace
from pathlib import Path

import pytest
from scripted_planners import STEPS, command, small_plan, start_command, until

import dairyplan
from dairyplan.cli.compare import _repeat_list_flags
from dairyplan.model.errors import InputError
from dairyplan.planners.process.limits import usable_cores
from dairyplan.study.executor import planner_versions
from dairyplan.study.published import read_published

PUBLISHED = Path(__file__).parents[3] / "docs" / "published.csv"


@pytest.fixture
def plans(tmp_path):
    (tmp_path / "slow.plan").write_text(small_plan(4))
    (tmp_path / "short.plan").write_text(small_plan(0, STEPS[:-1]))
    return [tmp_path / "slow.plan", tmp_path / "short.plan"]


def test_planners_and_plans_in_one_table(desk, plans, tmp_path):
    out = tmp_path / "out"
    line = ["compare", "small", "--planners", "milp,late,broken", "--plans", *plans, "--seed", 2]
    code, text, errors = command(*line, "--out", out, "--report", out / "page.html", "--json")
    rows = json.loads(text)
    assert code == 0
    assert [(r["planner"], r["status"], r["valid"], r["gap"]) for r in rows] == [
        ("milp", "optimal", True, 0),
        ("late", "optimal", True, 0),
        ("broken", "error", False, None),
        ("slow.plan", "feasible", True, 4),
        ("short.plan", "error", False, None),
    ]
    assert (rows[1]["raw"]["makespan"], rows[1]["makespan"]) == (9, 7)
    assert {row["instance"] for row in rows} == {"small"}
    assert rows[0]["peak_memory_mb"] > 0
    assert "[3/3]" in errors
    assert json.loads((out / "results.json").read_text()) == rows
    assert "the [bold]gears[/bold] jammed" in (out / "results.txt").read_text()
    assert "gears" in (out / rows[2]["folder"] / "log.txt").read_text()
    for name in ("page.html", "results.csv", "results.md", "results.tex", "demand-met.csv"):
        assert "slow.plan" in (out / name).read_text()


def test_plans_alone_get_a_bound_and_the_exit_code_says_if_none_is_valid(plans):
    assert dairyplan.compare("small", (), plans=plans).results[0].gap == 4
    code, text, _ = command("compare", "small", "--planners", "none", "--plans", plans[1])
    assert code == 1
    assert "short.plan: demand:" in text


def test_one_plans_flag_takes_several_files():
    words = ["x", "--plans", "a", "-", "--raw", "y", "--plans=b", "c", "--", "z"]
    assert " ".join(_repeat_list_flags(words)) == (
        "x --plans a --plans - --raw y --plans=b --plans c -- z"
    )


def test_by_default_every_installed_planner_but_the_portfolio(desk):
    installed = {planner.name for planner in dairyplan.list_planners() if planner.installed}
    assert set(planner_versions(None)) == installed - {"portfolio"} >= {"milp", "ga", "late"}


def test_edited_copies_with_one_name_stay_apart(small, plans, tmp_path):
    dairyplan.save_instance(replace(small, routes=small.routes[:2]), tmp_path / "cut.yaml")
    found = dairyplan.compare(["small", tmp_path / "cut.yaml", "small"], (), plans=plans[:1])
    assert [(result.instance.name, result.valid) for result in found.results] == [
        ("small", True),
        (str(tmp_path / "cut.yaml"), False),
    ]


def test_runs_at_once_share_the_cores_and_never_outnumber_them(desk):
    cores, seen = usable_cores(), []
    arguments = {"raw": True, "options": desk.options, "progress": seen.append}
    seeds = min(cores + 1, 5)
    dairyplan.compare("small", ["late"], seeds=seeds, **arguments)
    assert 0 < max(len(progress.running) for progress in seen) <= cores
    assert (seen[-1].done, seen[-1].total) == (seeds, seeds)
    assert {start[2] for start in desk.starts()} == {max(1, cores // seeds)}
    dairyplan.compare("small", ["late"], **arguments)
    assert desk.starts()[-1][2] == cores


def test_an_option_can_be_for_one_planner(desk):
    options = {"shared": 1, "late.own": 2, "broken.other": 3}
    late = dairyplan.compare("small", ["late", "broken"], raw=True, options=options).results[0]
    assert "{'shared': '1', 'own': '2'}" in late.log


def test_a_terminal_shows_what_is_running(desk):
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    shown = bytearray()

    def is_shown():
        try:
            shown.extend(os.read(ours, 65536))
        except BlockingIOError:
            return False
        return b"[0/1] late on small" in shown

    desk.hold(0)
    terminal = {"stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    with start_command("compare", "small", *desk.flags, **terminal) as process:
        try:
            until(is_shown)
        finally:
            process.terminate()
    os.close(ours), os.close(theirs)
    assert process.returncode == 130


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"planners": ["late", "mlip"]}, "Did you mean milp"),
        ({"planners": ["late", "absent"]}, "'absent' is not installed"),
        ({"planners": []}, "nothing to compare"),
        ({"seeds": 0}, "--seeds"),
        ({"seeds": 10**9}, "at most 100,000"),
        ({"jobs": 0}, "--jobs"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"plans": ["missing.plan"]}, "missing.plan"),
        ({"published": "missing.csv"}, "missing.csv"),
        ({"out": "slow.plan"}, "a file, not a folder"),
        ({"charts": "slow.plan/charts"}, "a file, not a folder"),
        ({"report": "desk"}, "this is a folder"),
        ({"plans": ["slow.plan"], "report": "slow.plan"}, "overwrite"),
        ({"instances": "results.json", "out": "."}, "overwrite"),
    ],
)
def test_a_wrong_call_is_refused_before_any_run(desk, plans, small, monkeypatch, arguments, words):
    monkeypatch.chdir(plans[0].parent)
    dairyplan.save_instance(small, "results.json")
    desk.config.write_text(desk.config.read_text() + '[planners.absent]\nclass = "no.py:No"\n')
    usual = {"instances": "small", "planners": ["late"], "options": desk.options}
    with pytest.raises(InputError, match=words):
        dairyplan.compare(**usual | arguments)
    assert not desk.starts()


def test_the_papers_figures_are_data():
    figures = [f for f in read_published(PUBLISHED) if f.instance == "case-study"]
    assert {f.method: f.last_day for f in figures} == {"CPLEX": 26, "GA": 26, "OPTIC": 65}
    assert all("10.3390/a18040219" in figure.source for figure in figures)


def test_published_figures_go_beside_their_own_instance(plans, tmp_path):
    file = tmp_path / "paper.csv"
    file.write_text("Last day;Method;Instance\n\n9;Algoritmo genético;SMALL\n5;X;big\n", "utf-16")
    found = dairyplan.compare("small", (), plans=plans[:1], published=file)
    assert [(f.instance, f.method, f.makespan) for f in found.published] == [
        ("small", "Algoritmo genético", 8)
    ]
    with pytest.warns(UserWarning, match="no figure for small"):
        dairyplan.compare("small", (), plans=plans[:1], published=PUBLISHED)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "paper.csv:1: this file is empty"),
        ("instance,method\na,b", "paper.csv:1: there is no column 'last_day'"),
        ("instance,method,last_day\na,b,2.5", "paper.csv:2: cell C2 .*2.5 is not a whole"),
        ("instance,method,last_day\na,b,0", "counted from 1"),
        ("instance,method,last_day\na,,3", "is empty"),
        ("instance,method,last_day,source\na,b,3,Smith, 2020", "double quotes"),
        ('instance,method,last_day\na,"b,3', "paper.csv:2: a double quote .* is not closed"),
    ],
)
def test_wrong_published_figures_are_explained(tmp_path, text, words):
    (tmp_path / "paper.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_published(tmp_path / "paper.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Figures of 2025\n\nMethod,Instance,Last day\nGA,small,26.0",
        "sep=;\ninstance;method;last_day\nsmall;GA;26,0",
        "```csv\ninstance,method,last_day\nsmall,GA,2.6e1\n```",
    ],
)
def test_published_figures_are_read_like_any_table(tmp_path, text):
    (tmp_path / "paper.csv").write_text(text)
    [figure] = read_published(tmp_path / "paper.csv")
    assert (figure.instance, figure.method, figure.last_day) == ("small", "GA", 26)
