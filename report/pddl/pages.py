"""The pages and chart files for any PDDL."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.report.charts import selection
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.page.headline import Headline, Tile
from dairyplan.report.page.plan_section import Embedder, Gallery
from dairyplan.report.page.write import render_page
from dairyplan.report.pddl.charts import MAX_PANELS, fluent_panel, fluents_chart, gantt_chart
from dairyplan.report.tables.grid import GridColumn, GridTable, rounded
from dairyplan.report.wording import STATUS_WORDS, figure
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
    values: GridTable
    steps: GridTable


def write_outputs(
    pddl: Pddl, outcome: PddlVerdict | PddlResult, report: StrPath | None, charts: StrPath | None
) -> None:
    """The page and the charts, where they are asked for."""
    verdict = outcome if isinstance(outcome, PddlVerdict) else outcome.verdict
    if report:
        write_plan_page(report, pddl, outcome)
    if charts and verdict:
        write_plan_charts(charts, pddl, verdict)


def write_plan_page(path: StrPath, pddl: Pddl, outcome: PddlVerdict | PddlResult) -> None:
    verdict = outcome if isinstance(outcome, PddlVerdict) else outcome.verdict
    plans = [drawn_plan("", pddl, verdict, Embedder())] if verdict else []
    title = f"{pddl.name('domain')}: {pddl.name('problem')}"
    page = {"headline": _headline(outcome), "notes": outcome.warnings, "plans": plans}
    write_atomic(path, render_page("pddl", [], title=title, **page))


def write_plan_charts(folder: StrPath, pddl: Pddl, verdict: PddlVerdict, prefix: str = "") -> None:
    for name, sheet in _charts(pddl, verdict):
        write_atomic(Path(folder) / f"{prefix}{name}.svg", sheet.svg())


def _charts(pddl: Pddl, verdict: PddlVerdict) -> Iterator[tuple[str, Sheet]]:
    if verdict.actions:
        yield "gantt", gantt_chart(pddl.task, verdict)
    if verdict.fluents:
        yield "fluents", fluents_chart(verdict)


def drawn_plan(name: str, pddl: Pddl, verdict: PddlVerdict, embed: Embedder) -> _Plan:
    """A plan's charts and steps, for the template `pddl_plan`."""
    fluents = sorted((verdict.fluents or {}).items())
    shown = selection.first(fluents, MAX_PANELS, "fluent")
    panels = [embed.picture(fluent_panel(verdict, fluent)) for fluent, _ in shown.items]
    gantt = (
        [embed.picture(gantt_chart(pddl.task, verdict, anchors=True))] if verdict.actions else []
    )
    values = GridTable(
        "Each value",
        [GridColumn("", "fluent", False), GridColumn("", "time"), GridColumn("", "value")],
        [
            [fluent, *(rounded(Decimal(number), 6) for number in (change.time, change.value))]
            for fluent, changes in fluents
            for change in changes
        ],
    )
    steps = GridTable(
        "Steps",
        [
            GridColumn("", "step", False),
            *(GridColumn("", word) for word in ("start", "duration", "line")),
        ],
        [
            [call_text(step), rounded(step.start, 6), rounded(step.duration, 6), step.line]
            for step in sorted(verdict.actions, key=lambda step: step.start)
        ],
    )
    curves = Gallery(panels, shown.notes, columns=3)
    return _Plan(name, verdict, Gallery(gantt), curves, values, steps)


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
        if outcome.raw is not None:
            tiles.append(Tile("Before improvement", figure(outcome.raw.value)))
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
