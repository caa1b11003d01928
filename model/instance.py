"""The planning problem. Quantities are tonnes; times are whole days from time 0."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from dairyplan.model.frozen import FrozenDict, freeze_fields

RULES = ("arrivals", "orders", "closed", "storage", "max_wait")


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)


@dataclass(frozen=True)
class VehicleType:
    id: str
    label: str = ""
    capacity: Mapping[str, Decimal] = field(default_factory=dict)
    co2_per_km: Decimal | None = None
    """Kilograms of CO2 for each kilometre driven."""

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)
        freeze_fields(self, "produces", "stock", "fleet", "demand", "storage")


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


@dataclass(frozen=True)
class Order:
    site: str
    product: str
    quantity: Decimal
    due: int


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
        """The plant rules that this instance uses, by their keys."""
        used = {
            "arrivals": bool(self.arrivals),
            "orders": bool(self.orders),
            "closed": bool(self.closed),
            "storage": any(site.storage for site in self.sites.values()),
            "max_wait": any(p.max_wait is not None for p in self.products.values()),
        }
        return tuple(rule for rule in RULES if used[rule])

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
