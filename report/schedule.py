"""A plan sorted into the rows of a Gantt chart, site by site."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum
from typing import Literal

from dairyplan.model.instance import Closure, Instance
from dairyplan.model.plan import Step, days_of
from dairyplan.report.view import PlanView
from dairyplan.report.wording import moment, product_name, site_name, tonnes

MAX_IDLE_VEHICLES = 12
"""At one site. More than these are counted, not drawn."""
_MOST_LANES = 40
_STORE_VIOLATIONS = {
    "storage": "Store overfull",
    "max-wait": "Waited too long",
    "order": "Order not met",
    "demand": "Demand not met",
}


class Kind(IntEnum):
    """The kinds of row, in the order in which a site lists them."""

    PROBLEMS = 0
    ARRIVALS = 1
    LINE = 2
    QUARANTINE = 3
    VEHICLE = 4
    ORDERS = 5
    DEMAND = 6


@dataclass(frozen=True)
class Bar:
    """A step. `free` is when its line or vehicle can be used again."""

    index: int
    step: Step
    end: Decimal
    free: Decimal


@dataclass(frozen=True)
class Event:
    shape: Literal["arrival", "order", "demand", "violation"]
    time: Decimal
    product: str | None
    tip: str
    violation: int | None = None


@dataclass
class Row:
    kind: Kind
    label: str
    product: str | None = None
    bars: list[Bar] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    closures: Sequence[Closure] = ()

    @property
    def products(self) -> tuple[str, ...]:
        found = [bar.step.product for bar in self.bars] + [e.product for e in self.events]
        return tuple(dict.fromkeys(p for p in [self.product, *found] if p is not None))

    @property
    def marks(self) -> int:
        return len(self.bars) + len(self.events)


@dataclass
class Block:
    """The rows of one site."""

    site: str
    title: str
    rows: list[Row]
    note: str = ""


def site_blocks(view: PlanView) -> list[Block]:
    """A block for each site with something to show, sites that the instance lacks included."""
    instance = view.instance
    rows = _Rows(instance)
    for index, step in enumerate(view.plan.steps):
        if view.shows(step):
            rows.of_step(step).bars.append(_bar(instance, index, step))
    for site, kind, label, event in _events(view):
        if view.on_axis(event.time):
            rows.get(site, kind, label, label).events.append(event)
    blocks = (_block(instance, site, list(each.values())) for site, each in rows.by_site.items())
    return [block for block in blocks if block.rows]


def lanes(bars: Iterable[Bar]) -> list[list[Bar]]:
    """The bars, dealt into as few lanes as keep them from overlapping."""
    dealt: list[list[Bar]] = []
    for bar in sorted(bars, key=lambda bar: (bar.step.start, bar.index)):
        lane = next((lane for lane in dealt if lane[-1].free <= bar.step.start), None)
        if lane is not None:
            lane.append(bar)
        elif len(dealt) < _MOST_LANES:
            dealt.append([bar])
        else:
            dealt[bar.index % _MOST_LANES].append(bar)
    return dealt


class _Rows:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.by_site: dict[str, dict[tuple[Kind, str], Row]] = defaultdict(dict)
        for site in instance.sites.values():
            self.by_site[site.id] = {}
            for product in site.produces:
                self.line(site.id, product)
                if instance.products[product].quarantine:
                    self.quarantine(site.id, product)
        for vehicle in instance.vehicles.values():
            self.vehicle(vehicle.base, vehicle.name)

    def get(self, site: str, kind: Kind, name: str, label: str, product: str | None = None) -> Row:
        rows = self.by_site[site]
        if (kind, name) not in rows:
            rows[kind, name] = Row(kind, label, product)
        return rows[kind, name]

    def line(self, site: str, product: str) -> Row:
        if (Kind.LINE, product) not in self.by_site[site]:
            row = self.get(site, Kind.LINE, product, product_name(self.instance, product), product)
            row.closures = self.instance.line_closures(site, product)
        return self.by_site[site][Kind.LINE, product]

    def quarantine(self, site: str, product: str) -> Row:
        label = product_name(self.instance, product)
        return self.get(site, Kind.QUARANTINE, product, label, product)

    def vehicle(self, site: str, name: str) -> Row:
        if (Kind.VEHICLE, name) not in self.by_site[site]:
            self.get(site, Kind.VEHICLE, name, name).closures = self.instance.vehicle_closures(name)
        return self.by_site[site][Kind.VEHICLE, name]

    def of_step(self, step: Step) -> Row:
        if step.action == "produce":
            return self.line(step.site, step.product)
        if step.action == "quarantine":
            return self.quarantine(step.site, step.product)
        known = self.instance.vehicles.get(step.vehicle or "")
        return self.vehicle(step.site if known is None else known.base, step.vehicle or "?")


def _bar(instance: Instance, index: int, step: Step) -> Bar:
    days = days_of(instance, step)
    end = step.start + (1 if days is None else days)
    route = instance.route_between.get((step.site, step.destination or ""))
    return Bar(index, step, end, end + (route.return_days if route else 0))


def _events(view: PlanView) -> Iterable[tuple[str, Kind, str, Event]]:
    instance = view.instance

    def lot(quantity: Decimal, product: str) -> str:
        return f"{tonnes(quantity)} of {product_name(instance, product)}"

    for arrival in instance.arrivals:
        tip = f"Arrival of {lot(arrival.quantity, arrival.product)}\n"
        tip += f"Released at {moment(instance, arrival.at)}"
        event = Event("arrival", Decimal(arrival.at), arrival.product, tip)
        yield arrival.site, Kind.ARRIVALS, "Lots under way", event
    for order in instance.orders:
        tip = (
            f"Order for {lot(order.quantity, order.product)}\nDue at {moment(instance, order.due)}"
        )
        event = Event("order", Decimal(order.due), order.product, tip)
        yield order.site, Kind.ORDERS, "Due", event
    for site, row in view.verdict.demand_met.items():
        for product, time in row.items():
            if time is not None and (demand := instance.sites[site].demand[product]):
                tip = f"Demand for {lot(demand, product)}\nMet from {moment(instance, time)}"
                yield site, Kind.DEMAND, "Met from", Event("demand", time, product, tip)
    for number, violation in enumerate(view.verdict.violations):
        # A step that lacks stock is marked itself; these happen to a store, at a time of their own.
        if violation.site is not None and violation.kind in _STORE_VIOLATIONS:
            time, tip = view.violation_time(number), view.violation_tip(number)
            event = Event("violation", time, violation.product, tip, number)
            yield violation.site, Kind.PROBLEMS, _STORE_VIOLATIONS[violation.kind], event


def _block(instance: Instance, site: str, rows: list[Row]) -> Block:
    note = ""
    idle = sum(row.kind is Kind.VEHICLE and not row.bars for row in rows)
    if idle > MAX_IDLE_VEHICLES:
        rows = [row for row in rows if row.kind is not Kind.VEHICLE or row.bars]
        note = f"{idle} unused vehicles are not drawn"
    return Block(site, site_name(instance, site), sorted(rows, key=lambda row: row.kind), note)
