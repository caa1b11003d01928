"""Fix and optimise: free some of a plan's trips, keep the rest, solve again, and repeat."""

from collections.abc import Callable, Mapping, Sequence
from random import Random

from dairyplan.model.network.elements import Use
from dairyplan.model.network.schedule import Slot
from dairyplan.planners.exact.models.program import Answer, Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed
from dairyplan.planners.exact.search.diving import dive_by_day

_WORK = 2000
"""Simplex iterations that one solve should take. Neighbourhoods grow and shrink to match."""
_DIVED = (140, 220, 300)
"""Columns to free for a dive."""

_Trip = tuple[Use, int, int]
"""A use, a day and the column of its vehicles."""


class FixAndOptimise:
    """Lowers the objective of a finished timetable, from a known solution. Loads stay free."""

    def __init__(self, model: TimeIndexed, slots: Mapping[Slot, int], random: Random) -> None:
        self.model = model
        self.random = random
        self.current = model.start(slots)
        self.trips: list[_Trip] = [(*slot, column) for slot, column in model.units.items()]
        self._most = {column: model.program.upper[column] for _, _, column in self.trips}
        self._size = 120.0
        self.best = Answer()
        self._relaxed: Sequence[float] = ()

    def run(
        self,
        clock: Clock,
        patience: int,
        slack: float,
        enough: Callable[[Answer], bool],
        dives: int = 0,
    ) -> Answer:
        """Stop when an answer is `enough`, or `patience` solves in a row gain under `slack`.

        Each solve comes after so many `dives` in a row that gain nothing. They are far quicker.
        """
        program, idle = self.model.program, 0
        relaxed = program.relax(clock.share(0.5))
        self._relaxed = relaxed.values or [0.0] * len(program.cost)
        if dives:
            self._free([])
            self._take(dive_by_day(self.model, clock, self.random), slack)
        while idle < patience and clock.left:
            left = dives
            while left and clock.left and not (self.best.values and enough(self.best)):
                width = self.random.choice(_DIVED) * min(1, len(self.trips) / max(_DIVED) / 2)
                self._free(sorted(self.trips, key=self._distance("w"))[: int(width)])
                gains = self._take(dive_by_day(self.model, clock, self.random), slack)
                left, idle = (dives, 0) if gains else (left - 1, idle)
            if self.best.values and enough(self.best):
                break
            self._free(free := self._neighbourhood()[: int(self._size)])
            answer = program.solve(clock, slack=slack, nodes=20, start=self.current)
            growth = 1.25 if answer.work < _WORK else 0.85 if answer.work < 4 * _WORK else 0.65
            self._size = min(len(self.trips), self._size * growth)
            idle = 0 if self._take(answer, slack) else idle + 1
            if self.best is answer and (
                enough(answer) or (answer.optimal and len(free) == len(self.trips))
            ):
                break
        return self.best

    def _free(self, trips: Sequence[_Trip]) -> None:
        free = {column for _, _, column in trips}
        for column, most in self._most.items():
            now = self.current[column]
            self.model.program.bound(column, *((0, most) if column in free else (now, now)))

    def _take(self, answer: Answer, slack: float) -> bool:
        """Go on from an answer that is no worse, and say whether it is better by `slack`."""
        before = self.best.objective
        if answer.values is not None and answer.objective <= before + 1e-9:
            self.best = answer
            self.current = {column: round(answer.values[column]) for column in self.current}
        return answer.objective < before - slack

    def _neighbourhood(self) -> list[_Trip]:
        """Trips, the ones to free first."""
        random, model = self.random, self.model
        trips = self.trips
        if random.random() < 0.5:
            used = {
                use
                for use, total in model.totals.items()
                if self.current[total] or self._relaxed[total] > 0.01
            }
            trips = [trip for trip in trips if trip[0] in used]
        return sorted(trips, key=self._distance(random.choice("wweflrn")))

    def _distance(self, kind: str) -> Callable[[_Trip], float]:
        random, horizon = self.random, self.model.horizon
        centre = random.uniform(0, horizon)
        if kind == "w":  # A window of days.
            return lambda trip: abs(trip[1] - centre)
        if kind == "e":  # The last days.
            return lambda trip: -trip[1]
        if kind == "f":  # Both, so that a trip can move a long way.
            return lambda trip: min(abs(trip[1] - centre), horizon - trip[1])
        if kind == "l":  # A few routes, throughout.
            order = {use.decision[:3]: random.random() for use in self.model.totals}
            return lambda trip: order[trip[0].decision[:3]]
        taken = {(use, day) for use, day, column in self.trips if self.current[column]}
        trust = 1.0 if kind == "r" else 0.0

        def distance(trip: _Trip) -> float:
            """Days near the present trips, and perhaps those that the linear program would use."""
            use, day, column = trip
            near = sum(
                w for d, w in ((0, 1.5), (1, 1), (-1, 0.5), (2, 0.5)) if (use, day + d) in taken
            )
            return 0.6 * random.random() - min(near, 1.5) - trust * (self._relaxed[column] > 0.01)

        return distance
