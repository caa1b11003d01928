"""Tiny random temporal problems that mix the features which rewrites and proofs get wrong."""

import random
from decimal import Decimal
from fractions import Fraction

from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.task import substitute
from dairyplan.validate.reading.timeline import TimedAction

_DURATIONS = (
    *("(= ?duration 1)", "(= ?duration 2)", "(= ?duration 3)", "(= ?duration (+ 1 (size ?a)))"),
    *("(and (>= ?duration 1) (>= ?duration 2) (<= ?duration 3))", "(= ?duration (+ 1 (level)))"),
)


def random_problem(seed):
    """Every third has whole numbers alone, and every other has timed literals."""
    rng = random.Random(seed)
    amounts = ("1", "2", "3") if seed % 3 == 0 else ("1.1", "2.2", "3.3", "1")

    def atom(words):
        name = rng.choice(("(p {})", "(p {})", "(open {})", "(q)", "(r)"))
        return name.format(rng.choice(words))

    def literal(words):
        return rng.choice(("{}", "{}", "(not {})")).format(atom(words))

    def condition(words):
        sign, amount = rng.choice(("<=", ">=")), rng.choice(amounts)
        return rng.choice(
            (
                *(literal(words) for _ in range(4)),
                f"(or {literal(words)} {literal(words)})",
                f"(exists (?x - thing) ({rng.choice(('p', 'open'))} ?x))",
                f"({sign} (+ (level) {rng.choice(amounts)}) {amount})",
                f"({sign} (size {rng.choice(words)}) {amount})",
            )
        )

    def effect(words):
        change = rng.choice((literal(words), literal(words), f"(increase (level) {amounts[0]})"))
        time = rng.choice(("start", "end"))
        return rng.choice(
            (
                *[f"(at {time} {change.replace('open', 'p')})"] * 4,
                f"(at {time} (not (p ?a))) (at {time} (p ?b))",
                f"(when (at {time} {literal(words)}) (at {time} (q)))",
            )
        )

    def action(name, words=("?a", "?b")):
        times = rng.choices(("at start", "over all", "at end"), (2, 2, 1), k=rng.randint(0, 2))
        conditions = " ".join(f"({time} {condition(words)})" for time in times)
        effects = " ".join(effect(words) for _ in range(rng.randint(1, 2)))
        return f"""(:durative-action {name} :parameters (?a ?b - thing)
          :duration {rng.choice(_DURATIONS)} :condition (and {conditions})
          :effect (and {effects} (at end (did-{name}))))"""

    domain = f"""(define (domain tiny)
      (:requirements :adl :fluents :durative-actions :duration-inequalities :timed-initial-literals)
      (:types thing) (:functions (level) (size ?x - thing))
      (:predicates (p ?x - thing) (open ?x - thing) (q) (r) (did-one) (did-two))
      {action("one")} {action("two")})"""
    init = {atom("uv") for _ in range(3)} | {"(= (level) 0)", f"(= (size u) {amounts[1]})"}
    init |= {f"(at {time} {literal('uv')})" for time in rng.sample(range(1, 6), 3 * (seed % 2))}
    goal = f"{rng.choice(('(did-one)', '(did-one) (did-two)'))} {condition('uv')}"
    problem = f"""(define (problem tiny) (:domain tiny) (:objects u v - thing)
      (:init {" ".join(sorted(init))}) (:goal (and {goal})))"""
    return Pddl(domain, problem)


def random_plans(task, seed, count):
    """Plans of one to three steps, most of them invalid."""
    rng = random.Random(seed)

    def step(number):
        action = rng.choice(task.actions)
        binding = {name: rng.choice(task.members(t)) for name, t in action.parameters.items()}
        length = task.constant(substitute(action.length or "", binding))
        length = length or Fraction(rng.choice((1, 1, 2, 3)))
        start = rng.randint(0, 4) + Decimal(number + 1) / 100
        duration = Decimal(length.numerator) / length.denominator
        return TimedAction(start, action.call[0], tuple(binding.values()), duration, number + 1)

    for _ in range(count if task.actions else 0):
        yield tuple(step(number) for number in range(rng.randint(1, 3)))
