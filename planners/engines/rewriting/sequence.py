"""One action at a time: a temporal problem as a classical one, which is far quicker to search."""

from collections.abc import Iterator
from dataclasses import replace

from dairyplan.planners.engines.rewriting.grounding import reachable, with_only
from dairyplan.planners.engines.rewriting.terms import TooLarge, terms
from dairyplan.validate.pddl.task import Action, Atom, Effect, Task, target

_MOST_ACTIONS = 10_000


def in_sequence(task: Task) -> Task:
    """Each ground action happens at once. Of those that then do the same, the first is kept.

    Plans in which actions overlap are lost. The task stays as it is unless it is plain: no dates,
    only positive facts as conditions, and fixed durations. Its numbers go, with the metric.
    """
    reads_numbers = terms([task.goal], task.functions)
    if task.timed or reads_numbers or not all(_is_plain(task, action) for action in task.actions):
        return task
    try:
        actions = [
            one for action in reachable(task, _MOST_ACTIONS) for one in _at_once(task, action)
        ]
    except TooLarge:
        return task
    lasting = task.true - {e.change[1] for a in actions for e in a.effects if e.change[0] == "not"}
    distinct: dict[object, Action] = {}
    for action in actions:
        conditions = tuple(c for c in action.conditions if c[1] not in lasting)
        effects = tuple(e for e in action.effects if e.change not in lasting)
        same = (frozenset(conditions), frozenset(e.change for e in effects))
        distinct.setdefault(same, replace(action, conditions=conditions, effects=effects))
    return with_only(replace(task, metric=None), [a for a in distinct.values() if a.effects])


def _is_plain(task: Task, action: Action) -> bool:
    """An action that makes a fact true only while it lasts is meant to overlap others."""
    changes = {(effect.time, effect.change) for effect in action.effects}
    return (
        action.length is not None
        and not terms([action.length], task.changing)
        and all(formula[0] in task.predicates for _, formula in action.conditions)
        and all(e.time and not e.guard and not e.variables for e in action.effects)
        and not any(time == "start" and ("end", ("not", fact)) in changes for time, fact in changes)
    )


def _at_once(task: Task, action: Action) -> Iterator[Action]:
    """Nothing, if its start undoes what it needs later, or its duration is not defined."""

    def changes(time: str) -> dict[Atom, Effect]:
        own = (e for e in action.effects if e.time == time)
        facts = (e for e in own if target(e.change)[0] in task.predicates)
        return {target(e.change): e._replace(time="start") for e in facts}

    started, needs = changes("start"), dict[Atom, None]()
    for time, fact in action.conditions:
        if time == "start" or fact not in started:
            needs[fact] = None
        elif started[fact].change != fact:
            return
    conditions, effects = (("start", fact) for fact in needs), (started | changes("end")).values()
    if (lasts := task.constant(action.length)) is not None:
        yield Action(action.call, {}, None, tuple(conditions), tuple(effects), lasts)
