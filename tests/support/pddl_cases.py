"""The courier of the PDDL trials, with one change for each kind of PDDL that people write."""

from pathlib import Path

TRIALS = Path(__file__).parents[1] / "app/anypddl/trials"
PLAN = """\
0: (load c1 v1 farm) [1]
0: (load c2 v1 farm) [1]
1.001: (drive v1 farm shop) [3]
4.002: (unload c1 v1 shop) [1]
4.002: (unload c2 v1 shop) [1]
"""

_ROAD, _ARRIVE = "(at start (road ?a ?b))", "(at end (van-at ?v ?b))"
_GOAL = "(crate-at c1 shop) (crate-at c2 shop)"
_FUEL = ("(:functions", "(:functions (fuel ?v - van)", "(:init", "(:init (= (fuel v1) 2)")
_SEEN = ("(:predicates", "(:predicates (seen ?c - crate)")
_LAST = "(:durative-action drive"
_REFUEL = """(:durative-action refuel :parameters (?v - van) :duration (= ?duration %s)
  :condition (at start (< (fuel ?v) 5)) :effect (at end (%s)))
  (:durative-action drive"""
_BURN = (
    *(_ROAD, f"{_ROAD} (at start (>= (fuel ?v) 4))"),
    *(_ARRIVE, f"{_ARRIVE} (at start (decrease (fuel ?v) 4))"),
)

KINDS = {
    "forall-condition": (
        *(_ROAD, f"{_ROAD} (at start (forall (?c - crate) (not (crate-at ?c ?a))))"),
    ),
    "exists-condition": (_ROAD, f"{_ROAD} (at start (exists (?c - crate) (aboard ?c ?v)))"),
    "or-condition": (
        *(_ROAD, "(at start (or (road ?a ?b) (road ?b ?a)))", "(road farm shop) ", ""),
    ),
    "imply-condition": (
        *("(:types place van crate)", "(:types place van crate) (:constants c1 - crate)"),
        *("c1 c2 - crate", "c2 - crate"),
        *(_ROAD, f"{_ROAD} (at start (imply (not (aboard c1 ?v)) (crate-at c1 ?b)))"),
    ),
    "inequality": (_ROAD, "(at start (not (= ?a ?b)))"),
    "forall-goal": (_GOAL, "(forall (?c - crate) (crate-at ?c shop))"),
    "exists-goal": (_GOAL, "(exists (?c - crate) (crate-at ?c shop))"),
    "negative-goal": (_GOAL, "(crate-at c1 shop) (not (van-at v1 shop))"),
    "forall-when": (
        *_SEEN,
        _ARRIVE,
        f"{_ARRIVE} (forall (?c - crate) (when (at start (aboard ?c ?v)) (at end (seen ?c))))",
        *(_GOAL, "(seen c1) (crate-at c2 shop)"),
    ),
    "forall-effect": (
        *_SEEN,
        *(_ARRIVE, f"{_ARRIVE} (at end (forall (?c - crate) (seen ?c)))"),
        *(_GOAL, "(seen c1) (crate-at c2 shop)"),
    ),
    "fuel": (*_FUEL, *_BURN, _LAST, _REFUEL % (2, "assign (fuel ?v) 9")),
    "fuel-by-duration": (*_FUEL, *_BURN, _LAST, _REFUEL % (3, "increase (fuel ?v) ?duration")),
    "varying-duration": (
        *_FUEL,
        *_BURN,
        *(_LAST, _REFUEL % ("(- 9 (fuel ?v))", "increase (fuel ?v) ?duration")),
    ),
    "number-set-later": (
        *_FUEL[:2],
        *_BURN,
        _LAST,
        (_REFUEL % (2, "assign (fuel ?v) 9")).replace("(at start (< (fuel ?v) 5))", "()"),
    ),
    "thirds": ("(= ?duration (hours ?a ?b))", "(= ?duration (/ (hours ?a ?b) 9))"),
    "duration-range": ("(= ?duration 1)", "(and (>= ?duration 1.5) (<= ?duration 4))"),
    "cost-metric": (
        *("(:functions", "(:functions (total-cost)", "(:init", "(:init (= (total-cost) 0)"),
        *(_ARRIVE, f"{_ARRIVE} (at end (increase (total-cost) 5))"),
        *("(total-time)", "(+ (total-time) (* 2 (total-cost)))"),
    ),
    "instant-action": (
        *_SEEN,
        _LAST,
        "(:action look :parameters (?c - crate ?v - van) :precondition (aboard ?c ?v)"
        f" :effect (seen ?c)) {_LAST}",
        *(_GOAL, "(seen c1) (crate-at c1 shop)"),
    ),
    "untyped": (*("(:types place van crate)", "", " - place", "", " - van", "", " - crate", ""),),
    "same-names": ("aboard", "load", "v1", "van"),
    "no-space": ("(road ?a ?b)", "(road ?a?b)"),
    "undeclared-type": ("(:types place van crate)", "(:types place van)"),
    "object-in-domain": (_ROAD, f"{_ROAD} (at start (road farm shop))"),
    "accents": ("farm", "fazenda-são-joão"),
    "half-hour-window": (
        *("(:predicates", "(:predicates (open)", _ROAD, f"{_ROAD} (over all (open))"),
        *("(:init", "(:init (at 2.5 (open)) (at 9.25 (not (open)))"),
    ),
    "no-metric": ("(:metric minimize (total-time))", ""),
}
_ALL = ":typing :adl :timed-initial-literals :duration-inequalities"


def trial(name):
    return TRIALS / name / "domain.pddl", TRIALS / name / "problem.pddl"


def courier(folder, *changes, start="plain"):
    """The two files, with each pair of `changes` replaced wherever it occurs."""
    texts = [path.read_text() for path in trial(start)]
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in texts[0] + texts[1], old
        texts = [text.replace(old, new) for text in texts]
    paths = folder / "domain.pddl", folder / "problem.pddl"
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def kind(folder, name):
    return courier(folder, ":typing", _ALL, *KINDS[name])
