"""The curve of a trade-off: the best value found, and its bound, against the deadline."""

from collections.abc import Sequence

from dairyplan.report import objective
from dairyplan.report.drawing.axis import round_values
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Tag, cross, diamond
from dairyplan.report.drawing.plot import Plot, Scale
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import ALARM, BLUE, INK, WHITE, WIDTH
from dairyplan.report.tables.tradeoff import deadline_of
from dairyplan.report.wording import STATUS_WORDS, count, figure
from dairyplan.validate.result import Result

_LABEL_ROOM = 62.0


def tradeoff_chart(results: Sequence[Result]) -> Sheet:
    """For the results of `tradeoff`, by rising deadline."""
    if not results:
        raise ValueError("A trade-off needs at least one result.")
    instance, name = results[0].instance, objective.objective_of(*results)
    title, unit = objective.TITLES[name], objective.unit_of(instance, name)
    planned = [
        (r, v) for r in results if r.valid and (v := objective.value_of(r, name)) is not None
    ]
    bounds = [(r, b) for r in results if (b := objective.bound_of(r)) is not None and b.is_finite()]
    missing = [result for result in results if not result.valid]
    sheet = Sheet(f"{title} by deadline", WIDTH)
    entries = [LegendEntry("diamond", "Best plan found", BLUE)]
    entries += [LegendEntry("dashed", "Proven bound: no plan is below it")] * bool(bounds)
    entries += [LegendEntry("cross", "No plan")] * bool(missing)
    top = draw_legend(sheet, entries, 0) + 10
    first, last = deadline_of(results[0]), deadline_of(results[-1])
    offsets = round_values(last - first, 25, whole=True) if last > first else [0]
    days = Scale("Deadline in days", first - 0.5, last + 0.5, [first + each for each in offsets])
    high = 1.12 * float(max((value for _, value in planned + bounds), default=0))
    values = Scale.linear(title + (f" ({unit})" if unit else ""), high)
    plot = Plot(sheet, days, values, top, WIDTH - 20, 260)
    x, y, bottom = plot.x, plot.y, plot.bottom
    points = [(x(deadline_of(result)), y(float(value))) for result, value in planned]
    sheet.lines([points] if points else [], BLUE, 2)
    floor = [(x(deadline_of(r) + d), y(float(b))) for r, b in bounds for d in (-0.3, 0.3)]
    pieces = [floor[at : at + 2] for at in range(0, len(floor), 2)]
    sheet.lines(pieces, INK, 1.1, dashed=True, tag=Tag(kind="bound"))
    labelled = (-WIDTH, "")
    for (result, value), (across, down) in zip(planned, points, strict=True):
        tip = (
            f"Within {count(deadline_of(result), 'day')}: {objective.amount(instance, name, value)}"
        )
        tag = Tag(f"{tip}\n{objective.standing(result)}", kind="plan")
        sheet.path(diamond(across, down), BLUE, WHITE, 0.8, tag=tag)
        label = figure(value, 0 if value >= 1000 else objective.PLACES[name])
        if across - labelled[0] >= _LABEL_ROOM and label != labelled[1]:
            sheet.text(across + 4, down - 13, label, 10, tag=Tag(kind="note"))
            labelled = across, label
    for result in missing:
        tip = f"Within {count(deadline_of(result), 'day')}: {STATUS_WORDS[result.status]}"
        tag = Tag(f"{tip}\n{result.message}".strip(), kind="missing")
        sheet.path(cross(x(deadline_of(result)), bottom - 10), ALARM, WHITE, 0.8, tag=tag)
    return sheet
