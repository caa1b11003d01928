"""What planners really print. The files in outputs/ are their output for outputs/instance.yaml."""

import re
from pathlib import Path

import pytest

from dairyplan.model.instance_files import load
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan, read_plan
from dairyplan.validate.reading.timeline import parse_timeline

OUTPUTS = Path(__file__).parent / "outputs"
INSTANCE = load(OUTPUTS / "instance.yaml")


def output(name):
    return (OUTPUTS / name).read_text()


def judge(text):
    return check_plan(INSTANCE, parse_plan(text, INSTANCE))


@pytest.mark.parametrize(
    ("name", "steps", "makespan"),
    [
        ("optic-first.txt", 14, 9),
        ("optic-anytime.txt", 11, 8),
        ("lpg-console.txt", 12, 19),
        ("lpg.SOL", 12, 19),
        ("tamer-plan.txt", 15, 12),
        ("tamer-repr.txt", 15, 12),
        ("tamer-result.txt", 15, 12),
        ("tamer-writer.txt", 15, 12),
    ],
)
def test_real_output_validates_as_it_is(name, steps, makespan):
    verdict = check_plan(INSTANCE, read_plan(OUTPUTS / name, INSTANCE))
    assert (verdict.violations, verdict.steps, verdict.makespan) == ((), steps, makespan)
    read = parse_timeline(output(name))
    assert (read.found, len(read.actions), read.unreadable) == (True, steps, ())


def test_the_choice_among_several_plans_is_stated():
    (warning,) = judge(output("optic-anytime.txt")).warnings
    assert "holds 2 plans" in warning
    assert "number 2, from line 60" in warning


def test_a_last_plan_cut_anywhere_gives_way_to_the_one_before():
    text = output("optic-anytime.txt")
    begins = text.index("; Plan found with metric 8.005") + 30
    for cut in range(begins, text.index("sliced q10)", text.index("7.005: (send packer")), 3):
        verdict, read = judge(text[:cut]), parse_timeline(text[:cut])
        assert (verdict.valid, verdict.makespan, len(read.actions)) == (True, 9, 14), cut
        assert "The last plan is cut short" in verdict.warnings[0]
        assert "The last plan is cut short" in read.notes[0]


def test_a_whole_last_plan_is_taken_though_nothing_follows_it():
    verdict = judge(output("optic-anytime.txt").rpartition("\n * All goal")[0])
    assert verdict.makespan == 8
    assert "cut short" not in verdict.warnings[0]


def test_a_last_plan_cut_before_the_shells_own_message_is_left_out():
    verdict = judge(output("optic-anytime.txt").partition("6.005: (send")[0] + "Killed\n")
    assert (verdict.valid, verdict.makespan) == (True, 9)
    assert "cut short" in verdict.warnings[-1]


def test_the_closing_repeat_of_a_plan_may_be_cut_too():
    first = output("optic-first.txt")
    again = ";;;; Solution Found\n" + first[first.index("0.000: ") : first.index("4.002: ")]
    assert len(parse_timeline(f"{first}\n{again}").actions) == 14


def test_an_only_plan_that_is_cut_is_judged_and_flagged():
    verdict = judge(output("optic-anytime.txt").partition("6.004: (send")[0])
    assert not verdict.valid
    assert "may be cut short" in verdict.warnings[0]


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        (output("optic-first.txt").partition(";;;;")[0], "more time"),
        (output("lpg-unfinished.txt"), "saved its plan as 'plan_1.SOL'"),
        ("; Version LPG-td-1.4\n; Seed 1\n\nno solution\n", "more time"),
        ("status: TIMEOUT\nengine: Tamer\nplan: None\n", "more time"),
    ],
    ids=["optic", "lpg", "sol", "unified"],
)
def test_output_without_a_plan_gives_one_message(text, fix):
    (violation,) = judge(text).violations
    assert "holds no steps" in violation.message
    assert fix in violation.fix
    assert not parse_timeline(text).found


@pytest.mark.parametrize(
    "text", ["TimeTriggeredPlan:\n", "Number of literals: 1\n;;;; Solution Found\n"]
)
def test_an_empty_plan_is_still_a_plan(text):
    read = parse_timeline(text)
    assert (read.found, read.actions, read.unreadable) == (True, (), ())


@pytest.mark.parametrize(
    "name", ["optic-first.txt", "lpg-console.txt", "lpg.SOL", "tamer-result.txt"]
)
def test_a_damaged_step_among_chatter_is_reported(name):
    lines = output(name).split("\n")
    for step in read_plan(OUTPUTS / name, INSTANCE).steps:
        damaged = [
            line.replace(")", "") if n == step.line else line for n, line in enumerate(lines, 1)
        ]
        violations = judge("\n".join(damaged)).violations
        assert [(v.kind, v.line) for v in violations] == [("bad-step", step.line)]


def test_a_planners_comments_do_not_excuse_what_someone_adds():
    text = f"to do\n{output('lpg.SOL')}send the rest on Monday\n"
    assert [v.line for v in judge(text).violations] == [1, text.count("\n")]


@pytest.mark.parametrize("comment", ["; Plan computed: by hand", "; was a TimeTriggeredPlan:"])
def test_a_comment_does_not_make_a_file_a_console(comment):
    text = f"{comment}\n{output('tamer-writer.txt')}send the rest on Monday\n"
    assert [v.line for v in judge(text).violations] == [17]


def test_unified_planning_prints_actions_without_arguments_bare():
    timed = parse_timeline(
        "Found TimeTriggeredPlan:\n    0.0: light\n    1.5: mend(f1) [2.0]\ndone"
    )
    sequential = parse_timeline("SequentialPlan:\n    light\n    mend(f1)\n")
    for read in (timed, sequential, parse_timeline("SequentialPlan([light, mend(f1)])")):
        assert [(a.name, a.arguments) for a in read.actions] == [("light", ()), ("mend", ("f1",))]
        assert not read.unreadable


def test_under_a_cost_metric_the_last_plan_needs_no_trailer_and_may_be_longer():
    plan = output("tamer-writer.txt").rstrip("\n")
    slower = re.sub(r"(?m)^\d+", lambda start: str(int(start[0]) + 5), plan)
    text = "Number of literals: 9\n" + "".join(
        f"g\n\n; Plan found with metric {cost}\n; Time 0.1\n{steps}\n"
        for cost, steps in ((90, plan), (70, slower))
    )
    assert parse_timeline(text).actions[0].start >= 5
    assert judge(text).makespan == judge(plan).makespan + 5
    assert parse_timeline(text[:-9]).actions[0].start < 5
