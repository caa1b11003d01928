"""One mistake gives one message; two independent mistakes give two."""

import re
from dataclasses import replace

import pytest
from fresh_dairy import fresh_dairy
from tiny_dairy import GOOD, dairy, edited, found, judge, said, stocked, tonnes

from dairyplan.model.instance import Order
from dairyplan.model.plan import Plan, Unreadable
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan

SLIPS = {
    "bracket": lambda line: line.replace(")", ""),
    "colon": lambda line: line.replace(":", ""),
    "no time": lambda line: line.partition(":")[2],
    "action": lambda line: line.replace("(", "(x"),
    "product": lambda line: re.sub(r"(\S+) (\S+)\)", r"\1x \2)", line),
    "site": lambda line: re.sub(r"(\S+) (\S+ \S+)\)", r"\1x \2)", line),
    "no quantity": lambda line: re.sub(r" \S+\)", ")", line),
    "word for quantity": lambda line: re.sub(r" \S+\)", " lots)", line),
    "zero": lambda line: re.sub(r" \S+\)", " 0)", line),
    "too much": lambda line: re.sub(r" \S+\)", " 900)", line),
    "negative time": lambda line: "-1" + line[1:],
    "huge time": lambda line: "1e12" + line[1:],
    "duration": lambda line: line[:-3] + "[0.5]",
}
# Every store is just large enough for the good plan, and no block may wait at all.
TIGHT = dairy(
    max_wait=0,
    a={"storage": tonnes(block=20)},
    b={"storage": tonnes(block=0, slices=0)},
    dc={"storage": tonnes(block=10, slices=5), "demand": tonnes(slices=5)},
    orders=(Order("dc", "block", tonnes(q=10)["q"], 6),),
)


@pytest.mark.parametrize("instance", [dairy(), TIGHT], ids=["plain", "all rules"])
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_on_any_line_is_reported_there_alone(slip, instance):
    assert found(GOOD, instance) == []
    for number, line in enumerate(GOOD.splitlines(), 1):
        plan = edited({number: SLIPS[slip](line)})
        assert [line for _, line in found(plan, instance)] == [number], plan


@pytest.mark.parametrize("number", range(1, 7))
def test_a_forgotten_or_repeated_line_gives_one_message(number):
    assert len(found(edited({number: ""}))) == 1
    assert len(found(edited({7: GOOD.splitlines()[number - 1]}))) == 1


def test_a_missing_quarantine_is_named_with_the_steps_that_it_hits():
    plan = edited({2: ""})
    assert found(plan, TIGHT) == [("stock", 3)]
    assert "hits 1 more step: line 4. 20 t made at Alpha never go into quarantine" in said(plan)


def test_an_early_trip_does_not_also_overfill_or_age_at_its_destination():
    assert found(edited({3: "1: (share a-van-1 a b block 10)"}), TIGHT) == [("stock", 3)]


def test_steps_timed_by_a_wrong_duration_are_not_blamed():
    plan = edited({2: "1: (quarantine a block 20) [1]", 4: "2: (send a-van-2 a dc block 10)"})
    assert found(plan) == [("duration", 2)]
    assert "stock (line 4)" in judge(plan).warnings[0]


def test_a_step_earlier_than_even_the_stated_duration_is_blamed():
    plan = edited({2: "1: (quarantine a block 20) [2]", 4: "2: (send a-van-2 a dc block 10)"})
    assert found(plan) == [("duration", 2), ("stock", 4)]


def test_independent_mistakes_are_all_found_in_one_run():
    plan = edited(
        {
            1: "0: (produce a block 21)",
            3: "4: (share a-van-9 a b block 10)",
            4: "4: (send a-van-2 a dc block 8) [3]",
            6: "5: (send b-van-1 b dc slices 5)",
            7: "remember the invoices",
        }
    )
    assert found(plan) == [
        ("production-capacity", 1),
        ("unknown-name", 3),
        ("duration", 4),
        ("stock", 6),
        ("bad-step", 7),
        ("demand", None),
    ]


def test_a_typo_excuses_only_what_its_step_could_have_brought():
    plan = "0: (send a-van-1 a dcc block 4)"
    assert found(plan, stocked(50, demand=4)) == [("unknown-name", 1)]
    assert found(plan, stocked(50, demand=5)) == [("unknown-name", 1), ("demand", None)]


def test_a_typo_excuses_one_pile_only():
    plan = "0: (send a-van-1 a dc blok 10)"
    assert found(plan, dairy()) == [("unknown-name", 1), ("demand", None)]


def test_two_early_trips_that_wait_for_different_lots_are_two_mistakes():
    lots = [f"{t}: (produce a block 10)\n{t + 1}: (quarantine a block 10)" for t in (0, 10)]
    trips = [f"{t}: (send a-van-1 a dc block 10)" for t in (3, 13)]
    assert found("\n".join(lots + trips), stocked(0, 20)) == [("stock", 5), ("stock", 6)]


def test_one_missing_lot_is_one_mistake_however_often_the_pile_runs_dry():
    lots = [f"{t}: (produce a block 10)\n{t + 1}: (quarantine a block 10)" for t in (2, 12)]
    trips = [f"{t}: (send a-van-1 a dc block 10)" for t in (4, 9, 19)]
    assert found("\n".join(lots + trips), stocked(0, 30)) == [("stock", 5)]


def test_text_that_is_no_plan_is_not_also_blamed_for_every_demand():
    assert found("Dear all,\nsee you on Monday") == [("bad-step", 1), ("bad-step", 2)]


def test_an_unreadable_table_row_excuses_one_step():
    steps = parse_plan(edited({4: ""}), dairy()).steps
    plan = Plan(steps, unreadable=(Unreadable(4, "no quantity."),))
    assert [violation.kind for violation in check_plan(dairy(), plan).violations] == ["bad-step"]


@pytest.mark.parametrize("slip", ["product", "too much"])
def test_a_slip_is_not_blamed_again_for_the_old_lots_that_it_leaves(slip):
    instance, plan = fresh_dairy()
    for at, step in enumerate(plan.steps):
        change = {"product": "x"} if slip == "product" else {"quantity": 10 * step.quantity}
        steps = [*plan.steps[:at], replace(step, **change), *plan.steps[at + 1 :]]
        assert [v.step for v in check_plan(instance, Plan(steps)).violations] == [at]


def test_a_forgotten_quarantine_is_named_though_later_lots_make_up_for_it():
    later = "\n6: (produce a block 20)\n7: (quarantine a block 20)"
    assert "20 t made at Alpha never go into quarantine" in said(edited({2: ""}) + later)


def test_a_forgotten_quarantine_is_named_for_a_shortage_at_another_site():
    told = said("0: (produce a block 20)", dairy(dc={"demand": tonnes(block=10)}))
    assert "never go into quarantine. Add that step (3 days) first. Send 10 t more" in told
