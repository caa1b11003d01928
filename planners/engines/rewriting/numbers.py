"""Unset numbers, `?duration` in effects, durations that are not whole, and mixed metrics."""

from collections.abc import Container, Iterator
from dataclasses import replace
from fractions import Fraction
from math import ceil, prod

from dairyplan.planners.engines.rewriting.logic import conjuncts, normal, simplified
from dairyplan.planners.engines.rewriting.terms import (
    bindings,
    formulas,
    fresh,
    terms,
    variables_in,
)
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
_COPIES = 4
_SLACK = "0.000000001"
_LATER = ("all", "end", "")


def guard_unset_numbers(task: Task) -> Task:
    """An action or a goal that reads a number which may be unset needs `(has-NUMBER ...)`."""
    counts = dict.fromkeys(task.functions, 0)
    for fluent in task.values:
        counts[fluent[0]] += 1
    predicates, marks = dict(task.predicates), {}
    forms = [task.goal, *(formula for action in task.actions for formula in formulas(action))]
    used = {term[0] for term in terms(forms, counts)}
    for name, signature in task.functions.items():
        if name in used and counts[name] < prod(len(task.members(t)) for t in signature.values()):
            marks[name] = fresh(f"has-{name}", predicates, task.functions)
            predicates[marks[name]] = signature

    def mark(fluent: Formula) -> Formula:
        return (marks[fluent[0]], *fluent[1:])

    def guarded(action: Action) -> Action:
        reads = [("start", action.duration or ()), *action.conditions]
        sets = [e for e in action.effects if e.change[0] == "assign" and e.change[1][0] in marks]
        for effect in action.effects:
            reads += effect.guard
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

    def guarded_goal(goal: Formula) -> Formula:
        if goal[0] in ("and", "or"):
            return (goal[0], *map(guarded_goal, goal[1:]))
        return ("and", *map(mark, unset), goal) if (unset := terms([goal], marks)) else goal

    timed = [(t, mark(target(c))) for t, c in task.timed if target(c)[0] in marks]
    return replace(
        task,
        predicates=predicates,
        actions=tuple(map(guarded, task.actions)),
        facts=(*task.facts, *(mark(fluent) for fluent in task.values if fluent[0] in marks)),
        timed=(*task.timed, *timed),
        goal=guarded_goal(normal(task, task.goal)) if terms([task.goal], marks) else task.goal,
    )


def fix_durations(task: Task) -> Task:
    """An action whose duration may be chosen takes the least or, with no least, the most.

    Which bound that is may depend on the state, so there is an action for each.
    """

    def cases(action: Action) -> Iterator[Action]:
        if not terms([action.duration or ()], ["<=", ">="]):
            yield action
            return
        bounds = [c[1:] if c[0] == "at" else ("start", c) for c in conjuncts(action.duration)]
        lengths: dict[str, list[Formula]] = {"=": [], ">=": [], "<=": []}
        for time, (sign, _, length) in bounds:
            if time == "start" and task.constant(length) != 0:
                lengths[sign].append(length)
        for length in next(filter(None, lengths.values()), ["1"]):
            needs = (
                (t, (sign, length, other)) for t, (sign, _, other) in bounds if other != length
            )
            fixed = replace(action, duration=("=", "?duration", length))
            yield from simplified(task, replace(fixed, conditions=(*action.conditions, *needs)))

    return replace(task, actions=tuple(case for action in task.actions for case in cases(action)))


def spell_out_durations(task: Task) -> Task:
    """`?duration` becomes what it equals. If that may change, it is noted at the start."""
    functions, actions = dict(task.functions), []
    for action in task.actions:
        if (length := action.length) is None:
            actions.append(action)
            continue
        action = _with_duration(action, ["start"], length)
        if terms([length], task.changing) and action != _with_duration(action, _LATER, length):
            names = variables_in(action, length)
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

    The condition is asked at the end instead, and a lock keeps all others from changing it. Timed
    literals heed no lock, so the action must start and end in one period between two of them.
    """
    predicates, actions = dict(task.predicates), list(task.actions)
    facts, timed, periods = list(task.facts), list(task.timed), dict[int, list[Formula]]()
    flowing = {target(flow)[0] for flow in task.flows}
    for index, action in enumerate(task.actions):
        held = [formula for time, formula in action.conditions if time == "all"]
        about = {term[0] for term in terms(held, task.changing)}
        if not held or not terms([action.duration], task.changing) or about & flowing:
            continue
        lock = (fresh("locked", predicates, task.functions),)
        predicates[lock[0]] = {}
        for number, other in enumerate(actions):
            times = {e.time for e in other.effects if target(e.change)[0] in about}
            waits = [
                (time, ("not", lock)) for time in sorted({"start"} if number == index else times)
            ]
            actions[number] = replace(other, conditions=(*other.conditions, *waits))
        own = actions[index]
        # Asking at the start too saves search, unless the start is what makes it hold.
        begun = {target(e.change)[0] for e in own.effects if e.time == "start"}
        early = [("start", formula) for formula in held if not terms([formula], begun)]
        actions[index] = replace(
            own,
            conditions=(*early, *(("end" if t == "all" else t, f) for t, f in own.conditions)),
            effects=(*own.effects, Effect("start", lock), Effect("end", ("not", lock))),
        )
        if dates := sorted({time for time, change in task.timed if target(change)[0] in about}):
            periods[index] = names = []
            for _ in range(len(dates) + 1):
                names.append((fresh("period", predicates, task.functions),))
                predicates[names[-1][0]] = {}
            facts.append(names[0])
            for date, before, after in zip(dates, names, names[1:], strict=False):
                timed += [(date, ("not", before)), (date, after)]
    cases = [
        replace(action, conditions=(*action.conditions, *within))
        for index, action in enumerate(actions)
        for within in [[("start", p), ("end", p)] for p in periods.get(index, [])] or [[]]
    ]
    return replace(
        task, predicates=predicates, actions=tuple(cases), facts=tuple(facts), timed=tuple(timed)
    )


def loosen_comparisons(task: Task) -> Task:
    """In binary floating point 1.1 + 2.2 is more than 3.3, so `<=`, `=` and `>=` get some slack."""

    def loose(formula: Formula) -> Formula:
        if formula[0] in ("and", "or"):
            return (formula[0], *map(loose, formula[1:]))
        if formula[0] not in ("<=", "=", ">=") or not terms([formula], task.functions):
            return formula
        sign, left, right = formula
        most, least = ("<=", left, ("+", right, _SLACK)), (">=", ("+", left, _SLACK), right)
        return ("and", most, least) if sign == "=" else most if sign == "<=" else least

    def loosened(action: Action) -> Action:
        return replace(action, conditions=tuple((t, loose(f)) for t, f in action.conditions))

    actions = [new for action in task.actions for new in simplified(task, action)]
    if not terms([task.goal, *(action.conditions for action in task.actions)], task.functions):
        return task
    return replace(task, actions=tuple(map(loosened, actions)), goal=loose(normal(task, task.goal)))


def copy_actions(task: Task) -> Task:
    """Most planners let no action overlap itself, but they let it overlap a copy of itself."""
    copies = [action for action in task.actions if action.duration] * (_COPIES - 1)
    return replace(task, actions=(*task.actions, *copies))


def scale_time(task: Task) -> Task:
    """Durations are worked out beforehand, and counted in a unit that makes them whole."""
    tables: dict[tuple[int, Formula], dict[tuple[str, ...], Fraction]] = {}
    for index, action in enumerate(task.actions):
        for _, _, length in terms([action.duration or ()], COMPARISONS):
            if not terms([length], task.changing):
                names = variables_in(action, length)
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
        name, names = fresh("length", functions, task.predicates), variables_in(action, length)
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


def simplify_metric(task: Task) -> Task:
    """Unified Planning reads `total-time` only by itself, so a sum with it becomes just that."""
    is_mixed = terms([task.metric or ()], ["total-time"]) and task.metric[1] != ("total-time",)
    return replace(task, metric=("minimize", ("total-time",))) if is_mixed else task
