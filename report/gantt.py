"""The Gantt chart: a block for each site, a row for each line, quarantine and vehicle."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby

from dairyplan.report.axis import TimeAxis
from dairyplan.report.closures import draw_closures
from dairyplan.report.legend import Entry, draw_legend
from dairyplan.report.schedule import Bar, Block, Event, Kind, Row, lanes
from dairyplan.report.sheet import Sheet, cross, diamond, triangle
from dairyplan.report.style import (
    ALARM,
    BAND,
    FAINT,
    GRID,
    INK,
    MUTED,
    SMALL,
    WHITE,
    WIDTH,
    text_width,
    tint,
)  # fmt: skip
from dairyplan.report.svg import Tag
from dairyplan.report.view import PlanView
from dairyplan.report.wording import figure, site_name

_LABELS, _PLOT = 76.0, 212.0
_ROW, _BAR_TEXT = 17.0, 8.5
_TALLEST = 1050.0
"""A taller chart would be cut by the end of a printed page."""
_HEADINGS = {
    Kind.PROBLEMS: "Violations",
    Kind.ARRIVALS: "Arrivals",
    Kind.LINE: "Lines",
    Kind.QUARANTINE: "Quarantine",
    Kind.VEHICLE: "Vehicles",
    Kind.ORDERS: "Orders",
    Kind.DEMAND: "Demand",
}


def gantt_chart(view: PlanView, blocks: Sequence[Block], *, legend: bool = False) -> Sheet:
    title = "Schedule" if len(blocks) != 1 else f"Schedule of {blocks[0].title}"
    sheet = Sheet(title, WIDTH)
    axis = TimeAxis(view.end, _PLOT, WIDTH - 18, view.instance.start_date)
    y = 0.0
    if legend:
        y = draw_legend(sheet, view.product_entries(), y)
        y = draw_legend(sheet, gantt_legend(view, blocks), y) + 4
    for block in blocks:
        y = _Painter(sheet, view, axis).block(block, y) + 8
    if legend:
        caption = "Days elapsed (0 is the start of day 1)"
        sheet.text((axis.left + axis.right) / 2, y + 2, caption, SMALL, MUTED, "center")
        y += 14
    sheet.height = y
    return sheet


def page_sized(block: Block) -> list[Block]:
    """The block, in parts that each fit a printed page."""
    parts: list[list[Row]] = [[]]
    used = 0.0
    for row in block.rows:
        height = _height(row, len(lanes(row.bars)))
        if used + height > _TALLEST:
            parts.append([])
            used = 0
        parts[-1].append(row)
        used += height
    titles = [block.title] + [f"{block.title}, continued"] * (len(parts) - 1)
    return [replace(block, title=t, rows=rows) for t, rows in zip(titles, parts, strict=True)]


def gantt_legend(view: PlanView, blocks: Sequence[Block]) -> list[Entry]:
    """Only the marks that the chart has."""
    rows = [row for block in blocks for row in block.rows]
    kinds = {row.kind for row in rows}
    entries = [
        (bool(view.critical), Entry("critical", "Critical chain")),
        (any(b.free > b.end for r in rows for b in r.bars), Entry("line", "Driving back", MUTED)),
        (any(row.closures for row in rows), Entry("hatched", "Closed")),
        (Kind.ARRIVALS in kinds, Entry("up", "Arrival", WHITE)),
        (Kind.ORDERS in kinds, Entry("down", "Order due", WHITE)),
        (Kind.DEMAND in kinds, Entry("diamond", "Demand met", WHITE)),
        (not view.verdict.valid, Entry("cross", "Violation")),
        (view.on_axis(view.verdict.makespan), Entry("dashed", "Makespan")),
    ]
    return [entry for is_drawn, entry in entries if is_drawn]


def _height(row: Row, lane_count: int) -> float:
    if row.kind is Kind.QUARANTINE and lane_count > 1:
        return min(lane_count * 11, max(56, lane_count * 3)) + 4
    return max(_ROW, min(lane_count * 12, 60) + 4)


class _Painter:
    def __init__(self, sheet: Sheet, view: PlanView, axis: TimeAxis) -> None:
        self.sheet, self.view, self.axis = sheet, view, axis
        self.crosses: list[tuple[float, float, Tag]] = []

    def block(self, block: Block, top: float) -> float:
        sheet, axis = self.sheet, self.axis
        head = axis.height + 6
        dealt = [(row, lanes(row.bars)) for row in block.rows]
        bottom = top + head + sum(_height(row, len(each)) for row, each in dealt)
        sheet.box(0, top, WIDTH, head, BAND)
        sheet.text(5, top + head / 2, block.title, 12, bold=True, room=_PLOT - 26)
        axis.draw_labels(sheet, top + 3)
        axis.draw_grid(sheet, top + head, bottom)
        y = top + head
        for kind, rows in groupby(dealt, lambda pair: pair[0].kind):
            colour = ALARM if kind is Kind.PROBLEMS else MUTED
            sheet.text(5, y + _ROW / 2, _HEADINGS[kind], SMALL, colour)
            for row, each in rows:
                y = self._row(row, each, y)
            sheet.lines([[(0, y), (WIDTH, y)]], GRID, 0.8)
        if self.view.on_axis(self.view.verdict.makespan):
            x = axis.x(self.view.verdict.makespan)
            sheet.lines(
                [[(x, top + head), (x, bottom)]], INK, 0.8, dashed=True, tag=Tag(kind="rule")
            )
        for x, y, tag in self.crosses:
            sheet.path(cross(x, y), ALARM, WHITE, 0.9, tag=tag)
        if block.note:
            sheet.text(5, bottom + 9, block.note, SMALL, MUTED)
        return bottom + 16 * bool(block.note)

    def _row(self, row: Row, dealt: list[list[Bar]], top: float) -> float:
        sheet, height = self.sheet, _height(row, len(dealt))
        label = row.label
        tip = self.view.vehicle_title(label) if row.kind is Kind.VEHICLE else label
        colour = INK if row.marks else FAINT
        tag = Tag(tip, row.products, "label")
        sheet.text(_LABELS, top + _ROW / 2, label, 10.5, colour, room=_PLOT - _LABELS - 8, tag=tag)
        draw_closures(sheet, self.view.instance, self.axis, row.closures, top, height)
        pitch = (height - 3) / max(1, len(dealt))
        placed = [(bar, top + 2 + n * pitch) for n, lane in enumerate(dealt) for bar in lane]
        # The critical chain goes last, so that no neighbour covers its outline.
        for bar, y in sorted(placed, key=lambda pair: pair[0].index in self.view.critical):
            self._bar(bar, y, max(pitch - 1, 1))
        if pitch >= 10:
            for number, lane in enumerate(dealt):
                self._label_lane(lane, top + 1.5 + (number + 0.5) * pitch)
        self._events(row, top + _ROW / 2)
        return top + height

    def _span(self, start: Decimal, end: Decimal) -> tuple[float, float]:
        left = self.axis.x(start)
        return left + 0.4, max(self.axis.x(end) - left - 0.8, 1)

    def _bar(self, bar: Bar, top: float, height: float) -> None:
        view, step = self.view, bar.step
        left, width = self._span(step.start, bar.end)
        broken = view.violations_of.get(bar.index, [])
        critical = bar.index in view.critical
        kind = "step" + " critical" * critical + " broken" * bool(broken)
        tag = Tag(view.step_tip(bar.index, bar.end), (step.product,), kind)
        colour = view.palette.colour(step.product)
        if bar.free > bar.end:
            back = [(self.axis.x(time), top + height / 2) for time in (bar.end, bar.free)]
            self.sheet.lines([back], MUTED, 1, tag=Tag("", (step.product,), "note"))
        fill, edge, weight = colour, "none", 1.0
        if step.action == "quarantine":
            fill, edge, weight = tint(colour, 0.4), colour, 0.6
        if broken or critical:
            edge, weight = ALARM if broken else INK, 2 if height > 5 else 1.3
        self.sheet.box(left, top, width, height, fill, edge, weight, tag=tag)
        if broken:
            anchor = view.violation_anchor(*broken)
            mark = replace(tag, kind="violation", anchor=anchor)
            self.crosses.append((left - 1, top + height / 2, mark))

    def _label_lane(self, lane: list[Bar], middle: float) -> None:
        """Label each bar, or where bars are too short, each unbroken run of one product."""
        run: list[Bar] = []
        for bar in lane:
            if run and (
                bar.step.product != run[0].step.product or bar.step.start >= run[-1].end + 1
            ):
                self._label(run, [self.view.palette.key(run[0].step.product)], middle)
                run = []
            if self._label([bar], self._captions(bar), middle):
                run = []
            elif bar.step.is_trip:
                run.append(bar)
        if run:
            self._label(run, [self.view.palette.key(run[0].step.product)], middle)

    def _captions(self, bar: Bar) -> list[str]:
        """The longest first. Lines and quarantines have their product's name at the left."""
        step = bar.step
        if not step.is_trip:
            rounded = [figure(step.quantity, 0)] if step.quantity >= 1 else []
            return [f"{figure(step.quantity, 1)} t", figure(step.quantity, 1), *rounded]
        key, goal = self.view.palette.key(step.product), step.destination
        return [f"{key} → {site_name(self.view.instance, goal)}", f"{key} → {goal}", key]

    def _label(self, run: list[Bar], captions: list[str], middle: float) -> bool:
        step = run[0].step
        left, width = self._span(step.start, run[-1].end)
        caption = next((c for c in captions if text_width(c, _BAR_TEXT) <= width - 0.5), None)
        if caption is not None:
            ink = INK if step.action == "quarantine" else self.view.palette.ink(step.product)
            critical = any(bar.index in self.view.critical for bar in run)
            tag = Tag("", (step.product,), "note" + " critical" * critical)
            self.sheet.text(left + width / 2, middle, caption, _BAR_TEXT, ink, "center", tag=tag)
        return caption is not None

    def _events(self, row: Row, middle: float) -> None:
        """Events too close to tell apart share one mark, which lists them all."""
        clusters: list[list[Event]] = []
        for event in sorted(row.events, key=lambda event: event.time):
            if clusters and self.axis.x(event.time) - self.axis.x(clusters[-1][0].time) < 9:
                clusters[-1].append(event)
            else:
                clusters.append([event])
        limits = [self.axis.x(events[0].time) for events in clusters[1:]] + [WIDTH + 6]
        for events, limit in zip(clusters, limits, strict=False):
            self._event(events, middle, limit)

    def _event(self, events: list[Event], y: float, limit: float) -> None:
        first, palette = events[0], self.view.palette
        x = self.axis.x(first.time)
        products = tuple(dict.fromkeys(e.product for e in events if e.product is not None))
        tips = [event.tip for event in events[:6]]
        tips += [f"and {len(events) - 6} more"] if len(events) > 6 else []
        tag = Tag("\n".join(tips), products, "event")
        if first.violation is not None:
            anchor = self.view.violation_anchor(*(e.violation or 0 for e in events))
            self.crosses.append((x, y, replace(tag, kind="violation", anchor=anchor)))
        else:
            down = first.shape == "order"
            shape = diamond(x, y) if first.shape == "demand" else triangle(x, y, down=down)
            fill = palette.colour(products[0]) if len(products) == 1 else WHITE
            self.sheet.path(shape, fill, INK, 0.8, tag=tag)
        keys = ", ".join(map(palette.key, products))
        if text_width(keys, _BAR_TEXT) < limit - x - 14:
            self.sheet.text(x + 8, y, keys, _BAR_TEXT, tag=Tag("", products, "note"))
