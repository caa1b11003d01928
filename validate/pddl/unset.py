"""Numbers that a problem uses and never sets."""

import re
from collections.abc import Iterator
from itertools import islice, product

from dairyplan.validate.pddl.syntax import parts, spell
from dairyplan.validate.pddl.task import UPDATES, Atom, Formula, Task, target

_MOST_ZEROS = 100_000


def unset_tallies(task: Task) -> dict[str, list[Atom]]:
    """By function, the unset fluents that are added to and that only the metric may read."""
    if not task.is_whole:
        return {}
    updates, read = _updates(task), _read(task)
    tallies = {}
    for name, signature in task.functions.items():
        if name not in read and {"increase", "decrease"} >= updates.get(name, {"none"}):
            every = islice(product([name], *map(task.members, signature.values())), _MOST_ZEROS)
            tallies[name] = [fluent for fluent in every if fluent not in task.values]
    return {name: fluents for name, fluents in tallies.items() if fluents}


def with_zeros(problem: str, fluents: list[Atom]) -> str:
    """The problem with these fluents set to 0. Every line stays where it was."""
    zeros = " ".join(spell(("=", fluent, "0")) for fluent in fluents)
    if init := re.search(r"(?i)\(\s*:init\b", problem):
        return f"{problem[: init.end()]} {zeros} {problem[init.end() :]}"
    goal = re.search(r"(?i)\(\s*:goal\b|\)\s*$", problem)
    at = goal.start() if goal else len(problem)
    return f"{problem[:at]}(:init {zeros}) {problem[at:]}"


def never_set(task: Task) -> Iterator[str]:
    """The functions, and the fluents of the goal and the metric, that can never have a value."""
    updates = _updates(task)
    unassigned = {f for f in task.functions if updates.get(f, set()).isdisjoint(["assign", "="])}
    valued = {fluent[0] for fluent in task.values}
    named = [p for p in parts((task.goal, task.metric or ())) if p and p[0] in unassigned]
    used = {*_read(task), *updates, *(fluent[0] for fluent in named)}
    for name in task.functions:
        has_fluents = all(map(task.members, task.functions[name].values()))
        if name in unassigned - valued and name in used and has_fluents:
            yield name
    for fluent in dict.fromkeys(named):
        is_ground = all(word in task.objects for word in fluent[1:])
        if is_ground and fluent[0] in valued and fluent not in task.values:
            yield spell(fluent)


def _updates(task: Task) -> dict[str, set[str]]:
    """How each function is changed."""
    changes = [effect.change for action in task.actions for effect in action.effects]
    found: dict[str, set[str]] = {}
    for change in (*changes, *(change for _, change in task.timed)):
        if change[0] in (*UPDATES, "="):
            found.setdefault(target(change)[0], set()).add(change[0])
    return found


def _read(task: Task) -> set[Formula]:
    """The functions that a condition, a duration, the goal or an effect's amount reads."""
    forms = [task.goal]
    for action in task.actions:
        forms += (action.duration or (), action.conditions)
        forms += ((effect.guard, effect.change[2:]) for effect in action.effects)
    return {part[0] for part in parts(tuple(forms)) if part and part[0] in task.functions}
