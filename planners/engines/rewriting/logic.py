"""Quantifiers, conditional effects, disjunctions and negations.

Unified Planning's compilers serve its own engines. These are for the other planners, and for files
that its reader refuses. They first work out what never changes: without that, the usual
`(forall ... (imply ...))` has exponentially many cases.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from math import prod

from dairyplan.planners.engines.rewriting.terms import (
    bindings,
    bound,
    every,
    formulas,
    fresh,
    terms,
    within_reason,
)
from dairyplan.validate.pddl.task import (
    COMPARISONS,
    Action,
    Effect,
    Formula,
    Task,
    Timed,
    substitute,
    target,
    typed,
)

_TRUE, _FALSE = ("and",), ("or",)
_QUANTIFIERS = ("forall", "exists")
_OPPOSITE = {"<": ">=", "<=": ">", ">=": "<", ">": "<="}
_MOST_CASES = 4096


def expand_quantifiers(task: Task) -> Task:
    """A quantifier becomes a list of its objects, less those that unchanging facts rule out."""
    actions = [new for action in task.actions for new in _expanded(task, action)]
    goal = _normal(task, task.goal) if terms([task.goal], _QUANTIFIERS) else task.goal
    return replace(task, actions=tuple(actions), goal=goal)


def _expanded(task: Task, action: Action) -> Iterator[Action]:
    quantified = terms(formulas(action), _QUANTIFIERS)
    if not quantified and not any(effect.variables for effect in action.effects):
        yield action
        return
    quantified += (formula for e in action.effects if e.variables for _, formula in e.guard)
    settled = terms(quantified, {"=", *task.predicates.keys() - task.changing})
    effects = [
        Effect(e.time, substitute(e.change, each), substitute(e.guard, each))
        for e in action.effects
        for each in every(task, e.variables)
    ]
    cases = bindings(task, action, {word for atom in settled for word in atom})
    within_reason(len(cases) * len(effects), 2_000_000)
    for binding in cases:
        yield from simplified(task, bound(replace(action, effects=tuple(effects)), binding))


def split_conditional_effects(task: Task) -> Task:
    """One action for each combination of its effects' conditions."""
    actions: list[Action] = []
    for action in task.actions:
        if not any(effect.guard for effect in action.effects):
            actions.append(action)
            continue
        for simple in simplified(task, action):
            guards = list(dict.fromkeys(e.guard for e in simple.effects if e.guard))
            ways = [[guard, *(((t, ("not", f)),) for t, f in guard)] for guard in guards]
            within_reason(prod(map(len, ways)), _MOST_CASES)
            for way in product(*ways):
                held = {(), *(g for g, chosen in zip(guards, way, strict=True) if g is chosen)}
                effects = tuple(e._replace(guard=()) for e in simple.effects if e.guard in held)
                conditions = sum(way, simple.conditions)
                actions += simplified(task, replace(simple, conditions=conditions, effects=effects))
    return replace(task, actions=tuple(actions))


def split_disjunctions(task: Task) -> Task:
    """One action for each way to meet its conditions, and one for each way to meet a goal."""
    task = _goals_as_actions(task)
    actions: list[Action] = []
    for action in task.actions:
        normal = [(time, _normal(task, formula)) for time, formula in action.conditions]
        if not terms((formula for _, formula in normal), ["or"]):
            actions.append(action)
            continue
        ways = [[(time, way) for way in _ways(formula)] for time, formula in normal]
        within_reason(prod(map(len, ways)), _MOST_CASES)
        for way in product(*ways):
            actions += simplified(task, replace(action, conditions=way))
    return replace(task, actions=tuple(actions))


def _ways(formula: Formula) -> list[Formula]:
    if formula[0] not in ("and", "or"):
        return [formula]
    each = [_ways(part) for part in formula[1:]]
    if formula[0] == "or":
        return [way for ways in each for way in ways]
    within_reason(prod(map(len, each)), _MOST_CASES)
    return [("and", *way) for way in product(*each)]


def _goals_as_actions(task: Task) -> Task:
    """A helper marks a goal as met, and each change to what the goal is about unmarks it."""
    goals = _conjuncts(_normal(task, task.goal))
    if not terms(goals, ["or"]):
        return task
    predicates, actions = dict(task.predicates), list(task.actions)
    timed, helpers = list(task.timed), []
    for index, goal in enumerate(goals):
        if goal[0] != "or":
            continue
        goals[index] = met = (fresh("goal-met", predicates, task.functions),)
        predicates[met[0]] = {}
        about = {term[0] for term in terms([goal], {*task.predicates, *task.functions})}
        for number, action in enumerate(actions):
            times = {e.time or "end" for e in action.effects if target(e.change)[0] in about}
            undo = (Effect(time, ("not", met)) for time in sorted(times))
            actions[number] = replace(action, effects=(*action.effects, *undo))
        timed += {(t, ("not", met)): None for t, change in task.timed if target(change)[0] in about}
        if any(action.duration for action in task.actions):
            holds = (("start", goal),)
            helpers.append(
                Action((), {}, ("=", "?duration", "0.01"), holds, (Effect("start", met),))
            )
        else:
            helpers.append(Action((), {}, None, (("start", goal),), (Effect("start", met),)))
    return replace(
        task,
        predicates=predicates,
        actions=(*actions, *helpers),
        timed=tuple(timed),
        goal=("and", *goals),
    )


def complement_negations(task: Task) -> Task:
    """`(not (p ...))` becomes `(not-p ...)`, which every effect keeps opposite to `p`."""
    conditions = [task.goal, *(f for action in task.actions for _, f in action.conditions)]
    if all(f[0] == "not" and f[1][0] == "=" for f in terms(conditions, ["not", "imply"])):
        return task
    actions = [new for action in task.actions for new in simplified(task, action)]
    goal = _normal(task, task.goal)
    conditions = [goal, *(f for action in actions for _, f in action.conditions)]
    predicates, facts, opposite = dict(task.predicates), list(task.facts), {}
    for name in dict.fromkeys(f[1][0] for f in terms(conditions, ["not"]) if f[1][0] != "="):
        opposite[name] = other = fresh(f"not-{name}", predicates, task.functions)
        predicates[other] = predicates[name]
        atoms = (tuple(each.values()) for each in every(task, predicates[name]))
        facts += ((other, *atom) for atom in atoms if (name, *atom) not in task.true)

    def positive(formula: Formula) -> Formula:
        if formula[0] in ("and", "or"):
            return (formula[0], *map(positive, formula[1:]))
        is_negated = formula[0] == "not" and formula[1][0] in opposite
        return mirrored(formula) if is_negated else formula

    def mirrored(change: Formula) -> Formula:
        name, *arguments = target(change)
        other = (opposite[name], *arguments)
        return other if change[0] == "not" else ("not", other)

    def with_mirrors(effects: tuple[Effect, ...]) -> Iterator[Effect]:
        for effect in effects:
            yield effect
            if target(effect.change)[0] in opposite:
                yield effect._replace(change=mirrored(effect.change))

    actions = [
        replace(
            action,
            conditions=tuple((time, positive(formula)) for time, formula in action.conditions),
            effects=tuple(with_mirrors(action.effects)),
        )
        for action in actions
    ]
    timed = [
        (time, mirrored(change)) for time, change in task.timed if target(change)[0] in opposite
    ]
    return replace(
        task,
        predicates=predicates,
        actions=tuple(actions),
        facts=tuple(facts),
        timed=(*task.timed, *timed),
        goal=positive(goal),
    )


def simplified(task: Task, action: Action) -> Iterator[Action]:
    """The action in normal form, unless it can never be used."""
    if (conditions := _timed(task, action.conditions)) is not None:
        guards = ((effect, _timed(task, effect.guard)) for effect in action.effects)
        effects = [e._replace(guard=guard) for e, guard in guards if guard is not None]
        # To delete a fact only if it holds is to delete it.
        effects = [
            e._replace(guard=()) if [(t, ("not", f)) for t, f in e.guard] == [e[:2]] else e
            for e in effects
        ]
        # What is both deleted and added ends up true.
        added = {effect[:3] for effect in effects}
        kept = (
            e
            for e in effects
            if e.change[0] != "not" or (e.time, e.change[1], e.guard) not in added
        )
        yield replace(action, conditions=conditions, effects=tuple(kept))


def _timed(task: Task, conditions: Timed) -> Timed | None:
    found = {(t, part): None for t, f in conditions for part in _conjuncts(_normal(task, f))}
    return None if any(f == _FALSE or (t, ("not", f)) in found for t, f in found) else tuple(found)


def _conjuncts(formula: Formula) -> list[Formula]:
    return list(formula[1:]) if formula[0] == "and" else [formula]


def _normal(task: Task, formula: Formula, holds: bool = True) -> Formula:
    """With no quantifier, `not` only before an atom, and no part whose truth is known."""
    match formula:
        case ():
            return _TRUE if holds else _FALSE
        case ("not", inner):
            return _normal(task, inner, not holds)
        case ("imply", condition, result):
            return _normal(task, ("or", ("not", condition), result), holds)
        case ("and" | "or" as head, *each):
            return _joined((head == "and") == holds, (_normal(task, f, holds) for f in each))
        case ("forall" | "exists" as head, variables, inner):
            cases = (substitute(inner, each) for each in every(task, typed(variables)))
            return _joined((head == "forall") == holds, (_normal(task, f, holds) for f in cases))
    head, *arguments = formula
    is_ground = all(isinstance(word, str) and word[0] != "?" for word in arguments)
    if head == "=" and all(word in task.objects or word[0] == "?" for word in arguments):
        if is_ground or arguments[0] == arguments[1]:
            return _TRUE if (arguments[0] == arguments[1]) == holds else _FALSE
    elif head in COMPARISONS:
        left, right = map(task.constant, arguments)
        if left is not None and right is not None:
            return _TRUE if COMPARISONS[head](left, right) == holds else _FALSE
        if not holds:
            others = ("<", ">") if head == "=" else (_OPPOSITE[head],)
            return _joined(False, ((other, *arguments) for other in others))
    elif is_ground and head not in task.changing:
        return _TRUE if (formula in task.true) == holds else _FALSE
    return formula if holds else ("not", formula)


def _joined(is_and: bool, each: Iterable[Formula]) -> Formula:
    head, decisive = ("and", _FALSE) if is_and else ("or", _TRUE)
    kept: dict[Formula, None] = {}
    for part in each:
        if part == decisive:
            return decisive
        kept |= dict.fromkeys(part[1:] if part[0] == head else [part])
    return next(iter(kept)) if len(kept) == 1 else (head, *kept)
