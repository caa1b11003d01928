"""The part of the page that sets one instance's results side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from dairyplan.model.instance import Instance
from dairyplan.report.charts import selection
from dairyplan.report.charts.anytime import anytime_charts
from dairyplan.report.charts.bars import objective_charts, result_items
from dairyplan.report.charts.makespan import makespans_sheet
from dairyplan.report.charts.plans import plans_chart, plans_legend, shared_axis
from dairyplan.report.page.headline import Headline, comparison_headline
from dairyplan.report.page.plan_section import Embedder, Gallery
from dairyplan.report.tables.alone import alone_table
from dairyplan.report.tables.grid import GridTable
from dairyplan.report.tables.reading import instance_tables
from dairyplan.report.tables.rows import Rows


@dataclass(frozen=True)
class ComparisonSection:
    instance: Instance
    headline: Headline
    alone: GridTable | None
    curves: Gallery
    tables: Sequence[GridTable]
    """The first has a row for each result."""
    makespans: Gallery
    timelines: Gallery


def comparison_section(case: Rows, embed: Embedder) -> ComparisonSection:
    """For the results of one instance."""
    plans, instance = case.named(), case.rows[0].result.instance
    shown = selection.first(
        [p for p in plans if p[1].plan is not None], selection.MAX_TIMELINES, "plan"
    )
    timelines = Gallery([])
    if shown.items:
        axis = shared_axis(shown.items)
        pictures = [embed.picture(plans_chart([plan], axis)) for plan in shown.items]
        timelines = Gallery(pictures, shown.notes, embed.legend(plans_legend(instance)))
    sheets = [*objective_charts(plans), makespans_sheet(plans, case.published)]
    bars = selection.Selection(result_items(plans))
    return ComparisonSection(
        instance,
        comparison_headline(case.results),
        alone_table(case),
        Gallery([embed.picture(sheet) for sheet in anytime_charts(plans)]),
        instance_tables(case),
        Gallery([embed.picture(sheet) for sheet in sheets], narrow=bars),
        timelines,
    )
