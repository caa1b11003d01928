"""Planners of the user's own, good and bad."""

import json
import sys
import threading
from dataclasses import replace

import pytest
from running import SLOW

import dairyplan


@pytest.fixture
def small():
    return dairyplan.load("small")


def planner(body):
    return type("Mine", (), {"plan": lambda self, instance, job: body(instance, job)})()


@pytest.fixture
def configure(tmp_path, monkeypatch):
    def write(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.py").write_text(content)
        (tmp_path / "config.toml").write_text(text)
        monkeypatch.setenv("DAIRYPLAN_CONFIG", str(tmp_path / "config.toml"))

    return write


def script(name):
    words = [sys.executable, f"{name}.py", "{domain}", "{problem}", "{plan}"]
    return f"[planners.{name}]\ncommand = {json.dumps(words)}\n"


def test_a_class_gets_raw_beside_improved(small):
    result = dairyplan.solve(small, planner(lambda i, job: dairyplan.parse_plan(SLOW, i)))
    assert (result.planner, result.status) == ("Mine", "optimal")
    assert (result.raw.makespan, result.makespan, result.lower_bound) == (11, 7, 7)
    assert result.changes


def test_raw_leaves_the_plan_alone(small):
    mine = planner(lambda i, job: dairyplan.parse_plan(SLOW, i))
    result = dairyplan.solve(small, mine, raw=True)
    assert (result.status, result.makespan, result.gap) == ("feasible", 11, 4)
    assert result.plan == dairyplan.parse_plan(SLOW, small)


def test_an_offered_plan_survives_a_crash(small):
    def body(instance, job):
        import os

        job.offer(dairyplan.parse_plan(SLOW, instance), "by hand")
        os.abort()

    result = dairyplan.solve(small, planner(body))
    assert (result.valid, result.strategy) == (True, "by hand")
    assert "signal 6" in result.message


def test_an_invalid_plan_is_never_shown(small):
    def body(instance, job):
        plan = dairyplan.parse_plan(SLOW, instance)
        return replace(plan, steps=plan.steps[:-1])

    result = dairyplan.solve(small, planner(body))
    assert (result.status, result.plan, result.to_json()["makespan"]) == ("error", None, None)
    assert "invalid plan" in result.message


def test_an_exception_is_an_error_with_the_log(small):
    result = dairyplan.solve(small, planner(lambda i, job: print("last words") or 1 / 0))
    assert result.status == "error"
    assert "ZeroDivisionError" in result.message
    assert "last words" in result.log_tail


def test_a_hang_is_a_timeout(small):
    result = dairyplan.solve(small, planner(lambda i, job: threading.Event().wait()), time_limit=2)
    assert (result.status, result.valid) == ("timeout", False)


def test_greed_is_out_of_memory(small):
    greedy = planner(lambda i, job: [b"x" * 600_000_000, threading.Event().wait()])
    assert dairyplan.solve(small, greedy, memory_limit=400).status == "out-of-memory"


def test_a_false_bound_proves_nothing(small):
    mine = planner(lambda i, job: job.prove(99) or dairyplan.parse_plan(SLOW, i))
    result = dairyplan.solve(small, mine, raw=True)
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_cancel_ends_the_run(small):
    cancel = threading.Event()
    hanging = planner(lambda i, job: threading.Event().wait())
    with pytest.raises(KeyboardInterrupt):
        dairyplan.solve(small, hanging, cancel=cancel, progress=lambda now: cancel.set())


def test_a_class_in_a_config_file(small, configure):
    code = (
        f"from dairyplan import *\nclass Mine:\n def plan(s, i, j): return parse_plan({SLOW!r}, i)"
    )
    configure('[planners.mine]\nclass = "mine.py:Mine"', mine=code)
    assert dairyplan.solve(small, "mine").raw.makespan == 11


@pytest.mark.parametrize("output", ["print(PLAN)", "open(sys.argv[3], 'w').write(PLAN)"])
def test_a_command_line_prints_or_writes_its_plan(small, configure, output):
    configure(script("mine"), mine=f"import sys\nPLAN = {SLOW!r}\n{output}")
    assert dairyplan.solve(small, "mine", time_limit=20).makespan == 7


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("print('last words', flush=True); import os; os.abort()", "error"),
        ("print('last words: %$#')", "error"),
        ("print('; last words\\n0: (produce dairy block 20) [1]')", "error"),
        ("print('last words', flush=True); import time; time.sleep(600)", "timeout"),
    ],
    ids=["crash", "rubbish", "invalid", "hang"],
)
def test_a_bad_command_gets_its_status_and_log(small, configure, code, status):
    configure(script("bad"), bad=code)
    result = dairyplan.solve(small, "bad", time_limit=6)
    assert (result.status, result.valid) == (status, False)
    assert "last words" in result.log_tail


def test_the_portfolio_stops_at_a_proven_optimum_whatever_the_others_do(small, configure):
    hang, crash = "import time; time.sleep(600)", "import os; os.abort()"
    configure(script("hang") + script("crash"), hang=hang, crash=crash)
    result = dairyplan.solve(small, "portfolio", time_limit=200)
    assert (result.planner, result.status, result.makespan) == ("portfolio", "optimal", 7)
    assert result.strategy.split(":")[0] in (
        "milp",
        "ga",
        "kairos",
        "optic",
        "tamer",
        "lpg",
        "aries",
    )
    assert "hang was stopped early" in result.log


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[planners.x]\ncomand = 'a'", "Did you mean command?"),
        ("[planners.milp]\ncommand = 'a'", "built-in"),
        ("[planners.x]\nclass = 'NoModule'", "file.py:Class"),
        ("[planners.x]\ncommand = []", "not a command line"),
        ("[planner.x]", "[planners.mine]"),
        ("planners = ", "Mend the TOML"),
    ],
)
def test_a_wrong_config_file_is_explained(configure, text, complaint):
    configure(text)
    with pytest.raises(dairyplan.InputError) as raised:
        dairyplan.list_planners()
    assert complaint in str(raised.value)
    assert "config.toml" in str(raised.value)


def test_a_missing_program_is_unavailable(small, configure):
    configure("[planners.x]\ncommand = 'no-such-planner {domain}'")
    result = dairyplan.solve(small, "x")
    assert result.status == "unavailable"
    assert "no-such-planner" in result.message
