"""A stretch of a plan as a problem of its own, for a planner to solve anew."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from dairyplan.planners.deordering.ground import DURATION, Access, Grounder
from dairyplan.planners.deordering.order import Execution, Happening
from dairyplan.validate.pddl.syntax import parse, spell
from dairyplan.validate.pddl.task import Atom, Formula


class Stretch(NamedTuple):
    """`problem` leads from the state after `before` to what `rest` and the goal need."""

    before: Sequence[Happening]
    problem: str
    rest: Sequence[Happening]


def draw_stretch(
    sequence: Sequence[Happening], problem: str, grounder: Grounder, steps: int, random: Random
) -> Stretch:
    """Of at least so many steps, if there are, between two places at which no step is running."""
    cuts, running = [0], 0
    for place, (_, step, is_end) in enumerate(sequence, 1):
        running += bool(step and step.action.end) * (-1 if is_end else 1)
        cuts += [place] * (not running)
    number = random.randrange(1 - steps // 2, len(cuts) - min(steps, len(cuts)) // 2 + 1)
    first, last = cuts[min(max(0, number), len(cuts) - 1)], cuts[min(number + steps, len(cuts) - 1)]
    run, task = Execution(grounder), grounder.task
    _carry_out(run, sequence[:first])
    # Timed literals keep their places, so the stretch starts as if they had all happened.
    timed = [happening for happening in sequence[first:last] if not happening.step]
    state = {atom: value for atom, value in run.state.items() if atom != DURATION}
    state |= {c.atom: True for h in timed for c in h.event.changes if c.amount(state) is True}
    state |= {fact: True for fact in task.facts if fact[0] not in task.changing}
    state |= {f: float(value) for f, value in task.values.items() if f[0] not in task.changing}
    init = [
        atom if value is True else _setting(atom, value)
        for atom, value in state.items()
        if value is not False
    ]
    _carry_out(run, sequence[first:last])
    moved = {c.atom for h in timed for c in h.event.changes}
    needed = [atom for atom in _needed(sequence[last:], grounder) if atom not in moved]
    goal = ("and", *(atom for atom in needed if run.state.get(atom) is True))
    sections = {":init": init, ":goal": [goal if last < len(sequence) else task.goal]}
    forms: list[Formula] = [
        (f[0], *sections[f[0]]) if f[0] in sections else f for f in parse(problem)
    ]
    return Stretch(sequence[:first], spell(tuple(forms)), [*timed, *sequence[last:]])


def _carry_out(run: Execution, happenings: Sequence[Happening]) -> None:
    for happening in happenings:
        run.allows(happening)
        run.apply(happening)


def _setting(fluent: Atom, value: float) -> Formula:
    return ("=", fluent, f"{value:.9f}")


def _needed(rest: Sequence[Happening], grounder: Grounder) -> list[Atom]:
    """What is read before it is next set."""
    first: dict[Atom, bool] = {}
    for event in (*(happening.event for happening in rest), grounder.goal):
        for atom, access in event.accesses.items():
            first.setdefault(atom, access not in (Access.ADD, Access.DELETE))
    return [atom for atom, is_read in first.items() if is_read]
