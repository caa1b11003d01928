"""The part of the page that sets one instance's results side by side."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from dairyplan.model.instance import Instance, fold
from dairyplan.report import selection
from dairyplan.report.headline import Headline, comparison_headline
from dairyplan.report.makespan_chart import Line, makespan_chart
from dairyplan.report.plan_section import Embedder, Gallery
from dairyplan.report.plans_chart import Named, plans_chart, plans_legend, shared_axis
from dairyplan.report.sheet import Sheet
from dairyplan.report.tables import Comparison, Published, Row, grouped
from dairyplan.report.tables.grid import Table
from dairyplan.report.tables.reading import reading_tables
from dairyplan.validate.result import Result

MAX_TIMELINES = 30


@dataclass(frozen=True)
class ComparisonSection:
    instance: Instance
    headline: Headline
    tables: Sequence[Table]
    """The first has a row for each result."""
    makespans: Gallery
    timelines: Gallery


def rows_of(results: Sequence[Result]) -> tuple[Row, ...]:
    """A bare result names no seed, so a planner's runs are numbered as they come."""
    runs: Counter[tuple[str, str]] = Counter()
    rows = []
    for result in results:
        key = result.instance.name, result.planner
        is_file = result.raw is None and result.plan is not None
        improved = result.raw is not None and result.raw.plan != result.plan
        rows.append(Row(result, None if is_file else runs[key], improved))
        runs[key] += not is_file
    return tuple(rows)


def cases_of(comparison: Comparison) -> list[Comparison]:
    """A comparison for each instance, with the figures published for it."""
    cases = []
    for rows in grouped(comparison.rows, lambda row: row.case):
        name = fold(rows[0].result.instance.name)
        published = tuple(p for p in comparison.published if fold(p.instance) == name)
        cases.append(Comparison(tuple(rows), published))
    return cases


def named(case: Comparison) -> list[Named]:
    """Each planner's best run, and each plan file."""
    found = []
    for group in case.repeats():
        best = group.best
        if best.seed is None:
            found += [(row.result.planner, row.result) for row in group.rows]
        else:
            suffix = f" (best of {len(group.rows)})" if len(group.rows) > 1 else ""
            found.append((best.result.planner + suffix, best.result))
    return found


def makespans_sheet(plans: Sequence[Named], published: Sequence[Published]) -> Sheet:
    lines = [Line([name], result) for name, result in plans]
    lines += [Line([figure.method], figure) for figure in published]
    return makespan_chart(f"Makespans for {plans[0][1].instance.name}", ["Planner or plan"], lines)


def comparison_section(case: Comparison, embed: Embedder) -> ComparisonSection:
    plans, instance = named(case), case.rows[0].result.instance
    shown = selection.first([p for p in plans if p[1].plan is not None], MAX_TIMELINES, "plan")
    timelines = Gallery([])
    if shown.items:
        axis = shared_axis(shown.items)
        pictures = [embed.picture(plans_chart([plan], axis)) for plan in shown.items]
        timelines = Gallery(pictures, shown.notes, embed.legend(plans_legend(instance)))
    return ComparisonSection(
        instance,
        comparison_headline(case.results),
        reading_tables(case),
        Gallery([embed.picture(makespans_sheet(plans, case.published))]),
        timelines,
    )
