"""The planning problem. Quantities are tonnes; times are whole days from time 0."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Literal

from dairyplan.model.frozen import FrozenDict, freeze_fields

RULES = ("arrivals", "orders", "closed", "storage", "max_wait")
"""The plant rules."""
LATER_RULES = ("shelf_life", "shared_lines", "recipes", "mixed")

Objective = Literal["makespan", "cost", "co2", "freshness"]
OBJECTIVES: tuple[Objective, ...] = ("makespan", "cost", "co2", "freshness")


def fold(name: str) -> str:
    """The form in which ids are compared: case and the encoding of accents do not matter."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name.casefold())


@dataclass(frozen=True)
class Product:
    id: str
    label: str = ""
    quarantine: int = 0
    made_from: str | None = None
    ratio: Decimal = Decimal(1)
    max_wait: int | None = None
    shelf_life: int | None = None
    """Days from the end of a run to its lot's use-by time."""
    holding_cost: Decimal | None = None
    inputs: Mapping[str, Decimal] = field(default_factory=dict)
    """The long form of `made_from` and `ratio`. Read `recipe`, which covers both."""
    byproducts: Mapping[str, Decimal] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)
        freeze_fields(self, "inputs", "byproducts")

    @property
    def recipe(self) -> Mapping[str, Decimal]:
        """Tonnes of each input for a tonne of this product."""
        return self.inputs if self.made_from is None else {self.made_from: self.ratio}


@dataclass(frozen=True)
class VehicleType:
    id: str
    label: str = ""
    capacity: Mapping[str, Decimal] = field(default_factory=dict)
    co2_per_km: Decimal | None = None
    """Kilograms of CO2 for each kilometre driven."""
    cost_per_trip: Decimal | None = None
    cost_per_km: Decimal | None = None
    mixed: bool = False
    """Whether one trip may carry several products."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)
        freeze_fields(self, "capacity")


@dataclass(frozen=True)
class Site:
    id: str
    label: str = ""
    produces: Mapping[str, Decimal] = field(default_factory=dict)
    stock: Mapping[str, Decimal] = field(default_factory=dict)
    fleet: Mapping[str, int] = field(default_factory=dict)
    demand: Mapping[str, Decimal] = field(default_factory=dict)
    storage: Mapping[str, Decimal] = field(default_factory=dict)
    min_life: Mapping[str, int] = field(default_factory=dict)
    run_cost: Mapping[str, Decimal] = field(default_factory=dict)
    unit_cost: Mapping[str, Decimal] = field(default_factory=dict)
    shared_lines: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)
        freeze_fields(self, "produces", "stock", "fleet", "demand", "storage")
        freeze_fields(self, "min_life", "run_cost", "unit_cost", "shared_lines")

    def shared_line(self, product: str) -> str | None:
        """The shared line that makes `product`; None if it has a line of its own."""
        return next((line for line, made in self.shared_lines.items() if product in made), None)


@dataclass(frozen=True)
class Route:
    origin: str
    destination: str
    days: int
    km: Decimal | None = None
    return_days: int = 0

    @property
    def round_trip(self) -> int:
        """Days for which a trip occupies its vehicle."""
        return self.days + self.return_days

    @property
    def driven(self) -> Decimal | None:
        """Kilometres of one trip. The drive back counts if it takes days."""
        return self.km if self.km is None or not self.return_days else 2 * self.km


@dataclass(frozen=True)
class Vehicle:
    name: str
    base: str
    type: str


@dataclass(frozen=True)
class Arrival:
    """A lot that becomes released stock at time `at`."""

    site: str
    product: str
    quantity: Decimal
    at: int
    stored_from: int | None = None
    """When a lot that matures on site starts to count towards `storage`; otherwise at `at`."""
    waited: int = 0
    """Days of `max_wait` that the lot has used up before `at`."""
    use_by: int | None = None
    """As stated. Read `Instance.use_by`, which knows the default."""


@dataclass(frozen=True)
class Order:
    site: str
    product: str
    quantity: Decimal
    due: int
    min_life: int | None = None
    """As stated. Read `Instance.life_needed`, which knows the default."""


@dataclass(frozen=True)
class Closure:
    """A site's lines, one line or one vehicle, out of use during `[start, end)`.

    With `weekdays` (Monday is 0) only those days of the span are closed. No `end` means for good.
    """

    site: str | None = None
    product: str | None = None
    vehicle: str | None = None
    start: int = 0
    end: int | None = None
    weekdays: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Instance:
    """Every reference inside an instance is spelled exactly as the id that it refers to."""

    name: str
    products: Mapping[str, Product]
    vehicle_types: Mapping[str, VehicleType]
    sites: Mapping[str, Site]
    routes: tuple[Route, ...] = ()
    horizon: int | None = None
    arrivals: tuple[Arrival, ...] = ()
    orders: tuple[Order, ...] = ()
    closed: tuple[Closure, ...] = ()
    start_date: date | None = None
    currency: str = ""
    objective: Objective = "makespan"
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the reader noticed in the files, such as a column that it did not read."""

    def __post_init__(self) -> None:
        freeze_fields(
            self, "products", "vehicle_types", "sites", "routes", "arrivals", "orders", "closed"
        )

    @cached_property
    def vehicles(self) -> Mapping[str, Vehicle]:
        """Every vehicle, by its name `SITE-TYPE-NUMBER`."""
        fleet = (
            Vehicle(f"{site.id}-{kind}-{number}", site.id, kind)
            for site in self.sites.values()
            for kind, count in site.fleet.items()
            for number in range(1, count + 1)
        )
        return FrozenDict((vehicle.name, vehicle) for vehicle in fleet)

    @cached_property
    def route_between(self) -> Mapping[tuple[str, str], Route]:
        return FrozenDict(((route.origin, route.destination), route) for route in self.routes)

    @cached_property
    def wanted(self) -> frozenset[tuple[str, str]]:
        """The (site, product) pairs with a demand or an order. `max_wait` does not bind there."""
        demanded = {(s.id, p) for s in self.sites.values() for p, q in s.demand.items() if q > 0}
        return frozenset(demanded | {(order.site, order.product) for order in self.orders})

    @cached_property
    def centres(self) -> frozenset[str]:
        """Sites with a demand or an order: trips to them are `send`, all others `share`."""
        return frozenset(site for site, _ in self.wanted)

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The rules that this instance uses."""
        products = self.products.values()
        used = {
            "arrivals": bool(self.arrivals),
            "orders": bool(self.orders),
            "closed": bool(self.closed),
            "storage": any(site.storage for site in self.sites.values()),
            "max_wait": any(p.max_wait is not None for p in products),
            "shelf_life": any(p.shelf_life is not None for p in products)
            or any(lot.use_by is not None for lot in self.arrivals),
            "shared_lines": any(site.shared_lines for site in self.sites.values()),
            "recipes": any(len(p.inputs) > 1 or p.byproducts for p in products),
            "mixed": any(kind.mixed for kind in self.vehicle_types.values()),
        }
        return tuple(rule for rule in (*RULES, *LATER_RULES) if used[rule])

    @cached_property
    def has_costs(self) -> bool:
        kinds = self.vehicle_types.values()
        return (
            any(kind.cost_per_trip is not None or kind.cost_per_km is not None for kind in kinds)
            or any(site.run_cost or site.unit_cost for site in self.sites.values())
            or any(product.holding_cost is not None for product in self.products.values())
        )

    def use_by(self, lot: Arrival) -> int | None:
        """A lot's use-by time: as stated, or as if it had just been released."""
        product = self.products[lot.product]
        if lot.use_by is not None or product.shelf_life is None:
            return lot.use_by
        return lot.at + product.shelf_life - product.quarantine

    def life_needed(self, order: Order) -> int:
        """Days of life that an order's stock must have left when it is due."""
        if order.min_life is not None:
            return order.min_life
        return self.sites[order.site].min_life.get(order.product, 0)

    def line_closures(self, site: str, product: str) -> tuple[Closure, ...]:
        return tuple(c for c in self.closed if c.site == site and c.product in (None, product))

    def vehicle_closures(self, vehicle: str) -> tuple[Closure, ...]:
        return tuple(c for c in self.closed if c.vehicle == vehicle)

    def closes(self, closure: Closure, day: int) -> bool:
        """Whether `closure` covers the time span `[day, day + 1)`."""
        if day < closure.start or (closure.end is not None and day >= closure.end):
            return False
        if not closure.weekdays or self.start_date is None:
            return True
        return (self.start_date.weekday() + day) % 7 in closure.weekdays

    def date_at(self, time: int | Decimal) -> date | None:
        """The calendar day in which `time` falls, if there is a `start_date` and such a day."""
        if self.start_date is None:
            return None
        try:
            return self.start_date + timedelta(days=int(time))
        except OverflowError:
            return None
