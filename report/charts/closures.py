"""Closed days, hatched behind a row of the Gantt chart."""

from collections.abc import Sequence
from itertools import groupby

from dairyplan.model.instance import Closure, Instance
from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.marks import Tag, boxes
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import FAINT
from dairyplan.report.wording import moment

MAX_WEEKLY_DAYS = 750
"""On a longer axis a day is under a point wide, and weekly closures are left out."""


def closed_spans(
    instance: Instance, closures: Sequence[Closure], end: int
) -> list[tuple[int, int]]:
    """The spans `[from, to)` before `end` that any of the closures covers, joined and in order."""
    spans = []
    for closure in closures:
        days = range(closure.start, end if closure.end is None else min(closure.end, end))
        if not closure.weekdays:
            spans += [(days.start, days.stop)] if days else []
        elif end <= MAX_WEEKLY_DAYS:
            runs = groupby(days, lambda day: instance.closes(closure, day))  # noqa: B023
            closed = (list(run) for is_closed, run in runs if is_closed)
            spans += [(run[0], run[-1] + 1) for run in closed]
    joined: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(stop, joined[-1][1]))
        else:
            joined.append((start, stop))
    return joined


def draw_closures(
    sheet: Sheet,
    instance: Instance,
    axis: TimeAxis,
    closures: Sequence[Closure],
    top: float,
    height: float,
) -> None:
    spans = closed_spans(instance, closures, axis.end)
    if not spans:
        return
    lines = [f"from {moment(instance, a)} until {moment(instance, b)}" for a, b in spans[:8]]
    lines += [f"and {len(spans) - 8} more times"] if len(spans) > 8 else []
    shape = boxes((axis.x(a), top, axis.x(b) - axis.x(a), height) for a, b in spans)
    tag = Tag("\n".join(["Closed", *lines]), kind="closed")
    sheet.path(shape, "none", FAINT, 0, hatched=True, tag=tag)
