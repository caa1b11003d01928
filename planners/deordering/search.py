"""Local search from a valid plan: de-order it, drop what is needless, then try its neighbours."""

import time
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from random import Random

from dairyplan.planners.deordering.ground import Grounder, ticks
from dairyplan.planners.deordering.moves import Neighbours, dispatched, in_turn, without
from dairyplan.planners.deordering.order import Happening, ordered, sequence_of
from dairyplan.planners.deordering.windows import draw_stretch
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.reading.timeline import TimedAction

Actions = tuple[TimedAction, ...]

_TRIES_A_STEP, _LEAST_TRIES = 8, 200
"""How many neighbours in a row may gain nothing, before a stretch is planned anew."""
_STRETCHES = (4, 8, 16, 32, 64)
"""Their numbers of steps, in turn."""
_IDLE_ROUNDS = 15
_BETWEEN_OFFERS = 0.5


class LocalSearch:
    def __init__(
        self,
        pddl: Pddl,
        gap: Decimal,
        deadline: float,
        seed: int,
        offer: Callable[[Actions], bool],
        solve: Callable[[str], Iterator[Actions]],
    ) -> None:
        """`offer` says whether a plan is valid. `solve` gives plans for another problem's text."""
        self._pddl, self._grounder, self._gap = pddl, Grounder(pddl.task), ticks(gap)
        self._deadline, self._random = deadline, Random(seed)
        self._offer, self._solve, self._next_offer = offer, solve, 0.0

    def run(self, actions: Actions) -> bool:
        """False if the plan cannot be followed event by event, so that nothing was tried."""
        plan = ordered(sequence_of(actions, self._grounder), self._grounder, self._gap)
        if plan is None or not self._offer(plan.actions):
            return False
        self._plan = self._judged = plan
        self._try(in_turn(plan))
        self._try(dispatched(self._plan, self._grounder, self._random))
        idle = rounds = 0
        while idle < _IDLE_ROUNDS and self._plan.lengths and self._has_time():
            before = self._plan.rank[:2]
            if not idle:
                self._drop_steps()
            self._descend()
            self._replan(_STRETCHES[rounds % len(_STRETCHES)])
            self._hand_in()
            idle, rounds = 0 if self._plan.rank[:2] < before else idle + 1, rounds + 1
        self._hand_in()
        return True

    def _has_time(self) -> bool:
        return time.monotonic() < self._deadline

    def _try(self, sequence: Sequence[Happening] | None) -> bool:
        """Move on to a plan that is no worse. True if it is better."""
        old = self._plan
        new = None if sequence is None else ordered(sequence, self._grounder, self._gap)
        if new is None or new.rank > old.rank:
            return False
        self._plan = new
        if time.monotonic() > self._next_offer:
            self._hand_in()
        return new.rank < old.rank

    def _hand_in(self) -> None:
        """The judges have the last word: the search goes back to the last plan that they passed."""
        if self._plan.rank < self._judged.rank:
            started = time.monotonic()
            is_valid = self._offer(self._plan.actions)
            self._plan = self._judged = self._plan if is_valid else self._judged
            now = time.monotonic()
            self._next_offer = now + max(_BETWEEN_OFFERS, 4 * (now - started))

    def _drop_steps(self) -> None:
        for step in list(self._plan.lengths):
            if step in self._plan.lengths and self._has_time():
                self._try(without(self._plan.sequence, step, self._grounder))

    def _descend(self) -> None:
        failures, around = 0, None
        most = max(_LEAST_TRIES, _TRIES_A_STEP * len(self._plan.lengths))
        while failures < most and self._plan.lengths and self._has_time():
            if around is not self._plan:
                around = self._plan
                neighbours = Neighbours(around, self._grounder, self._random)
            failures = 0 if self._try(neighbours.draw()) else failures + 1

    def _replan(self, steps: int) -> None:
        if not self._has_time():
            return
        grounder, sequence = self._grounder, in_turn(self._plan)
        if ordered(sequence, grounder, self._gap) is None:
            sequence = list(self._plan.sequence)
        stretch = draw_stretch(sequence, self._pddl.problem, grounder, steps, self._random)
        for actions in self._solve(stretch.problem):
            middle = [one for one in sequence_of(actions, grounder) if one.step]
            self._try([*stretch.before, *middle, *stretch.rest])


def by_trial(
    actions: Actions, gap: Decimal, deadline: float, is_better: Callable[[Actions], bool]
) -> None:
    """For any plan, with a judge as the only guide: drop each step, or start it at an earlier end.

    A step moves alone, or else with all that start later.
    """
    steps, number = sorted(actions, key=lambda action: action.start), 0
    while number < len(steps) and time.monotonic() < deadline:
        done, (step, *later) = steps[:number], steps[number:]
        ends = {a.start + length + gap for a in done for length in (0, a.duration or 0)}
        shifts = [step.start - start for start in sorted({Decimal(0), *ends}) if start < step.start]
        tails = (
            [a._replace(start=a.start - shift) for a in moved] + kept
            for shift in shifts
            for moved, kept in (([step, *later], []), ([step], later))
        )
        if is_better((*done, *later)):
            del steps[number]
            continue
        in_time = (tail for tail in tails if time.monotonic() < deadline)
        steps[number:] = next((t for t in in_time if is_better((*done, *t))), steps[number:])
        number += 1
