"""A plan for any PDDL as a Gantt chart by object, and its numeric fluents over time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

from dairyplan.report.drawing import style
from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.legend import Entry, draw_legend
from dairyplan.report.drawing.sheet import Sheet, cross, diamond
from dairyplan.report.drawing.style import ALARM, GRID, INK, MUTED, SMALL, WIDTH, text_width
from dairyplan.report.drawing.svg import Tag
from dairyplan.report.wording import count, figure
from dairyplan.validate.pddl.plans import call_text
from dairyplan.validate.pddl.task import Task
from dairyplan.validate.pddl.verdict import Change, PddlVerdict
from dairyplan.validate.reading.timeline import TimedAction

_COLOURS = (style.SKY, style.ORANGE, style.GREEN, style.YELLOW, style.PURPLE, style.GREY)
_MOST_BARS, _MOST_OBJECTS, _MOST_PANELS = 4000, 200, 60
_LEFT, _LANE, _PANEL, _ACROSS = 150, 17, 118, 3


def gantt_chart(task: Task, verdict: PddlVerdict, anchors: bool = False) -> Sheet:
    """A step shows in the row of each object that it names. `anchors` link to a page's faults."""
    sheet, steps = Sheet("The plan by object", WIDTH), verdict.actions
    names = dict.fromkeys(step.name for step in steps)
    colours = dict(
        zip(
            names,
            cycle([*_COLOURS, *(style.tint(colour, 0.4) for colour in _COLOURS)]),
            strict=False,
        )
    )
    entries = [Entry("box", name, colour) for name, colour in list(colours.items())[:40]]
    faults = {v.step: n for n, v in enumerate(verdict.violations) if v.step is not None}
    top = draw_legend(sheet, entries + [Entry("cross", "violation")] * bool(faults), 0) + 4
    axis = TimeAxis(max(1, math.ceil(verdict.makespan - verdict.makespan / 500)), _LEFT, WIDTH - 24)
    rows, left_out = _rows(task, steps, set(faults))
    axis.draw_labels(sheet, top)
    y = top + axis.height + 2
    kinds = [kind for kind, _ in rows]
    heights = [_LANE * len(lanes) + 5 for lanes in rows.values()]
    axis.draw_grid(sheet, y, y + sum(heights) + 20 * len(set(kinds)))
    for number, ((kind, name), lanes) in enumerate(rows.items()):
        if not number or kinds[number - 1] != kind:
            sheet.box(0, y, WIDTH, 18, style.BAND)
            sheet.text(4, y + 9, kind, bold=True, room=WIDTH)
            y += 20
        sheet.text(12, y + _LANE / 2 + 2, name, room=_LEFT - 20)
        for depth, lane in enumerate(lanes):
            for index in lane:
                middle = y + 2 + (depth + 0.5) * _LANE
                _bar(sheet, axis, middle, steps[index], name, colours[steps[index].name])
                if index in faults:
                    fault = verdict.violations[faults[index]]
                    anchor = f"violation-{faults[index]}" if anchors else ""
                    tag = Tag(f"{fault.kind}\n{fault.message}", anchor=anchor)
                    sheet.path(cross(axis.x(fault.time or 0), middle), ALARM, style.WHITE, tag=tag)
        y += heights[number]
        sheet.lines([[(0, y), (WIDTH, y)]], GRID, 0.6)
    axis.draw_labels(sheet, y + 2)
    sheet.height = y + axis.height + 6
    return _noted(sheet, left_out, "object")


def _rows(
    task: Task, steps: Sequence[TimedAction], faulty: set[int]
) -> tuple[dict[tuple[str, str], list[list[int]]], int]:
    """By type and object, the steps in lanes that do not overlap; and the rows left out."""
    named: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, step in sorted(enumerate(steps), key=lambda pair: pair[1].start):
        for name in dict.fromkeys(step.arguments):
            named[", ".join(sorted(task.objects.get(name, ["not declared"]))), name].append(index)
        if not step.arguments:
            named["with no object", step.name].append(index)
    rows, bars = dict[tuple[str, str], list[list[int]]](), 0
    for key in sorted(named, key=lambda key: (faulty.isdisjoint(named[key]), -len(named[key]))):
        if len(rows) < _MOST_OBJECTS and (not rows or bars + len(named[key]) <= _MOST_BARS):
            bars += len(named[key])
            rows[key] = lanes = list[list[int]]()
            for index in named[key][:_MOST_BARS]:
                free = (lane for lane in lanes if _end(steps[lane[-1]]) <= steps[index].start)
                if (lane := next(free, None)) is None:
                    lanes.append(lane := [])
                lane.append(index)
    order = {name: place for place, name in enumerate(task.objects)}
    keys = sorted(rows, key=lambda key: (key[0], order.get(key[1], 0)))
    return {key: rows[key] for key in keys}, len(named) - len(rows)


def _end(step: TimedAction) -> float:
    return float(step.start + (step.duration or 0)) - 1e-9 * bool(step.duration)


def _bar(sheet: Sheet, axis: TimeAxis, y: float, step: TimedAction, row: str, colour: str) -> None:
    left, right = axis.x(step.start), axis.x(_end(step))
    when = f"{figure(step.start)} to {figure(_end(step))}" if step.duration else figure(step.start)
    tag = Tag(f"{call_text(step)}\n{when}" + (f", line {step.line}" if step.line else ""))
    if not step.duration:
        sheet.path(diamond(left, y), colour, INK, 0.6, tag=tag)
        return
    sheet.box(left, y - 7, max(right - left, 1.5), 14, colour, INK, 0.4, tag=tag)
    labels = (" ".join([step.name, *(a for a in step.arguments if a != row)]), step.name)
    if label := next((t for t in labels if text_width(t, SMALL) < right - left - 4), ""):
        sheet.text(left + 3, y, label, SMALL, "#000000", tag=tag)


def fluents_chart(verdict: PddlVerdict) -> Sheet:
    """A panel for each fluent that the plan changes, each with its own scale."""
    curves = sorted((verdict.fluents or {}).items())
    shown, width = curves[:_MOST_PANELS], WIDTH / _ACROSS
    sheet = Sheet("Numbers over time", WIDTH, _PANEL * math.ceil(len(shown) / _ACROSS))
    end = max(1, math.ceil(verdict.makespan - verdict.makespan / 500))
    # Past a fault, the validator does not go on.
    until = min([verdict.makespan, *(v.time for v in verdict.violations if v.time is not None)])
    for number, (name, changes) in enumerate(shown):
        left, top = width * (number % _ACROSS), _PANEL * (number // _ACROSS)
        sheet.text(left + 2, top + 9, name, bold=True, room=width - 12)
        _panel(sheet, TimeAxis(end, left + 58, left + width - 20), top + 26, changes, float(until))
    return _noted(sheet, len(curves) - len(shown), "fluent")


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
    if left_out:
        sheet.text(2, sheet.height + 8, f"Not shown: {count(left_out, 'more ' + noun)}.", bold=True)
        sheet.height += 18
    return sheet
