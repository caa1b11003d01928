"""The part of the page that is about one plan: its lists, and its charts as SVG elements."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count as numbers
from itertools import groupby

from markupsafe import Markup

from dairyplan.report.charts import bars, selection
from dairyplan.report.charts.bars import Item
from dairyplan.report.charts.curves import Curve
from dairyplan.report.charts.gantt import gantt_chart, gantt_legend, page_sized
from dairyplan.report.charts.network import network_chart
from dairyplan.report.charts.selection import Selection
from dairyplan.report.charts.stock import columns_for, stock_legend, stock_panel
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.legend import Entry, legend_sheet
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import WIDTH
from dairyplan.report.wording import count, moment
from dairyplan.validate.figures.critical import Link

_MOST_LINKS = 200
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
    )


def _schedule(view: PlanView, embed: Embedder) -> Gallery:
    blocks = selection.gantt_blocks(view)
    pictures = [
        embed.picture(
            gantt_chart(view, [part]), (p for row in part.rows for p in row.products), block.site
        )
        for block in blocks.items
        for part in page_sized(block)
    ]
    return Gallery(pictures, blocks.notes, embed.legend(gantt_legend(view, blocks.items)))


def _stock(view: PlanView, curves: Selection[Curve], embed: Embedder) -> Gallery:
    columns = columns_for(curves.items)
    pictures = [
        embed.picture(stock_panel(view, c, columns), [c.product], c.site) for c in curves.items
    ]
    return Gallery(pictures, curves.notes, embed.legend(stock_legend(view, curves.items)), columns)


def _bars(title: str, items: Sequence[Item], noun: str, embed: Embedder) -> Gallery:
    shown = selection.first(items, selection.MAX_BARS, noun)
    sheets = bars.bar_strips(title, shown.items) if items else []
    return Gallery([embed.picture(sheet) for sheet in sheets], shown.notes)


def _chain_rows(view: PlanView) -> list[ChainRow]:
    """A line that is the bottleneck repeats one step for weeks, which makes one row."""
    rows = []
    for (step, waits_for), alike in groupby(
        view.explanation.links,
        lambda link: (view.step_title(view.plan.steps[link.step]), _waits_for(link)),
    ):
        links = list(alike)
        start, end = links[0].start, links[-1].end
        times = f", {len(links)} times in a row" if len(links) > 1 else ""
        rows.append(ChainRow(moment(view.instance, start), end - start, step + times, waits_for))
    return rows


def _waits_for(link: Link) -> str:
    idle = link.idle_days - link.closed_days
    waits = [_WAITS.get(link.waits_for or "", "")]
    waits += [f"a closure of {count(link.closed_days, 'day')}"] * (link.closed_days > 0)
    waits += [count(idle, "idle day")] * (idle > 0)
    return ", then ".join(filter(None, waits))
