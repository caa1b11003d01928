"""A frame with two axes, each linear or logarithmic, for curves and points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

from dairyplan.report.drawing.axis import round_values
from dairyplan.report.drawing.marks import Point
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import CURVE_COLOURS, GRID, INK, MUTED, SMALL
from dairyplan.report.wording import figure

_LABEL_GAP = 13.0


@dataclass(frozen=True)
class Scale:
    """The values along one axis."""

    title: str
    low: float
    high: float
    ticks: Sequence[float]
    is_log: bool = False

    @classmethod
    def linear(cls, title: str, high: float, *, whole: bool = False) -> "Scale":
        """From 0 to `high`."""
        return cls(title, 0, high or 1, round_values(high or 1, 6, whole=whole))

    @classmethod
    def log(cls, title: str, low: float, high: float) -> "Scale":
        """From `low` to `high`, both above 0."""
        high = max(high, 2 * low)
        powers = range(floor(log10(low)), ceil(log10(high)) + 1)
        steps = (1, 2, 5) if high <= 2000 * low else (1,)
        levels = (10.0**power * step for power in powers for step in steps)
        ticks = [level for level in levels if 0.999 * low <= level <= 1.001 * high]
        return cls(f"{title}, on a log scale", low, high, ticks, True)

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return log10(value / self.low) / log10(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


class Plot:
    """Draws its grid and its axes at once. The sheet then ends below them."""

    def __init__(
        self, sheet: Sheet, across: Scale, up: Scale, top: float, right: float, height: float
    ) -> None:
        self.sheet, self.across, self.up = sheet, across, up
        self.left, self.right, self.top, self.bottom = 66.0, right, top, top + height
        for tick in up.ticks:
            self.level(tick, GRID, 0.7)
            sheet.text(self.left - 6, self.y(tick), figure(tick), SMALL, MUTED, "right")
        for tick in across.ticks:
            sheet.lines([[(self.x(tick), top), (self.x(tick), self.bottom)]], GRID, 0.7)
            sheet.text(self.x(tick), self.bottom + 11, figure(tick), SMALL, MUTED, "center")
        sheet.lines([[(self.left, top), (self.left, self.bottom), (right, self.bottom)]], MUTED)
        centre, room = (self.left + right) / 2, right - self.left + 40
        sheet.text(centre, self.bottom + 28, across.title, 10.5, INK, "center", room=room)
        middle = top + height / 2
        sheet.text(14, middle, up.title, 10.5, INK, "center", room=height + 20, turned=True)
        sheet.height = self.bottom + 40

    def x(self, value: float) -> float:
        return self.left + (self.right - self.left) * self.across.share(value)

    def y(self, value: float) -> float:
        return self.bottom - (self.bottom - self.top) * self.up.share(value)

    def level(self, value: float, colour: str, weight: float) -> None:
        """A line across the frame."""
        self.sheet.lines(
            [[(self.left, self.y(value)), (self.right, self.y(value))]], colour, weight
        )

    def steps(self, curves: Iterable[tuple[str, str, Sequence[Point]]]) -> None:
        """Curves that keep each value until the next, each with its name and colour beside it."""
        label_at = self.top - _LABEL_GAP
        ordered = sorted(enumerate(curves), key=lambda item: -item[1][2][-1][1])
        for number, (name, colour, points) in ordered:
            ends = [*(self.x(time) for time, _ in points[1:]), self.right]
            spans = zip(points, ends, strict=True)
            corners = [
                (x, self.y(value)) for (time, value), end in spans for x in (self.x(time), end)
            ]
            label_at = max(corners[-1][1], label_at + _LABEL_GAP)
            corners.append((self.right + 14, label_at))
            self.sheet.lines(
                [list(dict.fromkeys((round(x), round(y, 1)) for x, y in corners))],
                colour,
                2,
                dashed=number >= len(CURVE_COLOURS),
            )
            room = self.sheet.width - self.right - 20
            self.sheet.text(self.right + 18, label_at, name, 10, room=room)
        self.sheet.height = max(self.sheet.height, label_at + _LABEL_GAP)


def curve_colour(number: int) -> str:
    """Curves beyond the last colour are dashed."""
    return CURVE_COLOURS[number % len(CURVE_COLOURS)]
