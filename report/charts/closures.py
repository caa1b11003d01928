"""Closed days, hatched behind a row of the Gantt chart."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from dairyplan.model.instance import Closure, Instance, Line
from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.marks import Tag, boxes
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import FAINT
from dairyplan.report.wording import day_name, hours, moment, product_name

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


class Stoppage(NamedTuple):
    """When a line or a vehicle is out of use: wholly, or if `is_partial` for one product."""

    tip: str
    spans: Sequence[tuple[float, float]]
    is_partial: bool = False


def stoppages(
    instance: Instance, closures: Sequence[Closure], end: int, product: str | None = None
) -> list[Stoppage]:
    """One for all the closures together, or none if they cover no day before `end`."""
    spans = closed_spans(instance, closures, end)
    lines = ["Closed" if product is None else f"Closed to {product_name(instance, product)}"]
    lines += (f"from {moment(instance, a)} until {moment(instance, b)}" for a, b in spans[:8])
    lines += [f"and {len(spans) - 8} more times"] if len(spans) > 8 else []
    return [Stoppage("\n".join(lines), spans, product is not None)] if spans else []


def product_stoppages(
    instance: Instance, site: str, products: Iterable[str], end: int
) -> Iterator[Stoppage]:
    """Of a line with several products, the closures that stop one of them alone."""
    for product in products:
        own = [closure for closure in instance.line_closures(site, product) if closure.product]
        yield from stoppages(instance, own, end, product)


def idle_hours(instance: Instance, site: str, line: Line, end: int) -> list[Stoppage]:
    """The part of each day that a line with hours lacks of its longest day."""
    days = range(end if end <= MAX_WEEKLY_DAYS and line.most_hours else 0)
    had = {day: instance.line_hours(site, line.id, day) for day in days}
    short = {day: own for day, own in had.items() if own < line.most_hours}
    closed = [day for day, own in short.items() if own < instance.usual_hours(line, day)]
    lines = ["Closed, or outside the line's hours"]
    lines += (f"{day_name(instance, day)}: {hours(short[day])} only" for day in closed[:8])
    spans = [(day + float(own / line.most_hours), day + 1.0) for day, own in short.items()]
    return [Stoppage("\n".join(lines), spans)] if spans else []


def draw_stoppage(
    sheet: Sheet, axis: TimeAxis, stoppage: Stoppage, top: float, height: float
) -> None:
    """Hatch a row, or its upper half if only one product is stopped."""
    height /= 1 + stoppage.is_partial
    shape = boxes((axis.x(a), top, axis.x(b) - axis.x(a), height) for a, b in stoppage.spans)
    sheet.path(shape, "none", FAINT, 0, hatched=True, tag=Tag(stoppage.tip, kind="closed"))
