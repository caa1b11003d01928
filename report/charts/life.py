"""The life left in each delivery against what is needed: a row for each site and product."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from dairyplan.report.charts.bars import Item
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Tag, cross, diamond
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    ALARM,
    GREY,
    GRID,
    INK,
    MUTED,
    SMALL,
    WHITE,
    WIDTH,
    fit_pair,
    text_width,
    tint,
)
from dairyplan.report.wording import count, product_name, site_name, tonnes, when
from dairyplan.validate.figures.deliveries import Delivery

_ROW, _LABELS, _FIGURE = 17.0, 220.0, 96.0
_NEEDED = tint(GREY, 0.6)


@dataclass(frozen=True)
class LifeRow:
    site: str
    product: str
    deliveries: Sequence[Delivery]

    @property
    def spare(self) -> int:
        return min(delivery.life_to_spare or 0 for delivery in self.deliveries)


def life_rows(view: PlanView) -> list[LifeRow]:
    """The tightest first."""
    places: dict[tuple[str, str], list[Delivery]] = defaultdict(list)
    for delivery in view.explanation.deliveries:
        if delivery.life_left is not None:
            places[delivery.site, delivery.product].append(delivery)
    rows = (LifeRow(site, product, each) for (site, product), each in places.items())
    return sorted(rows, key=lambda row: row.spare)


def life_chart(view: PlanView, rows: Sequence[LifeRow]) -> Sheet:
    """A mark for each life left, over a bar for the life that is needed."""
    sheet, instance = Sheet("Life left at delivery", WIDTH), view.instance
    lives = (max(d.life_left or 0, d.life_needed or 0) for row in rows for d in row.deliveries)
    names = (f"{site_name(instance, r.site)}: {product_name(instance, r.product)}" for r in rows)
    labels = min(_LABELS, max(text_width(name[:80], 10.5) for name in names) + 8)
    axis = TimeAxis(max(1, *lives), labels + 10, WIDTH - _FIGURE - 10)
    entries = [LegendEntry("diamond", "Life left in a delivery", WHITE)]
    if any(delivery.life_needed for row in rows for delivery in row.deliveries):
        entries.append(LegendEntry("box", "Life that the customer needs", _NEEDED))
    entries += [LegendEntry("cross", "Too little")] * any(row.spare < 0 for row in rows)
    y = draw_legend(sheet, entries, 0)
    sheet.text(axis.left - 12, y + 7, "Days", SMALL, MUTED, "right")
    sheet.text(WIDTH - 2, y + 7, "Least to spare", SMALL, MUTED, "right")
    axis.draw_labels(sheet, y)
    y += axis.height + 2
    axis.draw_grid(sheet, y, y + _ROW * len(rows))
    sheet.pin(labels, y, y + _ROW * len(rows))
    for row in rows:
        _draw_row(sheet, view, axis, row, y + _ROW / 2)
        y += _ROW
    sheet.lines([[(0, y), (WIDTH, y)]], GRID)
    sheet.height = y + 4
    return sheet


def _draw_row(sheet: Sheet, view: PlanView, axis: TimeAxis, row: LifeRow, y: float) -> None:
    instance, tag = view.instance, Tag("", (row.product,), sites=(row.site,))
    site, product = site_name(instance, row.site), product_name(instance, row.product)
    sheet.text(2, y, fit_pair(site, product, axis.left - 16, 10.5), 10.5, tag=tag)
    ink = ALARM if row.spare < 0 else INK
    sheet.text(WIDTH - 2, y, count(row.spare, "day"), 10.5, ink, "right", tag=tag)
    if needed := max(delivery.life_needed or 0 for delivery in row.deliveries):
        sheet.box(axis.left, y - 5, axis.x(needed) - axis.left, 10, _NEEDED, tag=tag)
    alike: dict[int, list[Delivery]] = defaultdict(list)
    for delivery in row.deliveries:
        alike[delivery.life_left or 0].append(delivery)
    for left, deliveries in alike.items():
        lines = [f"{product} at {site}: {count(left, 'day')} of life left"]
        lines += (_line(view, delivery) for delivery in deliveries[:6])
        lines += [f"and {len(deliveries) - 6} more"] * (len(deliveries) > 6)
        mark = Tag("\n".join(lines), (row.product,), "event", sites=(row.site,))
        if any((delivery.life_to_spare or 0) < 0 for delivery in deliveries):
            sheet.path(cross(axis.x(left), y), ALARM, WHITE, 0.8, tag=mark)
        else:
            sheet.path(
                diamond(axis.x(left), y), view.palette.colour(row.product), INK, 0.8, tag=mark
            )


def _line(view: PlanView, delivery: Delivery) -> str:
    due = delivery.due
    timing = "for the demand" if due is None else f"due {when(view.instance, due)}"
    return f"{tonnes(delivery.tonnes)} {timing}, needing {count(delivery.life_needed or 0, 'day')}"


def life_items(view: PlanView, rows: Sequence[LifeRow]) -> list[Item]:
    """The chart's rows as bars, which fit a narrow screen."""
    most, items = max([1, *(row.spare for row in rows)]), []
    for row in rows:
        names = site_name(view.instance, row.site), product_name(view.instance, row.product)
        value, tag = (
            f"{count(row.spare, 'day')} to spare",
            Tag("", (row.product,), sites=(row.site,)),
        )
        items.append(
            Item(names, max(row.spare, 0) / most, value, view.palette.colour(row.product), tag)
        )
    return items
