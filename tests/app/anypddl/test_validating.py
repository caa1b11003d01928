from decimal import Decimal

import pytest
from pddl_cases import PLAN, TRIALS, courier, trial
from pddl_tools import needs_val
from running import cli, cli_json

import dairyplan
from dairyplan.anypddl import judge
from dairyplan.planners.process.child import Limits
from dairyplan.validate.pddl.files import Pddl, read_pddl
from dairyplan.validate.pddl.verdict import PddlVerdict
from dairyplan.validate.reading.timeline import parse_timeline
from dairyplan.validate.verdict import Violation

PLAIN = trial("plain")


def judged(plan, files=PLAIN):
    return judge.judge(read_pddl(*files), parse_timeline(plan).actions, Limits(30, 2000))


@pytest.fixture(params=[pytest.param("VAL", marks=needs_val), "Kairos"])
def validator(request, monkeypatch):
    if request.param == "Kairos":
        monkeypatch.setattr(judge, "find_val", lambda: None)
    return request.param


def test_a_valid_plan_and_who_says_so(validator):
    verdict = judged(PLAN)
    assert (verdict.valid, verdict.makespan, verdict.metric) == (True, Decimal("5.002"), 5.002)
    assert verdict.validator.startswith(validator)


@pytest.mark.parametrize(
    ("old", "new", "kind", "line", "time", "words"),
    [
        ("1.001:", "0.5:", "invariant", 1, "0.5", "at 0.5 (van-at v1 farm) is false"),
        ("0: (load c2 v1 farm) [1]", "", "condition", 5, "4.002", "(aboard c2 v1) is false"),
        ("4.002: (unload c2 v1 shop) [1]", "", "goal", None, "5.002", "(crate-at c2 shop)"),
        ("[3]", "[2]", "duration", 3, "1.001", "lasts 2, but it must last 3"),
        ("load c2", "load c1", "interference", 2, "0", "(line 1) interfere at 0"),
        ("drive", "driv", "unknown-action", 3, "1.001", "Did you mean 'drive'?"),
        ("farm shop", "farm shp", "unknown-object", 3, "1.001", "Did you mean 'shop'?"),
        ("farm shop", "farm", "wrong-arguments", 3, "1.001", "(drive ?v - van ?a - place"),
        ("0: (load c1", "-1: (load c1", "negative-time", 1, "-1", "negative"),
    ],
)
def test_each_fault_has_its_line_time_and_cause(validator, old, new, kind, line, time, words):
    [found] = judged(PLAN.replace(old, new, 1)).violations
    assert (found.kind, found.line, found.time) == (kind, line, Decimal(time))
    assert words in f"{found.message} {found.fix}"


def test_an_invariant_that_never_holds_with_no_effect_at_the_start(validator, tmp_path):
    files = courier(tmp_path, "(at start (not (aboard ?c ?v)))", "(at end (not (aboard ?c ?v)))")
    plan = PLAN.replace("1.001: (drive v1 farm shop) [3]", "")
    assert judged(plan, files).violations[0].kind == "invariant"


def test_a_rounded_duration_is_good_enough(validator, tmp_path):
    files = courier(tmp_path, "?duration (hours ?a ?b)", "?duration (/ 10 3)")
    assert judged(PLAN.replace("[3]", "[3.333]").replace("4.002", "4.4"), files).valid


@needs_val
def test_kairos_judges_what_val_cannot_read(tmp_path):
    verdict = judged(
        PLAN, courier(tmp_path, "(at start (road ?a ?b))", "(at start (road ?a shop))")
    )
    assert (verdict.valid, verdict.validator) == (True, "Kairos's validator")


@needs_val
def test_fluents_change_at_once_or_gradually(tmp_path):
    assert judged(PLAN, trial("duration-in-effect")).fluents == {
        "(driven v1)": [(0, 0, None), (4.001, 3, None)]
    }
    change = "(at end (increase (driven ?v) ?duration))", "(increase (driven ?v) (* #t 2))"
    files = courier(tmp_path, *change, start="duration-in-effect")
    assert judged(PLAN, files).fluents["(driven v1)"][-1] == (4.001, 6, 1.001)


def test_the_command_and_its_page(tmp_path):
    files, page = trial("duration-in-effect"), tmp_path / "page.html"
    assert cli_json("validate", *files, "-", "--report", page, stdin=PLAN)["makespan"] == 5.002
    assert "(drive v1 farm shop)" in page.read_text()
    done = cli("validate", *files, "-", "--charts", tmp_path, stdin=PLAN.replace("[3]", "[2]"))
    assert done.returncode == 1
    assert done.stdout.startswith("<stdin>:3: duration: ")
    assert "must last 3" in (tmp_path / "gantt.svg").read_text()


@needs_val
def test_the_page_shows_the_fluents(tmp_path):
    (tmp_path / "plan").write_text(PLAN)
    page = tmp_path / "page.html"
    dairyplan.validate_pddl(*trial("duration-in-effect"), tmp_path / "plan", report=page)
    assert "(driven v1)" in page.read_text()


def test_an_unreadable_line_is_the_violation(tmp_path):
    (tmp_path / "plan").write_text(PLAN.replace("shop) [3]", "shop [3]"))
    [found] = dairyplan.validate_pddl(*PLAIN, tmp_path / "plan").violations
    assert (found.kind, found.line) == ("syntax", 3)


@pytest.mark.parametrize(("more", "words"), [([], "three files"), (["-", "--bound"], "--bound")])
def test_wrong_calls(more, words):
    assert words in cli_json("validate", *PLAIN, *more, code=2)["error"]


def step_verdict(condition="", effect="", init="", plan="0: (a) [4]", length=4, epsilon=None):
    """On a domain of two actions, in which `b` needs the end of `a`."""
    domain = f"""(define (domain d) (:requirements :durative-actions :fluents :continuous-effects)
      (:predicates (g) (h)) (:functions (x) (y))
      (:durative-action a :parameters () :duration (= ?duration {length})
        :condition (and {condition}) :effect (and {effect} (at end (g))))
      (:durative-action b :parameters () :duration (= ?duration {length})
        :condition (at start (g)) :effect (at end (h))))"""
    pddl = Pddl(domain, f"(define (problem p) (:domain d) (:init {init}) (:goal (g)))")
    gap = judge.checked_epsilon(epsilon)
    return judge.judge(pddl, parse_timeline(plan).actions, Limits(30, 2000), gap)


@pytest.mark.parametrize(
    ("name", "is_valid"),
    [
        *((name, True) for name in ("exact-decimals", "two-shifts", "twice-at-once", "cooling")),
        *(("unset-total", True), ("huge-dose", False), ("divide-by-zero", False)),
    ],
)
def test_verdicts_that_one_judge_gets_wrong(validator, name, is_valid):
    verdict = judged((TRIALS / name / "given.plan").read_text(), trial(name))
    assert (verdict.valid, verdict.disputed) == (is_valid, False)


DECIMALS = "(= (x) 1.1) (= (y) 2.2)"


@pytest.mark.parametrize(
    ("condition", "effect", "init", "kinds"),
    [
        ("(at start (< (x) 5))", "", "(= (x) 5)", ["condition"]),
        ("(at start (< (x) 5))", "", "(= (x) 4.9995)", []),
        ("(at start (> (+ (x) (y)) 3.3))", "", DECIMALS, ["condition"]),
        ("(over all (<= (+ (x) (y)) 3.3))", "", DECIMALS, []),
        ("(at start (>= (x) 3000000000))", "", "(= (x) 4294967297)", []),
        ("(at start (>= (x) 1))", "(at end (increase (x) 1))", "", ["undefined-number"]),
        ("", "(at end (assign (y) (/ 1 (x))))", "(= (x) 0)", ["evaluation"]),
        (
            "(over all (>= (x) 30))",
            "(decrease (x) (* #t (* 0.2 (x))))",
            "(= (x) 40)",
            ["invariant"],
        ),
    ],
)
def test_numbers_are_judged_as_written(validator, condition, effect, init, kinds):
    assert [v.kind for v in step_verdict(condition, effect, init).violations] == kinds


@needs_val
def test_an_over_all_is_not_asked_at_its_very_end():
    assert step_verdict("(over all (> (x) 0))", "(decrease (x) (* #t 10))", "(= (x) 40)").valid


@pytest.mark.parametrize(
    ("length", "start", "epsilon", "kinds"),
    [
        ("3.333", "3.3331", None, []),
        ("3.333", "3.334", 0.001, []),
        ("3.333", "3.334", 0.01, ["separation"]),
        ("3.333", "3.343", 0.01, []),
        ("3.33", "3.5", 0.01, ["duration"]),
    ],
)
def test_gaps_and_durations_have_a_tolerance_each(validator, length, start, epsilon, kinds):
    plan = f"0: (a) [{length}]\n{start}: (b) [3.333]"
    verdict = step_verdict(plan=plan, length="(/ 10 3)", epsilon=epsilon)
    assert [violation.kind for violation in verdict.violations] == kinds


def test_a_disagreement_of_no_known_cause_gives_no_plain_verdict(monkeypatch):
    fault = Violation("condition", "VAL says no.")
    monkeypatch.setattr(judge, "_ask_val", lambda _, steps, __: PddlVerdict("VAL", steps, (fault,)))
    verdict = judged(PLAN)
    assert (verdict.valid, verdict.heading) == (False, "The judges disagree")
    assert dairyplan.PddlResult.of("it", verdict).outcome == "disputed"


@pytest.mark.parametrize("epsilon", [0, -1, float("nan")])
def test_a_wrong_epsilon(epsilon):
    with pytest.raises(dairyplan.InputError, match="--epsilon"):
        dairyplan.validate_pddl(*PLAIN, "-", epsilon=epsilon)
