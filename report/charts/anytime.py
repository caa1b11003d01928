"""Each planner alone: the best makespan that it has found, against time."""

from collections.abc import Sequence

from dairyplan.report import objective
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Tag, diamond
from dairyplan.report.drawing.plot import Plot, Scale, curve_colour
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import INK, MUTED, WHITE, WIDTH
from dairyplan.validate.result import Result

_SOONEST = 0.01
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
    high = 1.1 * max(days for curve in curves.values() for _, days in curve) or 1
    low = max(1, min(bound or high, *(curve[-1][1] for curve in curves.values()))) / 1.3
    days = Scale.linear("Best makespan in days", high, whole=True)
    if high > _WIDEST_LINEAR * low:
        days = Scale.log(days.title, low, high)
    sheet = Sheet("Each planner alone: best makespan against time", WIDTH)
    entries = [LegendEntry("diamond", "A better plan", MUTED)]
    top = draw_legend(sheet, entries + [LegendEntry("dashed", "Lower bound")] * bool(bound), 0) + 24
    sheet.text(2, top - 14, sheet.title, bold=True)
    seconds = Scale.log("Seconds", min(times) / 2, max(times) * 2)
    plot = Plot(sheet, seconds, days, top, WIDTH - 150, 220)
    if bound:
        rule = [(plot.left, plot.y(bound)), (plot.right, plot.y(bound))]
        sheet.lines([rule], INK, 1.1, dashed=True, tag=Tag(f"Lower bound {bound}", kind="bound"))
    coloured = [(name, curve_colour(n), curve) for n, (name, curve) in enumerate(curves.items())]
    plot.steps((f"{name}: {curve[-1][1]}", colour, curve) for name, colour, curve in coloured)
    for name, colour, curve in coloured:
        for time, makespan in curve:
            tag = Tag(f"{name}\nMakespan {makespan} after {time:.1f} s", kind="alone")
            sheet.path(diamond(plot.x(time), plot.y(makespan), 4.5), colour, WHITE, 0.8, tag=tag)
    return [sheet]
