"""Leftover, and the use of lines and vehicles, as labelled horizontal bars."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import BAND, INK, MUTED, SMALL, WIDTH, fit_pair, text_width
from dairyplan.report.drawing.svg import Tag
from dairyplan.report.wording import count, product_name, site_name, tonnes

_LONG_LIST = 30
_ROW, _ROWS_A_STRIP = 16.0, 10


@dataclass(frozen=True)
class Item:
    names: tuple[str, ...]
    """A vehicle, or a site and a product."""
    share: float
    """Of the full width of a bar."""
    value: str
    colour: str
    tag: Tag


def leftover_items(view: PlanView) -> list[Item]:
    """The largest first."""
    amounts = [
        (amount, site, product)
        for site, row in view.verdict.leftover_by_site.items()
        for product, amount in row.items()
        if amount > 0
    ]
    amounts.sort(key=lambda each: -each[0])
    items = []
    for amount, site, product in amounts:
        names = site_name(view.instance, site), product_name(view.instance, product)
        tag = Tag(f"{': '.join(names)}\n{tonnes(amount, 6)} left over", (product,), sites=(site,))
        share = float(amount) / float(amounts[0][0])
        items.append(Item(names, share, tonnes(amount, 1), view.palette.colour(product), tag))
    return items


def line_items(view: PlanView) -> list[Item]:
    items = []
    for use in view.explanation.lines:
        names = site_name(view.instance, use.site), product_name(view.instance, use.product)
        tag = Tag(
            f"{': '.join(names)}\n{_work(use.tonnes, use.runs, 'run', use.fill)}",
            (use.product,),
            sites=(use.site,),
        )
        items.append(
            Item(names, use.busy, _percent(use.busy), view.palette.colour(use.product), tag)
        )
    return _busiest_first(items)


def vehicle_items(view: PlanView) -> list[Item]:
    loads: dict[str | None, dict[str, None]] = defaultdict(dict)
    for step in view.plan.steps:
        loads[step.vehicle][step.product] = None
    items = []
    for use in view.explanation.vehicles:
        tip = f"{view.vehicle_title(use.vehicle)}\n{_work(use.tonnes, use.trips, 'trip', use.fill)}"
        tag = Tag(tip, tuple(loads[use.vehicle]), "label", sites=(use.site,))
        items.append(Item((use.vehicle,), use.busy, _percent(use.busy), MUTED, tag))
    return _busiest_first(items)


def _busiest_first(items: list[Item]) -> list[Item]:
    """In a long list, the bottlenecks would be hard to find in the instance's order."""
    is_long = len(items) > _LONG_LIST
    return sorted(items, key=lambda item: -item.share) if is_long else items


def _work(amount: Decimal, steps: int, noun: str, fill: float | None) -> str:
    if not steps:
        return "Not used"
    full = "" if fill is None else f", {fill:.0%} full on average"
    return f"{tonnes(amount)} in {count(steps, noun)}{full}"


def _percent(share: float) -> str:
    return "unused" if not share else "<1%" if share < 0.005 else f"{share:.0%}"


def bar_chart(title: str, items: Sequence[Item]) -> Sheet:
    """All the items under their title, down one column after another."""
    sheet = Sheet(title, WIDTH)
    sheet.text(2, 10, title, bold=True)
    _draw(sheet, items, *_layout(items), top=22)
    return sheet


def bar_strips(title: str, items: Sequence[Item]) -> list[Sheet]:
    """The items in pieces between which a printed page can end."""
    columns, label = _layout(items)
    size = len(items) if len(items) <= _LONG_LIST else columns * _ROWS_A_STRIP
    sheets = []
    for start in range(0, len(items), size):
        sheets.append(Sheet(title, WIDTH))
        _draw(sheets[-1], items[start : start + size], columns, label, top=4)
    return sheets


def _layout(items: Sequence[Item]) -> tuple[int, float]:
    """How many columns, and how wide their labels are."""
    widest = max(text_width(": ".join(item.names)[:100], 10.5) for item in items) + 12
    columns = 1 if len(items) <= 3 else 3 if len(items) > _LONG_LIST and widest < 160 else 2
    return columns, min(widest, WIDTH / columns * 0.55)


def _draw(sheet: Sheet, items: Sequence[Item], columns: int, label: float, top: float) -> None:
    rows, width = math.ceil(len(items) / columns), WIDTH / columns
    sheet.height = top + rows * _ROW + 4
    track = min(400, width - label - 72)
    for number, item in enumerate(items):
        x, y = number // rows * width, top + number % rows * _ROW
        colour, middle = INK if item.share else MUTED, y + _ROW / 2
        first, *second = item.names
        name = fit_pair(first, second[0], label - 9, 10.5) if second else first
        sheet.text(x + 2, middle, name, 10.5, colour, room=label - 8, tag=item.tag)
        sheet.box(x + label, y + 3, track, _ROW - 6, BAND, tag=item.tag)
        if item.share:
            length = max(1, track * min(1, item.share))
            sheet.box(x + label, y + 3, length, _ROW - 6, item.colour, tag=item.tag)
        x += label + track + 5
        sheet.text(x, middle, item.value, SMALL, colour, room=58, tag=item.tag)
