"""Unset numbers, `?duration` in effects, durations that are not whole, and mixed metrics."""

from collections.abc import Container
from dataclasses import replace
from fractions import Fraction
from math import ceil, prod

from dairyplan.planners.engines.rewriting.terms import bindings, formulas, fresh, terms
from dairyplan.validate.pddl.syntax import parts
from dairyplan.validate.pddl.task import (
    COMPARISONS,
    Action,
    Effect,
    Formula,
    Task,
    substitute,
    target,
)

_SCALES = (1, 10, 100, 1000)
_LATER = ("all", "end", "")


def guard_unset_numbers(task: Task) -> Task:
    """An action that reads a number which may be unset needs the fact `(has-NUMBER ...)`."""
    counts = dict.fromkeys(task.functions, 0)
    for fluent in task.values:
        counts[fluent[0]] += 1
    predicates, marks = dict(task.predicates), {}
    used = {term[0] for term in terms((f for a in task.actions for f in formulas(a)), counts)}
    for name, signature in task.functions.items():
        if name in used and counts[name] < prod(len(task.members(t)) for t in signature.values()):
            marks[name] = fresh(f"has-{name}", predicates, task.functions)
            predicates[marks[name]] = signature

    def mark(fluent: Formula) -> Formula:
        return (marks[fluent[0]], *fluent[1:])

    def guarded(action: Action) -> Action:
        reads = [("start", action.duration or ()), *action.conditions]
        sets = [e for e in action.effects if e.change[0] == "assign" and e.change[1][0] in marks]
        for effect in (effect for effect in action.effects if not effect.guard):
            reads.append(
                (effect.time or "start", effect.change[2] if effect in sets else effect.change)
            )
        # What the action itself sets as it starts is there for the rest of it.
        own = {effect.change[1] for effect in sets if effect.time == "start" and not effect.guard}
        needs = {
            (time if fluent[0] in task.changing else "start", mark(fluent)): None
            for time, formula in reads
            for fluent in terms([formula], marks)
            if all(word in action.parameters or word in task.objects for word in fluent[1:])
            and (time == "start" or fluent not in own)
        }
        effects = (*action.effects, *(e._replace(change=mark(e.change[1])) for e in sets))
        return replace(action, conditions=(*action.conditions, *needs), effects=effects)

    timed = [(t, mark(target(c))) for t, c in task.timed if target(c)[0] in marks]
    return replace(
        task,
        predicates=predicates,
        actions=tuple(map(guarded, task.actions)),
        facts=(*task.facts, *(mark(fluent) for fluent in task.values if fluent[0] in marks)),
        timed=(*task.timed, *timed),
    )


def fix_durations(task: Task) -> Task:
    """An action whose duration may be chosen takes the least or, with no least, the most."""

    def fixed(action: Action) -> Action:
        limits = [action.duration or ()]
        bounds = [b for sign in (">=", "<=") for b in terms(limits, [sign]) if b[1] == "?duration"]
        return replace(action, duration=("=", *bounds[0][1:])) if bounds else action

    return replace(task, actions=tuple(map(fixed, task.actions)))


def spell_out_durations(task: Task) -> Task:
    """`?duration` becomes what it equals. If that may change, it is noted at the start."""
    functions, actions = dict(task.functions), []
    for action in task.actions:
        if (length := action.length) is None:
            actions.append(action)
            continue
        action = _with_duration(action, ["start"], length)
        if terms([length], task.changing) and action != _with_duration(action, _LATER, length):
            names = _variables(action, length)
            noted = (fresh(f"length-of-{action.call[0]}", functions, task.predicates), *names)
            functions[noted[0]] = {name: action.parameters[name] for name in names}
            note = Effect("start", ("assign", noted, length))
            action, length = replace(action, effects=(*action.effects, note)), noted
        actions.append(_with_duration(action, _LATER, length))
    return replace(task, functions=functions, actions=tuple(actions))


def _with_duration(action: Action, times: Container[str], length: Formula) -> Action:
    def spelled(time: str, part: Formula) -> Formula:
        return substitute(part, {"?duration": length}) if time in times else part

    return replace(
        action,
        conditions=tuple(spelled(condition[0], condition) for condition in action.conditions),
        effects=tuple(
            e._replace(change=spelled(e.time, e.change), guard=spelled(e.time, e.guard))
            for e in action.effects
        ),
    )


def lock_invariants(task: Task) -> Task:
    """Tamer crashes on `over all` in an action whose duration depends on the state.

    The condition is asked at the start instead, and a lock keeps all others from changing it.
    """
    predicates, actions = dict(task.predicates), list(task.actions)
    for index, action in enumerate(task.actions):
        held = [formula for time, formula in action.conditions if time == "all"]
        if not held or not terms([action.duration], task.changing):
            continue
        lock = (fresh("locked", predicates, task.functions),)
        predicates[lock[0]] = {}
        about = {term[0] for term in terms(held, task.changing)}
        for number, other in enumerate(actions):
            times = {e.time for e in other.effects if target(e.change)[0] in about and e.time}
            waits = [
                (time, ("not", lock)) for time in sorted({"start"} if number == index else times)
            ]
            actions[number] = replace(other, conditions=(*other.conditions, *waits))
        own = actions[index]
        actions[index] = replace(
            own,
            conditions=tuple(("start" if time == "all" else time, f) for time, f in own.conditions),
            effects=(*own.effects, Effect("start", lock), Effect("end", ("not", lock))),
        )
    return replace(task, predicates=predicates, actions=tuple(actions))


def scale_time(task: Task) -> Task:
    """Durations are worked out beforehand, and counted in a unit that makes them whole."""
    tables: dict[tuple[int, Formula], dict[tuple[str, ...], Fraction]] = {}
    for index, action in enumerate(task.actions):
        for _, _, length in terms([action.duration or ()], COMPARISONS):
            if not terms([length], task.changing):
                names = _variables(action, length)
                lengths = (
                    (tuple(each[name] for name in names), task.constant(substitute(length, each)))
                    for each in bindings(task, action, names)
                )
                tables[index, length] = {key: n for key, n in lengths if n is not None}
    times = [time for time, _ in task.timed]
    times += (length for table in tables.values() for length in table.values())
    scale = next((s for s in _SCALES if all((t * s).denominator == 1 for t in times)), _SCALES[-1])
    if scale == 1 and not terms((length for _, length in tables), ["/", "*"]):
        return task
    functions, values = dict(task.functions), dict(task.values)

    def scaled(index: int, action: Action, constraint: Formula) -> Formula:
        if constraint[0] not in COMPARISONS:
            return tuple(p if isinstance(p, str) else scaled(index, action, p) for p in constraint)
        *start, length = constraint
        if (table := tables.get((index, length))) is None:
            return (*start, ("*", str(scale), length))
        name, names = fresh("length", functions, task.predicates), _variables(action, length)
        functions[name] = {variable: action.parameters[variable] for variable in names}
        values.update({(name, *key): Fraction(ceil(n * scale)) for key, n in table.items()})
        return (*start, (name, *names))

    actions = tuple(
        replace(action, duration=action.duration and scaled(index, action, action.duration))
        for index, action in enumerate(task.actions)
    )
    timed = tuple((Fraction(round(time * scale)), change) for time, change in task.timed)
    return replace(
        task, functions=functions, values=values, actions=actions, timed=timed, time_scale=scale
    )


def _variables(action: Action, expression: Formula) -> list[str]:
    return [name for name in action.parameters if any(name in p for p in parts(expression))]


def simplify_metric(task: Task) -> Task:
    """Unified Planning reads `total-time` only by itself, so a sum with it becomes just that."""
    is_mixed = terms([task.metric or ()], ["total-time"]) and task.metric[1] != ("total-time",)
    return replace(task, metric=("minimize", ("total-time",))) if is_mixed else task
