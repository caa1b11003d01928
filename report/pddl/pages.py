"""The pages and chart files for any PDDL."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.text import file_stem
from dairyplan.report.charts.bars import Item, bar_chart
from dairyplan.report.drawing.marks import Tag
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import BLUE
from dairyplan.report.page.headline import Headline, Tile
from dairyplan.report.page.plan_section import Embedder, Gallery
from dairyplan.report.page.write import MAX_DETAILED_PLANS, render_page
from dairyplan.report.pddl.charts import fluents_chart, gantt_chart
from dairyplan.report.pddl.comparison import PddlComparison
from dairyplan.report.tables.grid import Column, Table, rounded
from dairyplan.report.wording import STATUS_WORDS, count, figure
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.plans import call_text
from dairyplan.validate.pddl.result import PddlResult
from dairyplan.validate.pddl.verdict import PddlVerdict


@dataclass(frozen=True)
class _Plan:
    name: str
    verdict: PddlVerdict
    gantt: Gallery
    fluents: Gallery
    steps: Table


def write_plan_page(path: StrPath, pddl: Pddl, outcome: PddlVerdict | PddlResult) -> None:
    verdict = outcome if isinstance(outcome, PddlVerdict) else outcome.verdict
    plans = [_plan("", pddl, verdict, Embedder())] if verdict else []
    title = f"{pddl.name('domain')}: {pddl.name('problem')}"
    page = {"headline": _headline(outcome), "notes": outcome.warnings, "plans": plans}
    write_atomic(path, render_page("pddl", [], title=title, chart=None, tables=[], **page))


def write_comparison_page(path: StrPath, comparison: PddlComparison) -> None:
    embed, best, problems = Embedder(), comparison.best, comparison.problems
    plans = [
        _plan(f"{name}: {row.result.planner}", row.pddl, row.result.verdict, embed)
        for name in [name for name in problems if name in best][:MAX_DETAILED_PLANS]
        if (row := best[name]).result.verdict
    ]
    standings = comparison.standings
    top = max(standing.score for standing in standings.values())
    leaders = ", ".join(name for name, each in standings.items() if each.score > top - 0.005)
    headline = Headline(
        "good" if len(best) == len(problems) else "none",
        f"{len(best)} of {count(len(problems), 'problem')} solved",
        f"The highest score is {figure(top, 2)}, by {leaders}." if best else "",
    )
    notes = [note for row in comparison.rows for note in row.pddl.notes]
    if len(best) > MAX_DETAILED_PLANS:
        notes.append(f"The best plans of the first {MAX_DETAILED_PLANS} problems are drawn.")
    page = render_page(
        "pddl",
        [],
        title=comparison.rows[0].pddl.name("domain"),
        headline=headline,
        notes=list(dict.fromkeys(notes)),
        chart=Gallery([embed.picture(_score_chart(comparison))]),
        tables=comparison.tables(),
        plans=plans,
    )
    write_atomic(path, page)


def write_plan_charts(folder: StrPath, pddl: Pddl, verdict: PddlVerdict, prefix: str = "") -> None:
    for name, sheet in _charts(pddl, verdict):
        write_atomic(Path(folder) / f"{prefix}{name}.svg", sheet.svg())


def write_comparison_charts(folder: StrPath, comparison: PddlComparison) -> None:
    write_atomic(Path(folder) / "scores.svg", _score_chart(comparison).svg())
    for name, row in comparison.best.items():
        if row.result.verdict:
            write_plan_charts(folder, row.pddl, row.result.verdict, f"{file_stem(name)}-")


def _charts(pddl: Pddl, verdict: PddlVerdict, anchors: bool = False) -> Iterator[tuple[str, Sheet]]:
    if verdict.actions:
        yield "gantt", gantt_chart(pddl.task, verdict, anchors)
    if verdict.fluents:
        yield "fluents", fluents_chart(verdict)


def _score_chart(comparison: PddlComparison) -> Sheet:
    total = len(comparison.problems)
    items = [
        Item((name,), score / total, figure(score, 2), BLUE, Tag(f"{figure(solved, 2)} solved"))
        for name, (solved, score) in comparison.standings.items()
    ]
    return bar_chart(f"Quality score, out of {total}", items)


def _plan(name: str, pddl: Pddl, verdict: PddlVerdict, embed: Embedder) -> _Plan:
    pictures = {key: [embed.picture(sheet)] for key, sheet in _charts(pddl, verdict, anchors=True)}
    steps = Table(
        "Steps",
        [Column("", "step", False), *(Column("", word) for word in ("start", "duration", "line"))],
        [
            [call_text(step), rounded(step.start, 6), rounded(step.duration, 6), step.line]
            for step in sorted(verdict.actions, key=lambda step: step.start)
        ],
    )
    gantt, fluents = (Gallery(pictures.get(key, [])) for key in ("gantt", "fluents"))
    return _Plan(name, verdict, gantt, fluents, steps)


def _headline(outcome: PddlVerdict | PddlResult) -> Headline:
    if isinstance(outcome, PddlResult) and not outcome.validator:
        return Headline("none", f"No plan: {STATUS_WORDS[outcome.status]}", outcome.message)
    tiles = [
        Tile("Makespan", figure(outcome.makespan or 0)),
        Tile("Steps", figure(len(outcome.actions))),
    ]
    tiles += [] if outcome.metric is None else [Tile("Metric", figure(outcome.metric))]
    detail = f"Judged by {outcome.validator}."
    if isinstance(outcome, PddlResult):
        tiles.append(
            Tile("Time", figure(outcome.seconds, 1), "s", outcome.winner or outcome.planner)
        )
        detail += f" Rewritten for {', '.join(outcome.rewrites)}." * bool(outcome.rewrites)
    verdict = outcome.verdict if isinstance(outcome, PddlResult) else outcome
    if outcome.valid:
        return Headline("good", "Valid plan", detail, tiles)
    return Headline(
        "bad",
        verdict.heading if verdict else "Invalid plan",
        f"{detail} It stops at the first fault.",
        tiles,
    )
