"""Each line's day by the clock."""

from collections.abc import Iterator
from datetime import time
from decimal import Decimal

from dairyplan.model.quantity import ZERO, plain
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.lines import Day
from dairyplan.validate.verdict import LineDay, LineRun, Preparation

_SHOWN = Decimal("1e-6")


def timetables(flow: FlowGraph) -> tuple[LineDay, ...]:
    """For each line with hours and day with work."""
    return tuple(map(_timetable, flow.line_days))


def _timetable(day: Day) -> LineDay:
    used, prepares = day.used, None
    if turn := day.prepares:
        ends = (_clock(day, hours) for hours in (used - turn.changeover_hours, used))
        prepares = Preparation(turn.operation.step.product, turn.changeover_hours, *ends)
    return LineDay(
        day.site, day.line.id, day.day, day.hours, _rounded(used), tuple(_runs(day)), prepares
    )


def _runs(day: Day) -> Iterator[LineRun]:
    elapsed = ZERO
    for turn in day.turns:
        step = turn.operation.step
        changeover = ZERO if turn.done_earlier else turn.changeover_hours
        start, elapsed = elapsed + changeover, elapsed + changeover + turn.hours
        yield LineRun(
            step.product,
            step.quantity,
            changeover,
            _rounded(turn.hours),
            _clock(day, start),
            _clock(day, elapsed),
            turn.operation.position,
        )


def _rounded(hours: Decimal) -> Decimal:
    return Decimal(plain(hours.quantize(_SHOWN)))


def _clock(day: Day, hours: Decimal) -> time:
    starts = day.line.starts
    return time(*divmod((60 * starts.hour + starts.minute + round(60 * hours)) % (24 * 60), 60))
