"""What differs between a plan and its improvement, in plain sentences."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan, Step
from dairyplan.model.quantity import plain
from dairyplan.planners.goal import Goal
from dairyplan.validate.verdict import Verdict

_FIGURES = {"cost": "cost", "co2": "kilograms of CO2", "freshness": "mean age in days"}
_NOUNS = {"produce": "production run", "quarantine": "quarantine", "trip": "trip"}


def describe(
    instance: Instance, goal: Goal, before: Plan, was: Verdict, after: Plan, now: Verdict
) -> Iterator[str]:
    if now.makespan < was.makespan:
        yield f"Shortened the plan from {was.makespan} to {_count(now.makespan, 'day')}."
    elif now.makespan > was.makespan:
        yield f"Let the plan take {_count(now.makespan, 'day')} instead of {was.makespan}."
    if goal.objective != "makespan" and (value := goal.value(now)) < goal.value(was):
        figures = (plain(round(figure, 2)) for figure in (goal.value(was), value))
        yield f"Cut the {_FIGURES[goal.objective]} from {' to '.join(figures)}."
    if now.leftover != was.leftover:
        why = "To finish sooner" if now.makespan < was.makespan else "For that"
        verb = "Cut" if now.leftover < was.leftover else f"{why}, raised"
        yield f"{verb} the leftover from {plain(was.leftover)} t to {plain(now.leftover)} t."
    old, new = _grouped(instance, before), _grouped(instance, after)

    def unmatched(feature: Callable[[Step], object]) -> Counter[str]:
        """The kept steps that no like step of the old plan shares `feature` with."""
        counts: Counter[str] = Counter()
        for key, steps in new.items():
            fresh = Counter(map(feature, steps)) - Counter(map(feature, old[key]))
            counts[key[0]] += fresh.total() - max(0, len(steps) - len(old[key]))
        return counts

    dropped: Counter[str] = Counter()
    added: Counter[str] = Counter()
    for key in old.keys() | new.keys():
        dropped[key[0]] += max(0, len(old[key]) - len(new[key]))
        added[key[0]] += max(0, len(new[key]) - len(old[key]))
    retimed = unmatched(lambda step: step.start)
    yield from _sentence("Dropped", dropped)
    yield from _sentence("Added", added)
    yield from _sentence("Re-timed", retimed)
    yield from _sentence("Resized", unmatched(lambda step: step.quantity))
    if swapped := unmatched(lambda step: step.vehicle)["trip"]:
        yield f"Gave {_count(swapped, 'trip')} to another vehicle of the same type."


def _grouped(instance: Instance, plan: Plan) -> dict[tuple[str, ...], list[Step]]:
    groups: dict[tuple[str, ...], list[Step]] = defaultdict(list)
    for step in plan.steps:
        if step.is_trip:
            kind = instance.vehicles[step.vehicle or ""].type
            groups["trip", step.site, step.product, step.destination or "", kind].append(step)
        else:
            groups[step.action, step.site, step.product].append(step)
    return groups


def _sentence(verb: str, counts: Counter[str]) -> Iterator[str]:
    *most, last = [_count(counts[kind], noun) for kind, noun in _NOUNS.items() if counts[kind]] or [
        ""
    ]
    if last:
        yield f"{verb} {', '.join(most)} and {last}." if most else f"{verb} {last}."


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" + "s" * (number != 1)
