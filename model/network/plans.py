"""From schedules of tasks to a plan, and back."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from heapq import heappop, heappush
from math import floor

from dairyplan.model import plan as steps
from dairyplan.model.instance import Instance, Route
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Decision, Mode, Resource, Task, Use
from dairyplan.model.network.replay import replay
from dairyplan.model.network.schedule import (
    Booking,
    Delay,
    Peg,
    Schedule,
    Schedules,
    Slot,
    front,
    slots_of,
)
from dairyplan.model.plan import ACTIONS, Lot, Plan, Step, days_of, line_with_hours, trips_of
from dairyplan.model.quantity import GRAM, KILO, plain


def to_plan(instance: Instance, schedules: Iterable[Schedule]) -> Plan:
    """Every step that takes perishable stock names its lots."""
    found: list[Step] = []
    trips: dict[Slot, list[Booking]] = defaultdict(list)
    places: Counter[object] = Counter()
    schedules = list(schedules)
    makespan = max((schedule.finish for schedule in schedules), default=0)
    for schedule in schedules:
        for day, lot in (*schedule.releases, *_surplus_releases(instance, schedule, makespan)):
            step = steps.quarantine(instance, day, lot.store.site, lot.store.product, lot.tonnes)
            found.append(_named(step, [lot] if lot.store.perishable else []))
        for booking in schedule.bookings:
            mode, day, tonnes, pegs = booking
            site, product = mode.task.target.site, mode.task.target.product
            if mode.use is None:
                found.append(_named(steps.quarantine(instance, day, site, product, tonnes), pegs))
            elif mode.use.is_trip:
                trips[mode.use, day].append(booking)
            else:
                step = steps.produce(day, site, product, tonnes)
                if line := mode.use.line:
                    places[line, day] += 1
                    step = replace(step, on_line=line.name, sequence=places[line, day])
                found.append(_named(step, pegs))
    # Trips are intervals, so in order of start any idle vehicle will do. The first is taken.
    idle: dict[Resource, list[int]] = {}
    away: dict[Resource, list[tuple[int, int]]] = defaultdict(list)
    for (use, day), loads in sorted(trips.items(), key=lambda item: item[0][1]):
        if (fleet := use.resource) not in idle:
            idle[fleet] = list(range(len(fleet.units)))
        for cargo in _packed(loads) if use.mixed else ([load] for load in loads):
            while away[fleet] and (away[fleet][0][0] <= day or not idle[fleet]):
                heappush(idle[fleet], heappop(away[fleet])[1])
            heappush(away[fleet], (day + use.busy, number := heappop(idle[fleet])))
            found += _trip(instance, use, fleet.units[number], cargo)
    found.sort(key=step_order)
    return Plan(tuple(found))


def step_order(step: Step) -> tuple[object, ...]:
    where = (
        step.site,
        step.vehicle or step.on_line or "",
        step.sequence or 0,
        step.destination or "",
    )
    return step.start, ACTIONS.index(step.action), *where, step.product


def _trip(instance: Instance, use: Use, vehicle: str, cargo: list[Booking]) -> Iterator[Step]:
    """It names its route if that is a round, or not the one that its stops imply."""
    route, stops = use.route, {load.mode.task.target.site for load in cargo}
    for mode, day, tonnes, pegs in cargo:
        target = mode.task.target
        step = steps.trip(instance, day, vehicle, target.site, target.product, tonnes)
        if route and (route.further or instance.route_for(route.origin, stops) is not route):
            step = replace(step, route=route.title, duration=Decimal(route.days))
        yield _named(step, pegs)


def _surplus_releases(
    instance: Instance, schedule: Schedule, makespan: int
) -> Iterator[tuple[int, Peg]]:
    """Those that neither make the plan longer nor let a lot wait too long."""
    for since, lot in schedule.held:
        days, wait = instance.products[lot.store.product].quarantine, lot.store.wait
        start = since if wait is None else max(since, makespan - days - wait)
        if start + days <= min(makespan, lot.use_by):
            yield start, lot


def postponed(instance: Instance, delays: Iterable[Delay]) -> Instance:
    """The instance with the late part of each order moved to the day on which it is taken."""
    late: dict[int, dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for order, day, tonnes in delays:
        late[order.index][day] += tonnes
    orders = []
    for index, stated in enumerate(instance.orders):
        parts = late.get(index, {})
        on_time = stated.quantity - sum(parts.values())
        orders += [replace(stated, quantity=on_time)] if on_time or not parts else []
        orders += [replace(stated, quantity=_short(parts[day]), due=day) for day in sorted(parts)]
    return replace(instance, orders=tuple(orders)) if late else instance


def from_plan(network: Network, plan: Plan) -> Schedules:
    """A valid plan, on whole days. Steps of a component that nobody has or wants are left out."""
    found: dict[Task, list[tuple[int, Booking]]] = defaultdict(list)
    routes = {at: trip.route for at, trip in trips_of(network.instance, plan.steps).items()}
    turns = sorted(enumerate(plan.steps), key=lambda pair: _turn(pair[1]))
    for number, (at, step) in enumerate(turns):
        if (mode := mode_of(network, step, routes.get(at))) is not None:
            stores = {store.product: store for store, _ in mode.task.inputs}
            pegs = tuple(
                Peg(stores[product], FOREVER if use_by is None else int(use_by), tonnes)
                for product, use_by, tonnes in step.lots
            )
            found[mode.task].append((number, Booking(mode, int(step.start), step.quantity, pegs)))
    ends = (int(s.start) + (days_of(network.instance, s, routes.get(at)) or 0) for at, s in turns)
    end = max(ends, default=0)
    return {
        component: replay(
            component,
            (b for _, b in sorted(e for t in component.tasks for e in found.get(t, ()))),
            end,
        )
        for component in network.components
    }


def _turn(step: Step) -> tuple[object, ...]:
    if step.action == "produce":
        return int(step.start), step.sequence is None, step.sequence or 0, 0
    return int(step.start), True, 0, step.start


def mode_of(network: Network, step: Step, route: Route | None = None) -> Mode | None:
    """None for a quarantine that is part of its run. A load of a round needs its `route`."""
    store = network.stores.get((step.site, step.product, False))
    if store is None:
        return None
    if step.is_trip:
        tasks = [t for t in store.leaving if t.kind == "trip" and t.target.site == step.destination]
        route = route or network.instance.route_between.get((step.site, step.destination or ""))
        modes = (m for task in tasks for m in task.modes if m.use and m.use.route is route)
        return next((m for m in modes if m.use and step.vehicle in m.use.resource.units), None)
    kind = "run" if step.action == "produce" else "quarantine"
    made = network.stores.get((step.site, step.product, kind == "run"), store)
    modes = (t.modes[0] for t in made.entering if t.kind == kind and t.target is made)
    line = line_with_hours(network.instance, step)
    return next((m for m in modes if not line or (m.use and m.use.resource.name == line.id)), None)


def decisions(instance: Instance, plan: Plan) -> Counter[Decision]:
    """How often a valid plan runs each line and makes each kind of trip."""
    counts: Counter[Decision] = Counter()
    trips, seen = trips_of(instance, plan.steps), set()
    for at, step in enumerate(plan.steps):
        if step.action == "produce":
            line = line_with_hours(instance, step)
            counts[step.site, step.product, line.id if line else ""] += 1
        elif step.vehicle is not None and (route := trips[at].route) is not None:
            kind = instance.vehicle_types[instance.vehicles[step.vehicle].type]
            for product in (step.product, *[""] * kind.mixed):
                counts[step.site, route.title, product, kind.id] += (
                    trips[at].loads[0],
                    product,
                ) not in seen
                seen.add((trips[at].loads[0], product))
    return counts


def _named(step: Step, pegs: Sequence[Peg]) -> Step:
    tonnes: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for peg in pegs:
        tonnes[peg.store.product, peg.use_by] += peg.tonnes
    lots = tuple(
        Lot(product, None if use_by == FOREVER else Decimal(use_by), _short(part))
        for (product, use_by), part in tonnes.items()
    )
    quantity = _short(step.quantity)
    if not lots and quantity.compare_total(step.quantity) == 0:
        return step
    return replace(step, quantity=quantity, lots=lots)


def _short(tonnes: Decimal | int) -> Decimal:
    return Decimal(plain(tonnes))


def _packed(loads: list[Booking]) -> list[list[Booking]]:
    """Share loads out among the fewest vehicles, cutting up only those that fit none whole."""
    merged: dict[Mode, Booking] = {}
    for load in loads:
        known = merged.get(load.mode, load._replace(tonnes=Decimal(0), pegs=()))
        merged[load.mode] = load._replace(
            tonnes=known.tonnes + load.tonnes, pegs=known.pegs + load.pegs
        )
    room = [Fraction(1)] * slots_of(loads).total()
    cargoes: list[list[Booking]] = [[] for _ in room]
    for load in sorted(merged.values(), key=lambda load: -load.tonnes / load.mode.size):
        for number, part in _shares(load, room):
            cargoes[number].append(part)
    return [cargo for cargo in cargoes if cargo]


def _fitting(most: Fraction, left: Decimal, elsewhere: Fraction) -> Decimal:
    """Up to `most` of the tonnes `left`, in as few decimals as still let the rest fit elsewhere."""
    for unit in (KILO, GRAM, GRAM * KILO):
        part = min(floor(most / Fraction(unit)) * unit, left - unit)
        if left - part <= elsewhere:
            break
    return part


def _shares(load: Booking, room: list[Fraction]) -> Iterator[tuple[int, Booking]]:
    size, left, pegs = Fraction(load.mode.size), load.tonnes, list(load.pegs)
    unused = set(range(len(room)))
    while left:
        whole = [number for number in unused if room[number] * size >= left]
        number = min(whole, key=room.__getitem__) if whole else max(unused, key=room.__getitem__)
        unused.remove(number)
        part = left
        if not whole and unused:
            part = _fitting(room[number] * size, left, size * sum(room[n] for n in unused))
        if part > 0:
            room[number] -= Fraction(part) / size
            left -= part
            yield number, load._replace(tonnes=part, pegs=front(pegs, part))
