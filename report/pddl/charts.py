"""A plan for any PDDL as a Gantt chart by object, and its numeric fluents over time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle, groupby

from dairyplan.report.charts.timeline import Fault, Gantt, Stripe, Track, dealt
from dairyplan.report.drawing import style
from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Tag
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import GRID, INK, MUTED, SMALL, WIDTH
from dairyplan.report.wording import count, figure
from dairyplan.validate.pddl.plans import call_text
from dairyplan.validate.pddl.task import Task
from dairyplan.validate.pddl.verdict import Change, PddlVerdict
from dairyplan.validate.reading.timeline import TimedAction

_FULL = (style.SKY, style.ORANGE, style.GREEN, style.YELLOW, style.PURPLE, style.GREY)
_COLOURS = (*_FULL, *(style.tint(colour, 0.4) for colour in _FULL))
_MOST_BARS, _MOST_OBJECTS, MAX_PANELS = 4000, 200, 60
_LEFT, _PANEL, _ACROSS = 150, 118, 3


def gantt_chart(task: Task, verdict: PddlVerdict, anchors: bool = False) -> Sheet:
    """A step shows in the row of each object that it names. `anchors` link to a page's faults."""
    sheet, steps = Sheet("The plan by object", WIDTH), verdict.actions
    colours = dict(zip(dict.fromkeys(step.name for step in steps), cycle(_COLOURS), strict=False))
    faults = {
        v.step: Fault(
            [number], Tag(f"{v.kind}\n{v.message}", anchor=f"violation-{number}" * anchors)
        )
        for number, v in enumerate(verdict.violations, 1)
        if v.step is not None
    }

    def stripe(index: int, row: str) -> Stripe:
        step = steps[index]
        end = step.start + (step.duration or 0)
        when = f"{figure(step.start)} to {figure(end)}" if step.duration else figure(step.start)
        tag = Tag(f"{call_text(step)}\n{when}" + (f", line {step.line}" if step.line else ""))
        captions = (" ".join([step.name, *(a for a in step.arguments if a != row)]), step.name)
        colour = colours[step.name]
        return Stripe(step.start, end, tag, colour, INK, 0.4, captions, faults.get(index))

    def track(name: str, indices: list[int]) -> Track:
        lanes = dealt((stripe(index, name) for index in indices), lambda s: (s.start, s.end))
        return Track("", name, 14 * len(lanes) + 4, lanes)

    entries = [LegendEntry("box", name, colour) for name, colour in list(colours.items())[:40]]
    y = draw_legend(sheet, entries + [LegendEntry("fault", "violation")] * bool(faults), 0) + 4
    chart = Gantt(sheet, TimeAxis(_axis_end(verdict), _LEFT, WIDTH - 24), verdict.makespan)
    rows, left_out = _rows(task, steps, set(faults))
    for kind, keys in groupby(rows, lambda key: key[0]):
        y = chart.block(kind, [track(key[1], rows[key]) for key in keys], y) + 8
    sheet.height = y
    return _noted(sheet, left_out, "object")


def _rows(
    task: Task, steps: Sequence[TimedAction], faulty: set[int]
) -> tuple[dict[tuple[str, str], list[int]], int]:
    """The steps by type and object, and how many objects are left out."""
    named: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        for name in dict.fromkeys(step.arguments):
            named[", ".join(sorted(task.objects.get(name, ["not declared"]))), name].append(index)
        if not step.arguments:
            named["with no object", step.name].append(index)
    shown, bars = list[tuple[str, str]](), 0
    for key in sorted(named, key=lambda key: (faulty.isdisjoint(named[key]), -len(named[key]))):
        if len(shown) < _MOST_OBJECTS and (not shown or bars + len(named[key]) <= _MOST_BARS):
            bars += len(named[key])
            shown.append(key)
    order = {name: place for place, name in enumerate(task.objects)}
    shown.sort(key=lambda key: (key[0], order.get(key[1], 0)))
    return {key: named[key][:_MOST_BARS] for key in shown}, len(named) - len(shown)


def _axis_end(verdict: PddlVerdict) -> int:
    """The gaps between steps do not earn the axis another unit."""
    return max(1, math.ceil(verdict.makespan - verdict.makespan / 500))


def fluents_chart(verdict: PddlVerdict) -> Sheet:
    """A panel for each fluent that the plan changes, each with its own scale."""
    names, width = sorted(verdict.fluents or {}), WIDTH / _ACROSS
    shown = names[:MAX_PANELS]
    sheet = Sheet("Numbers over time", WIDTH, _PANEL * math.ceil(len(shown) / _ACROSS))
    for number, name in enumerate(shown):
        _titled_panel(
            sheet, verdict, name, width * (number % _ACROSS), _PANEL * (number // _ACROSS)
        )
    return _noted(sheet, len(names) - len(shown), "fluent")


def fluent_panel(verdict: PddlVerdict, name: str) -> Sheet:
    """One panel of `fluents_chart`, which a page can set beside as many others as fit."""
    sheet = Sheet(f"{name} over time", WIDTH / _ACROSS, _PANEL)
    _titled_panel(sheet, verdict, name, 0, 0)
    return sheet


def _titled_panel(sheet: Sheet, verdict: PddlVerdict, name: str, left: float, top: float) -> None:
    # Past a fault, the validator does not go on.
    until = min([verdict.makespan, *(v.time for v in verdict.violations if v.time is not None)])
    width = WIDTH / _ACROSS
    sheet.text(left + 2, top + 9, name, bold=True, room=width - 12)
    axis = TimeAxis(_axis_end(verdict), left + 58, left + width - 20)
    _panel(sheet, axis, top + 26, (verdict.fluents or {})[name], float(until))


def _panel(
    sheet: Sheet, axis: TimeAxis, top: float, changes: Sequence[Change], until: float
) -> None:
    changes = [change for change in changes if math.isfinite(change.value)] or [Change(0, 0)]
    values, bottom = [change.value for change in changes], top + _PANEL - 52
    low, high = min(0, *values), max(0, *values)

    def y(value: float) -> float:
        return bottom - (bottom - top) * (value - low) / ((high - low) or 1)

    axis.draw_grid(sheet, top, bottom)
    axis.draw_labels(sheet, bottom + 2)
    for value in {low, high}:
        sheet.lines([[(axis.left, y(value)), (axis.right, y(value))]], GRID, 0.6)
        sheet.text(axis.left - 4, y(value), figure(value, 2), SMALL, MUTED, "right", room=54)
    points = [(axis.x(0), y(values[0]))]
    for time, value, since in changes:
        points += [
            (axis.x(time if since is None else since), points[-1][1]),
            (axis.x(time), y(value)),
        ]
    points.append((axis.x(max(until, changes[-1].time)), points[-1][1]))
    told = "\n".join(f"{figure(change.value)} at {figure(change.time)}" for change in changes[:25])
    sheet.lines([points], style.BLUE, 1.8, tag=Tag(f"Values\n{told}"))


def _noted(sheet: Sheet, left_out: int, noun: str) -> Sheet:
    return sheet.noted([f"Not shown: {count(left_out, 'more ' + noun)}."] * bool(left_out))
