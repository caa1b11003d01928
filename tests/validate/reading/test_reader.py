"""Hand-written plans, limits, and text that is not what it should be."""

import io
import json
import re
import sys
from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tiny_dairy import GOOD, dairy, edited, found, judge, said, tonnes

from dairyplan.model.errors import InputError
from dairyplan.model.instance import Instance, Product, Site
from dairyplan.model.pddl_form import PddlNames
from dairyplan.model.plan_files import plan_text, write_plan
from dairyplan.model.text import UNPRINTABLE
from dairyplan.report.text.explanation import explanation_text
from dairyplan.report.text.verdict import verdict_text
from dairyplan.validate.check import check_plan
from dairyplan.validate.explain import explain
from dairyplan.validate.reading import grammar, timeline
from dairyplan.validate.reading.reader import parse_plan, read_plan
from dairyplan.validate.reading.timeline import TimedAction, parse_timeline

CLEAN = parse_plan(GOOD, dairy())


@pytest.mark.parametrize(
    "line",
    [
        "0:(produce a block 20)[1]",
        "\t 0.000 :\t( PRODUCE  A  Block\t20.0 )  [ 1.000 ]  ",
        "+0e-3: (produce a block 2E+1) [1.] ; the first run (of two)",
        ".0: (produce a block q20) [1])",
        '0: (produce "a" “block” 20) [1]',
        '0: (produce "\\u0061" block 20) [1]',
        "0,0: (produce a block 20,0) [1,0]",
        "0: produce(a, block, 20) [1]",
        "0: (\x1b[01;31m\x1b[Kproduce\x1b[m\x1b[K a block 20) [1]",
        "0/1: (produce a,block,20) [2/2]",
        "0: (produce a block Q20 nothing held-block) [D:1.00; C:0.10]",
        "\ufeff0:\u00a0(produce a block 20) [1]\u200b",
        "0: (produce a block 20) [1] ; " + "long " * 2000,
    ],
)
def test_spellings_of_one_step(line):
    assert parse_plan(edited({1: line}), dairy()) == CLEAN


def test_order_of_lines_and_durations_do_not_matter():
    text = "\n\n".join(line[:-4] for line in reversed(GOOD.splitlines()))
    assert judge(text) == judge(GOOD)


def test_several_steps_may_share_a_line():
    assert parse_plan(GOOD.replace("\n", " "), dairy()) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "mine.plan"
    path.write_bytes(f"; produção\n{GOOD}".replace("\n", newline).encode(encoding))
    plan = read_plan(path, dairy())
    assert plan == CLEAN
    assert (plan.source, plan.steps[0].line) == (str(path), 2)


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GOOD.encode("utf-16"))))
    assert read_plan("-", dairy()) == CLEAN


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_tables_are_told_by_their_ending(tmp_path, suffix):
    write_plan(CLEAN, dairy(), tmp_path / f"plan{suffix}")
    assert check_plan(dairy(), read_plan(tmp_path / f"plan{suffix}", dairy())) == judge(GOOD)


def making(site, product):
    sites = {site: Site(site, produces={product: Decimal(5)})}
    return Instance("names", {product: Product(product)}, {}, sites)


@pytest.mark.parametrize(
    "name",
    [
        "São João",
        "3",
        "1,5",
        "and",
        "q20",
        'a "b" \\',
        "x;y (z) [1]",
        "乳业",
        "a\nb",
        "TimeTriggeredPlan:",
        "Plan computed:",
    ],
)
def test_any_id_survives_a_plan_file_and_the_pddl_names(name):
    instance = making(name, name)
    word, pddl = json.dumps(name.upper(), ensure_ascii=False), PddlNames(instance)
    plan = parse_plan(f"0: (produce {word} {word} 5) [1]", instance)
    assert [(step.site, step.product) for step in plan.steps] == [(name, name)]
    assert parse_plan(plan_text(plan, instance), instance) == plan
    assert (
        parse_plan(f"0: (produce {pddl.sites[name]} {pddl.products[name]} q5) [1]", instance)
        == plan
    )


def test_an_unquoted_name_with_spaces_gets_the_fix():
    instance = making("São João", "queijo")
    assert 'in double quotes: "São João"' in said("0: (produce são joão queijo 5)", instance)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("0: (produce a block 20", "a ')' is missing"),
        ("0: (produce a block 20) [1", "a ']' is missing"),
        ('0: (produce "a block 20)', "a quotation mark is not closed"),
        ('0: (produce "\\a" block 20)', "backslash"),
        ("0: produce a block", "it is not a step"),
        ("Day 0: produce a block 20", "there is no day 0"),
        ("0: (produce a block 20) and then", "it is not a step"),
        ("? 0: (produce a block 20)", "a comment after a ';'"),
        ("(produce a block 20)", "no start time"),
        ("O: (produce a block 20)", "the start time 'O' is not a number"),
        ("0: (produce a block 20l)", "the quantity '20l' is not a number"),
        ("0: (produce a block 1_0)", "not a number"),
        ("0: (produce a block ２０)", "not a number"),
        ("0: (produce a block 1,200)", "Write 1.200 or 1200"),
        ("0: (produce a block 20) []", "the duration '' is not a number"),
        ("NaN: (produce a block 20)", "not a number"),
        ("0: (produce a block inf)", "not a number"),
        ("1/0: (produce a block 20)", "not a number"),
        ("1e12: (produce a block 20)", "Use a time from 0 to"),
        ("0: (produce a block 1e12)", "out of range"),
        ("1e999999: (produce a block 20)", "out of range"),
        ("1e-99999: (produce a block 20)", "out of range"),
        ("0: (produce a block 1e99999999999999999999)", "out of range"),
        ("0: (produce a block q" + "9" * 4000 + ")", "out of range"),
        ("0: (produce a block 0." + "1" * 41 + ")", "at most 40 decimals"),
        ("0: (produce a block 20)" + "(" * 100_000, "longer than 5,000 characters"),
        ("0: (produce a block 20)" + " " * 5000 + "x", "longer than 5,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_a_line_that_cannot_be_read_is_reported_with_its_place(line, words):
    assert found(edited({1: line})) == [("bad-step", 1)]
    assert words in said(edited({1: line}))


def test_a_long_plan_may_run_for_a_very_long_time():
    assert judge(GOOD + "4999999: (produce a block 1)").makespan == 5_000_000


def test_too_many_steps_are_refused(monkeypatch):
    monkeypatch.setattr(timeline, "MAX_STEPS", 5)
    with pytest.raises(InputError, match=r"big\.plan: this plan has more than 5 steps"):
        parse_plan(GOOD, dairy(), "big.plan")


def test_too_many_lines_are_refused():
    with pytest.raises(InputError, match="more than 2,000,000 lines"):
        parse_timeline("\n" * 3_000_000)


@pytest.mark.parametrize("line", ["no step at all\n", "0: (fly a b)\n", "(produce a block 1)\n"])
def test_reading_stops_in_a_file_full_of_something_else(line):
    violations = judge("0: (produce a block 1)\n" + line * 5000).violations
    assert violations[1000].message.startswith("reading stopped here")
    assert len(violations) < 1005


def test_other_domains_have_instant_and_argument_free_actions():
    read = parse_timeline("0.5: (Light)\n1: (mend Fuse-1 m) [2.5]")
    assert read.actions == (
        TimedAction(Decimal("0.5"), "light", (), None, 1),
        TimedAction(Decimal(1), "mend", ("Fuse-1", "m"), Decimal("2.5"), 2),
    )
    assert (read.found, read.timed, read.unreadable) == (True, True, ())


def test_a_sequential_plan_is_numbered_from_0():
    read = parse_timeline("(pick a)\n(drop a)\n; cost = 2 (unit cost)\n")
    assert [(action.start, action.name) for action in read.actions] == [(0, "pick"), (1, "drop")]
    assert (read.found, read.timed) == (True, False)


@pytest.mark.parametrize("text", ["", "; only a comment", "Segmentation fault"])
def test_text_without_steps_holds_no_plan(text):
    assert not parse_timeline(text).found


def test_control_characters_never_reach_the_terminal():
    instance = dairy(a={"label": "\x1b[2JAlpha\n", "stock": tonnes(block=1)})
    text = edited(
        {3: '4: (share a-van-1 a "\\u001b]0;x\\u0007" block 10)', 7: "\x1b[31m\x9b\u202e"}
    )
    plan = replace(parse_plan(text, instance), source="\x1b[H.plan")
    shown = verdict_text(instance, plan, check_plan(instance, plan))
    shown += explanation_text(instance, plan, explain(instance, plan))
    assert not UNPRINTABLE.search(shown.replace("\n", ""))
    assert "\\x1b[2JAlpha\\n" in shown


PIECES = st.sampled_from(
    [
        *'()[]:;,"\\ \n\t\x00\x1b-.e0“”²',
        *[
            "produce",
            "send",
            "quarantine",
            "a",
            "b",
            "dc",
            "block",
            "slices",
            "a-van-1",
            "q1_5",
            "q_",
        ],
        *["1e400", "-0", "1e-30", "99999", "NaN", "9/7", "\\ud800", "[D:", "Fraction(1, 0)"],
        *["\n; Plan found with metric 1\n", "\nTimeTriggeredPlan:\n", "Plan computed:\n"],
        *["TimeTriggeredPlan([", "])", "; Version LPG"],
    ]
)
EDITS = st.lists(
    st.tuples(st.integers(0, len(GOOD)), st.integers(0, 6), PIECES | st.text(max_size=2)),
    max_size=6,
)


@settings(max_examples=300)
@given(EDITS)
def test_no_edit_of_a_plan_breaks_reading_checking_or_explaining(edits):
    text, instance = GOOD, dairy(max_wait=2, a={"storage": tonnes(block=20)})
    for at, cut, piece in edits:
        text = text[:at] + piece + text[at + cut :]
    plan = parse_plan(text, instance)
    verdict, explanation = check_plan(instance, plan), explain(instance, plan)
    json.dumps([verdict.to_json(), explanation.to_json()], allow_nan=False)
    shown = verdict_text(instance, plan, verdict) + explanation_text(instance, plan, explanation)
    assert not UNPRINTABLE.search(shown.replace("\n", ""))
    if timeline.dialect_of(text) is None and not plan.notes:
        accounted = {item.line for item in (*plan.steps, *plan.unreadable)}
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        written = {n for n, line in enumerate(lines, 1) if re.match(r"[^;#%]*\w", line)}
        assert accounted >= written


@settings(max_examples=300)
@given(EDITS)
def test_a_line_parses_as_its_shape_does(edits):
    line = "21.5: (send a-van-1 a dc block 1e1) [2]"
    for at, cut, piece in edits:
        line = line[: at % 40] + piece.replace("\n", " ") + line[at % 40 + cut :]
    assert grammar._layout(line) == grammar._layout(grammar._shape(line))
