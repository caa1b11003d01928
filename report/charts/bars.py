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
from dairyplan.report.line_day import slots
from dairyplan.report.tables.rows import grouped
from dairyplan.report.wording import (
    STATUS_WORDS,
    count,
    figure,
    hours,
    money,
    product_name,
    site_name,
    tonnes,
)
from dairyplan.validate.result import Result

_LONG_LIST = 30
_ROW = 16.0


@dataclass(frozen=True)
class Item:
    names: tuple[str, ...]
    """A vehicle, or a site and a product."""
    share: float
    """Of the full width of a bar."""
    value: str
    colour: str
    tag: Tag

    @property
    def detail(self) -> str:
        """What its tip says below its name."""
        return "; ".join(self.tag.tip.split("\n")[1:])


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
    """The parts of the total that are not nothing."""
    cost = view.verdict.cost
    if cost is None or not cost.total:
        return []
    names = {"shortfall": "Shortfall below safety stock"}
    names |= {"production": "Production and changeovers"} if view.verdict.line_days else {}
    return [
        _cost_item(view, (names.get(part, part.title()),), amount, cost.total, BLUE, Tag())
        for part, amount in vars(cost).items()
        if amount
    ]


def cost_detail_items(view: PlanView) -> list[Item]:
    """Each site's trips, and the making and the holding of each product; the largest first."""
    instance = view.instance
    amounts: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    sites: dict[str, list[str]] = defaultdict(list)
    for use in view.explanation.vehicles:
        amounts["Trips from", use.site] += use.cost or 0
    for site, product, making, holding, waste, shortfall in view.explanation.cost_parts:
        sites[product].append(site)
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
            name, colour = product_name(instance, key), view.palette.colour(key)
            tag = Tag("", (key,), sites=tuple(sites[key]))
        items.append(_cost_item(view, (f"{what} {name}",), amount, ranked[0][1], colour, tag))
    return items


def _cost_item(
    view: PlanView, names: tuple[str], amount: Decimal, whole: Decimal, colour: str, tag: Tag
) -> Item:
    assert view.verdict.cost is not None
    share = figure(100 * amount / view.verdict.cost.total, 1)
    tag = replace(tag, tip=f"{names[0]}\n{money(view.instance, amount)}, {share}% of the cost")
    value = figure(amount, 0 if view.verdict.cost.total >= 1000 else 2)
    return Item(names, float(amount / whole), value, colour, tag)


def result_items(plans: Sequence[tuple[str, Result]]) -> list[Item]:
    """Each result's value of the objective."""
    name = objective.objective_of(*(result for _, result in plans))
    values = [objective.value_of(result, name) if result.valid else None for _, result in plans]
    most = max(filter(None, values), default=Decimal(1))
    items = []
    for (label, result), value in zip(plans[:MAX_BARS], values, strict=False):
        text, tip = "invalid" if result.verdict else "no plan", STATUS_WORDS[result.status]
        if value is not None:
            text = figure(value, 0 if most >= 1000 else objective.PLACES[name])
            tip = objective.amount(result.instance, name, value)
            tip += f"\n{objective.standing(result)}" if name != "makespan" else ""
        items.append(Item((label,), float((value or 0) / most), text, BLUE, Tag(f"{label}\n{tip}")))
    return items


def objective_charts(plans: Sequence[tuple[str, Result]]) -> list[Sheet]:
    """One chart of each result's value, or none if the objective is the makespan."""
    name = objective.objective_of(*(result for _, result in plans))
    if name == "makespan":
        return []
    unit = objective.unit_of(plans[0][1].instance, name)
    title = objective.TITLES[name] + (f" in {unit}" if unit else "")
    title += f": the first {MAX_BARS} of {len(plans)}" if len(plans) > MAX_BARS else ""
    return [bar_chart(title, result_items(plans))]


def line_items(view: PlanView) -> list[Item]:
    """A shared line is one bar, for all of its products."""
    items = []
    lines = grouped(
        view.explanation.lines,
        lambda u: (u.site, u.line, u.shared_line, u.line or u.shared_line or u.product),
    )
    for uses in lines:
        use, site = uses[0], site_name(view.instance, uses[0].site)
        if use.line is not None:
            items.append(_hours_item(view, use.site, use.line))
            continue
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


def _hours_item(view: PlanView, site: str, line: str) -> Item:
    """The hours that a line is used, of those that it has until the plan ends."""
    instance, end = view.instance, min(view.verdict.makespan, view.end)
    days = [d for d in view.verdict.line_days if (d.site, d.line) == (site, line) and d.day < end]
    had = sum(instance.line_hours(site, line, day) for day in range(end))
    used = sum(day.used for day in days)
    cleaning = sum(slot.hours for d in days for slot in slots(instance, d) if slot.step is None)
    names, share = (site_name(instance, site), line), float(used / had) if had else 0.0
    tip = f"{': '.join(names)}\n{hours(used)} of {hours(had)}"
    tip += f", with {hours(cleaning)} of cleaning and changeovers" * bool(cleaning)
    tag = Tag(tip, tuple(instance.sites[site].lines[line].makes), sites=(site,))
    return Item(names, share, _percent(share), MUTED, tag)


def vehicle_items(view: PlanView) -> list[Item]:
    """Each vehicle's share of the makespan spent away."""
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
        return "not used"
    full = "" if fill is None else f", {fill:.0%} full on average"
    return f"{tonnes(amount)} in {count(steps, noun)}{full}"


def _percent(share: float) -> str:
    return "unused" if not share else "<1%" if share < 0.005 else f"{share:.0%}"


def bar_chart(title: str, items: Sequence[Item]) -> Sheet:
    """All the items under their title, down one column after another."""
    sheet = Sheet(title, WIDTH)
    sheet.text(2, 10, title, bold=True)
    widest = max(text_width(": ".join(item.names)[:200], 10.5) for item in items) + 12
    columns = 3 if len(items) > _LONG_LIST and widest < 160 else 2
    columns = 1 if len(items) <= 3 or (len(items) <= _LONG_LIST and widest > 300) else columns
    rows, width = math.ceil(len(items) / columns), WIDTH / columns
    label, sheet.height = min(widest, width * (0.7 if columns == 1 else 0.55)), 26 + rows * _ROW
    for number, item in enumerate(items):
        x, y = number // rows * width, 22 + number % rows * _ROW
        _draw(sheet, item, x, y, label, min(400, width - label - 72))
    return sheet


def _draw(sheet: Sheet, item: Item, x: float, y: float, label: float, track: float) -> None:
    colour, middle = INK if item.share else MUTED, y + _ROW / 2
    first, *second = item.names
    name = fit_pair(first, second[0], label - 9, 10.5) if second else first
    sheet.text(x + 2, middle, name, 10.5, colour, room=label - 8, tag=item.tag)
    sheet.box(x + label, y + 3, track, _ROW - 6, BAND, tag=item.tag)
    if item.share:
        length = max(1, track * min(1, item.share))
        sheet.box(x + label, y + 3, length, _ROW - 6, item.colour, tag=item.tag)
    sheet.text(x + label + track + 5, middle, item.value, SMALL, colour, room=58, tag=item.tag)
