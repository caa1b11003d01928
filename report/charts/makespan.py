"""Makespans as bars, one row a result: improved beside raw, against the lower bound."""

from collections.abc import Sequence
from dataclasses import dataclass

from dairyplan.model.instance import Instance
from dairyplan.report.drawing.axis import TimeAxis, extent
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Tag, boxes, cross
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    ALARM,
    BAND,
    BLUE,
    FAINT,
    GREY,
    GRID,
    INK,
    MUTED,
    SKY,
    SMALL,
    WHITE,
    WIDTH,
    text_width,
)
from dairyplan.report.tables import Published
from dairyplan.report.wording import STATUS_WORDS, count, days, figure, finish, short_date, tonnes
from dairyplan.validate.result import Result

MAX_ROWS = 150
_ROW = 22.0
_FIGURES = (("Raw", 34), ("Makespan", 62), ("Last day", 54), ("Leftover", 66))
_DATED_FIGURES = ("First", "Days", "Done by", "Leftover")


@dataclass(frozen=True)
class ResultRow:
    """One row: what it is called, a text for each heading, and what it shows."""

    names: Sequence[str]
    subject: Result | Published


def makespan_chart(
    title: str, headings: Sequence[str], lines: Sequence[ResultRow], caption: str
) -> Sheet:
    """A row for each of `lines`, named under `headings`."""
    shown = lines[:MAX_ROWS]
    widths = _column_widths(headings, shown)
    right = WIDTH - sum(width for _, width in _FIGURES) - 12
    axis = TimeAxis(_longest(shown), sum(widths) + 14, right)
    sheet = Sheet(title, WIDTH)
    top = draw_legend(sheet, _legend(shown), 0) + 4
    is_dated = any(isinstance(n.subject, Result) and n.subject.instance.start_date for n in shown)
    figures = _DATED_FIGURES if is_dated else [name for name, _ in _FIGURES]
    y = top = _draw_head(sheet, axis, headings, widths, top, figures)
    axis.draw_grid(sheet, top, top + _ROW * len(shown))
    sheet.pin(axis.left - 6, top, top + _ROW * len(shown))
    for number, line in enumerate(shown):
        if len(headings) > 1 and number and line.names[0] != shown[number - 1].names[0]:
            sheet.lines([[(0, y), (WIDTH, y)]], FAINT, 0.6)
        x = 5.0
        for name, width in zip(line.names, widths, strict=True):
            sheet.text(x, y + _ROW / 2, name, room=width - 8)
            x += width
        _draw_line(sheet, axis, line, y)
        y += _ROW
    sheet.lines([[(0, y), (WIDTH, y)]], GRID)
    axis.draw_labels(sheet, y + 2)
    sheet.text((axis.left + axis.right) / 2, y + 24, caption, SMALL, MUTED, "center", room=400)
    if len(shown) < len(lines):
        y += 14
        sheet.text(5, y + 24, f"Only the first {len(shown)} of {len(lines)} are drawn.", bold=True)
    sheet.height = y + 34
    return sheet


def makespans_sheet(plans: Sequence[tuple[str, Result]], published: Sequence[Published]) -> Sheet:
    """The results for one instance, and then the published figures."""
    lines = [ResultRow([name], result) for name, result in plans]
    lines += [ResultRow([figure.method], figure) for figure in published]
    instance = plans[0][1].instance
    what = length_title(instance)
    return makespan_chart(
        f"{what}s for {instance.name}", ["Planner or plan"], lines, f"{what} in days"
    )


def length_title(instance: Instance) -> str:
    return "Length" if instance.start_date else "Makespan"


def result_tip(name: str, result: Result) -> str:
    """The details of a result's bar."""
    lines = [name, f"Status: {STATUS_WORDS[result.status]}"]
    if result.verdict is not None:
        verdict = result.verdict
        lines = lines if verdict.valid else [name, count(len(verdict.violations), "violation")]
        lines.append(finish(result.instance, verdict.makespan))
        lines[-1] += f"; {tonnes(verdict.leftover)} left over"
    if (raw := result.raw) is not None:
        lines.append(f"Before improvement: {days(raw.makespan)}, {tonnes(raw.leftover)} left over")
    if result.lower_bound is not None:
        lines.append(f"No plan takes under {days(result.lower_bound)}")
    return "\n".join([*lines, result.message]).strip()


def _column_widths(headings: Sequence[str], lines: Sequence[ResultRow]) -> list[float]:
    wanted = [
        max(
            *(text_width(part, SMALL, bold=True) for part in _broken(heading)),
            *(text_width(line.names[column][:80]) for line in lines),
            10,
        )
        + 14
        for column, heading in enumerate(headings)
    ]
    shrink = min(1, (260 if len(wanted) == 1 else 430) / max(1, sum(wanted)))
    return [width * shrink for width in wanted]


def _broken(heading: str) -> tuple[str, str]:
    """A long heading over two lines."""
    dots = [index + 1 for index, character in enumerate(heading) if character in ". "]
    cut = min(dots, key=lambda index: abs(2 * index - len(heading)), default=0)
    return (heading[:cut], heading[cut:]) if len(heading) > 16 else ("", heading)


def _longest(lines: Sequence[ResultRow]) -> int:
    """Only an invalid plan's makespan can be so absurd that the axis stops short of it."""
    sound = [1]
    doubtful: list[int] = []
    for subject in (line.subject for line in lines):
        if isinstance(subject, Published):
            sound.append(subject.makespan)
            continue
        (sound if subject.valid else doubtful).append(subject.makespan or 0)
        sound += [subject.lower_bound or 0, subject.raw.makespan if subject.raw else 0]
    return extent(doubtful, max(sound))


def _legend(lines: Sequence[ResultRow]) -> list[LegendEntry]:
    results = [line.subject for line in lines if isinstance(line.subject, Result)]
    raw = any(r.raw and r.raw.makespan != r.makespan for r in results)
    entries = [
        (True, LegendEntry("box", "Improved plan" if raw else "Plan", BLUE)),
        (raw, LegendEntry("outline", "Raw: before improvement", SKY)),
        (any(r.verdict and not r.valid for r in results), LegendEntry("cross", "Invalid plan")),
        (len(results) < len(lines), LegendEntry("box", "Published, not run here", GREY)),
        (any(r.lower_bound is not None for r in results), LegendEntry("tick", "Lower bound")),
    ]
    return [entry for is_drawn, entry in entries if is_drawn]


def _draw_head(
    sheet: Sheet,
    axis: TimeAxis,
    headings: Sequence[str],
    widths: Sequence[float],
    top: float,
    figures: Sequence[str],
) -> float:
    height = 32 if any(_broken(heading)[0] for heading in headings) else 20
    sheet.box(0, top, WIDTH, height, BAND)
    x, y = 5.0, top + height - 10
    for heading, width in zip(headings, widths, strict=True):
        for part, rise in zip(_broken(heading), (12, 0), strict=True):
            if part:
                sheet.text(x, y - rise, part, SMALL, bold=True, room=width - 8, tag=Tag(heading))
        x += width
    _draw_figures(sheet, axis, figures, y, heading=True)
    return top + height


def _draw_figures(
    sheet: Sheet, axis: TimeAxis, texts: Sequence[str], y: float, *, heading: bool = False
) -> None:
    x = axis.right + 7
    for number, (text, (_, width)) in enumerate(zip(texts, _FIGURES, strict=True)):
        x += width
        size, bold = SMALL if heading else 10.5, heading or number == 1
        sheet.text(x, y, text, size, INK, "right", bold=bold, room=width - 2)


def _draw_line(sheet: Sheet, axis: TimeAxis, line: ResultRow, top: float) -> None:
    subject, name, middle = line.subject, ", ".join(line.names), top + _ROW / 2

    def bar(length: int, fill: str, edge: str, tag: Tag) -> None:
        shape = boxes([(axis.left, top + 4, max(1, axis.x(length) - axis.left), _ROW - 8)])
        sheet.path(shape, fill, edge, tag=tag)

    if isinstance(subject, Published):
        tip = f"{name}\nPublished: last day {subject.last_day}\n{subject.source}".strip()
        bar(subject.makespan, GREY, "none", Tag(tip, kind="published"))
        _draw_figures(sheet, axis, ["–", str(subject.makespan), str(subject.last_day), "–"], middle)
        return
    tip, verdict, raw = result_tip(name, subject), subject.verdict, subject.raw
    if verdict is None:
        words = f"No plan: {STATUS_WORDS[subject.status]}"
        sheet.text(axis.left + 4, middle, words, 10.5, ALARM, tag=Tag(tip, kind="missing"))
        _draw_figures(sheet, axis, ["–"] * 4, middle)
        return
    if raw is not None and raw.makespan != verdict.makespan:
        bar(raw.makespan, WHITE, SKY, Tag(tip, kind="raw"))
    if verdict.valid:
        bar(verdict.makespan, BLUE, "none", Tag(tip, kind="plan"))
    else:
        bar(verdict.makespan, WHITE, ALARM, Tag(tip, kind="invalid"))
        sheet.path(cross(axis.left + 10, middle, 5), ALARM, tag=Tag(tip))
        sheet.text(axis.left + 20, middle, "invalid", SMALL, ALARM, tag=Tag(tip))
    if subject.lower_bound is not None:
        x = axis.x(subject.lower_bound)
        sheet.lines([[(x, top + 1), (x, top + _ROW - 1)]], INK, 2, tag=Tag(tip, kind="bound"))
    figures = ["–" if raw is None else figure(raw.makespan), figure(verdict.makespan)]
    day = subject.instance.date_at(verdict.makespan)
    figures += [short_date(day) if day else figure(verdict.last_day), tonnes(verdict.leftover, 1)]
    _draw_figures(sheet, axis, figures, middle)
