"""Diving: round a linear program's solution a few columns at a time, solving again after each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import ceil, floor
from random import Random

import numpy as np

from dairyplan.planners.exact.models.program import Answer, Clock, Number, Program
from dairyplan.planners.exact.models.time_indexed import TimeIndexed

_RETREATS = (6, 12, 25, 50)
"""Roundings to take back at one dead end after another."""
_NOISE = 0.003
_FREE = 1e-4
_CHEAP = 0.1
_THRESHOLDS = (0.3, 0.01, 0.7)
"""Fractions from which a unit is rounded up."""


def dive_by_day(model: TimeIndexed, clock: Clock, random: Random, steps: int = 150) -> Answer:
    """A whole solution of a finished model, from its first day on or from its last day back.

    It leaves the program as it was.
    """
    program, sign = model.program, random.choice((1, -1))
    costs = list(enumerate(program.cost))
    # Of the many optima, each dive starts from another.
    program.minimise((column, cost * (1 + _NOISE * random.random())) for column, cost in costs)
    # The order of a line's day, and its batches, are rounded last.
    ranks = dict.fromkeys(set(program.integers) - {*model.totals.values()}, -2 * model.horizon - 2)
    ranks |= {column: sign * day for (_, day), column in model.units.items()}
    dive = Dive(program, ranks, clock)
    values = dive.run(steps, _RETREATS)
    dive.undo(0)
    program.minimise(costs)
    if values is None or not dive.is_whole:
        return Answer(impossible=dive.is_impossible)
    return Answer(values, objective=sum(cost * values[column] for column, cost in costs))


def round_by_day(model: TimeIndexed, clock: Clock) -> Answer:
    """Round all of a day's units at once. Quick, but wasteful on a tight fleet. It fixes them."""
    program, days = model.program, defaultdict(list)
    for (_, day), column in model.units.items():
        days[day].append(column)
    answer = program.relax(clock)
    for _, columns in sorted(days.items()):
        if (values := answer.values) is None or not answer.optimal:
            return Answer()
        most, trials = [program.upper[column] for column in columns], {}
        for threshold in _THRESHOLDS:
            counts = tuple(floor(values[column] + 1 - threshold) for column in columns)
            if counts not in trials:
                _fix(program, columns, counts, counts)
                is_same = all(
                    abs(values[c] - n) < 1e-6 for c, n in zip(columns, counts, strict=True)
                )
                trials[counts] = answer if is_same else program.relax(clock)
                if trials[counts].objective <= answer.objective + _CHEAP:
                    break
        counts = min(trials, key=lambda counts: trials[counts].objective)
        if not (answer := trials[counts]).optimal:
            _fix(program, columns, [0] * len(columns), most)
            found = Dive(program, dict.fromkeys(columns, 0), clock).run(1)
            counts = tuple(round(found[column]) if found else 0 for column in columns)
        _fix(program, columns, counts, counts)
        answer = answer if answer.optimal else program.relax(clock)
    return answer


def _fix(
    program: Program, columns: Sequence[int], lower: Sequence[Number], upper: Sequence[Number]
) -> None:
    for limits in zip(columns, lower, upper, strict=True):
        program.bound(*limits)


class Dive:
    """Columns are rounded in falling order of their `ranks` plus their fractions."""

    def __init__(self, program: Program, ranks: Mapping[int, float], clock: Clock) -> None:
        self.program, self.clock = program, clock
        self.columns = np.array(list(ranks), dtype=int)
        self.ranks = np.array(list(ranks.values()), dtype=float)
        self.is_whole = self.is_impossible = False
        self._trail: list[tuple[int, Number, Number]] = []

    def run(self, steps: int, retreats: Sequence[int] = ()) -> Sequence[float] | None:
        """Each solve rounds one of `steps` fractions. Those at a dead end stay fractions."""
        program, clock, most = self.program, self.clock, len(self.columns)
        answer, left = program.relax(clock), list(retreats)
        self.is_impossible = answer.impossible
        stuck = np.zeros(len(self.columns), dtype=bool)
        while answer.optimal and (values := answer.values) is not None and clock.left:
            fractions = (np.array(values)[self.columns] + 1e-6) % 1
            broken = (fractions > 2e-6) & ~stuck
            if not broken.any():
                self.is_whole = not stuck.any()
                break
            scores = np.where(broken, -self.ranks - fractions, np.inf)
            batch = min(most, int(broken.sum()) // steps)
            places = np.argsort(scores, kind="stable")[: max(1, batch)]
            chosen = self.columns[places].tolist()
            if batch > 1:
                trial = self._round_up({column: values[column] for column in chosen})
                most = most * 2 if trial.optimal else batch // 2
            elif not (trial := self._round(chosen[0], values[chosen[0]], answer.objective)).optimal:
                if not retreats:
                    stuck[places[0]] = True
                elif not left:
                    break
                else:
                    # With room to choose again, the column that would not go is settled first.
                    self.undo(max(0, len(self._trail) - left.pop(0)))
                    if not (
                        trial := self._round(chosen[0], values[chosen[0]], answer.objective)
                    ).optimal:
                        trial = program.relax(clock)
            answer = trial if trial.optimal else answer
        return answer.values

    def undo(self, depth: int) -> None:
        while len(self._trail) > depth:
            self.program.bound(*self._trail.pop())

    def _limit(self, column: int, lower: int | None = None, upper: int | None = None) -> None:
        was = self.program.lower[column], self.program.upper[column]
        self._trail.append((column, *was))
        self.program.bound(
            column, was[0] if lower is None else lower, was[1] if upper is None else upper
        )

    def _round_up(self, values: Mapping[int, float]) -> Answer:
        depth = len(self._trail)
        for column, value in values.items():
            self._limit(column, lower=ceil(value))
        if not (answer := self.program.relax(self.clock)).optimal:
            self.undo(depth)
        return answer

    def _round(self, column: int, value: float, before: float) -> Answer:
        """The nearer way if that costs nothing, else the better one, if either is possible."""
        depth = len(self._trail)
        ways = [(None, floor(value)), (ceil(value), None)][:: 1 if value % 1 < 0.5 else -1]
        self._limit(column, *ways[0])
        near = self.program.relax(self.clock)
        if near.optimal and near.objective <= before + _FREE * abs(before):
            return near
        self.undo(depth)
        self._limit(column, *ways[1])
        far = self.program.relax(self.clock)
        if far.optimal and (not near.optimal or far.objective < near.objective):
            return far
        self.undo(depth)
        if near.optimal:
            self._limit(column, *ways[0])
        return near
