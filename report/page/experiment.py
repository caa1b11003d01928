"""The page and the chart files of an experiment."""

from pathlib import Path

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.text import file_stem
from dairyplan.report.charts.experiment import experiment_charts
from dairyplan.report.page.headline import Headline
from dairyplan.report.page.plan_section import Embedder, Gallery
from dairyplan.report.page.write import MAX_DETAILED_PLANS, render_page
from dairyplan.report.pddl.pages import drawn_plan, write_plan_charts
from dairyplan.report.tables.suite import SuiteComparison
from dairyplan.report.wording import count, figure


def write_experiment_page(path: StrPath, comparison: SuiteComparison) -> None:
    """The tables and the plots, and the best plans of the first PDDL problems."""
    embed, best, problems = Embedder(), comparison.best, comparison.problems
    drawable = [best[name] for name in problems if name in best and best[name].pddl]
    plans = [
        drawn_plan(f"{row.problem}: {row.planner}", row.pddl, row.result.verdict, embed)
        for row in drawable[:MAX_DETAILED_PLANS]
        if row.pddl
    ]
    standings = comparison.standings
    top = max(standing.score for standing in standings.values())
    leaders = ", ".join(name for name, each in standings.items() if each.score > top - 0.005)
    headline = Headline(
        "good" if len(best) == len(problems) else "none",
        f"{len(best)} of {count(len(problems), 'problem')} solved",
        f"The highest score is {figure(top, 2)}, by {leaders}." if best else "",
    )
    notes = list(dict.fromkeys(n for row in comparison.rows if row.pddl for n in row.pddl.notes))
    scores, *plots = (embed.picture(sheet) for _, sheet in experiment_charts(comparison))
    domains = list(comparison.domains)
    page = render_page(
        "experiment",
        [],
        title=domains[0] if len(domains) == 1 else count(len(domains), "domain"),
        headline=headline,
        notes=notes,
        scores=Gallery([scores]),
        plots=Gallery(plots, columns=2),
        comparison=comparison,
        plans=plans,
    )
    write_atomic(path, page)


def write_plots(folder: StrPath, comparison: SuiteComparison) -> None:
    """Each plot as SVG and as PDF."""
    for name, sheet in experiment_charts(comparison):
        write_atomic(Path(folder) / f"{name}.svg", sheet.svg())
        write_atomic(Path(folder) / f"{name}.pdf", sheet.pdf())


def write_best_plans(folder: StrPath, comparison: SuiteComparison) -> None:
    """The charts of each PDDL problem's best plan."""
    for name, row in comparison.best.items():
        if row.pddl:
            write_plan_charts(folder, row.pddl, row.result.verdict, f"{file_stem(name)}-")
