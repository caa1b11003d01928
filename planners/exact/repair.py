"""Mending a schedule that breaks `storage`, `max_wait` or a due day, near where it does so."""

from collections.abc import Sequence

from dairyplan.planners.exact.piece import Slot
from dairyplan.planners.exact.program import Answer, Clock, Term
from dairyplan.planners.exact.timetable import Timetable

_REACHES = (2, 4, 6, 8, 12, 20)
"""Days on either side of a fault in which trips may change, in one attempt after another."""
_NOTHING = 1e-6


def repair(table: Timetable, slots: Sequence[Slot], clock: Clock) -> Answer:
    """A solution of an unfinished timetable that keeps most of the trips among `slots`."""
    program = table.program
    dated = [(column, table.horizon) for column, _ in table.excuses()]
    dated += [(column, order.due) for column, order in table.waivers()]
    for ledger in table.ledgers.values():
        dated += ledger.stretch_daily(program)
    faults: list[Term] = [(c, 1) for c, _ in dated]
    table.finish().minimise([*faults, *((column, 1e-3) for column, _ in table.trips)])
    current = table.start(slots)
    wholes = [(day, column, program.upper[column]) for day, column in table.wholes()]
    days: list[int] = []
    for reach in (0, *_REACHES):
        for day, column, most in wholes:
            free = any(abs(day - fault) <= reach for fault in days)
            program.bound(column, *((0, most) if free else (current[column], current[column])))
        answer = program.solve(clock.share(0.5), slack=0.05, nodes=20, start=current)
        if (values := answer.values) is None:
            break
        current = {column: round(values[column]) for column in current}
        days = [day for column, day in dated if values[column] > _NOTHING]
        if not days:
            return answer
        # What can no longer go near the fault needs some other day: after the last trip.
        days.append(max((day for day, column, _ in wholes if current[column]), default=0))
    return Answer()
