"""The part of the page that is about one plan: its lists, and its charts as SVG elements."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count as numbers
from itertools import groupby

from markupsafe import Markup

from dairyplan.report.charts import bars, selection
from dairyplan.report.charts.bars import Item
from dairyplan.report.charts.curves import Curve
from dairyplan.report.charts.gantt import gantt_chart, gantt_legend, page_sized
from dairyplan.report.charts.gantt_rows import Block, Kind
from dairyplan.report.charts.life import life_chart, life_rows
from dairyplan.report.charts.network import network_chart
from dairyplan.report.charts.selection import Selection
from dairyplan.report.charts.stock import columns_for, stock_legend, stock_panel
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.legend import Entry, legend_sheet
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import WIDTH
from dairyplan.report.page.plan_tables import delivery_table, expiry_table
from dairyplan.report.tables.grid import Table
from dairyplan.report.wording import count, moment, site_name
from dairyplan.validate.figures.critical import Link

_MOST_LINKS = 200
_MOST_OPEN_ROWS, _MOST_OPEN_PANELS, _MOST_OPEN_BARS = 250, 48, 120
_WAITS = {
    "stock": "the step before",
    "line": "its line",
    "vehicle": "its vehicle",
    "arrival": "an arrival",
}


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
    legend: Markup = field(default_factory=Markup)
    columns: int = 1
    folds: Sequence["Fold"] = ()
    """The same pictures, if they are so many that the reader opens them site by site."""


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

    def legend(self, entries: Sequence[Entry]) -> Markup:
        return self.svg(legend_sheet("Legend", entries, WIDTH)) if entries else Markup()


@dataclass(frozen=True)
class ChainRow:
    start: str
    days: int
    step: str
    waits_for: str


@dataclass(frozen=True)
class PlanSection:
    view: PlanView
    schedule: Gallery
    chain: Selection[ChainRow]
    centres: Gallery
    plants: Gallery
    leftover: Gallery
    lines: Gallery
    vehicles: Gallery
    network: Gallery
    cost: Gallery
    cost_details: Gallery
    life: Gallery
    deliveries: Table | None
    expiries: Table | None


def plan_section(view: PlanView, embed: Embedder) -> PlanSection:
    centres, plants = selection.stock_panels(view)
    return PlanSection(
        view,
        _schedule(view, embed),
        selection.first(_chain_rows(view), _MOST_LINKS, "row"),
        _stock(view, centres, embed),
        _stock(view, plants, embed),
        _bars("Leftover", bars.leftover_items(view), "amount", embed),
        _bars("Use of lines", bars.line_items(view), "line", embed),
        _bars("Use of vehicles", bars.vehicle_items(view), "vehicle", embed),
        Gallery([embed.picture(network_chart(view))] if view.instance.routes else []),
        _bars("Cost", bars.cost_items(view), "amount", embed),
        _bars(
            "Cost in detail", bars.cost_detail_items(view), "amount", embed, selection.MAX_COST_BARS
        ),
        _life(view, embed),
        delivery_table(view),
        expiry_table(view),
    )


def _life(view: PlanView, embed: Embedder) -> Gallery:
    rows = selection.tightest(life_rows(view))
    return Gallery([embed.picture(life_chart(view, rows.items))] if rows.items else [], rows.notes)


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


def _work_at(block: Block) -> str:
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
        embed.picture(stock_panel(view, c, columns), [c.product], c.site) for c in curves.items
    ]
    folds = []
    if len(pictures) > _MOST_OPEN_PANELS:
        panels = Counter(curve.site for curve in curves.items)
        folds = _by_site(view, pictures, {site: count(n, "product") for site, n in panels.items()})
    legend = embed.legend(stock_legend(view, curves.items))
    return Gallery(pictures, curves.notes, legend, columns, folds)


def _bars(
    title: str, items: Sequence[Item], noun: str, embed: Embedder, most: int | None = None
) -> Gallery:
    shown = selection.first(items, most or selection.MAX_BARS, noun)
    sheets = bars.bar_strips(title, shown.items) if items else []
    pictures = [embed.picture(sheet) for sheet in sheets]
    folds = []
    if len(shown.items) > _MOST_OPEN_BARS:
        folds = [Fold("The largest", "", pictures[:1], True), Fold("The rest", "", pictures[1:])]
    return Gallery(pictures, shown.notes, folds=folds)


def _chain_rows(view: PlanView) -> list[ChainRow]:
    """A line that is the bottleneck repeats one step for weeks, which makes one row."""
    rows = []
    for (step, waits_for), alike in groupby(
        view.explanation.links,
        lambda link: (_title(view, link), _waits_for(link)),
    ):
        links = list(alike)
        start, end = links[0].start, links[-1].end
        times = f", {len(links)} times in a row" if len(links) > 1 else ""
        rows.append(ChainRow(moment(view.instance, start), end - start, step + times, waits_for))
    return rows


def _title(view: PlanView, link: Link) -> str:
    others = len(view.trip_of.get(link.step, (link.step,))) - 1
    more = f", with {count(others, 'other load')}" if others else ""
    return view.step_title(view.plan.steps[link.step]) + more


def _waits_for(link: Link) -> str:
    idle = link.idle_days - link.closed_days
    waits = [_WAITS.get(link.waits_for or "", "")]
    waits += [f"a closure of {count(link.closed_days, 'day')}"] * (link.closed_days > 0)
    waits += [count(idle, "idle day")] * (idle > 0)
    return ", then ".join(filter(None, waits))
