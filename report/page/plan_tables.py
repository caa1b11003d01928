"""The tables on the page of one plan: orders, deliveries, stock, waste and the critical chain."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby

from dairyplan.model.instance import Instance
from dairyplan.report.charts.curves import Curve
from dairyplan.report.charts.view import PlanView
from dairyplan.report.late import by_due
from dairyplan.report.orders import OrderOutcome
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable, Topic, rounded
from dairyplan.report.wording import (
    count,
    day_name,
    moment,
    origins,
    product_name,
    short_date,
    site_name,
    waits_for,
    weekday,
)
from dairyplan.validate.figures.critical import Link
from dairyplan.validate.result import Result

MAX_STOCK_CELLS, MAX_STOCK_DAYS = 20_000, 120

_PLACE = (GridColumn("", "Site", numeric=False), GridColumn("", "Product", numeric=False))
_TONNES = GridColumn("", "Tonnes")
_Row = tuple[Topic, list[Cell]]


def _text(heading: str) -> GridColumn:
    return GridColumn("", heading, numeric=False)


def _row(instance: Instance, site: str, product: str, *cells: Cell) -> _Row:
    names = site_name(instance, site), product_name(instance, product)
    return Topic([site], [product]), [*names, *cells]


def late_table(result: Result) -> GridTable | None:
    """What a best-effort plan puts off, and why."""
    instance = result.instance
    columns = [*_PLACE, _text("Due"), GridColumn("Tonnes", "late"), _text("New date")]
    columns += [GridColumn("Days", "late"), _text("What holds it up")]
    rows = (
        _row(
            instance,
            order.site,
            order.product,
            day_name(instance, order.due),
            rounded(order.tonnes, 3),
            day_name(instance, order.met_at),
            order.met_at - order.due,
            order.reason,
        )
        for order in by_due(result.late or ())
    )
    return GridTable.about("Late orders", columns, rows, 2)


def order_table(instance: Instance, outcomes: Sequence[OrderOutcome]) -> GridTable | None:
    """Columns for order numbers and for life are there only if some order has them."""
    numbered = any(outcome.order.id for outcome in outcomes)
    has_life = any(outcome.life_left is not None for outcome in outcomes)
    columns = [*[_text("Order")] * numbered, *_PLACE, _text("Status"), _TONNES, _text("Due")]
    columns += [_text("Delivered"), GridColumn("Days", "to spare")]
    columns += [GridColumn("Days of life", word) for word in ("left", "needed") * has_life]

    def row(outcome: OrderOutcome) -> _Row:
        order, delivered = outcome.order, outcome.delivered
        topic, cells = _row(
            instance,
            order.site,
            order.product,
            outcome.status,
            rounded(order.quantity, 3),
            day_name(instance, outcome.due),
            None if delivered is None else day_name(instance, delivered),
            outcome.days_to_spare,
            *(outcome.life_left, outcome.life_needed) * has_life,
        )
        is_bad = outcome.is_late or outcome.is_too_old
        topic = topic._replace(mood="bad" if is_bad else "tight" if outcome.is_tight else "")
        return topic, [*[order.id] * numbered, *cells]

    return GridTable.about("Each order, the late and tight ones first", columns, map(row, outcomes))


def delivery_table(view: PlanView) -> GridTable | None:
    """With shelf life the tightest come first, and otherwise the oldest."""
    instance, deliveries = view.instance, [d for d in view.explanation.deliveries if d.tonnes]
    has_life = any(delivery.life_left is not None for delivery in deliveries)
    deliveries.sort(
        key=lambda d: (d.life_to_spare is None, d.life_to_spare or 0, -(d.max_age or 0))
    )
    columns = [
        *_PLACE,
        _text("Due"),
        _TONNES,
        *(GridColumn("Days of life", bottom) for bottom in ("left", "needed") * has_life),
        *(GridColumn("Age in days", bottom) for bottom in ("mean", "oldest")),
        _text("Traced back to"),
    ]
    rows = (
        _row(
            instance,
            d.site,
            d.product,
            "demand" if d.due is None else day_name(instance, d.due),
            rounded(d.tonnes, 3),
            *(d.life_left, d.life_needed) * has_life,
            rounded(d.mean_age, 1),
            d.max_age,
            origins(instance, d),
        )
        for d in deliveries
    )
    title = "Each delivery, " + ("the tightest first" if has_life else "the oldest first")
    return GridTable.about(title, columns, rows, 2)


def expiry_table(view: PlanView) -> GridTable | None:
    """Each lot that nothing takes before its use-by."""
    instance = view.instance
    rows = (
        _row(instance, site, product, day_name(instance, time), rounded(tonnes, 3))
        for site, product, time, tonnes in view.explanation.expiries
    )
    return GridTable.about("What is thrown away", [*_PLACE, _text("Use by"), _TONNES], rows, 2)


def stock_table(view: PlanView, curves: Sequence[Curve], title: str) -> GridTable | None:
    """The curves in figures: a column for each day, once that day's steps have taken theirs."""
    instance, most = view.instance, MAX_STOCK_CELLS // max(1, len(curves))
    all_days = range(view.end + (not instance.start_date))
    days = all_days[: min(most, MAX_STOCK_DAYS)]

    def heading(time: int) -> GridColumn:
        day = instance.date_at(time)
        return (
            GridColumn("day", str(time + 1))
            if day is None
            else GridColumn(weekday(day), short_date(day))
        )

    def rows(curve: Curve) -> Iterator[_Row]:
        subject = curve.store.id if curve.store else product_name(instance, curve.product)
        name = f"{site_name(instance, curve.site)}: {subject}"
        topic = Topic([curve.site], list(curve.store.holds) if curve.store else [curve.product])
        held = [whole - part for whole, part in zip(curve.on_site, curve.released, strict=True)]
        places = [max(0, bisect_right(curve.times, day + 0.5) - 1) for day in days]
        for label, levels in {name: curve.released, f"{name}, not yet released": held}.items():
            if levels is curve.released or any(levels):
                yield topic, [label, *(rounded(round(Decimal(levels[n]), 3), 3) for n in places)]

    columns = [_text(""), *map(heading, days)]
    table = GridTable.about(title, columns, (row for curve in curves for row in rows(curve)))
    note = f"Only the first {len(days)} of {count(len(all_days), 'day')} are shown."
    return table and replace(table, notes=[note] * (len(days) < len(all_days)))


def chain_table(view: PlanView) -> GridTable | None:
    """A line that is the bottleneck repeats one step for weeks, which makes one row."""

    def likeness(link: Link) -> tuple[str, str]:
        others = len(view.trip_of.get(link.step, (link.step,))) - 1
        more = f", with {count(others, 'other load')}" if others else ""
        return view.step_title(view.plan.steps[link.step]) + more, waits_for(link)

    rows: list[_Row] = []
    for (title, cause), alike in groupby(view.explanation.links, likeness):
        first, *others = alike
        step, end = view.plan.steps[first.step], (others or [first])[-1].end
        title += f", {len(others) + 1} times in a row" if others else ""
        topic = Topic([step.site, step.destination or step.site], [step.product])
        rows.append((topic, [moment(view.instance, first.start), end - first.start, title, cause]))
    columns = [_text("Starts"), GridColumn("", "Days"), _text("Step"), _text("Waits for")]
    return GridTable.about("", columns, rows)
