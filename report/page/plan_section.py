"""The part of the page that is about one plan: its lists, and its charts as SVG elements."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count as numbers

from markupsafe import Markup

from dairyplan.report.charts import bars, selection
from dairyplan.report.charts.bars import Item
from dairyplan.report.charts.curves import Curve
from dairyplan.report.charts.gantt import gantt_chart, gantt_legend, page_sized
from dairyplan.report.charts.gantt_rows import Kind, SiteBlock
from dairyplan.report.charts.life import life_chart, life_items, life_rows
from dairyplan.report.charts.network import network_chart, route_items
from dairyplan.report.charts.selection import Selection
from dairyplan.report.charts.stock import columns_for, stock_legend, stock_panel
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.legend import LegendEntry, sample_sheet
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.orders import outcomes
from dairyplan.report.page.plan_tables import (
    chain_table,
    delivery_table,
    expiry_table,
    order_table,
    stock_table,
)
from dairyplan.report.tables.grid import GridTable
from dairyplan.report.wording import count, site_name
from dairyplan.validate.result import Late

_MOST_OPEN_ROWS, _MOST_OPEN_PANELS = 250, 48


@dataclass(frozen=True)
class Picture:
    svg: Markup
    products: Sequence[str] | None = None
    """The product filter hides the picture unless it has that product. None is never hidden."""
    site: str | None = None


@dataclass(frozen=True)
class Gallery:
    pictures: Sequence[Picture]
    notes: Sequence[str] = ()
    legend: Sequence[tuple[Markup, str]] = ()
    columns: int = 1
    folds: Sequence["Fold"] = ()
    """The same pictures, if they are so many that the reader opens them site by site."""
    narrow: Selection[Item] | None = None
    """Bars that take the pictures' place on a narrow screen."""


@dataclass(frozen=True)
class Fold:
    title: str
    note: str
    pictures: Sequence[Picture]
    is_open: bool = False


class Embedder:
    """Gives each picture of a page ids of its own, so that hiding one cannot blank another."""

    def __init__(self) -> None:
        self._numbers = numbers()

    def svg(self, sheet: Sheet) -> Markup:
        # ElementTree wrote it, and escaped all text and attributes.
        return Markup(sheet.svg(f"s{next(self._numbers)}-"))

    def picture(
        self, sheet: Sheet, products: Iterable[str] | None = None, site: str | None = None
    ) -> Picture:
        return Picture(
            self.svg(sheet), None if products is None else [*dict.fromkeys(products)], site
        )

    def legend(self, entries: Sequence[LegendEntry]) -> list[tuple[Markup, str]]:
        return [(self.svg(sample_sheet(entry)), entry.label) for entry in entries]


@dataclass(frozen=True)
class PlanSection:
    view: PlanView
    orders: GridTable | None
    schedule: Gallery
    chain: GridTable | None
    stores: Gallery
    centres: Gallery
    plants: Gallery
    store_levels: GridTable | None
    stock_levels: GridTable | None
    leftover: Selection[Item]
    lines: Selection[Item]
    vehicles: Selection[Item]
    network: Gallery
    cost: Selection[Item]
    cost_details: Selection[Item]
    life: Gallery
    deliveries: GridTable | None
    expiries: GridTable | None


def plan_section(view: PlanView, embed: Embedder, late: Sequence[Late] = ()) -> PlanSection:
    """All parts for one plan. `late` are the orders that a best-effort plan has moved."""
    (centres, plants), stores = selection.stock_panels(view), selection.store_panels(view)
    return PlanSection(
        view=view,
        orders=order_table(view.instance, outcomes(view.flow, view.verdict, late)),
        schedule=_schedule(view, embed),
        chain=chain_table(view),
        stores=_stock(view, stores, embed),
        centres=_stock(view, centres, embed),
        plants=_stock(view, plants, embed),
        store_levels=stock_table(view, stores.items, "Room taken, day by day"),
        stock_levels=stock_table(view, [*centres.items, *plants.items], "Tonnes, day by day"),
        leftover=selection.first(bars.leftover_items(view), selection.MAX_BARS, "amount"),
        lines=selection.first(bars.line_items(view), selection.MAX_BARS, "line"),
        vehicles=selection.first(bars.vehicle_items(view), selection.MAX_BARS, "vehicle"),
        network=_network(view, embed),
        cost=Selection(bars.cost_items(view)),
        cost_details=selection.first(bars.cost_detail_items(view), selection.MAX_COST_BARS, "cost"),
        life=_life(view, embed),
        deliveries=delivery_table(view),
        expiries=expiry_table(view),
    )


def _life(view: PlanView, embed: Embedder) -> Gallery:
    rows = selection.tightest(life_rows(view))
    pictures = [embed.picture(life_chart(view, rows.items))] if rows.items else []
    return Gallery(pictures, rows.notes, narrow=Selection(life_items(view, rows.items)))


def _network(view: PlanView, embed: Embedder) -> Gallery:
    pictures = [embed.picture(network_chart(view))] if view.instance.routes else []
    routes = selection.first(route_items(view), selection.MAX_COST_BARS, "route")
    return Gallery(pictures, narrow=routes if routes.items else None)


def _schedule(view: PlanView, embed: Embedder) -> Gallery:
    blocks = selection.gantt_blocks(view)
    pictures = [
        embed.picture(
            gantt_chart(view, [part]), (p for row in part.rows for p in row.products), block.site
        )
        for block in blocks.items
        for part in page_sized(block)
    ]
    folds = []
    if sum(len(block.rows) for block in blocks.items) > _MOST_OPEN_ROWS:
        folds = _by_site(view, pictures, {block.site: _work_at(block) for block in blocks.items})
        folds[0] = replace(folds[0], is_open=True)
    legend = embed.legend(gantt_legend(view, blocks.items))
    return Gallery(pictures, blocks.notes, legend, folds=folds)


def _work_at(block: SiteBlock) -> str:
    steps = [bar.step for row in block.rows for bar in row.bars]
    numbers = {
        "run": sum(step.action == "produce" for step in steps),
        "trip": sum(step.is_trip for step in steps),
        "order": sum(len(row.events) for row in block.rows if row.kind is Kind.ORDERS),
    }
    return ", ".join(count(number, noun) for noun, number in numbers.items() if number)


def _by_site(view: PlanView, pictures: Sequence[Picture], notes: Mapping[str, str]) -> list[Fold]:
    """A site with a violation is open from the start."""
    faulty = {violation.site for violation in view.verdict.violations}
    return [
        Fold(
            site_name(view.instance, site),
            note,
            [p for p in pictures if p.site == site],
            site in faulty,
        )
        for site, note in notes.items()
    ]


def _stock(view: PlanView, curves: Selection[Curve], embed: Embedder) -> Gallery:
    columns = columns_for(curves.items)
    pictures = [
        embed.picture(
            stock_panel(view, c, columns), c.store.holds if c.store else [c.product], c.site
        )
        for c in curves.items
    ]
    folds = []
    if len(pictures) > _MOST_OPEN_PANELS:
        panels = Counter(curve.site for curve in curves.items)
        folds = _by_site(view, pictures, {site: count(n, "product") for site, n in panels.items()})
    legend = embed.legend(stock_legend(view, curves.items))
    return Gallery(pictures, curves.notes, legend, columns, folds)
