"""Quantifiers, conditional effects, disjunctions and negations.

Unified Planning's compilers serve its own engines. These are for the other planners, and for files
that its reader refuses. They first work out what never changes: without that, the usual
`(forall ... (imply ...))` has exponentially many cases.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import prod

from dairyplan.planners.engines.rewriting.terms import (
    bindings,
    bound,
    every,
    formulas,
    fresh,
    terms,
    variables_in,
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
    goal = normal(task, task.goal) if terms([task.goal], _QUANTIFIERS) else task.goal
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
    """One action for each way to meet its conditions, and one for each way to meet a goal.

    In an `over all`, one case must then hold throughout: plans that pass from one to another are
    lost, unless `merge_timed_invariants` has dealt with it.
    """
    task = _goals_as_actions(task)
    actions: list[Action] = []
    for action in task.actions:
        plain = [(time, normal(task, formula)) for time, formula in action.conditions]
        if not terms((formula for _, formula in plain), ["or"]):
            actions.append(action)
            continue
        ways = [[(time, way) for way in _ways(formula)] for time, formula in plain]
        within_reason(prod(map(len, ways)), _MOST_CASES)
        for way in product(*ways):
            actions += simplified(task, replace(action, conditions=way))
    return replace(task, actions=tuple(actions))


def merge_timed_invariants(task: Task) -> Task:
    """An `over all` with `or`, about facts that only timed literals change, becomes one fact."""
    if not task.timed:
        return task
    acted_on = {target(effect.change)[0] for action in task.actions for effect in action.effects}
    predicates, facts, timed = dict(task.predicates), list(task.facts), list(task.timed)
    states, true = {Fraction(-1): task.true}, task.true
    for time in sorted({time for time, _ in task.timed}):
        changes = {change for at, change in task.timed if at == time}
        states[time] = true = true - {c[1] for c in changes if c[0] == "not"} | changes
    snapshots = {
        time: replace(task, actions=(), timed=(), facts=tuple(s)) for time, s in states.items()
    }

    def as_fact(action: Action, formula: Formula) -> Formula:
        about = terms([formula], {*task.predicates, *task.functions})
        heads = {term[0] for term in about}
        is_timed = heads & task.changing and heads.isdisjoint({*acted_on, *task.functions})
        if not is_timed or not terms([normal(task, formula)], ["or"]):
            return formula
        name = fresh("holds", predicates, task.functions)
        predicates[name] = own = {v: action.parameters[v] for v in variables_in(action, formula)}
        for binding in every(task, own):
            fact, held = (name, *binding.values()), False
            for time, snapshot in snapshots.items():
                holds = normal(snapshot, substitute(formula, binding)) == _TRUE
                if holds and time < 0:
                    facts.append(fact)
                elif holds != held:
                    timed.append((time, fact if holds else ("not", fact)))
                held = holds
        return (name, *own)

    actions = [
        replace(
            a, conditions=tuple((t, as_fact(a, f) if t == "all" else f) for t, f in a.conditions)
        )
        for a in task.actions
    ]
    return replace(
        task, predicates=predicates, actions=tuple(actions), facts=tuple(facts), timed=tuple(timed)
    )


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
    goals = conjuncts(normal(task, task.goal))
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
    goal = normal(task, task.goal)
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
        for whole in actions
        for action in _without_clashes(task, whole, opposite)
    ]
    timed = [
        (time, mirrored(change))
        for time, change in task.timed
        if target(change)[0] in opposite
        and (change[0] != "not" or (time, change[1]) not in task.timed)
    ]
    return replace(
        task,
        predicates=predicates,
        actions=tuple(actions),
        facts=tuple(facts),
        timed=(*task.timed, *timed),
        goal=positive(goal),
    )


def _without_clashes(task: Task, action: Action, names: Container[str]) -> list[Action]:
    """Cases of the action in which no fact with one of `names` is both deleted and added.

    With one object for `?a` and `?b`, `(not (p ?a))` and `(p ?b)` leave the fact true, and their
    mirror images would leave its opposite true as well.
    """
    cases = [action]
    adds = [effect for effect in action.effects if effect.change[0] in names]
    for add, delete in product(adds, action.effects):
        fact = target(delete.change)
        if delete.change[0] != "not" or (delete.time, fact[0]) != (add.time, add.change[0]):
            continue
        same = [("=", a, b) for a, b in zip(fact[1:], add.change[1:], strict=True) if a != b]
        if not all(_may_be_equal(task, action, a, b) for _, a, b in same):
            continue
        ways = [(same, delete), *(([("not", equality)], None) for equality in same)]
        cases = [
            new
            for case, (needs, dropped) in product(cases, ways)
            for new in simplified(
                task,
                replace(
                    case,
                    conditions=(*case.conditions, *(("start", need) for need in needs)),
                    effects=tuple(effect for effect in case.effects if effect != dropped),
                ),
            )
        ]
        within_reason(len(cases), _MOST_CASES)
    return cases


def _may_be_equal(task: Task, action: Action, *words: str) -> bool:
    first, second = (
        task.members(action.parameters[w]) if w in action.parameters else [w] for w in words
    )
    return not set(first).isdisjoint(second)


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
    found = {(t, part): None for t, f in conditions for part in conjuncts(normal(task, f))}
    return None if any(f == _FALSE or (t, ("not", f)) in found for t, f in found) else tuple(found)


def conjuncts(formula: Formula) -> list[Formula]:
    """The parts of a conjunction, however it is nested."""
    if formula[0] != "and":
        return [formula]
    return [inner for part in formula[1:] if part for inner in conjuncts(part)]


def normal(task: Task, formula: Formula, holds: bool = True) -> Formula:
    """With no quantifier, `not` only before an atom, and no part whose truth is known."""
    match formula:
        case ():
            return _TRUE if holds else _FALSE
        case ("not", inner):
            return normal(task, inner, not holds)
        case ("imply", condition, result):
            return normal(task, ("or", ("not", condition), result), holds)
        case ("and" | "or" as head, *each):
            return _joined((head == "and") == holds, (normal(task, f, holds) for f in each))
        case ("forall" | "exists" as head, variables, inner):
            cases = (substitute(inner, each) for each in every(task, typed(variables)))
            return _joined((head == "forall") == holds, (normal(task, f, holds) for f in cases))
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
