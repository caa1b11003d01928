"""One checked plan, with all that its charts need to know about it."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.plan import Lot, Plan, Step, days_of
from dairyplan.report.charts.timeline import Fault
from dairyplan.report.drawing.axis import extent
from dairyplan.report.drawing.legend import LegendEntry
from dairyplan.report.drawing.marks import Tag
from dairyplan.report.drawing.style import Palette, text_width
from dairyplan.report.wording import (
    Number,
    count,
    day_name,
    figure,
    product_name,
    site_name,
    spelled_dates,
    tonnes,
)
from dairyplan.validate.explain import explain
from dairyplan.validate.flow.graph import graph_of
from dairyplan.validate.lots import step_lots
from dairyplan.validate.verdict import Verdict
from dairyplan.validate.wording import listed

MAX_VIOLATIONS = 200
"""Listed on a page."""
_MOST_LOTS = 12
STOCK_VIOLATIONS = ("stock", "storage", "max-wait", "order", "demand", "shelf-life")


class PlanView:
    """`prefix` keeps the ids of this plan's elements apart from another's on the same page."""

    def __init__(self, instance: Instance, plan: Plan, verdict: Verdict, prefix: str = "") -> None:
        self.instance, self.plan, self.verdict, self.prefix = instance, plan, verdict, prefix
        self.palette = Palette(instance)
        self.explanation = explain(instance, plan)
        self.flow = graph_of(instance, plan)
        trips = (tuple(load.position for load in loads) for loads in self.flow.trips.values())
        self.trip_of = {load: loads for loads in trips for load in loads}
        """For a step that is a load, all the loads of its trip."""
        self.critical = frozenset(self.explanation.critical_chain)
        self.end = axis_end(instance, plan, verdict)
        names = [*instance.vehicles, *(product.label for product in instance.products.values())]
        names += (name for site in instance.sites.values() for name in site.lines)
        widths = [text_width(name[:60], 10.5) for name in names]
        widths += (
            text_width(site.label[:60], 12, bold=True) - 7 for site in instance.sites.values()
        )
        widest = max(widths, default=0)
        self.label_width = min(max(widest + 1, 96), 190)
        """Of the Gantt chart's row labels: one for all sites, so that their axes line up."""
        self.violations_of: dict[int, list[int]] = defaultdict(list)
        """For a step, its violations, by their places in the verdict."""
        self.violations_at: dict[tuple[str | None, str | None], list[int]] = defaultdict(list)
        """The same for the stock of a site and product."""
        for number, violation in enumerate(verdict.violations):
            if violation.step is not None:
                self.violations_of[violation.step].append(number)
            if violation.kind in STOCK_VIOLATIONS:
                for product in violation.lacking or (violation.product,):
                    self.violations_at[violation.site, product].append(number)

    def violations_in(self, steps: Iterable[int]) -> list[int]:
        return [number for index in steps for number in self.violations_of.get(index, ())]

    def leads(self, index: int) -> bool:
        """Whether a step is anything but a further load of a mixed trip."""
        return self.trip_of.get(index, (index,))[0] == index

    def is_critical(self, steps: Iterable[int]) -> bool:
        return not self.critical.isdisjoint(steps)

    def on_axis(self, time: Number) -> bool:
        return 0 <= float(time) <= self.end

    def shows(self, step: Step) -> bool:
        return self.on_axis(step.start) and step.quantity.is_finite()

    def violation_time(self, number: int) -> Decimal:
        violation = self.verdict.violations[number]
        if violation.time is None or violation.kind == "demand":
            return Decimal(min(self.verdict.makespan, self.end))
        return violation.time

    def violation_tip(self, number: int) -> str:
        violation = self.verdict.violations[number]
        return f"Violation {number + 1}, {violation.kind}: {spelled_dates(violation.message)}"

    def violation_anchor(self, *numbers: int) -> str:
        """The ids of those of the violations that the page lists."""
        return " ".join(f"{self.prefix}violation-{n + 1}" for n in numbers if n < MAX_VIOLATIONS)

    def fault(self, numbers: Sequence[int], tag: Tag) -> Fault:
        """The mark of these violations, which leads to their entries in the list."""
        tag = replace(tag, kind="violation", anchor=self.violation_anchor(*numbers))
        return Fault([number + 1 for number in numbers], tag)

    def stops(self, steps: Sequence[int]) -> list[str]:
        """Where the loads of one trip are unloaded, in the order of its route."""
        ends = dict.fromkeys(self.plan.steps[index].destination or "" for index in steps)
        lead = self.flow.operations.get(steps[0])
        order = lead.route.stops if lead and lead.route else ()
        return list(dict.fromkeys([*(stop for stop in order if stop in ends), *ends]))

    def step_title(self, step: Step) -> str:
        lot = f"{tonnes(step.quantity)} of {product_name(self.instance, step.product)}"
        site = site_name(self.instance, step.site)
        if step.is_trip:
            goal = site_name(self.instance, step.destination)
            return f"{step.vehicle} takes {lot} from {site} to {goal}"
        return f"{site} {'makes' if step.action == 'produce' else 'quarantines'} {lot}"

    def step_tip(self, steps: Sequence[int], span: str) -> str:
        """For one step, or for the loads of a trip. `span` says when it is."""
        instance, step, slack = (
            self.instance,
            self.plan.steps[steps[0]],
            self.explanation.slack[steps[0]],
        )
        title, lots = self.step_title(step), step_lots(instance, self.plan, steps[0])
        details = self._lots("", lots.given) if lots.use_by is not None else []
        if len(steps) > 1:
            total = tonnes(sum(self.plan.steps[index].quantity for index in steps))
            stops = self.stops(steps)
            site, goal = (
                site_name(instance, step.site),
                listed([site_name(instance, s) for s in stops]),
            )
            title = f"{step.vehicle} takes {total} in {len(steps)} loads from {site} to {goal}"
            details = []
            for stop in stops:
                loads = (n for n in steps if self.plan.steps[n].destination == stop)
                given = [lot for n in loads for lot in step_lots(instance, self.plan, n).given]
                details += self._lots(f"{site_name(instance, stop)}: " * (len(stops) > 1), given)
        elif step.action == "produce":
            is_told = lots.use_by is not None or len(lots.given) > 1
            details = self._lots("Takes ", lots.taken) + self._lots("Gives ", lots.given * is_told)
        lines = [title, span, *details]
        if self.is_critical(steps):
            lines.append("On the critical chain")
        elif slack is not None:
            lines.append(f"Could start {count(slack, 'day')} later" if slack > 0 else "No slack")
        if step.line is not None:
            lines.append(f"Line {figure(step.line)} of the plan")
        return "\n".join(lines + [self.violation_tip(n) for n in self.violations_in(steps)])

    def _lots(self, verb: str, lots: Sequence[Lot]) -> list[str]:
        lines = [
            f"{verb}{tonnes(lot.tonnes)} of {product_name(self.instance, lot.product)}"
            + ("" if lot.use_by is None else f", use by {day_name(self.instance, lot.use_by)}")
            for lot in lots[:_MOST_LOTS]
        ]
        return lines + [f"and {len(lots) - _MOST_LOTS} more"] * (len(lots) > _MOST_LOTS)

    def vehicle_title(self, name: str) -> str:
        vehicle = self.instance.vehicles.get(name)
        if vehicle is None:
            return f"{name}\nNot a vehicle of this instance"
        kind, base = self.instance.vehicle_types[vehicle.type], self.instance.sites[vehicle.base]
        return f"{name}\n{kind.label}, based at {base.label}"

    def product_entries(self, drawn: Container[str]) -> list[LegendEntry]:
        palette = self.palette
        return [
            LegendEntry("box", p.label, palette.colour(p.id), palette.key(p.id), palette.ink(p.id))
            for p in self.instance.products.values()
            if p.id in drawn
        ]


def axis_end(instance: Instance, plan: Plan, verdict: Verdict) -> int:
    """Far enough for every step, order and arrival, bar those that lie far beyond the rest."""
    ends = [
        float(step.start) + (days_of(instance, step) or 1)
        for step in plan.steps
        if 0 <= float(step.start) <= MAX_DAYS
    ]
    due = [order.due for order in instance.orders] + [lot.at for lot in instance.arrivals]
    end = extent([*ends, verdict.makespan], verdict.makespan if verdict.valid else 1)
    end = max([end, *(time for time in due if time <= 2 * end + 14)])
    return end + bool(instance.start_date)  # The last date needs room for its label.


def end_entry(instance: Instance) -> LegendEntry:
    """The legend's entry for the line at the makespan."""
    return LegendEntry("dashed", "All is done" if instance.start_date else "Makespan")
