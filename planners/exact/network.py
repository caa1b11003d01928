"""An instance as product families: a product with all that is made from it.

Families share nothing but vehicles, so each can be sized, and re-planned, on its own.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from heapq import heapify, heappop, heappush

from dairyplan.model.instance import Arrival, Closure, Instance, Order, Route
from dairyplan.planners.exact.calendar import Calendar

Cell = tuple[str, str]
"""A site and a product."""


@dataclass(frozen=True)
class Quota:
    """The most runs for each line, and trips for each (origin, destination, product, type)."""

    runs: Mapping[Cell, int]
    trips: Mapping[tuple[str, str, str, str], int]


@dataclass(eq=False, slots=True)
class Fleet:
    """Vehicles that can stand in for each other: one base, one type, the same closures."""

    type: str
    vehicles: list[str]
    calendar: Calendar


@dataclass(eq=False, slots=True)
class Line:
    source: Cell | None
    target: Cell
    capacity: Decimal
    ratio: Decimal
    quarantine: int
    calendar: Calendar
    quota: int | None

    @property
    def days(self) -> int:
        """From the start of a run to its release."""
        return 1 + self.quarantine

    @property
    def gain(self) -> Decimal:
        """Tonnes by which all stock together grows for each tonne made."""
        return Decimal(1) if self.source is None else 1 - self.ratio

    def next_open(self, day: int) -> int | None:
        return self.calendar.next_open(day)


@dataclass(eq=False, slots=True)
class Link:
    """One product on one route."""

    source: Cell
    target: Cell
    route: Route
    days: int
    lanes: list["Lane"] = field(default_factory=list)

    def next_open(self, day: int) -> int | None:
        days = (lane.fleet.calendar.next_open(day, self.route.round_trip) for lane in self.lanes)
        return min((d for d in days if d is not None), default=None)


@dataclass(eq=False, slots=True)
class Lane:
    """A link as one fleet serves it. Lanes of one link and vehicle type share their `quota`."""

    link: Link
    fleet: Fleet
    capacity: Decimal
    busy: int
    quota: int | None


Move = Line | Link


@dataclass(eq=False)
class Family:
    instance: Instance
    supplies: list[Arrival] = field(default_factory=list)
    """Opening stock and arrivals: what is there whatever the plan."""
    orders: list[Order] = field(default_factory=list)
    demand: dict[Cell, Decimal] = field(default_factory=dict)
    bases: list[Line] = field(default_factory=list)
    """The lines that need no input."""
    leaving: dict[Cell, list[Move]] = field(default_factory=dict)
    """What can be done with stock, for every cell that stock can reach."""

    @cached_property
    def moves(self) -> list[Move]:
        return [*self.bases, *(move for moves in self.leaving.values() for move in moves)]

    @cached_property
    def entering(self) -> Mapping[Cell, list[Move]]:
        entering = defaultdict(list)
        for move in self.moves:
            entering[move.target].append(move)
        return dict(entering)

    @cached_property
    def first_supplied(self) -> Mapping[Cell, int]:
        """When opening stock or an arrival, or something made from it, can first be in a cell."""
        return self._earliest((lot.at, (lot.site, lot.product)) for lot in self.supplies)

    @cached_property
    def first_made(self) -> Mapping[Cell, int]:
        """The same for new production."""
        starts = ((line.next_open(0), line) for line in self.bases)
        return self._earliest((d + line.days, line.target) for d, line in starts if d is not None)

    @cached_property
    def first(self) -> Mapping[Cell, int]:
        both = dict(self.first_made)
        for cell, day in self.first_supplied.items():
            both[cell] = min(day, both.get(cell, day))
        return both

    @cached_property
    def surplus(self) -> Decimal:
        """The leftover of a plan that makes nothing. Negative, as a rule."""
        wanted = sum(self.demand.values()) + sum(order.quantity for order in self.orders)
        return sum((lot.quantity for lot in self.supplies), Decimal(0)) - wanted

    @cached_property
    def restless(self) -> bool:
        """Whether a limit could force stock to move although no demand needs it."""
        return any(map(self.is_limited, self.first_supplied))

    @cached_property
    def limited(self) -> bool:
        return any(map(self.is_limited, self.first))

    @cached_property
    def precise(self) -> bool:
        """Whether some quantity is given to less than 100 grams."""
        figures = [
            *self.demand.values(),
            *(lot.quantity for lot in self.supplies),
            *(order.quantity for order in self.orders),
            *(m.capacity * m.ratio for m in self.moves if isinstance(m, Line)),
            *{lane.capacity for m in self.moves if isinstance(m, Link) for lane in m.lanes},
        ]
        return any(figure.scaleb(4) % 1 for figure in figures)

    def is_limited(self, cell: Cell) -> bool:
        return self.storage(cell) is not None or self.max_wait(cell) is not None

    def storage(self, cell: Cell) -> Decimal | None:
        return self.instance.sites[cell[0]].storage.get(cell[1])

    def max_wait(self, cell: Cell) -> int | None:
        days = self.instance.products[cell[1]].max_wait
        return None if days is None or cell in self.instance.wanted else days

    def _earliest(self, sources: Iterable[tuple[int, Cell]]) -> dict[Cell, int]:
        queue = list(sources)
        heapify(queue)
        first: dict[Cell, int] = {}
        while queue:
            day, cell = heappop(queue)
            if cell in first:
                continue
            first[cell] = day
            for move in self.leaving[cell]:
                if move.target not in first and (start := move.next_open(day)) is not None:
                    heappush(queue, (start + move.days, move.target))
        return first


def root_of(instance: Instance, product: str) -> str:
    """The product, made from nothing, at the top of this one's chain."""
    while (source := instance.products[product].made_from) is not None:
        product = source
    return product


def families_of(instance: Instance, quota: Quota | None = None) -> Iterator[Family]:
    """Each family in turn. With a `quota`, only the lines and lanes that it names exist."""
    moves = _Moves(instance, quota)
    family_of: dict[str, Family] = {}
    for product in instance.products:
        root = root_of(instance, product)
        family_of[product] = family_of.setdefault(root, Family(instance))
    for site in instance.sites.values():
        for product, tonnes in site.stock.items():
            if tonnes > 0:
                family_of[product].supplies.append(Arrival(site.id, product, tonnes, 0))
        for product, tonnes in site.demand.items():
            if tonnes > 0:
                family_of[product].demand[site.id, product] = tonnes
    for arrival in instance.arrivals:
        family_of[arrival.product].supplies.append(arrival)
    for order in instance.orders:
        family_of[order.product].orders.append(order)
    for line in moves.lines[None]:
        family_of[line.target[1]].bases.append(line)
    for family in dict.fromkeys(family_of.values()):
        if family.supplies or family.orders or family.demand:
            moves.explore(family)
            yield family


class _Moves:
    def __init__(self, instance: Instance, quota: Quota | None) -> None:
        self.instance = instance
        self.quota = quota
        self.routes: dict[str, list[Route]] = defaultdict(list)
        for route in instance.routes:
            self.routes[route.origin].append(route)
        self.fleets = _fleets(instance)
        self.lines: dict[Cell | None, list[Line]] = defaultdict(list)
        for line in self._lines():
            self.lines[line.source].append(line)

    def explore(self, family: Family) -> None:
        cells = [(lot.site, lot.product) for lot in family.supplies]
        cells += [line.target for line in family.bases]
        while cells:
            cell = cells.pop()
            if cell not in family.leaving:
                family.leaving[cell] = [*self.lines.get(cell, ()), *self._links(cell)]
                cells += [move.target for move in family.leaving[cell]]

    def _lines(self) -> Iterator[Line]:
        for site in self.instance.sites.values():
            for name, capacity in site.produces.items():
                quota = None if self.quota is None else self.quota.runs.get((site.id, name), 0)
                if capacity > 0 and quota != 0:
                    product = self.instance.products[name]
                    source = None if product.made_from is None else (site.id, product.made_from)
                    days = Calendar(self.instance, self.instance.line_closures(site.id, name))
                    ratio = Decimal(1) if source is None else product.ratio
                    yield Line(
                        source, (site.id, name), capacity, ratio, product.quarantine, days, quota
                    )

    def _links(self, cell: Cell) -> Iterator[Link]:
        site, product = cell
        types = self.instance.vehicle_types
        loads = [(f, types[f.type].capacity.get(product)) for f in self.fleets.get(site, ())]
        for route in self.routes.get(site, ()):
            link = Link(cell, (route.destination, product), route, route.days)
            for fleet, capacity in loads:
                key = (site, route.destination, product, fleet.type)
                quota = None if self.quota is None else self.quota.trips.get(key, 0)
                if capacity and quota != 0:
                    link.lanes.append(Lane(link, fleet, capacity, route.round_trip, quota))
            if link.lanes:
                yield link


def _fleets(instance: Instance) -> dict[str, list[Fleet]]:
    closures: dict[str, list[Closure]] = defaultdict(list)
    for closure in instance.closed:
        if closure.vehicle is not None:
            closures[closure.vehicle].append(closure)
    alike: dict[object, Fleet] = {}
    by_site: dict[str, list[Fleet]] = defaultdict(list)
    for vehicle in instance.vehicles.values():
        own = tuple(closures.get(vehicle.name, ()))
        key = (vehicle.base, vehicle.type, frozenset((c.start, c.end, c.weekdays) for c in own))
        if key not in alike:
            alike[key] = Fleet(vehicle.type, [], Calendar(instance, own))
            by_site[vehicle.base].append(alike[key])
        alike[key].vehicles.append(vehicle.name)
    return by_site


def fleets_of(moves: Iterable[Move]) -> list[Fleet]:
    lanes = (lane for move in moves if isinstance(move, Link) for lane in move.lanes)
    return list(dict.fromkeys(lane.fleet for lane in lanes))


def parts_of(fleets: Mapping[Family, Sequence[Fleet]]) -> list[list[Family]]:
    """Group families so that no two groups use the same fleet."""
    users: dict[Fleet, list[Family]] = defaultdict(list)
    for family, used in fleets.items():
        for fleet in used:
            users[fleet].append(family)
    parts: list[list[Family]] = []
    seen: set[Family] = set()
    for family in fleets:
        if family not in seen:
            seen.add(family)
            parts.append(part := [family])
            for member in part:
                for other in (other for fleet in fleets[member] for other in users.pop(fleet, ())):
                    if other not in seen:
                        seen.add(other)
                        part.append(other)
    return parts
