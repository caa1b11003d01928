"""From schedules of tasks to a plan, and back."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from heapq import heapreplace
from math import floor

from dairyplan.model import plan as steps
from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Decision, Mode, Resource, Task
from dairyplan.model.network.schedule import (
    Booking,
    Delay,
    Peg,
    Schedule,
    Schedules,
    Slot,
    front,
    replay,
    slots_of,
)
from dairyplan.model.plan import ACTIONS, Lot, Plan, Step, days_of
from dairyplan.model.quantity import plain


def to_plan(instance: Instance, schedules: Iterable[Schedule]) -> Plan:
    """Every step that takes perishable stock names its lots."""
    found: list[Step] = []
    trips: dict[Slot, list[Booking]] = defaultdict(list)
    for schedule in schedules:
        for day, lot in schedule.releases:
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
                found.append(_named(steps.produce(day, site, product, tonnes), pegs))
    # Trips are intervals, so in order of start any idle vehicle will do.
    idle: dict[Resource, list[tuple[int, int]]] = {}
    for (use, day), loads in sorted(trips.items(), key=lambda item: item[0][1]):
        if (fleet := use.resource) not in idle:
            idle[fleet] = [(0, number) for number in range(len(fleet.units))]
        for cargo in _packed(loads) if use.mixed else ([load] for load in loads):
            number = idle[fleet][0][1]
            heapreplace(idle[fleet], (day + use.busy, number))
            for mode, _, tonnes, pegs in cargo:
                site, product = mode.task.target.site, mode.task.target.product
                step = steps.trip(instance, day, fleet.units[number], site, product, tonnes)
                found.append(_named(step, pegs))
    found.sort(key=lambda s: (s.start, ACTIONS.index(s.action), s.site, s.vehicle or "", s.product))
    return Plan(tuple(found))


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
    for number, step in enumerate(sorted(plan.steps, key=lambda step: step.start)):
        if (mode := mode_of(network, step)) is not None:
            stores = {store.product: store for store, _ in mode.task.inputs}
            pegs = tuple(
                Peg(stores[product], FOREVER if use_by is None else int(use_by), tonnes)
                for product, use_by, tonnes in step.lots
            )
            found[mode.task].append((number, Booking(mode, int(step.start), step.quantity, pegs)))
    end = max((int(s.start) + (days_of(network.instance, s) or 0) for s in plan.steps), default=0)
    return {
        component: replay(
            component,
            (b for _, b in sorted(e for t in component.tasks for e in found.get(t, ()))),
            end,
        )
        for component in network.components
    }


def mode_of(network: Network, step: Step) -> Mode | None:
    """None for a quarantine that is part of its run."""
    store = network.stores.get((step.site, step.product, False))
    if store is None:
        return None
    if step.is_trip:
        tasks = [t for t in store.leaving if t.kind == "trip" and t.target.site == step.destination]
        modes = (mode for task in tasks for mode in task.modes)
        return next((m for m in modes if m.use and step.vehicle in m.use.resource.units), None)
    kind = "run" if step.action == "produce" else "quarantine"
    made = network.stores.get((step.site, step.product, kind == "run"), store)
    return next((t.modes[0] for t in made.entering if t.kind == kind and t.target is made), None)


def decisions(instance: Instance, plan: Plan) -> Counter[Decision]:
    """How often a valid plan runs each line and makes each kind of trip."""
    counts: Counter[Decision] = Counter()
    mixed = set()
    for step in plan.steps:
        if step.action == "produce":
            counts[step.site, step.product] += 1
        elif step.vehicle is not None and step.destination is not None:
            kind = instance.vehicles[step.vehicle].type
            counts[step.site, step.destination, step.product, kind] += 1
            if instance.vehicle_types[kind].mixed and (step.vehicle, step.start) not in mixed:
                mixed.add((step.vehicle, step.start))
                counts[step.site, step.destination, "", kind] += 1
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


def _shares(load: Booking, room: list[Fraction]) -> Iterator[tuple[int, Booking]]:
    size, left, pegs = Fraction(load.mode.size), load.tonnes, list(load.pegs)
    unused = set(range(len(room)))
    while left:
        whole = [number for number in unused if room[number] * size >= left]
        number = min(whole, key=room.__getitem__) if whole else max(unused, key=room.__getitem__)
        unused.remove(number)
        part = left
        if not whole and unused:
            part = Decimal(floor(room[number] * size * 10**9)).scaleb(-9)
        if part > 0:
            room[number] -= Fraction(part) / size
            left -= part
            yield number, load._replace(tonnes=part, pegs=front(pegs, part))
