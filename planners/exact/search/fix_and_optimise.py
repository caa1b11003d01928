"""Fix and optimise (Helber and Sahling, 2010): free some runs and trips, keep the rest, solve."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import inf
from random import Random

from dairyplan.model.network.schedule import Booking, Slot
from dairyplan.planners.exact.models.plunging import plunge
from dairyplan.planners.exact.models.program import Answer, Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed

_FIRST_SIZES = {False: 25.0, True: 120.0}
_CUT_NODES, _CUT_WORK = 20, 2000
"""With cuts, a solve gets so many nodes, and should take about so many simplex iterations."""

_Distance = Callable[[Slot], float]


class FixAndOptimise:
    """Lowers the objective of a finished model, from a known plan. Tonnes are always free."""

    def __init__(self, model: TimeIndexed, random: Random, cuts: bool) -> None:
        """Cutting planes pay where whole trips must pack tightly, and cost too much elsewhere."""
        self.model, self.random, self.cuts = model, random, cuts
        self.best = Answer()
        self.current: dict[int, float] = {}
        self._limits = list(zip(model.program.lower, model.program.upper, strict=True))
        first = max(_FIRST_SIZES[cuts], len(model.units) / 40)
        self._sizes: dict[object, float] = defaultdict(lambda: first)
        """How many slots each way of choosing them frees. It follows how hard the solves are."""

    def start_from(self, bookings: Sequence[Booking], value: float = inf) -> None:
        self.current, self.best = self.model.start(bookings), Answer(objective=value)

    def answers(
        self, clock: Clock, patience: int, slack: float, nodes: int = 100
    ) -> Iterator[Answer]:
        """Ever better ones, until `patience` solves in a row gain under `slack`."""
        units, idle = self.model.units, 0
        ways = (self._window, self._two_windows, self._few_uses, self._one_resource, self._nearby)
        while units and idle < patience and clock.left:
            way, before, idle = self.random.choice(ways), self.best.objective, idle + 1
            free = sorted(units, key=way())[: int(self._sizes[way])]
            answer = self.solve(free, clock, slack, nodes)
            is_easy = answer.work < _CUT_WORK if self.cuts else answer.optimal
            self._sizes[way] = min(
                len(units), max(2, self._sizes[way] * (1.2 if is_easy else 0.88))
            )
            if answer.objective < before - slack:
                idle = 0
                yield answer
            if answer.optimal and len(free) == len(units):
                return

    def solve(self, slots: Sequence[Slot], clock: Clock, slack: float, nodes: int = 100) -> Answer:
        """With these slots free. It goes on from the answer, if that is no worse."""
        self._free(slots)
        program = self.model.program
        if self.cuts:
            answer = program.solve(clock, slack=slack, nodes=_CUT_NODES, start=self.current)
        else:
            answer = plunge(program, self.best.objective - slack, nodes, clock)
        if answer.values is not None and answer.objective <= self.best.objective + 1e-9:
            self.best = answer
            self.current = {column: round(answer.values[column]) for column in self.current}
        return answer

    def _free(self, slots: Sequence[Slot]) -> None:
        model, current = self.model, self.current
        free = {model.units[slot] for slot in slots} | {*model.totals.values()}
        near = {(use, day + shift) for use, day in slots for shift in (-1, 0, 1)}
        free.update(column for slot, column in model.batches.items() if slot in near)
        days = {day for _, day in slots}
        free.update(column for key, column in model.changes.items() if key.day in days)
        for line, hours in model.lines.items():
            if (changeovers := hours.changeovers) is None:
                continue
            days = {day for use, day in slots if use.line is line}
            # The changeovers between a freed day and the nearest fixed runs are free too.
            reached: set[int] = set()
            for order in (sorted(changeovers.columns), sorted(changeovers.columns, reverse=True)):
                is_open = False
                for day in order:
                    reached.update([day] * (is_open or day in days))
                    has_run = any(current[c] for c in hours.runs.get(day, {}).values())
                    is_open = day in days or (is_open and not has_run)
            free.update(column for day in reached for column in changeovers.columns[day])
        for column, value in current.items():
            model.program.bound(
                column, *(self._limits[column] if column in free else (value, value))
            )

    def _day(self) -> float:
        return self.random.uniform(0, self.model.horizon)

    def _window(self) -> _Distance:
        centre = self._day()
        return lambda slot: abs(slot[1] - centre)

    def _two_windows(self) -> _Distance:
        """So that a step can move a long way. The last days are where a plan is shortened."""
        is_hurried = self.model.criteria.order[-1:] == ("makespan",)
        one, other = self._day(), self.model.horizon if is_hurried else self._day()
        return lambda slot: min(abs(slot[1] - one), abs(slot[1] - other))

    def _few_uses(self) -> _Distance:
        """A few routes or products, throughout."""
        order: dict[object, float] = defaultdict(self.random.random)
        return lambda slot: order[slot[0].decision[:3]]

    def _one_resource(self) -> _Distance:
        """One line or fleet for longer than the others."""
        chosen, centre = self.random.choice(list(self.model.units))
        own = {
            use
            for use in self.model.totals
            if (use.line or use.resource) is (chosen.line or chosen.resource)
        }
        return lambda slot: (1 + abs(slot[1] - centre)) * (1 if slot[0] in own else 8)

    def _nearby(self) -> _Distance:
        """Days near the present steps of the same use."""
        taken = {slot for slot, column in self.model.units.items() if self.current[column]}
        centre, horizon = self._day(), self.model.horizon

        def distance(slot: Slot) -> float:
            use, day = slot
            near = (
                w
                for d, w in ((0, 1.5), (1, 1), (-1, 1), (2, 0.5), (-2, 0.5))
                if (use, day + d) in taken
            )
            return (
                0.3 * self.random.random() - min(sum(near), 1.5) + abs(day - centre) / horizon * 2
            )

        return distance
