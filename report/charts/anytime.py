"""Each planner alone: the best makespan that it has found, against time."""

from collections.abc import Sequence
from math import ceil, floor, log10

from dairyplan.report import objective
from dairyplan.report.drawing.axis import round_values
from dairyplan.report.drawing.legend import Entry, draw_legend
from dairyplan.report.drawing.sheet import Sheet, diamond
from dairyplan.report.drawing.style import (
    BLUE,
    GREEN,
    GRID,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    SKY,
    SMALL,
    WHITE,
    WIDTH,
)
from dairyplan.report.drawing.svg import Tag
from dairyplan.report.wording import figure
from dairyplan.validate.result import Result

_LEFT, _RIGHT, _HEIGHT = 50.0, WIDTH - 150, 220.0
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, MUTED)
_LABEL_GAP, _SOONEST = 13.0, 0.01
_WIDEST_LINEAR = 6
"""Beyond this ratio of makespans, the good plans would merge on a linear scale."""


def anytime_charts(plans: Sequence[tuple[str, Result]]) -> list[Sheet]:
    """One chart, or none if no planner has a plan of its own for the least makespan."""
    curves = {
        f"{name}, {result.alone.encoding}": result.alone.history
        for name, result in plans
        if result.alone and result.alone.history
    }
    if not curves or objective.objective_of(*(result for _, result in plans)) != "makespan":
        return []
    bound = max(result.lower_bound or 0 for _, result in plans)
    times = [max(seconds, _SOONEST) for curve in curves.values() for seconds, _ in curve]
    first, last = floor(log10(min(times))), ceil(log10(max(times) * 1.2))
    high = 1.1 * max(days for curve in curves.values() for _, days in curve) or 1
    low = max(1, min(bound or high, *(curve[-1][1] for curve in curves.values()))) / 1.3
    is_log = high > _WIDEST_LINEAR * low
    sheet = Sheet("Each planner alone: best makespan against time", WIDTH)
    entries = [
        Entry("diamond", "A better plan", MUTED),
        *[Entry("dashed", "Lower bound")] * bool(bound),
    ]
    top = draw_legend(sheet, entries, 0) + 24
    heading = "Each planner alone: best makespan in days" + ", on a log scale" * is_log
    sheet.text(2, top - 14, heading, bold=True, room=500)
    bottom = top + _HEIGHT

    def x(seconds: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (log10(max(seconds, _SOONEST)) - first) / (last - first)

    def y(days: float) -> float:
        share = log10(max(days, low) / low) / log10(high / low) if is_log else days / high
        return bottom - _HEIGHT * share

    levels = [level for level in _ones_twos_fives(0, ceil(log10(high))) if low <= level <= high]
    for level in levels if is_log else round_values(high, 6, whole=True):
        sheet.lines([[(_LEFT, y(level)), (_RIGHT, y(level))]], GRID if level else MUTED, 0.7)
        sheet.text(_LEFT - 6, y(level), figure(level), SMALL, MUTED, "right")
    for seconds in _ones_twos_fives(first, last):
        if x(seconds) <= _RIGHT + 0.5:
            sheet.lines([[(x(seconds), top), (x(seconds), bottom)]], GRID, 0.7)
            sheet.text(x(seconds), bottom + 11, f"{seconds:g}", SMALL, MUTED, "center")
    sheet.text((_LEFT + _RIGHT) / 2, bottom + 28, "Seconds, on a log scale", SMALL, MUTED, "center")
    if bound:
        sheet.lines(
            [[(_LEFT, y(bound)), (_RIGHT, y(bound))]],
            INK,
            1.1,
            dashed=True,
            tag=Tag(f"Lower bound {bound}", kind="bound"),
        )
    label_at = top - _LABEL_GAP
    for name, curve in sorted(curves.items(), key=lambda item: -item[1][-1][1]):
        colour = _COLOURS[list(curves).index(name) % len(_COLOURS)]
        ends = [*(x(seconds) for seconds, _ in curve[1:]), _RIGHT]
        steps = zip(curve, ends, strict=True)
        sheet.lines(
            [[(at, y(days)) for (since, days), end in steps for at in (x(since), end)]], colour, 2
        )
        for seconds, days in curve:
            tag = Tag(f"{name}\nMakespan {days} after {seconds:.1f} s", kind="alone")
            sheet.path(diamond(x(seconds), y(days), 4.5), colour, WHITE, 0.8, tag=tag)
        label_at = max(y(curve[-1][1]), label_at + _LABEL_GAP)
        sheet.lines([[(_RIGHT, y(curve[-1][1])), (_RIGHT + 14, label_at)]], colour, 2)
        sheet.text(_RIGHT + 18, label_at, f"{name}: {curve[-1][1]}", 10, room=WIDTH - _RIGHT - 20)
    sheet.height = max(bottom + 38, label_at + _LABEL_GAP)
    return [sheet]


def _ones_twos_fives(first: int, last: int) -> list[float]:
    return [10.0**power * step for power in range(first, last + 1) for step in (1, 2, 5)]
