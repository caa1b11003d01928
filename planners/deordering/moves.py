"""The neighbours of a plan: steps are dropped or moved, or like objects are swapped.

Each gives a sequence that may or may not be a plan.
"""

from collections.abc import Iterator, Sequence
from random import Random

from dairyplan.planners.deordering.ground import Grounder
from dairyplan.planners.deordering.order import Execution, Happening, Ordered, PlannedStep

_DISPATCHED = 0.01
"""The share of neighbours that are scheduled anew. Each costs as much as 20 others."""


def without(
    sequence: Sequence[Happening], step: PlannedStep, grounder: Grounder
) -> list[Happening]:
    """Without the step, and without those that then cannot start.

    This is the action elimination of Nakhost and Müller, "Action elimination and plan neighborhood
    graph search", 2010.
    """
    run, dropped, kept = Execution(grounder), {step}, []
    for happening in sequence:
        if happening.step not in dropped:
            if run.allows(happening) and run.apply(happening):
                kept.append(happening)
            elif happening.step:
                dropped.add(happening.step)
    return [happening for happening in kept if happening.step not in dropped]


def in_turn(plan: Ordered) -> list[Happening]:
    """By start time, with each step's end right after its start."""
    places = sorted(range(len(plan.sequence)), key=plan.times.__getitem__)
    firsts = (plan.sequence[place] for place in places if not plan.sequence[place].is_end)
    return [one for first in firsts for one in (first.step.happenings if first.step else [first])]


def dispatched(plan: Ordered, grounder: Grounder, random: Random) -> list[Happening] | None:
    """List scheduling: at each moment every step starts that can, in about their present order.

    This frees steps that take from one number, which de-ordering must keep in their order.
    """
    noise = random.choice((0, 0.1, 0.5)) * plan.rank[1]
    firsts = (pair for pair in zip(plan.times, plan.sequence, strict=True) if not pair[1].is_end)
    keys = {one.step: time + random.random() * noise for time, one in firsts if one.step}
    waiting, run, now = sorted(keys, key=keys.__getitem__), Execution(grounder), 0
    sequence, due = [], [(event.at or 0, Happening(event)) for event in grounder.timed]
    while True:
        for step in list(waiting):
            start, *ends = step.happenings
            if run.allows(start) and run.holds(step.action.invariants):
                run.apply(start)
                sequence.append(start)
                waiting.remove(step)
                due += [(now + run.lengths[step], end) for end in ends]
        if not due:
            return None if waiting else sequence
        now = min(time for time, _ in due)
        ending = [happening for time, happening in due if time == now]
        due = [pair for pair in due if pair[0] > now]
        sequence += [
            happening for happening in ending if run.allows(happening) and run.apply(happening)
        ]
        if sequence[len(sequence) - len(ending) :] != ending:
            return None


class Neighbours:
    """Draws neighbours of one plan, most of them at the steps that set its makespan."""

    def __init__(self, plan: Ordered, grounder: Grounder, random: Random) -> None:
        self._plan, self._grounder, self._random = plan, grounder, random
        self._sequence = sequence = plan.sequence
        self._places: dict[PlannedStep, list[int]] = {}
        for place, happening in enumerate(sequence):
            if happening.step:
                self._places.setdefault(happening.step, []).append(place)
        self._steps = list(self._places)

    def draw(self) -> Sequence[Happening] | None:
        random = self._random
        step = random.choice(self._steps)
        if random.random() < 0.6:
            last = max(self._plan.times[places[-1]] for places in self._places.values())
            ends = [s for s, places in self._places.items() if self._plan.times[places[-1]] == last]
            chain = (self._sequence[place].step for place in self._waits(random.choice(ends)))
            step = random.choice([*filter(None, chain), *ends[:1]])
        if random.random() < _DISPATCHED:
            return dispatched(self._plan, self._grounder, random)
        moves = random.choice(("ahead", "swap", "both"))
        sequence = self._sequence
        if moves != "swap":
            waits = [place for place, _ in zip(self._waits(step), range(8), strict=False)]
            first = random.choice(waits) if waits and moves == "ahead" else None
            sequence = self._ahead(
                step, random.randrange(self._places[step][0] + 1) if first is None else first
            )
        return sequence if moves == "ahead" else self._swapped(sequence, step)

    def _waits(self, step: PlannedStep | None) -> Iterator[int]:
        """The start that the step waits for, the one that that waits for, and so on."""
        plan, seen = self._plan, {step}
        while step:
            times, places = plan.times, self._places[step]
            tight = [
                earlier
                for place in places
                for earlier, gap in plan.after[place]
                if times[earlier] + gap == times[place] and plan.sequence[earlier].step not in seen
            ]
            if not tight:
                return
            place = self._random.choice(tight)
            if (step := plan.sequence[place].step) is None:
                # The window that it waits for may have been open before.
                yield from (place, *(earlier for earlier, _ in plan.after[place]))
                return
            seen.add(step)
            yield self._places[step][0]

    def _following(self, first: int) -> set[int]:
        """The place, and all that must follow it."""
        later, steps = {first}, {self._sequence[first].step} - {None}
        for place in range(first + 1, len(self._sequence)):
            step = self._sequence[place].step
            if step in steps or any(earlier in later for earlier, _ in self._plan.after[place]):
                later.add(place)
                steps |= {step} - {None}
        return later

    def _ahead(self, step: PlannedStep, first: int) -> list[Happening]:
        """With the step before the happening at `first`, and after all that is independent."""
        later = self._following(first) | self._following(self._places[step][0])
        rest = [(p in later, one) for p, one in enumerate(self._sequence) if one.step is not step]
        before = [one for is_later, one in rest if not is_later]
        return [*before, *step.happenings, *(one for is_later, one in rest if is_later)]

    def _swapped(self, sequence: Sequence[Happening], step: PlannedStep) -> list[Happening] | None:
        """With two like objects swapped in the step: alone, with one other, or with all later."""
        grounder, random = self._grounder, self._random
        if not (pairs := grounder.like_objects(step.action.call)):
            return None
        pair, start = random.choice(pairs), self._places[step][0]
        users = [s for s in self._steps if {*pair} & {*s.action.call[1:]}]
        others = [s for s in users if pair[1] in s.action.call[1:]]
        later = [s for s in users if self._places[s][0] > start]
        chosen = random.choice(
            (
                [],
                [],
                random.sample(others, min(1, len(others))),
                later,
                later[: random.randint(1, 6)],
            )
        )
        new: dict[PlannedStep | None, list[Happening]] = {}
        for old in (step, *chosen):
            if (action := grounder.swapped(old.action.call, *pair)) is None:
                return None
            new[old] = PlannedStep(action, old.length).happenings
        return [new[one.step][one.is_end] if one.step in new else one for one in sequence]
