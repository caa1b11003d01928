"""Grounding, for a planner that would try every combination of objects itself."""

from collections.abc import Sequence
from dataclasses import replace

from dairyplan.planners.engines.rewriting.logic import simplified
from dairyplan.planners.engines.rewriting.terms import (
    TooLarge,
    bindings,
    bound,
    formulas,
    fresh,
    mapped,
    numeral,
    terms,
    within_reason,
)
from dairyplan.validate.pddl.task import Action, Atom, Formula, Task, Variables, substitute

_MOST_ACTIONS = 500
"""Beyond this, reading the result takes Unified Planning longer than grounding saves."""


def ground(task: Task) -> Task:
    """Only the actions that could ever be used, and no objects. It must have no quantifiers."""
    try:
        return with_only(task, reachable(task, _MOST_ACTIONS))
    except TooLarge:
        return task


def with_only(task: Task, actions: Sequence[Action]) -> Task:
    """The task with these ground actions and no objects, unless a formula needs the objects."""
    forms = [task.goal, task.metric or (), *(change for _, change in task.timed)]
    forms += (formula for action in actions for formula in formulas(action))
    if terms(forms, ["forall", "exists"]) or any(f[1] in task.objects for f in terms(forms, ["="])):
        return task
    names: dict[Atom, Atom] = {}
    predicates, functions = dict[str, Variables](), dict[str, Variables]()
    for atom in terms(forms, {*task.predicates, *task.functions}):
        if all(isinstance(word, str) for word in atom):
            # Tamer puts a number after each action's name, so no other name may end in one.
            names[atom] = (fresh("_".join([*atom, ""]), predicates, functions),)
            (functions if atom[0] in task.functions else predicates)[names[atom][0]] = {}

    def named(formula: Formula) -> Formula:
        return (
            names.get(formula) or tuple(map(named, formula))
            if isinstance(formula, tuple)
            else formula
        )

    return replace(
        task,
        types={},
        objects={},
        predicates=predicates,
        functions=functions,
        actions=tuple(mapped(action, named) for action in actions),
        facts=tuple(names[fact] for fact in task.facts if fact in names),
        values={names[fluent]: value for fluent, value in task.values.items() if fluent in names},
        timed=named(task.timed),
        goal=named(task.goal),
        metric=named(task.metric),
    )


def _with_length(task: Task, action: Action) -> Action:
    """A duration as a plain number, within VAL's tolerance: Tamer rounds `(/ 10 3)` down."""
    length = task.constant(action.length or "")
    if length is None:
        return action
    return replace(action, duration=("=", "?duration", numeral(round(length, 4))))


def possible_facts(task: Task, most: int) -> dict[Atom, None]:
    """Those that could come true if nothing were ever deleted, with at most `most` actions.

    A start may make possible what its own end needs. The task must have no quantified effects.
    """
    facts = dict.fromkeys([*task.facts, *(c for _, c in task.timed if c[0] in task.predicates)])
    known = -1
    while known < len(facts):
        known, usable = len(facts), 0
        for action in task.actions:
            early = tuple(
                c for c in action.conditions if c[0] == "start" or c[1][0] not in task.changing
            )
            for time, needs in (("start", early), ("end", action.conditions)):
                changes = (effect.change for effect in action.effects if effect.time == time)
                if adds := [change for change in changes if change[0] in task.predicates]:
                    asked = replace(action, conditions=needs)
                    cases = bindings(task, asked, action.parameters, facts)
                    facts |= {substitute(add, case): None for case in cases for add in adds}
                    usable += len(cases) * (time == "end" or not action.duration)
        within_reason(usable, most)
    return facts


def reachable(task: Task, most: int) -> list[Action]:
    """The ground actions that could be used if nothing were ever deleted."""
    facts = possible_facts(task, 2 * most)
    usable = [(a, case) for a in task.actions for case in bindings(task, a, a.parameters, facts)]
    within_reason(len(usable), 2 * most)
    actions = [new for action, case in usable for new in simplified(task, bound(action, case))]
    within_reason(len(actions), most)
    return [_with_length(task, action) for action in actions]
