"""A plan sorted into the rows of a Gantt chart, site by site."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

from dairyplan.model.instance import Closure, Instance
from dairyplan.model.plan import Step, days_of
from dairyplan.report.charts.closures import Stoppage, idle_hours, product_stoppages, stoppages
from dairyplan.report.charts.timeline import dealt
from dairyplan.report.charts.view import PlanView
from dairyplan.report.line_day import slots
from dairyplan.report.wording import day_name, hours, moment, product_name, site_name, tonnes, when
from dairyplan.validate.verdict import LineDay

MAX_IDLE_VEHICLES = 12
"""At one site. More than these are counted, not drawn."""
_MOST_PRODUCT_ROWS = 8
"""Of arrivals, orders or demands at one site. More products than these share a row."""
_STORE_VIOLATIONS = {
    "storage": "Store overfull",
    "max-wait": "Waited too long",
    "shelf-life": "Too little life",
    "order": "Order not met",
    "demand": "Demand not met",
}


class Kind(IntEnum):
    """The kinds of row, in the order in which a site lists them."""

    PROBLEMS = 0
    ARRIVALS = 1
    LINE_WITH_HOURS = 2
    LINE = 3
    SHARED_LINE = 4
    QUARANTINE = 5
    VEHICLE = 6
    ORDERS = 7
    DEMAND = 8


_LOT_WORDS = {
    Kind.ARRIVALS: ("Arrival of", "Released {when}"),
    Kind.ORDERS: ("Order for", "Due {when}"),
    Kind.DEMAND: ("Demand for", "Met from {moment}"),
}


@dataclass(frozen=True)
class Bar:
    """A step, or all the loads of a trip. Its line or vehicle is next free at `free`.

    On a line with hours it lies within its day, as far along as the hours before it reach.
    """

    index: int
    step: Step
    start: Decimal
    end: Decimal
    free: Decimal
    steps: tuple[int, ...]
    products: tuple[str, ...]
    when: str


class Cleaning(NamedTuple):
    """A changeover on a line with hours, to `product`."""

    start: Decimal
    end: Decimal
    product: str
    tip: str


@dataclass(frozen=True)
class RowEvent:
    kind: Kind
    time: Decimal
    product: str | None
    tip: str
    caption: str = ""
    violation: int | None = None


@dataclass
class GanttRow:
    kind: Kind
    label: str
    product: str | None = None
    bars: list[Bar] = field(default_factory=list)
    events: list[RowEvent] = field(default_factory=list)
    stoppages: list[Stoppage] = field(default_factory=list)
    cleanings: list[Cleaning] = field(default_factory=list)

    @property
    def products(self) -> tuple[str, ...]:
        found = [*(p for bar in self.bars for p in bar.products), *(e.product for e in self.events)]
        return tuple(dict.fromkeys(p for p in [self.product, *found] if p is not None))

    @property
    def marks(self) -> int:
        """About how many are drawn: events that lie close together share one."""
        return len(self.bars) + min(len(self.events), 80)


@dataclass
class SiteBlock:
    """The rows of one site."""

    site: str
    title: str
    rows: list[GanttRow]
    note: str = ""


def site_blocks(view: PlanView) -> list[SiteBlock]:
    """A block for each site with something to show, sites that the instance lacks included."""
    instance = view.instance
    rows, timed = _Rows(instance, view.end), set()
    for day in (day for day in view.verdict.line_days if day.day < view.end):
        _fill_day(view, rows.by_site[day.site][Kind.LINE_WITH_HOURS, day.line], day)
        timed |= {run.step for run in day.runs}
    for index, step in enumerate(view.plan.steps):
        if view.shows(step) and view.leads(index) and index not in timed:
            rows.of_step(step).bars.append(_bar(view, index, step))
    for (site, kind), events in _lots(view).items():
        apart = len({event.product for event in events}) <= _MOST_PRODUCT_ROWS
        for event in events:
            label = product_name(instance, event.product) if apart else "All products"
            row = rows.get(site, kind, event.product or "" if apart else "", label)
            row.events.append(event if apart else replace(event, caption=""))
    for site, label, event in _store_violations(view):
        rows.get(site, Kind.PROBLEMS, label, label).events.append(event)
    blocks = (_block(instance, site, list(each.values())) for site, each in rows.by_site.items())
    return [block for block in blocks if block.rows]


def lanes(bars: Iterable[Bar]) -> list[list[Bar]]:
    """The bars, dealt into as few lanes as keep them from overlapping."""
    return dealt(bars, lambda bar: (bar.start, bar.free))


class _Rows:
    def __init__(self, instance: Instance, end: int) -> None:
        self.instance, self.end = instance, end
        self.closed = {closure.site or closure.vehicle for closure in instance.closed}
        self.by_site: dict[str, dict[tuple[Kind, str], GanttRow]] = defaultdict(dict)
        for site in instance.sites.values():
            self.by_site[site.id] = {}
            for line in site.lines.values():
                row = self.get(site.id, Kind.LINE_WITH_HOURS, line.id, line.id)
                row.stoppages += idle_hours(instance, site.id, line, end)
                row.stoppages += product_stoppages(instance, site.id, line.makes, end)
            for product in site.produces:
                self.line(site.id, product)
                if instance.products[product].quarantine:
                    self.quarantine(site.id, product)
        for vehicle in instance.vehicles.values():
            self.vehicle(vehicle.base, vehicle.name)

    def get(
        self, site: str, kind: Kind, name: str, label: str, product: str | None = None
    ) -> GanttRow:
        rows = self.by_site[site]
        if (kind, name) not in rows:
            rows[kind, name] = GanttRow(kind, label, product)
        return rows[kind, name]

    def line(self, site: str, product: str) -> GanttRow:
        known = self.instance.sites.get(site)
        if known is not None and (shared := known.shared_line(product)) is not None:
            if (Kind.SHARED_LINE, shared) not in self.by_site[site]:
                row, made = self.get(site, Kind.SHARED_LINE, shared, shared), known.shared_lines
                row.stoppages += self._stoppages(self.instance.line_closures(site, ""))
                row.stoppages += product_stoppages(self.instance, site, made[shared], self.end)
            return self.by_site[site][Kind.SHARED_LINE, shared]
        if (Kind.LINE, product) not in self.by_site[site]:
            row = self.get(site, Kind.LINE, product, product_name(self.instance, product), product)
            if site in self.closed:
                row.stoppages += self._stoppages(self.instance.line_closures(site, product))
        return self.by_site[site][Kind.LINE, product]

    def _stoppages(self, closures: Sequence[Closure]) -> list[Stoppage]:
        return stoppages(self.instance, closures, self.end)

    def quarantine(self, site: str, product: str) -> GanttRow:
        label = product_name(self.instance, product)
        return self.get(site, Kind.QUARANTINE, product, label, product)

    def vehicle(self, site: str, name: str) -> GanttRow:
        if (Kind.VEHICLE, name) not in self.by_site[site]:
            row = self.get(site, Kind.VEHICLE, name, name)
            if name in self.closed:
                row.stoppages += self._stoppages(self.instance.vehicle_closures(name))
        return self.by_site[site][Kind.VEHICLE, name]

    def of_step(self, step: Step) -> GanttRow:
        if step.action == "produce":
            return self.line(step.site, step.product)
        if step.action == "quarantine":
            return self.quarantine(step.site, step.product)
        known = self.instance.vehicles.get(step.vehicle or "")
        return self.vehicle(step.site if known is None else known.base, step.vehicle or "?")


def _bar(view: PlanView, index: int, step: Step) -> Bar:
    instance = view.instance
    steps = view.trip_of.get(index, (index,))
    products = tuple(dict.fromkeys(view.plan.steps[each].product for each in steps))
    route = view.flow.operations[index].route if index in view.flow.operations else None
    days = days_of(instance, step, route)
    end = step.start + (1 if days is None else days)
    span = f"From {moment(instance, step.start)} to {moment(instance, end)}"
    if step.action == "produce" and instance.start_date:
        span = f"On {moment(instance, step.start)}"
    free = end + (route.return_days if route else 0)
    return Bar(index, step, step.start, end, free, steps, products, span)


def _fill_day(view: PlanView, row: GanttRow, day: LineDay) -> None:
    """A day's width stands for the line's longest day."""
    instance = view.instance
    whole = max(instance.sites[day.site].lines[day.line].most_hours, day.used) or 1
    used = f"{hours(day.used)} of the day's {hours(day.hours)} are used"
    for slot in slots(instance, day):
        start, end = (day.day + h / whole for h in (slot.elapsed, slot.elapsed + slot.hours))
        span = f"{day_name(instance, day.day)}, {slot.clock} on {day.line}\n{used}"
        if (index := slot.step) is None:
            tip = f"{slot.title(instance)}: {hours(slot.hours)}\n{span}"
            row.cleanings.append(Cleaning(start, end, slot.product, tip))
        else:
            step = view.plan.steps[index]
            row.bars.append(Bar(index, step, start, end, end, (index,), (slot.product,), span))


def _lots(view: PlanView) -> dict[tuple[str, Kind], list[RowEvent]]:
    """Arrivals, orders and the moments from which demands are met, in the products' order."""
    instance = view.instance
    lots = [
        (Kind.ARRIVALS, a.site, a.product, a.quantity, Decimal(a.at)) for a in instance.arrivals
    ]
    lots += [(Kind.ORDERS, o.site, o.product, o.quantity, Decimal(o.due)) for o in instance.orders]
    lots += [
        (Kind.DEMAND, site, product, instance.sites[site].demand[product], time)
        for site, row in view.verdict.demand_met.items()
        for product, time in row.items()
        if time is not None
    ]
    places = {product: place for place, product in enumerate(instance.products)}
    events: dict[tuple[str, Kind], list[RowEvent]] = defaultdict(list)
    for kind, site, product, quantity, time in sorted(lots, key=lambda lot: places[lot[2]]):
        if quantity and view.on_axis(time):
            what, timing = _LOT_WORDS[kind]
            tip = f"{what} {tonnes(quantity)} of {product_name(instance, product)}\n"
            tip += timing.format(when=when(instance, time), moment=moment(instance, time))
            events[site, kind].append(RowEvent(kind, time, product, tip, tonnes(quantity, 1)))
    return events


def _store_violations(view: PlanView) -> Iterator[tuple[str, str, RowEvent]]:
    """These happen to a store at a time of their own, whichever step may be to blame."""
    for number, violation in enumerate(view.verdict.violations):
        if violation.site is not None and violation.kind in _STORE_VIOLATIONS:
            time, tip = view.violation_time(number), view.violation_tip(number)
            if view.on_axis(time):
                event = RowEvent(Kind.PROBLEMS, time, violation.product, tip, violation=number)
                yield violation.site, _STORE_VIOLATIONS[violation.kind], event


def _block(instance: Instance, site: str, rows: list[GanttRow]) -> SiteBlock:
    note = ""
    idle = sum(row.kind is Kind.VEHICLE and not row.bars for row in rows)
    if idle > MAX_IDLE_VEHICLES:
        rows = [row for row in rows if row.kind is not Kind.VEHICLE or row.bars]
        note = f"{idle} unused vehicles are not drawn"
    return SiteBlock(site, site_name(instance, site), sorted(rows, key=lambda row: row.kind), note)
