"""Stock over time: a small panel for each site and product, against its demand and its limit."""

from collections.abc import Sequence

from dairyplan.report.charts.curves import Curve
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.axis import TimeAxis, round_values
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Point, Tag, diamond, polygon, triangle
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    ALARM,
    FAINT,
    GRID,
    INK,
    MUTED,
    SKY,
    SMALL,
    WHITE,
    WIDTH,
    fit_pair,
    tint,
)
from dairyplan.report.wording import figure, product_name, short_date, site_name, tonnes, when

_PLOT_TOP, _PLOT_HEIGHT = 40.0, 66.0
_MOST_MARKS = 40
"""Of arrivals, and of orders, in one panel. The curve itself shows every one."""


def columns_for(curves: Sequence[Curve]) -> int:
    """How many panels go side by side."""
    return 3 if len(curves) <= 12 else 4


def stock_panel(view: PlanView, curve: Curve, columns: int) -> Sheet:
    """One curve, as wide as one of so many columns."""
    names = f"{_subject(view, curve)} at {site_name(view.instance, curve.site)}"
    sheet = Sheet(f"{'Fill' if curve.store else 'Stock'} of {names}", WIDTH / columns)
    sheet.height = _Panel(sheet, view, curve, 0, 0, sheet.width).draw()
    return sheet


def _subject(view: PlanView, curve: Curve) -> str:
    return curve.store.id if curve.store else product_name(view.instance, curve.product)


def stock_chart(view: PlanView, curves: Sequence[Curve], title: str) -> Sheet:
    """All the panels in one figure."""
    sheet, columns = Sheet(title, WIDTH), columns_for(curves)
    top = bottom = draw_legend(sheet, stock_legend(view, curves), 0)
    for number, curve in enumerate(curves):
        top = bottom if number % columns == 0 else top
        left = number % columns * WIDTH / columns
        bottom = _Panel(sheet, view, curve, left, top, WIDTH / columns).draw()
    unit = "Room taken" if curves[0].store else "Tonnes"
    caption = f"{unit}, by {'day' if view.instance.start_date else 'days elapsed'}"
    sheet.text(WIDTH / 2, bottom + 4, caption, SMALL, MUTED, "center")
    sheet.height = bottom + 14
    return sheet


def stock_legend(view: PlanView, curves: Sequence[Curve]) -> list[LegendEntry]:
    """Only the marks that these curves have."""
    if any(curve.store for curve in curves):
        return [
            LegendEntry("box", "Room taken", tint(SKY, 0.75)),
            LegendEntry("limit", "Capacity", ALARM),
        ]
    broken = any(view.violations_at.get((c.site, c.product)) for c in curves)
    entries = [
        (True, LegendEntry("box", "Released", tint(SKY, 0.75))),
        (
            any(c.on_site != c.released for c in curves),
            LegendEntry("box", "Held or in quarantine", tint(SKY, 0.22)),
        ),
        (any(c.demand for c in curves), LegendEntry("dashed", "Demand")),
        (any(c.safety_stock for c in curves), LegendEntry("line", "Safety stock")),
        (any(c.limit is not None for c in curves), LegendEntry("limit", "Storage limit", ALARM)),
        (any(c.arrivals for c in curves), LegendEntry("up", "Arrival", WHITE)),
        (any(c.orders for c in curves), LegendEntry("down", "Order due", WHITE)),
        (any(c.expiries for c in curves), LegendEntry("diamond", "Thrown away", INK)),
        (broken, LegendEntry("fault", "Violation")),
    ]
    return [entry for is_drawn, entry in entries if is_drawn]


class _Panel:
    def __init__(
        self, sheet: Sheet, view: PlanView, curve: Curve, left: float, top: float, width: float
    ) -> None:
        self.sheet, self.view, self.curve = sheet, view, curve
        self.top = top
        self.axis = TimeAxis(view.end, left + 38, left + width - 18, view.instance.start_date)
        # A limit far above the stock would flatten the curve; the panel's caption still gives it.
        peak = max(*curve.on_site, *curve.released, curve.demand, curve.safety_stock)
        self.limit_in_view = (
            curve.limit is not None and curve.limit <= (20 if curve.store else 4) * peak
        )
        self.high = max(peak, curve.limit or 0 if self.limit_in_view else 0) * 1.08 or 1
        self.low = min(0, *curve.released)
        self.bottom = top + _PLOT_TOP + _PLOT_HEIGHT

    def y(self, amount: float) -> float:
        return self.bottom - _PLOT_HEIGHT * (amount - self.low) / (self.high - self.low)

    def draw(self) -> float:
        sheet, axis, curve = self.sheet, self.axis, self.curve
        self._captions()
        values = round_values(self.high, 3)
        values = values if self.y(0) - self.y(values[-1]) > 11 * (len(values) - 1) else values[:1]
        sheet.lines((self._level(value) for value in values[1:]), GRID, 0.6)
        for value in [*values, *[self.low] * (self.bottom - self.y(0) > 11)]:
            sheet.text(axis.left - 4, self.y(value), _short(value), 9, MUTED, "right")
        colour = SKY if curve.store else self.view.palette.colour(curve.product)
        tag = Tag(self._tip(), kind="curve")
        if curve.on_site != curve.released:
            sheet.path(
                polygon(self._outline(curve.on_site)), tint(colour, 0.22), FAINT, 0.6, tag=tag
            )
        sheet.path(polygon(self._outline(curve.released)), tint(colour, 0.75), MUTED, 0.7, tag=tag)
        if curve.demand:
            sheet.lines([self._level(curve.demand)], INK, 1.2, dashed=True, tag=Tag(kind="demand"))
        if curve.safety_stock:
            sheet.lines([self._level(curve.safety_stock)], INK, 1.2, tag=Tag(kind="demand"))
        if curve.limit is not None and self.limit_in_view:
            y = self.y(curve.limit)
            rules = [[(axis.left, y - d), (axis.right, y - d)] for d in (0, 2)]
            sheet.lines(rules, ALARM, 0.8, tag=Tag(kind="limit"))
        self._marks()
        axis.draw_labels(sheet, self.bottom + 4)
        return self.bottom + axis.height + 10

    def _level(self, amount: float) -> list[Point]:
        return [(self.axis.left, self.y(amount)), (self.axis.right, self.y(amount))]

    def _outline(self, amounts: Sequence[float]) -> list[Point]:
        """A staircase. It runs on a little past the axis, so that the final level can be seen."""
        axis, floor = self.axis, self.y(0)
        points = [(axis.left, floor)]
        for time, amount in zip(self.curve.times, amounts, strict=True):
            x, y = round(axis.x(time) * 2) / 2, self.y(amount)
            if y != points[-1][1]:
                points += [(x, points[-1][1]), (x, y)]
        return [*_thinned(points), (axis.right + 5, points[-1][1]), (axis.right + 5, floor)]

    def _captions(self) -> None:
        instance, curve, axis = self.view.instance, self.curve, self.axis
        x, room = axis.left - 30, axis.right - axis.left + 40
        site, subject = site_name(instance, curve.site), _subject(self.view, curve)
        title = fit_pair(site, subject, room, 10.5, bold=True)
        self.sheet.text(x, self.top + 13, title, 10.5, bold=True, tag=Tag(self._tip()))
        self.sheet.text(x, self.top + 27, ", ".join(self._facts()), 9, MUTED, room=room)

    def _facts(self) -> list[str]:
        curve, facts = self.curve, []
        if curve.store:
            peak, limit = max(curve.on_site), curve.limit or 0
            full = f" ({peak / limit:.0%} full)" if limit else ""
            return [f"peak {curve.amount(peak)} of {curve.amount(limit)}{full}"]
        if curve.demand:
            time = self.view.verdict.demand_met.get(curve.site, {}).get(curve.product)
            day = None if time is None else self.view.instance.date_at(time)
            met = "not met" if time is None else f"met at time {figure(time, 1)}"
            met = met if day is None else f"met on {short_date(day)}"
            facts.append(f"demand {tonnes(curve.demand, 1)}, {met}")
        elif curve.orders:
            facts.append(f"orders {tonnes(sum(order.quantity for order in curve.orders), 1)}")
        else:
            facts.append(f"peak {tonnes(max(curve.on_site), 1)}")
        if curve.expiries:
            facts.append(f"{tonnes(sum(lot.tonnes for lot in curve.expiries), 1)} thrown away")
        if curve.safety_stock:
            facts.append(f"safety stock {tonnes(curve.safety_stock, 1)}")
        if curve.limit is not None:
            facts.append(f"limit {tonnes(curve.limit, 1)}")
        if curve.max_wait is not None:
            facts.append(f"max wait {curve.max_wait} d")
        return facts

    def _tip(self) -> str:
        instance, curve = self.view.instance, self.curve
        peak = max(curve.on_site)
        fullest = when(instance, curve.times[curve.on_site.index(peak)])
        return (
            f"{_subject(self.view, curve)} at {site_name(instance, curve.site)}\n"
            f"Most at once: {curve.amount(peak)} {fullest}\n"
            f"At the end: {curve.amount(curve.on_site[-1])}"
        )

    def _marks(self) -> None:
        view, curve, sheet = self.view, self.curve, self.sheet
        lots = [("Arrival", a.at, a.quantity) for a in curve.arrivals[:_MOST_MARKS]]
        lots += [("Order", o.due, o.quantity) for o in curve.orders[:_MOST_MARKS]]
        for word, time, quantity in lots:
            if view.on_axis(time):
                tip = f"{word} of {tonnes(quantity)} {when(view.instance, time)}"
                shape = triangle(self.axis.x(time), self.y(0), 3.8, down=word == "Order")
                sheet.path(shape, WHITE, INK, 0.8, tag=Tag(tip, kind="event"))
        for _, _, use_by, quantity in curve.expiries[:_MOST_MARKS]:
            if view.on_axis(use_by):
                tip = f"{tonnes(quantity)} thrown away {when(view.instance, use_by)}"
                shape = diamond(self.axis.x(use_by), self.y(curve.level_at(float(use_by))), 4)
                sheet.path(shape, INK, WHITE, 0.6, tag=Tag(tip, kind="event"))
        for number in view.violations_at.get((curve.site, curve.product), [])[:_MOST_MARKS]:
            at = view.violation_time(number)
            if view.on_axis(at):
                x, y = self.axis.x(at), self.y(curve.level_at(float(at)))
                sheet.fault(x, y, *view.fault([number], Tag(view.violation_tip(number))))


def _thinned(points: list[Point]) -> list[Point]:
    """Of many points above one another, only the first, the last and the extremes can be seen."""
    by_x: dict[float, list[float]] = {}
    for x, y in points:
        by_x.setdefault(x, []).append(y)
    return [
        (x, y)
        for x, ys in by_x.items()
        for y in (ys if len(ys) <= 4 else [ys[0], min(ys), max(ys), ys[-1]])
    ]


def _short(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= 10 * size:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.4g}"
