"""Leftover, and the use of lines and vehicles, as labelled horizontal bars."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from dairyplan.report.sheet import Sheet
from dairyplan.report.style import BAND, INK, MUTED, SMALL, WIDTH
from dairyplan.report.svg import Tag
from dairyplan.report.view import PlanView
from dairyplan.report.wording import count, product_name, site_name, tonnes

COLUMNS = 3
_ROW, _ROWS_A_STRIP = 16.0, 10


@dataclass(frozen=True)
class Item:
    label: str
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
        label = f"{site_name(view.instance, site)}: {product_name(view.instance, product)}"
        tag = Tag(f"{label}\n{tonnes(amount, 6)} left over", (product,))
        share = float(amount) / float(amounts[0][0])
        items.append(Item(label, share, tonnes(amount, 1), view.palette.colour(product), tag))
    return items


def line_items(view: PlanView) -> list[Item]:
    items = []
    for use in view.explanation.lines:
        label = f"{site_name(view.instance, use.site)}: {product_name(view.instance, use.product)}"
        tag = Tag(f"{label}\n{_work(use.tonnes, use.runs, 'run', use.fill)}", (use.product,))
        items.append(
            Item(label, use.busy, _percent(use.busy), view.palette.colour(use.product), tag)
        )
    return items


def vehicle_items(view: PlanView) -> list[Item]:
    loads: dict[str | None, dict[str, None]] = defaultdict(dict)
    for step in view.plan.steps:
        loads[step.vehicle][step.product] = None
    items = []
    for use in view.explanation.vehicles:
        tip = f"{view.vehicle_title(use.vehicle)}\n{_work(use.tonnes, use.trips, 'trip', use.fill)}"
        tag = Tag(tip, tuple(loads[use.vehicle]), "label")
        items.append(Item(use.vehicle, use.busy, _percent(use.busy), MUTED, tag))
    return items


def _work(amount: Decimal, steps: int, noun: str, fill: float | None) -> str:
    if not steps:
        return "Not used"
    full = "" if fill is None else f", {fill:.0%} full on average"
    return f"{tonnes(amount)} in {count(steps, noun)}{full}"


def _percent(share: float) -> str:
    return "unused" if not share else "<1%" if share < 0.005 else f"{share:.0%}"


def bar_chart(title: str, items: Sequence[Item]) -> Sheet:
    """The items down one column after another; a few have the whole width."""
    columns = 1 if len(items) <= 3 else 2 if len(items) <= 24 else COLUMNS
    return _bars(title, items, columns, max(2, columns))


def bar_strips(title: str, items: Sequence[Item]) -> list[Sheet]:
    """The same, in pieces between which a printed page can end."""
    size = COLUMNS * _ROWS_A_STRIP
    if len(items) <= size:
        return [bar_chart(title, items)]
    return [
        _bars(title, items[at : at + size], COLUMNS, COLUMNS) for at in range(0, len(items), size)
    ]


def _bars(title: str, items: Sequence[Item], columns: int, across: int) -> Sheet:
    rows, width = math.ceil(len(items) / columns), WIDTH / across
    sheet = Sheet(title, WIDTH, rows * _ROW + 8)
    label, track = width * 0.42, width * 0.58 - 66
    for number, item in enumerate(items):
        x, y = number // rows * width, number % rows * _ROW + 4
        colour, middle = INK if item.share else MUTED, y + _ROW / 2
        sheet.text(x + 2, middle, item.label, 10.5, colour, room=label - 8, tag=item.tag)
        sheet.box(x + label, y + 3, track, _ROW - 6, BAND, tag=item.tag)
        if item.share:
            length = max(1, track * min(1, item.share))
            sheet.box(x + label, y + 3, length, _ROW - 6, item.colour, tag=item.tag)
        x += label + track + 5
        sheet.text(x, middle, item.value, SMALL, colour, room=58, tag=item.tag)
    return sheet
