"""The chart of a sweep: a bar for each point, or for a large grid a shaded cell for each."""

from collections import Counter
from collections.abc import Mapping, Sequence

from dairyplan.report.charts.bars import objective_charts
from dairyplan.report.charts.makespan import ResultRow, length_title, makespan_chart, result_tip
from dairyplan.report.drawing.marks import Tag
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    ALARM,
    BAND,
    BLUE,
    INK,
    MUTED,
    ON_DARK,
    ON_LIGHT,
    SMALL,
    WHITE,
    WIDTH,
    tint,
)
from dairyplan.report.tables.factors import label_of
from dairyplan.report.wording import figure
from dairyplan.validate.result import Result

Point = tuple[Mapping[str, str], Result]

_MOST_BARS = 40
_MOST_COLUMNS, _MOST_GRID_ROWS = 12, 200
_CELL = 24.0


def sweep_svg(points: Sequence[Point]) -> str:
    """An SVG file's text: the objective at each point, given as its varied keys and its result."""
    keys = ", ".join(dict.fromkeys(key for varied, _ in points for key in varied))
    return sweep_sheet(points).noted([f"Varied: {keys}"] if keys else []).svg()


def named_points(points: Sequence[Point]) -> list[tuple[str, Result]]:
    """Each result with what was varied for it, in the plant's words."""
    headings, names = _names(points)
    return [(_spelled(headings, n), result) for n, (_, result) in zip(names, points, strict=True)]


def _spelled(headings: Sequence[str], values: Sequence[str]) -> str:
    return ", ".join(f"{k}: {v}" for k, v in zip(headings, values, strict=True))


def sweep_sheet(points: Sequence[Point]) -> Sheet:
    """The chart of `sweep_svg`, for a page or a file."""
    headings, names = _names(points)
    results = [result for _, result in points]
    if charts := objective_charts(named_points(points)):
        return charts[0]
    what = length_title(results[0].instance)
    title = f"{what} by {', '.join(headings)}"
    planners = {result.planner for result in results}
    caption = f"{what} in days" + (f", planned by {min(planners)}" if len(planners) == 1 else "")
    sizes = [len({name[column] for name in names}) for column in range(len(headings))]
    across = [column for column, size in enumerate(sizes) if 1 < size <= _MOST_COLUMNS]
    if len(points) > _MOST_BARS and len(headings) > 1 and across:
        column = max(reversed(across), key=lambda column: sizes[column])
        return _grid(title, caption, headings, dict(zip(names, results, strict=True)), column)
    lines = [ResultRow(name, result) for name, result in zip(names, results, strict=True)]
    return makespan_chart(title, headings, lines, caption)


def _names(points: Sequence[Point]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The columns that tell the points apart: the keys, then the planner and the run if need be."""
    headings = list(dict.fromkeys(key for varied, _ in points for key in varied))
    names = [tuple(varied.get(key, "") for key in headings) for varied, _ in points]
    headings = [label_of(key, points[0][1].instance) for key in headings]
    if len({result.planner for _, result in points}) > 1 or not headings:
        headings.append("planner")
        names = [(*name, result.planner) for name, (_, result) in zip(names, points, strict=True)]
    if len(set(names)) < len(names):
        headings.append("run")
        seen: Counter[tuple[str, ...]] = Counter()
        for number, name in enumerate(names):
            seen[name] += 1
            names[number] = (*name, str(seen[name]))
    return headings, names


def _grid(
    title: str,
    caption: str,
    headings: Sequence[str],
    cells: Mapping[tuple[str, ...], Result],
    across: int,
) -> Sheet:
    columns = list(dict.fromkeys(name[across] for name in cells))
    rows = list(dict.fromkeys(name[:across] + name[across + 1 :] for name in cells))
    others = [*headings[:across], *headings[across + 1 :]]
    key_width = min(170, 360 / len(others))
    left = key_width * len(others)
    width = (WIDTH - left) / len(columns)
    sheet = Sheet(title, WIDTH)
    caption += ". Darker is longer; the last day is one more. In brackets: raw, where it differs."
    sheet.text(2, 9, caption, 10, MUTED, room=WIDTH)
    sheet.box(0, 22, WIDTH, 38, BAND)
    centre, room = (left + WIDTH) / 2, WIDTH - left
    sheet.text(centre, 33, headings[across], SMALL, INK, "center", bold=True, room=room)
    for place, heading in enumerate(others):
        sheet.text(5 + place * key_width, 50, heading, SMALL, bold=True, room=key_width - 8)
    for place, value in enumerate(columns):
        sheet.text(left + (place + 0.5) * width, 50, value, align="center", room=width - 4)
    spans = [r.verdict.makespan for r in cells.values() if r.verdict is not None and r.valid]
    least, most = min(spans, default=0), max(spans, default=0)
    y = 62.0
    for row in rows[:_MOST_GRID_ROWS]:
        for place, value in enumerate(row):
            sheet.text(5 + place * key_width, y + _CELL / 2, value, room=key_width - 8)
        for place, value in enumerate(columns):
            name = (*row[:across], value, *row[across:])
            if name in cells:
                words = _spelled(headings, name)
                shade = ((cells[name].makespan or 0) - least) / max(1, most - least)
                _draw_cell(sheet, cells[name], words, shade, left + place * width, y, width)
        y += _CELL
    sheet.pin(left, 62, y)
    if len(rows) > _MOST_GRID_ROWS:
        sheet.text(5, y + 10, f"Only {_MOST_GRID_ROWS} of {len(rows)} rows are drawn.", bold=True)
        y += 20
    sheet.height = y + 2
    return sheet


def _draw_cell(
    sheet: Sheet, result: Result, name: str, shade: float, left: float, top: float, width: float
) -> None:
    tag = Tag(result_tip(name, result), kind="plan" if result.valid else "missing")
    if result.verdict is None or not result.valid:
        sheet.box(left + 1.5, top + 1.5, width - 3, _CELL - 3, WHITE, ALARM, 0.8, tag=tag)
        text, ink = "no plan" if result.verdict is None else "invalid", ALARM
    else:
        sheet.box(left + 1, top + 1, width - 2, _CELL - 2, tint(BLUE, 0.1 + 0.9 * shade), tag=tag)
        text, ink = figure(result.verdict.makespan), ON_DARK if shade > 0.75 else ON_LIGHT
        if result.raw is not None and result.raw.makespan != result.makespan:
            text += f" ({result.raw.makespan})"
    x, y = left + width / 2, top + _CELL / 2
    sheet.text(x, y, text, 10, ink, "center", room=width - 3, tag=Tag(kind="note"))
