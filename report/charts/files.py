"""The page's charts as SVG files, each with its own legend, for a paper or a slide."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.quantity import exact
from dairyplan.model.text import file_stem
from dairyplan.report.charts import bars, selection
from dairyplan.report.charts.anytime import anytime_charts
from dairyplan.report.charts.gantt import gantt_chart
from dairyplan.report.charts.life import life_chart, life_rows
from dairyplan.report.charts.makespan import makespans_sheet
from dairyplan.report.charts.network import network_chart
from dairyplan.report.charts.plans import plans_chart, shared_axis
from dairyplan.report.charts.stock import stock_chart
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.tables import Published
from dairyplan.report.tables.rows import Rows, rows_of
from dairyplan.validate.result import Result


@exact
def write_charts(
    folder: StrPath, results: Sequence[Result], *, published: Sequence[Published] = ()
) -> list[Path]:
    """Write an SVG file for each chart, and return their paths. A result without a plan has none.

    A file's name starts with its instance if there are several, then likewise with its planner.

    Args:
        folder: Where to write them.
        results: Of `solve`, `improve` or `assess`.
        published: Figures from the literature to show beside them.
    """
    cases = Rows(rows_of(results), tuple(published)).cases()
    written: dict[str, Path] = {}
    for case in cases:
        prefix = f"{_stem(case.results[0].instance.name)}-" if len(cases) > 1 else ""
        for name, sheet in _case_charts(case, len(case.rows) > 1):
            stem, copies = prefix + name, 1
            # Two names may give one stem, or two that differ only in case.
            while stem.casefold() in written:
                copies += 1
                stem = f"{prefix}{name}-{copies}"
            written[stem.casefold()] = Path(folder) / f"{stem}.svg"
            write_atomic(written[stem.casefold()], sheet.svg())
    return list(written.values())


def _stem(name: str) -> str:
    """A sweep's points can differ in nothing but a sign, which a file name would lose."""
    return file_stem(name.replace("=+", " plus ").replace("=-", " minus "))


def _case_charts(case: Rows, several: bool) -> Iterator[tuple[str, Sheet]]:
    plans = case.named()
    if several:
        yield from (("objective", sheet) for sheet in bars.objective_charts(plans))
    if several or case.published:
        yield "makespans", makespans_sheet(plans, case.published)
        yield from (("anytime", sheet) for sheet in anytime_charts(plans))
    drawn = selection.first(
        [p for p in plans if p[1].plan is not None], selection.MAX_TIMELINES, "plan"
    )
    if several and drawn.items:
        sheet = plans_chart(drawn.items, shared_axis(drawn.items), legend=True)
        yield "plans", sheet.noted(drawn.notes)
    for _, result in drawn.items:
        if result.plan is not None and result.verdict is not None:
            prefix = f"{file_stem(result.planner)}-" if several else ""
            for name, sheet in _plan_charts(PlanView(result.instance, result.plan, result.verdict)):
                yield prefix + name, sheet


def _plan_charts(view: PlanView) -> Iterator[tuple[str, Sheet]]:
    blocks = selection.gantt_blocks(view)
    yield "gantt", gantt_chart(view, blocks.items, legend=True).noted(blocks.notes)
    for place, curves in zip(("centres", "plants"), selection.stock_panels(view), strict=True):
        if curves.items:
            sheet = stock_chart(view, curves.items, f"Stock at the {place}")
            yield f"stock-{place}", sheet.noted(curves.notes)
    if (stores := selection.store_panels(view)).items:
        yield "stores", stock_chart(view, stores.items, "Fill of the stores").noted(stores.notes)
    if rows := life_rows(view):
        tightest = selection.tightest(rows)
        yield "life-left", life_chart(view, tightest.items).noted(tightest.notes)
    currency = f" in {view.instance.currency}" if view.instance.currency else ""
    for name, title, noun, items in (
        ("cost", f"Cost{currency}", "amount", bars.cost_detail_items(view)),
        ("leftover", "Tonnes left over", "amount", bars.leftover_items(view)),
        ("line-use", "Share of its time that a line works", "line", bars.line_items(view)),
        (
            "vehicle-use",
            "Share of its time that a vehicle is away",
            "vehicle",
            bars.vehicle_items(view),
        ),
    ):
        if items:
            shown = selection.first(items, selection.MAX_BARS, noun)
            yield name, bars.bar_chart(title, shown.items).noted(shown.notes)
    if view.instance.routes:
        yield "network", network_chart(view)
