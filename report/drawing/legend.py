"""The key to a chart's marks, set in lines that wrap."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from dairyplan.report.drawing.marks import Tag, boxes, cross, diamond, triangle
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import ALARM, FAINT, INK, MUTED, WHITE, fit, text_width

Shape = Literal[
    "box", "outline", "critical", "hatched", "line", "dashed", "limit", "tick",
    "diamond", "up", "down", "cross", "fault",
]  # fmt: skip
_SIZE = 10.0


@dataclass(frozen=True)
class LegendEntry:
    shape: Shape
    label: str
    colour: str = INK
    key: str = ""
    key_colour: str = INK


def draw_legend(sheet: Sheet, entries: Iterable[LegendEntry], top: float, left: float = 2) -> float:
    """Draw the entries, and return where the legend ends."""
    x, y = left, top + 9
    for entry in entries:
        label = fit(entry.label, 330, _SIZE)
        width = 28 + text_width(label, _SIZE)
        if x > left and x + width > sheet.width:
            x, y = left, y + 18
        _draw_sample(sheet, entry, x, y)
        sheet.text(x + 27, y, label, _SIZE, MUTED)
        x += width + 12
    return y + 11


def sample_sheet(entry: LegendEntry) -> Sheet:
    """An entry's mark alone, for a legend that the page sets itself."""
    sheet = Sheet("", 26, 16)
    _draw_sample(sheet, entry, 2, 8)
    return sheet


def _draw_sample(sheet: Sheet, entry: LegendEntry, x: float, y: float) -> None:
    bar, rule, colour = boxes([(x, y - 6, 22, 12)]), [[(x, y), (x + 22, y)]], entry.colour
    match entry.shape:
        case "box":
            sheet.path(bar, colour)
        case "outline":
            sheet.path(bar, WHITE, colour)
        case "critical":
            sheet.path(bar, WHITE, INK, 2)
        case "hatched":
            sheet.path(bar, "none", FAINT, 0, hatched=True)
        case "line":
            sheet.lines(rule, colour, 1.4)
        case "dashed":
            sheet.lines(rule, colour, 1.2, dashed=True)
        case "limit":
            sheet.lines([[(x, y + d), (x + 22, y + d)] for d in (-1, 1)], colour, 0.8)
        case "tick":
            sheet.lines([[(x + 16, y - 7), (x + 16, y + 7)]], colour, 2)
        case "diamond":
            sheet.path(diamond(x + 15, y), colour, INK, 0.8)
        case "up" | "down":
            sheet.path(triangle(x + 15, y, down=entry.shape == "down"), colour, INK, 0.8)
        case "cross":
            sheet.path(cross(x + 15, y), ALARM, WHITE, 0.8)
        case "fault":
            sheet.fault(x + 15, y, [1], Tag())
    if entry.key:
        sheet.text(x + 11, y, entry.key, 8.5, entry.key_colour, "center")
