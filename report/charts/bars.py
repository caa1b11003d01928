"""Leftover, costs, objectives and the use of lines and vehicles, as labelled horizontal bars."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from dairyplan.report import objective
from dairyplan.report.charts.selection import MAX_BARS
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.marks import Tag
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    BAND,
    BLUE,
    INK,
    MUTED,
    SMALL,
    WIDTH,
    fit_pair,
    text_width,
)
from dairyplan.report.tables.rows import grouped
from dairyplan.report.wording import (
    STATUS_WORDS,
    count,
    figure,
    money,
    product_name,
    site_name,
    tonnes,
)
from dairyplan.validate.result import Result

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


def cost_items(view: PlanView) -> list[Item]:
    """Transport, production and holding."""
    cost = view.verdict.cost
    if cost is None or not cost.total:
        return []
    return [
        _cost_item(view, (part.title(),), amount, cost.total, BLUE, Tag())
        for part, amount in vars(cost).items()
    ]


def cost_detail_items(view: PlanView) -> list[Item]:
    """Each site's trips, and the making and the holding of each product; the largest first."""
    instance = view.instance
    amounts: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for use in view.explanation.vehicles:
        amounts["Trips from", use.site] += use.cost or 0
    for _, product, making, holding, waste, shortfall in view.explanation.costs:
        amounts["Making", product] += making
        amounts["Holding", product] += holding
        amounts["Throwing away", product] += waste
        amounts["Running short of", product] += shortfall
    ranked = sorted((each for each in amounts.items() if each[1]), key=lambda each: -each[1])
    items = []
    for (what, key), amount in ranked:
        if what == "Trips from":
            name, colour, tag = site_name(instance, key), MUTED, Tag(kind="label", sites=(key,))
        else:
            name, colour, tag = (
                product_name(instance, key),
                view.palette.colour(key),
                Tag("", (key,)),
            )
        items.append(_cost_item(view, (f"{what} {name}",), amount, ranked[0][1], colour, tag))
    return items


def _cost_item(
    view: PlanView, names: tuple[str], amount: Decimal, whole: Decimal, colour: str, tag: Tag
) -> Item:
    assert view.verdict.cost is not None
    share = figure(100 * amount / view.verdict.cost.total, 1)
    tag = replace(tag, tip=f"{names[0]}\n{money(view.instance, amount)}, {share}% of the cost")
    value = figure(amount, 0 if whole >= 1000 else 2)
    return Item(names, float(amount / whole), value, colour, tag)


def objective_charts(plans: Sequence[tuple[str, Result]]) -> list[Sheet]:
    """One chart of each result's value, or none if the objective is the makespan."""
    name = objective.objective_of(*(result for _, result in plans))
    if name == "makespan":
        return []
    values = [objective.value_of(result, name) if result.valid else None for _, result in plans]
    most = max(filter(None, values), default=Decimal(1))
    items = []
    for (label, result), value in zip(plans[:MAX_BARS], values, strict=False):
        text, tip = "invalid" if result.verdict else "no plan", STATUS_WORDS[result.status]
        if value is not None:
            text = figure(value, 0 if most >= 1000 else objective.PLACES[name])
            tip = f"{objective.amount(result.instance, name, value)}\n{objective.standing(result)}"
        items.append(Item((label,), float((value or 0) / most), text, BLUE, Tag(f"{label}\n{tip}")))
    unit = objective.unit_of(plans[0][1].instance, name)
    title = objective.TITLES[name] + (f" in {unit}" if unit else "")
    title += f": the first {MAX_BARS} of {len(plans)}" if len(plans) > MAX_BARS else ""
    return [bar_chart(title, items)]


def line_items(view: PlanView) -> list[Item]:
    """A shared line is one bar, for all of its products."""
    items = []
    lines = grouped(
        view.explanation.lines, lambda u: (u.site, u.shared_line, u.shared_line or u.product)
    )
    for uses in lines:
        use, site = uses[0], site_name(view.instance, uses[0].site)
        if use.shared_line is not None:
            work = (
                product_name(view.instance, u.product)
                + ": "
                + _work(u.tonnes, u.runs, "run", u.fill)
                for u in uses
            )
            tip, busy = "\n".join([f"{site}: {use.shared_line}", *work]), sum(u.busy for u in uses)
            tag = Tag(tip, tuple(u.product for u in uses), sites=(use.site,))
            items.append(
                Item((site, f"{use.shared_line} (shared)"), busy, _percent(busy), MUTED, tag)
            )
            continue
        names = site, product_name(view.instance, use.product)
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
