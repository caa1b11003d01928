"""Relax and fix: make trips whole a few days at a time, with later ones still fractions."""

from dairyplan.planners.exact.models.program import Answer, Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed

_WINDOWS = 7
_OVERLAP = 2
_LAST_WINDOWS = 3
"""From here on the totals are whole too, or the last days are left with many part loads."""


def relax_and_fix(model: TimeIndexed, clock: Clock) -> Answer:
    """A solution of a finished timetable, if the early choices leave one. It fixes the columns."""
    program, answer = model.program, Answer()
    width = max(4, -(-model.horizon // _WINDOWS))
    starts = range(0, model.horizon + 1, width)
    wholes = [(day, column) for (_, day), column in model.units.items()]
    for number, start in enumerate(starts):
        left = len(starts) - number
        program.integers = [c for day, c in wholes if start <= day < start + width + _OVERLAP]
        if left <= _LAST_WINDOWS + 1:
            program.integers += model.totals.values()
        answer = program.solve(clock.share(min(1.0, 1.5 / left)), slack=1.0, nodes=10)
        if answer.values is None and not answer.impossible:
            answer = program.solve(clock, first=True)
        if answer.values is None:
            break
        for day, column in wholes:
            if start <= day < start + width:
                program.bound(column, round(answer.values[column]), round(answer.values[column]))
    return answer
