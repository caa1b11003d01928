"""A dairy plan's Gantt chart: a block for each site, a row for each line, store and vehicle."""

from collections.abc import Sequence
from dataclasses import replace

from dairyplan.report.charts.closures import draw_stoppage
from dairyplan.report.charts.gantt_rows import Bar, GanttRow, Kind, RowEvent, SiteBlock, lanes
from dairyplan.report.charts.timeline import (
    BAR_TEXT,
    LABELS,
    TRACK,
    Gantt,
    Stripe,
    Track,
    lane_pitch,
)
from dairyplan.report.charts.view import PlanView, end_entry
from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Tag, diamond, triangle
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    ALARM,
    FAINT,
    INK,
    MUTED,
    ON_LIGHT,
    SMALL,
    WHITE,
    WIDTH,
    text_width,
    tint,
)
from dairyplan.report.wording import figure, site_name, tonnes

_MIXED = "#dde3ea"
_MOST_STRIPES = 12
_ROOMY_DAY = 13.0
_TALLEST = 960.0
"""A taller chart would be cut by the end of a printed page."""
_HEADINGS = {
    Kind.PROBLEMS: "Violations",
    Kind.ARRIVALS: "Arrivals",
    Kind.LINE_WITH_HOURS: "Lines",
    Kind.LINE: "Lines",
    Kind.SHARED_LINE: "Shared lines",
    Kind.QUARANTINE: "Quarantine",
    Kind.VEHICLE: "Vehicles",
    Kind.ORDERS: "Orders due",
    Kind.DEMAND: "Demand met",
}


def gantt_chart(view: PlanView, blocks: Sequence[SiteBlock], *, legend: bool = False) -> Sheet:
    """The blocks on one axis. A chart for a file of its own needs its `legend`."""
    title = "Schedule" if len(blocks) != 1 else f"Schedule of {blocks[0].title}"
    sheet = Sheet(title, WIDTH)
    axis = TimeAxis(view.end, LABELS + view.label_width + 10, WIDTH - 18, view.instance.start_date)
    y = 0.0
    if legend:
        y = draw_legend(
            sheet, view.product_entries({p for b in blocks for r in b.rows for p in r.products}), y
        )
        y = draw_legend(sheet, gantt_legend(view, blocks), y) + 4
    chart = _DairyGantt(sheet, axis, view)
    for block in blocks:
        y = chart.block(block.title, list(map(chart.track, block.rows)), y, block.note) + 8
    if legend and not view.instance.start_date:
        caption = "Days elapsed (0 is the start of day 1)"
        sheet.text((axis.left + axis.right) / 2, y + 2, caption, SMALL, MUTED, "center")
        y += 14
    sheet.height = y
    return sheet


def page_sized(block: SiteBlock) -> list[SiteBlock]:
    """The block, in parts that each fit a printed page."""
    parts: list[list[GanttRow]] = [[]]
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


def gantt_legend(view: PlanView, blocks: Sequence[SiteBlock]) -> list[LegendEntry]:
    """Only the marks that the chart has."""
    rows = [row for block in blocks for row in block.rows]
    kinds = {row.kind for row in rows}
    entries = [
        (bool(view.critical), LegendEntry("critical", "Critical chain")),
        (
            any(b.free > b.end for r in rows for b in r.bars),
            LegendEntry("line", "Driving back", MUTED),
        ),
        (
            any(len(b.products) > 1 for r in rows for b in r.bars),
            LegendEntry("box", "Mixed load", _MIXED),
        ),
        (any(row.cleanings for row in rows), LegendEntry("box", "Cleaning and changeover", INK)),
        (any(row.stoppages for row in rows), LegendEntry("hatched", "Closed")),
        (Kind.ARRIVALS in kinds, LegendEntry("up", "Arrival", WHITE)),
        (Kind.ORDERS in kinds, LegendEntry("down", "Order due", WHITE)),
        (Kind.DEMAND in kinds, LegendEntry("diamond", "Demand met", WHITE)),
        (not view.verdict.valid, LegendEntry("fault", "Violation")),
        (view.on_axis(view.verdict.makespan), end_entry(view.instance)),
    ]
    return [entry for is_drawn, entry in entries if is_drawn]


def _height(row: GanttRow, lane_count: int) -> float:
    if row.kind is Kind.QUARANTINE and lane_count > 1:
        return min(lane_count * 11, max(88 if lane_count <= 8 else 56, lane_count * 3)) + 4
    is_mixed = any(len(bar.products) > 1 for bar in row.bars)
    if lane_count <= 1 and (row.kind is Kind.LINE_WITH_HOURS or is_mixed):
        return TRACK + 6
    return max(TRACK, min(lane_count * 12, 60) + 4)


def _runs(lane: Sequence[Bar]) -> list[list[Bar]]:
    runs: list[list[Bar]] = []
    for bar in lane:
        last = runs[-1][-1] if runs else None
        if last and last.products == bar.products and bar.start < last.end + 1:
            runs[-1].append(bar)
        else:
            runs.append([bar])
    return runs


class _DairyGantt(Gantt):
    def __init__(self, sheet: Sheet, axis: TimeAxis, view: PlanView) -> None:
        super().__init__(sheet, axis, view.verdict.makespan)
        self.view = view

    def track(self, row: GanttRow) -> Track:
        """With closures and drives back behind its bars; loads, captions and events in front."""
        dealt = lanes(row.bars)
        height = _height(row, len(dealt))
        pitch = lane_pitch(height, len(dealt))
        placed = [(bar, 1.5 + (n + 0.5) * pitch) for n, lane in enumerate(dealt) for bar in lane]

        def behind(top: float) -> None:
            for stoppage in row.stoppages:
                draw_stoppage(self.sheet, self.axis, stoppage, top, height)
            for start, end, product, tip in row.cleanings:
                (left, width), tag = self.span(start, end), Tag(tip, (product,), "cleaning")
                self.sheet.box(left, top + height / 3, width, height / 3, INK, tag=tag)
            for bar, middle in placed:
                if bar.free > bar.end:
                    back = [(self.axis.x(time), top + middle) for time in (bar.end, bar.free)]
                    self.sheet.lines([back], MUTED, 1, tag=Tag("", bar.products, "note"))

        def in_front(top: float) -> None:
            for bar, middle in placed:
                if len(bar.products) > 1 and pitch > 9:
                    self._loads(bar, top + middle + pitch / 2 - 4.5)
            for number, lane in enumerate(dealt if pitch >= 10 else ()):
                middle = top + 1.5 + (number + 0.5) * pitch
                self._label_lane(lane, middle, row.kind)
            self._events(row, top + TRACK / 2)

        tip = self.view.vehicle_title(row.label) if row.kind is Kind.VEHICLE else row.label
        return Track(
            _HEADINGS[row.kind],
            row.label,
            height,
            [list(map(self._of_bar, lane)) for lane in dealt],
            Tag(tip, row.products, "label"),
            INK if row.marks else FAINT,
            ALARM if row.kind is Kind.PROBLEMS else MUTED,
            behind,
            in_front,
        )

    def _of_bar(self, bar: Bar) -> Stripe:
        view, step = self.view, bar.step
        broken, critical = view.violations_in(bar.steps), view.is_critical(bar.steps)
        kind = "step" + " critical" * critical + " broken" * bool(broken)
        tag = Tag(view.step_tip(bar.steps, bar.when), bar.products, kind)
        fill, edge, weight, fault = self._colour(bar), "none", 1.0, None
        if step.action == "quarantine":
            fill, edge, weight = tint(fill, 0.4), view.palette.edge(step.product), 0.6
        if broken or critical:
            edge, weight = ALARM if broken else INK, 2
        if broken:
            fault = view.fault(broken, tag)
        return Stripe(bar.start, bar.end, tag, fill, edge, weight, fault=fault)

    def _colour(self, bar: Bar) -> str:
        return _MIXED if len(bar.products) > 1 else self.view.palette.colour(bar.step.product)

    def _loads(self, bar: Bar, top: float) -> None:
        """A strip along a mixed trip, with each load's share of its tonnes."""
        steps = [self.view.plan.steps[index] for index in bar.steps]
        left, width = self.span(bar.start, bar.end)
        left, width, critical = left + 1, width - 2, self.view.is_critical(bar.steps)
        total = float(sum(step.quantity for step in steps))
        for step in steps if len(steps) <= _MOST_STRIPES else ():
            share = width * float(step.quantity) / total
            tag = Tag("", (step.product,), "note" + " critical" * critical)
            self.sheet.box(left, top, share, 3, self.view.palette.colour(step.product), tag=tag)
            left += share

    def _label_lane(self, lane: list[Bar], middle: float, kind: Kind) -> None:
        """Label each bar; where days are narrow, each unbroken run of trips with one product."""
        roomy = self.axis.x(1) - self.axis.left >= _ROOMY_DAY
        if not lane[0].step.is_trip:
            for bar in lane if roomy or lane[0].step.action == "quarantine" else []:
                captions, key = self._amounts(bar), self.view.palette.key(bar.step.product)
                if kind in (Kind.SHARED_LINE, Kind.LINE_WITH_HOURS):
                    captions = [*(f"{key} {caption}" for caption in captions), key]
                self._label([bar], captions, middle, 0)
            return
        runs = [[bar] for bar in lane] if roomy else _runs(lane)
        limits = [self.axis.x(run[0].start) for run in runs[1:]] + [WIDTH]
        for run, limit in zip(runs, limits, strict=True):
            self._label(run, self._trip_captions(run, roomy), middle, limit)

    def _trip_captions(self, run: list[Bar], roomy: bool) -> list[str]:
        """One product goes by its key, and a mixed load by its tonnes. Then comes where to."""
        view, bar = self.view, run[0]
        stops = view.stops(bar.steps) if roomy else []
        places = [", ".join(site_name(view.instance, stop) for stop in stops), ", ".join(stops)]
        if len(bar.products) == 1:
            key = view.palette.key(bar.step.product)
            return [*(f"{key} → {place}" for place in places if place), key]
        load = sum(view.plan.steps[index].quantity for each in run for index in each.steps)
        weight = tonnes(load, 1)
        route = view.flow.operations[bar.index].route
        brief = (route and route.name) or places[-1]
        briefly = [f"{weight} {brief}", f"→ {brief}"] if roomy else []
        return [*(f"{weight} → {place}" for place in places if place), *briefly, weight]

    def _amounts(self, bar: Bar) -> list[str]:
        quantity = bar.step.quantity
        spellings = [figure(quantity, 1), *[figure(quantity, 0)] * (quantity >= 1)]
        return [tonnes(quantity, 1)] if bar.step.action == "quarantine" else spellings

    def _label(self, run: list[Bar], captions: list[str], middle: float, limit: float) -> None:
        """The first caption that fits on the bars, or else the last one beside them."""
        step = run[0].step
        left, width = self.span(run[0].start, run[-1].end)
        critical = any(self.view.is_critical(bar.steps) for bar in run)
        tag = Tag("", run[0].products, "note" + " critical" * critical)
        is_mixed = len(run[0].products) > 1
        middle -= 1.5 * is_mixed
        # A longer caption is worth having only with some air around it.
        widths = [text_width(c, BAR_TEXT) + 4 * (c != captions[-1]) for c in captions]
        caption = next((c for c, w in zip(captions, widths, strict=True) if w <= width), None)
        beside = self.axis.x(run[-1].free) + 1
        if caption is not None and len(run) > 1:
            # The gaps between the bars would cut through the letters.
            cover = min(text_width(caption, BAR_TEXT), width - 2)
            colour = self._colour(run[0])
            self.sheet.box(left + (width - cover) / 2, middle - 4, cover, 8, colour, tag=tag)
        if caption is not None:
            ink = (
                ON_LIGHT
                if step.action == "quarantine" or is_mixed
                else self.view.palette.ink(step.product)
            )
            self.sheet.text(left + width / 2, middle, caption, BAR_TEXT, ink, "center", tag=tag)
        elif beside + text_width(captions[-1], BAR_TEXT) + 3 <= limit:
            self.sheet.text(beside, middle, captions[-1], BAR_TEXT, tag=tag)

    def _events(self, row: GanttRow, middle: float) -> None:
        """Events too close to tell apart share one mark, which lists them all."""
        clusters: list[list[RowEvent]] = []
        for event in sorted(row.events, key=lambda event: event.time):
            if clusters and self.axis.x(event.time) - self.axis.x(clusters[-1][0].time) < 9:
                clusters[-1].append(event)
            else:
                clusters.append([event])
        limits = [self.axis.x(events[0].time) for events in clusters[1:]] + [WIDTH]
        taken = self.axis.left - 6
        for events, limit in zip(clusters, limits, strict=False):
            taken = self._event(events, middle, taken, limit)

    def _event(self, events: list[RowEvent], y: float, taken: float, limit: float) -> float:
        """Draw the mark, and its caption if there is room. Return how far right they reach."""
        first, palette = events[0], self.view.palette
        x = self.axis.x(first.time)
        products = tuple(dict.fromkeys(e.product for e in events if e.product is not None))
        tips = [event.tip for event in events[:6]]
        tips += [f"and {len(events) - 6} more"] if len(events) > 6 else []
        tag = Tag("\n".join(tips), products, "event")
        if first.violation is not None:
            self.faults.append((x, y, self.view.fault([e.violation or 0 for e in events], tag)))
        else:
            down = first.kind is Kind.ORDERS
            shape = diamond(x, y) if first.kind is Kind.DEMAND else triangle(x, y, down=down)
            fill = palette.colour(products[0]) if len(products) == 1 else WHITE
            self.sheet.path(shape, fill, INK, 0.8, tag=tag)
        keys = first.caption if len(events) == 1 else ""
        keys = keys or ", ".join(map(palette.key, products))
        needed, note = text_width(keys, BAR_TEXT) + 16, Tag("", products, "note")
        crosses_rule = x < self.axis.x(self.view.verdict.makespan) < x + needed
        if x + needed < limit and not crosses_rule:
            self.sheet.text(x + 10, y, keys, BAR_TEXT, tag=note)
            return x + needed - 6
        if x - needed > taken:
            self.sheet.text(x - 10, y, keys, BAR_TEXT, align="right", tag=note)
        return x
