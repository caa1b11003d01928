"""What is drawn of a plan that is too large to draw whole, and a sentence on what is not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from dairyplan.report.charts.closures import MAX_WEEKLY_DAYS
from dairyplan.report.charts.curves import Curve, stock_curves, store_curves
from dairyplan.report.charts.gantt_rows import Bar, GanttRow, SiteBlock, site_blocks
from dairyplan.report.charts.view import PlanView
from dairyplan.report.wording import count, day_name, figure

MAX_MARKS = 10_000
MAX_ROWS = 1_200
MAX_PANELS = 300
"""For the centres, and again for the plants."""
MAX_TIMELINES = 30
MAX_LIFE_ROWS = 30
MAX_COST_BARS = 30
MAX_BARS = 300
"""In each chart of leftover or of use."""

_T = TypeVar("_T")


@dataclass(frozen=True)
class Selection(Generic[_T]):
    items: Sequence[_T]
    notes: Sequence[str] = ()


def first(items: Sequence[_T], most: int, noun: str) -> Selection[_T]:
    """At most so many items, with a note if there are more."""
    note = f"Only the first {figure(most)} of {count(len(items), noun)} are shown."
    return Selection(items[:most], [note] if len(items) > most else [])


def tightest(rows: Sequence[_T]) -> Selection[_T]:
    """The first rows of life left, with a note if there are more."""
    note = f"These are the {MAX_LIFE_ROWS} with the least life to spare, of {figure(len(rows))}."
    return Selection(rows[:MAX_LIFE_ROWS], [note] if len(rows) > MAX_LIFE_ROWS else [])


def gantt_blocks(view: PlanView) -> Selection[SiteBlock]:
    """Sites with violations are drawn before all others, then those on the critical chain."""
    blocks = site_blocks(view)
    kept: dict[str, SiteBlock] = {}
    marks, rows = MAX_MARKS, MAX_ROWS
    for block in sorted(blocks, key=lambda block: min(_row_rank(view, r) for r in block.rows)):
        if len(block.rows) > rows or sum(row.marks for row in block.rows) > marks:
            if kept:
                continue
            block = _trimmed(view, block)
        kept[block.site] = block
        marks -= sum(row.marks for row in block.rows)
        rows -= len(block.rows)
    shown = [kept[block.site] for block in blocks if block.site in kept]
    return Selection(shown, _gantt_notes(view, blocks, shown))


def stock_panels(view: PlanView) -> tuple[Selection[Curve], Selection[Curve]]:
    """The centres' curves, and the plants'."""
    curves, centres = stock_curves(view), view.instance.centres
    return (
        _panels(view, [curve for curve in curves if curve.site in centres]),
        _panels(view, [curve for curve in curves if curve.site not in centres]),
    )


def store_panels(view: PlanView) -> Selection[Curve]:
    """The curves of the shared stores."""
    return _panels(view, store_curves(view))


def _panels(view: PlanView, curves: list[Curve]) -> Selection[Curve]:
    if len(curves) <= MAX_PANELS:
        return Selection(curves)

    def rank(number: int) -> tuple[bool, float]:
        curve = curves[number]
        return (curve.site, curve.product) not in view.violations_at, -max(curve.on_site)

    kept = sorted(sorted(range(len(curves)), key=rank)[:MAX_PANELS])
    note = f"Only {MAX_PANELS} of {figure(len(curves))} curves are drawn: "
    note += "those with violations, then those with the most stock."
    return Selection([curves[number] for number in kept], [note])


def _bar_rank(view: PlanView, bar: Bar) -> int:
    return 0 if view.violations_in(bar.steps) else 1 if view.is_critical(bar.steps) else 2


def _row_rank(view: PlanView, row: GanttRow) -> int:
    ranks = [0 if event.violation is not None else 2 for event in row.events]
    return min([*ranks, *(_bar_rank(view, bar) for bar in row.bars)], default=3)


def _trimmed(view: PlanView, block: SiteBlock) -> SiteBlock:
    """A site that is too large on its own keeps its earliest steps."""
    by_rank = sorted(range(len(block.rows)), key=lambda n: _row_rank(view, block.rows[n]))
    rows = [block.rows[number] for number in sorted(by_rank[:MAX_ROWS])]
    bars = [bar for row in rows for bar in row.bars]
    bars.sort(key=lambda bar: (_bar_rank(view, bar), bar.start))
    kept = {bar.index for bar in bars[:MAX_MARKS]}
    rows = [replace(row, bars=[bar for bar in row.bars if bar.index in kept]) for row in rows]
    return replace(block, rows=rows)


def _gantt_notes(
    view: PlanView, blocks: Sequence[SiteBlock], shown: Sequence[SiteBlock]
) -> list[str]:
    placed, drawn = (
        sum(len(bar.steps) for b in each for r in b.rows for bar in r.bars)
        for each in (blocks, shown)
    )
    instance, notes = view.instance, []
    if drawn < placed or len(shown) < len(blocks):
        notes.append(
            f"This plan is too large to draw whole: {figure(drawn)} of {count(placed, 'step')} "
            f"are shown, at {len(shown)} of {count(len(blocks), 'site')}. "
            "Violations and the critical chain come first."
        )
    dated = [order.due for order in instance.orders] + [lot.at for lot in instance.arrivals]
    beyond = sum(not view.on_axis(time) for time in dated)
    strays = [count(len(view.plan.steps) - placed, "step")] * (placed < len(view.plan.steps))
    strays += [f"{beyond} of the orders and arrivals"] * (beyond > 0)
    if strays:
        span = f"times 0 to {view.end}"
        if instance.start_date:
            span = f"{day_name(instance, 0)} to {day_name(instance, view.end - 1)}"
        notes.append(f"Not drawn, as outside {span}: {' and '.join(strays)}.")
    if view.end > MAX_WEEKLY_DAYS and any(closure.weekdays for closure in instance.closed):
        notes.append("Weekly closures are not drawn on so long an axis.")
    return notes
