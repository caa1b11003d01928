"""What the rewrites share: walking a task's formulas, and binding an action's parameters."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import count, product
from math import prod

from dairyplan.model.quantity import plain
from dairyplan.validate.pddl.syntax import parts
from dairyplan.validate.pddl.task import Action, Atom, Formula, Task, Variables, substitute

Binding = dict[str, str]

_MOST = 200_000


class TooLarge(Exception):
    """A rewrite would give more than any planner could read."""


def within_reason(size: int, most: int = _MOST) -> None:
    if size > most:
        raise TooLarge


def formulas(action: Action) -> Iterator[Formula]:
    yield action.duration or ()
    yield from (formula for _, formula in action.conditions)
    for effect in action.effects:
        yield effect.change
        yield from (formula for _, formula in effect.guard)


def terms(forms: Iterable[Formula], heads: Container[str]) -> list[Formula]:
    """Every part of the forms that begins with one of `heads`, once."""
    return list(dict.fromkeys(p for form in forms for p in parts(form) if p and p[0] in heads))


def mapped(action: Action, change: Callable[[Formula], Formula]) -> Action:
    """With `change` applied to each of its formulas."""
    return replace(
        action,
        duration=action.duration and change(action.duration),
        conditions=tuple((time, change(formula)) for time, formula in action.conditions),
        effects=tuple(
            e._replace(change=change(e.change), guard=tuple((t, change(f)) for t, f in e.guard))
            for e in action.effects
        ),
    )


def fresh(name: str, *taken: Container[str]) -> str:
    names = (f"{name}-{number}" if number > 1 else name for number in count(1))
    return next(new for new in names if not any(new in each for each in taken))


def numeral(value: Fraction) -> str:
    return plain(Decimal(value.numerator) / value.denominator)


def every(task: Task, variables: Variables) -> Iterator[Binding]:
    choices = [task.members(types) for types in variables.values()]
    within_reason(prod(map(len, choices)))
    return (dict(zip(variables, objects, strict=True)) for objects in product(*choices))


def bindings(
    task: Task, action: Action, names: Iterable[str], possible: Iterable[Atom] | None = None
) -> list[Binding]:
    """The values of some parameters that the action's unchanging conditions allow.

    Given every fact that is `possible`, its other conditions count too.
    """
    chosen = {name: action.parameters[name] for name in action.parameters if name in set(names)}
    facts: dict[str, list[Atom]] = defaultdict(list)
    for fact in task.facts if possible is None else possible:
        facts[fact[0]].append(fact)
    known = task.predicates.keys() - (task.changing if possible is None else ())
    needs = [formula for _, formula in action.conditions if formula[0] in known]
    rows: list[Binding] = [{}]
    while rows and needs:
        need = max(needs, key=lambda atom: sum(word in rows[0] for word in atom))
        needs.remove(need)
        rows = _join(task, rows, need, facts[need[0]], chosen)
    free = {name: types for name, types in chosen.items() if rows and name not in rows[0]}
    rest = list(every(task, free))
    within_reason(len(rows) * len(rest))
    return [row | more for row in rows for more in rest]


def _join(
    task: Task, rows: list[Binding], need: Atom, facts: Sequence[Atom], chosen: Variables
) -> list[Binding]:
    known = [name for name in chosen if name in need and name in rows[0]]
    allowed = {name: set(task.members(chosen[name])) for name in chosen if name in need}
    matches: dict[Atom, dict[Atom, Binding]] = defaultdict(dict)
    for fact in facts:
        found = {word: value for word, value in zip(need, fact, strict=True) if word[0] == "?"}
        if substitute(need, found) == fact and all(found[n] in allowed[n] for n in allowed):
            row = {name: found[name] for name in allowed}
            matches[tuple(row[name] for name in known)][tuple(row.values())] = row
    keys = [tuple(row[name] for name in known) for row in rows]
    within_reason(sum(len(matches[key]) for key in keys))
    return [row | new for row, key in zip(rows, keys, strict=True) for new in matches[key].values()]


def bound(action: Action, binding: Mapping[str, str]) -> Action:
    """The action with objects in place of some parameters."""
    return replace(
        mapped(action, lambda formula: substitute(formula, binding)),
        call=substitute(action.call, binding),
        parameters={n: types for n, types in action.parameters.items() if n not in binding},
    )


def variables_in(action: Action, formula: Formula) -> list[str]:
    """Those of the action's parameters that the formula names."""
    return [name for name in action.parameters if any(name in part for part in parts(formula))]
