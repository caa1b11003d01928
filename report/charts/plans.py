"""Several plans for one instance, one under another on the same time axis."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Step, days_of
from dairyplan.report.charts.makespan import result_tip
from dairyplan.report.charts.view import axis_end, end_entry
from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Tag, boxes, diamond
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    ALARM,
    BAND,
    BLUE,
    GREY,
    INK,
    MUTED,
    ORANGE,
    SMALL,
    WHITE,
    WIDTH,
    text_width,
)
from dairyplan.report.wording import (
    STATUS_WORDS,
    count,
    finish,
    moment,
    product_name,
    tonnes,
)
from dairyplan.validate.result import Result

_MOST_PRODUCT_ROWS = 10
_LEFT, _ROW, _TOTALS_ROW = 150.0, 17.0, 26.0
_ACTIVITIES = (
    ("Production", ("produce",), ORANGE),
    ("Quarantine", ("quarantine",), GREY),
    ("Transport", ("share", "send"), BLUE),
)
_PLACES = ("upper", "middle", "lower")

Named = tuple[str, Result]


def shared_axis(plans: Sequence[Named]) -> TimeAxis:
    """An axis that is long enough for every plan."""
    end = max(axis_end(r.instance, r.plan, r.verdict) for _, r in plans if r.plan and r.verdict)
    return TimeAxis(end, _LEFT, WIDTH - 18, plans[0][1].instance.start_date)


def plans_legend(instance: Instance) -> list[LegendEntry]:
    ends = end_entry(instance)
    if len(instance.products) > _MOST_PRODUCT_ROWS:
        return [
            *(LegendEntry("box", f"{name}: steps under way", c) for name, _, c in _ACTIVITIES),
            ends,
        ]
    stripes = zip(_ACTIVITIES, _PLACES, strict=True)
    entries = [LegendEntry("box", f"{name} ({place} stripe)", c) for (name, _, c), place in stripes]
    return [*entries, LegendEntry("diamond", "Demand met", WHITE), ends]


def plans_chart(plans: Sequence[Named], axis: TimeAxis, *, legend: bool = False) -> Sheet:
    """A row for each product, or with many products the number of steps under way."""
    instance = plans[0][1].instance
    sheet = Sheet(f"The plans for {instance.name} on one time axis", WIDTH)
    y = draw_legend(sheet, plans_legend(instance), 0) + 4 if legend else 0
    for name, result in plans:
        y = _draw_plan(sheet, axis, name, result, y) + 8
    sheet.height = y
    return sheet


def _draw_plan(sheet: Sheet, axis: TimeAxis, name: str, result: Result, top: float) -> float:
    sheet.box(0, top, WIDTH, 20, BAND, tag=Tag(result_tip(name, result)))
    sheet.text(5, top + 10, name, 12, bold=True, room=300)
    x = max(_LEFT, min(300, text_width(name[:200], 12, bold=True)) + 20)
    sheet.text(x, top + 10, _summary(result), 10.5, INK if result.valid else ALARM, room=WIDTH - x)
    if result.plan is None or result.verdict is None:
        return top + 20
    instance, top = result.instance, top + 22
    by_product = len(instance.products) <= _MOST_PRODUCT_ROWS
    bottom = top + (len(instance.products) * _ROW if by_product else 3 * _TOTALS_ROW)
    axis.draw_grid(sheet, top, bottom)
    sheet.pin(_LEFT - 8, top, bottom)
    if by_product:
        for number, product in enumerate(instance.products):
            _draw_product(sheet, axis, result, product, top + number * _ROW)
    else:
        _draw_totals(sheet, axis, instance, result.plan.steps, top)
    if result.verdict.makespan <= axis.end:
        x = axis.x(result.verdict.makespan)
        sheet.lines([[(x, top), (x, bottom)]], INK, 0.8, dashed=True, tag=Tag(kind="rule"))
    axis.draw_labels(sheet, bottom)
    return bottom + axis.height


def _summary(result: Result) -> str:
    verdict = result.verdict
    if verdict is None:
        return f"No plan: {STATUS_WORDS[result.status]}"
    text = finish(result.instance, verdict.makespan)
    if result.raw is not None and result.raw.plan != result.plan:
        text += f"; the improved plan (before: {count(result.raw.makespan, 'day')})"
    return (
        text if verdict.valid else f"Invalid, {count(len(verdict.violations), 'violation')}: {text}"
    )


def _under_way(
    instance: Instance, axis: TimeAxis, steps: Iterable[Step]
) -> list[tuple[int, int, int]]:
    """Spans of whole days, each with how many of the steps are under way throughout it."""
    changes: dict[int, int] = {}
    for step in steps:
        if 0 <= float(step.start) < axis.end:
            start = int(step.start)
            end = min(start + (days_of(instance, step) or 1), axis.end)
            changes[start] = changes.get(start, 0) + 1
            changes[end] = changes.get(end, 0) - 1
    days = sorted(changes)
    spans = zip(days, days[1:], accumulate(changes[day] for day in days), strict=False)
    return [span for span in spans if span[2]]


def _draw_product(sheet: Sheet, axis: TimeAxis, result: Result, product: str, top: float) -> None:
    assert result.plan is not None and result.verdict is not None
    instance, middle = result.instance, top + _ROW / 2
    label = product_name(instance, product)
    sheet.text(5, middle, label, 10.5, room=_LEFT - 14, tag=Tag(label, (product,), "label"))
    for stripe, (activity, actions, colour) in enumerate(_ACTIVITIES):
        steps = [s for s in result.plan.steps if s.product == product and s.action in actions]
        if spans := _joined(_under_way(instance, axis, steps)):
            y = top + 2.5 + 4 * stripe
            shape = boxes((axis.x(a), y, axis.x(b) - axis.x(a), 4) for a, b in spans)
            amount = tonnes(sum(float(step.quantity) for step in steps))
            tip = f"{activity} of {label}\n{amount} in {count(len(steps), 'step')}\n"
            tip += f"From {moment(instance, spans[0][0])} to {moment(instance, spans[-1][1])}"
            sheet.path(shape, colour, tag=Tag(tip, (product,), "step"))
    times = [row[product] for row in result.verdict.demand_met.values() if product in row]
    if times and None not in times:
        time = max(time for time in times if time is not None)
        tag = Tag(f"{label}\nDemand met from {moment(instance, time)}", (product,), "event")
        if time <= axis.end:
            sheet.path(diamond(axis.x(time), middle), WHITE, INK, 1, tag=tag)


def _joined(spans: Iterable[tuple[int, int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, end, _ in spans:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == start else start, end))
    return joined


def _draw_totals(
    sheet: Sheet, axis: TimeAxis, instance: Instance, steps: Sequence[Step], top: float
) -> None:
    for activity, actions, colour in _ACTIVITIES:
        spans = _under_way(instance, axis, (step for step in steps if step.action in actions))
        most = max((number for _, _, number in spans), default=0)
        top += _TOTALS_ROW
        sheet.text(5, top - 11, activity, 10.5)
        sheet.text(_LEFT - 6, top - 11, f"peak {most}", SMALL, MUTED, "right")
        if spans:
            bars = ((a, b, max(1.2, (_TOTALS_ROW - 4) * number / most)) for a, b, number in spans)
            shape = boxes((axis.x(a), top - h, axis.x(b) - axis.x(a), h) for a, b, h in bars)
            sheet.path(shape, colour, tag=Tag(f"{activity}\nUp to {count(most, 'step')} at once"))
