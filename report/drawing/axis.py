"""The time axis: its extent, its ticks and its calendar dates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from matplotlib.ticker import MaxNLocator

from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import GRID, MUTED, SMALL, text_width
from dairyplan.report.wording import Number, figure, short_date, weekday

_NARROWEST_DAY = 13.0
"""A day that is this wide is labelled as a span. Narrower ones are labelled where they start."""


def extent(times: Iterable[Number], least: int = 1) -> int:
    """The day to end an axis on. A stray time far past all others must not flatten the chart."""
    end = max(1, least)
    for time in sorted(set(times)):
        if time > max(5 * end, end + 366):
            break
        end = max(end, math.ceil(time))
    return end


def round_values(top: float, most: int, *, whole: bool = False) -> list[float]:
    """Round values from 0 to `top`, at most `most` steps apart."""
    locator = MaxNLocator(max(1, most), steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1)
    return [float(value) for value in locator.tick_values(0, top) if 0 <= value <= top]


@dataclass(frozen=True)
class TimeAxis:
    """Time 0 to `end`, laid from `left` to `right`."""

    end: int
    left: float
    right: float
    start_date: date | None = None

    @property
    def height(self) -> float:
        """Of its labels."""
        return 14 if self.start_date is None else 26

    def x(self, time: Number) -> float:
        return self.left + (self.right - self.left) * min(max(float(time) / self.end, 0), 1)

    def ticks(self) -> list[int]:
        """Every day if there is room; with a calendar, the dated ticks if there is not."""
        if self.start_date is None:
            return self._round_ticks(figure(self.end))
        is_roomy = self.x(1) - self.left >= _NARROWEST_DAY
        return list(range(self.end + 1)) if is_roomy else self._dated_ticks()

    def _round_ticks(self, widest: str) -> list[int]:
        return [int(tick) for tick in round_values(self.end, self._most(widest), whole=True)]

    def _dated_ticks(self) -> list[int]:
        most = self._most("28 May")
        if max(most, 10) < self.end <= 56 * most:
            # Whole weeks keep every date on the same weekday.
            return list(range(0, self.end + 1, 7 * math.ceil(self.end / most / 7)))
        return self._round_ticks("28 May")

    def _most(self, widest: str) -> int:
        length = self.right - self.left
        return max(1, int(length / (text_width(widest, SMALL) + (6 if length > 400 else 12))))

    def draw_grid(self, sheet: Sheet, top: float, bottom: float) -> None:
        sheet.lines(([(self.x(t), top), (self.x(t), bottom)] for t in self.ticks()), GRID, 0.6)

    def draw_labels(self, sheet: Sheet, top: float) -> None:
        """Times or, with a calendar, each weekday over its date."""
        if self.start_date is None:
            for tick in self.ticks():
                sheet.text(self.x(tick), top + 7, figure(tick), SMALL, MUTED, "center")
            return
        days = range(min(self.end, (date.max - self.start_date).days) + 1)
        dated = {tick for tick in self._dated_ticks() if tick in days}
        width = self.x(1) - self.left
        has_cells = width >= _NARROWEST_DAY
        for tick in days[: self.end] if has_cells else dated:
            day, x = self.start_date + timedelta(days=tick), self.x(tick) + has_cells * width / 2
            letters = 3 if width >= 2 * _NARROWEST_DAY or not has_cells else 1 + (width >= 18)
            sheet.text(x, top + 7, weekday(day)[:letters], SMALL, MUTED, "center")
            if tick in dated:
                sheet.text(x, top + 19, short_date(day), SMALL, MUTED, "center")
