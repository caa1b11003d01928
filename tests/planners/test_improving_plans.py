"""Anytime engines report each better plan, with its time, while they search on."""

from pathlib import Path

import pytest
from pddl_tools import engine

from dairyplan.planners.engines.optic import _Console
from dairyplan.planners.engines.protocol import Attempt, Plans
from dairyplan.validate.reading.timeline import parse_timeline

TESTS = Path(__file__).parents[1]
FERRY = [(TESTS / f"planners/domains/ferry-{n}.pddl").read_text() for n in ("domain", "problem")]


def makespan(text):
    return max(a.start + a.duration for a in parse_timeline(text).actions)


@pytest.mark.parametrize("name", ["kairos", "lpg", "optic"])
def test_each_plan_is_heard_as_it_comes(name):
    heard = []
    answer = engine(name).attempt(Attempt(*FERRY, 2, anytime=True, on_plan=heard.append))
    assert tuple(heard) == answer.plans
    assert answer.plan == heard[-1].plan
    assert int(makespan(answer.plan)) == 8
    assert [found.seconds for found in heard] == sorted(found.seconds for found in heard)


@pytest.mark.parametrize("size", [1, 7, 500, 100_000])
def test_optics_output_is_followed_in_pieces_of_any_size(size):
    text = (TESTS / "validate/reading/outputs/optic-anytime.txt").read_text()
    plans = Plans(Attempt("", "", 1))
    console = _Console(plans)
    for at in range(0, len(text), size):
        console.hear(text[at : at + size])
    assert [str(makespan(found.plan)) for found in plans.found] == ["9.005", "8.005"]


def test_a_pause_ends_a_plan_that_nothing_follows():
    plans = Plans(Attempt("", "", 1))
    console = _Console(plans)
    console.hear("\n; Plan found with metric 3.000\n; Time 0.01\n0.000: (a)  [1.000]\n")
    assert not plans.found
    console.hear("")
    assert makespan(plans.found[0].plan) == 1
