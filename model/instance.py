"""The planning problem. Quantities are tonnes; times are whole days from time 0.

A field with a `Key` is a key of the file formats. That is its only declaration.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from functools import cached_property
from math import ceil
from typing import Annotated

from dairyplan.model import limits
from dairyplan.model.frozen import FrozenDict, freeze_fields
from dairyplan.model.keys import (
    ANY,
    ANY_PRODUCT,
    CLOCK,
    DATE,
    DAY_HOURS,
    DAYS,
    HOURS,
    ID,
    MOMENT,
    OBJECTIVE,
    PRODUCT,
    PRODUCTS,
    RATIO,
    SINCE,
    SITE,
    STOPS,
    SWITCH,
    TEXT,
    TONNES,
    TRAVEL_DAYS,
    VEHICLE,
    VEHICLES,
    WEEK_HOURS,
    WEEKDAYS,
    ById,
    Key,
    ListOf,
    Record,
    amount,
    by_product,
    money,
    positive,
)
from dairyplan.model.quantity import KILO, ZERO
from dairyplan.model.text import fold as fold
from dairyplan.model.values import OBJECTIVES as OBJECTIVES
from dairyplan.model.values import Hours
from dairyplan.model.values import Objective as Objective

RULES = ("arrivals", "orders", "closed", "storage", "max_wait")
"""The plant rules."""
PRODUCT_RULES = ("shelf_life", "shared_lines", "recipes", "mixed")
"""The rules on how products keep, and how they share lines, inputs and vehicles."""

_ByProduct = Mapping[str, Decimal]
_Label = Annotated[str, Key(TEXT, "Text to show in place of the id.")]
_Site = Annotated[str, Key(SITE, "The site.")]
_Product = Annotated[str, Key(PRODUCT, "The product.")]
_Quantity = Annotated[Decimal, Key(TONNES, "Tonnes.")]
_SHARES = by_product(amount("t per t"), drops_zero=True)


@dataclass(frozen=True)
class Product:
    id: str
    label: _Label = ""
    quarantine: Annotated[int, Key(DAYS, "Days from production to release.")] = 0
    made_from: Annotated[str | None, Key(PRODUCT, "The product that this one is made of.")] = None
    ratio: Annotated[Decimal, Key(RATIO, "Tonnes of input for each tonne made.")] = Decimal(1)
    max_wait: Annotated[
        int | None, Key(DAYS, "Most days that released stock may wait where it is not wanted.")
    ] = None
    shelf_life: Annotated[
        int | None, Key(DAYS, "Days from the end of a run to its lot's use-by.")
    ] = None
    holding_cost: Annotated[
        Decimal | None,
        Key(money("per t per day"), "Cost of a tonne for a day at a site with no demand for it."),
    ] = None
    inputs: Annotated[
        _ByProduct, Key(_SHARES, "Tonnes of each input for each tonne made. In place of made_from.")
    ] = FrozenDict()
    byproducts: Annotated[
        _ByProduct, Key(_SHARES, "Tonnes of other products that each tonne made brings with it.")
    ] = FrozenDict()
    same_day: Annotated[
        bool, Key(SWITCH, "Whether steps may take from a run on the day of that run.")
    ] = False
    waste_cost: Annotated[
        Decimal | None, Key(money("per t"), "Cost of each tonne that is thrown away.")
    ] = None
    shortfall_cost: Annotated[
        Decimal | None,
        Key(money("per t per day"), "Cost of a tonne for a day below a site's safety_stock."),
    ] = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)
        freeze_fields(self, "inputs", "byproducts")

    @property
    def recipe(self) -> Mapping[str, Decimal]:
        """Tonnes of each input for a tonne of this product, from `inputs` or `made_from`."""
        return self.inputs if self.made_from is None else {self.made_from: self.ratio}


@dataclass(frozen=True)
class VehicleType:
    id: str
    label: _Label = ""
    capacity: Annotated[
        _ByProduct,
        Key(
            by_product(amount("t per trip"), drops_zero=True),
            "Tonnes in one trip, for each product that it can carry.",
        ),
    ] = FrozenDict()
    co2_per_km: Annotated[
        Decimal | None, Key(amount("kg"), "Kilograms of CO2 for each kilometre driven.")
    ] = None
    cost_per_trip: Annotated[Decimal | None, Key(money(), "Cost of each trip.")] = None
    cost_per_km: Annotated[Decimal | None, Key(money(), "Cost of each kilometre driven.")] = None
    mixed: Annotated[bool, Key(SWITCH, "Whether one trip may carry several products.")] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)
        freeze_fields(self, "capacity")


@dataclass(frozen=True)
class Making:
    """How one line makes one product."""

    rate: Annotated[Decimal, Key(positive("t per h"), "Tonnes an hour.")]
    setup_hours: Annotated[Decimal, Key(HOURS, "Hours to set up each run.")] = ZERO
    setup_cost: Annotated[Decimal, Key(money(), "Cost of setting up each run.")] = ZERO
    min_run: Annotated[Decimal, Key(TONNES, "The least tonnes of a run.")] = KILO
    batch: Annotated[
        Decimal | None, Key(positive("t"), "Runs are whole multiples of these tonnes.")
    ] = None

    @property
    def least(self) -> Decimal:
        """The smallest run that `min_run` and `batch` allow."""
        if self.batch is None:
            return self.min_run
        return self.batch * max(ceil(self.min_run / self.batch), 1)


@dataclass(frozen=True)
class Changeover:
    before: Annotated[str, Key(ANY_PRODUCT, "The product of the run before, or *.", "from")]
    after: Annotated[str, Key(ANY_PRODUCT, "The product of the run after, or *.", "to")]
    hours: Annotated[Decimal, Key(HOURS, "Hours between the two runs.")] = ZERO
    cost: Annotated[Decimal, Key(money(), "What it costs.")] = ZERO


@dataclass(frozen=True)
class Line:
    """A line with hours, which makes several products a day."""

    id: str
    makes: Annotated[
        Mapping[str, Making],
        Key(by_product(Record(Making, short="rate")), "What the line makes, and how."),
    ]
    hours: Annotated[
        Hours, Key(WEEK_HOURS, "Working hours a day: one number, or like {mon-fri: 16, sat: 8}.")
    ] = Decimal(24)
    starts: Annotated[time, Key(CLOCK, "When its day begins. Only for printed times.")] = time(6)
    changeovers: Annotated[
        tuple[Changeover, ...],
        Key(
            ListOf(Record(Changeover)),
            "Between runs of two products. A later entry overrides an earlier.",
        ),
    ] = ()
    set_up_for: Annotated[str | None, Key(PRODUCT, "What it made last, before time 0.")] = None

    def __post_init__(self) -> None:
        freeze_fields(self, "makes", "changeovers")

    def changeover(self, before: str | None, after: str) -> tuple[Decimal, Decimal]:
        """The hours and the cost between two runs. None stands for no run before."""
        if before is None or before == after:
            return ZERO, ZERO
        pairs = ((before, after), (before, ANY), (ANY, after), (ANY, ANY))
        if (last := max(self._entries.get(pair, -1) for pair in pairs)) < 0:
            return ZERO, ZERO
        return self.changeovers[last].hours, self.changeovers[last].cost

    @cached_property
    def _entries(self) -> Mapping[tuple[str, str], int]:
        return {(entry.before, entry.after): at for at, entry in enumerate(self.changeovers)}

    @property
    def most_hours(self) -> Decimal:
        """Of its longest day."""
        return self.hours if isinstance(self.hours, Decimal) else max(self.hours)


@dataclass(frozen=True)
class Storeroom:
    """One room for several products."""

    id: str
    capacity: Annotated[Decimal, Key(amount(), "Its room: tonnes, or the unit of holds.")]
    holds: Annotated[
        _ByProduct,
        Key(
            by_product(positive(""), listed=1, absent=None),
            "Its products: a list, or the room that a tonne of each takes.",
        ),
    ]

    def __post_init__(self) -> None:
        freeze_fields(self, "holds")


@dataclass(frozen=True)
class Site:
    id: str
    label: _Label = ""
    produces: Annotated[
        _ByProduct,
        Key(by_product(amount("t per day"), drops_zero=True), "Tonnes a day, by product."),
    ] = FrozenDict()
    stock: Annotated[
        _ByProduct, Key(by_product(TONNES), "Released tonnes at time 0, by product.")
    ] = FrozenDict()
    fleet: Annotated[
        Mapping[str, int],
        Key(ById(VEHICLES, "vehicle_type", "vehicle_types"), "Vehicles based here, by type."),
    ] = FrozenDict()
    demand: Annotated[
        _ByProduct,
        Key(by_product(TONNES), "Released tonnes that must be here at the end, by product."),
    ] = FrozenDict()
    storage: Annotated[
        _ByProduct,
        Key(
            by_product(TONNES, absent=None),
            "Most tonnes here at once, released or not, by product.",
        ),
    ] = FrozenDict()
    min_life: Annotated[
        Mapping[str, int], Key(by_product(DAYS), "Days of life that a product must have left here.")
    ] = FrozenDict()
    run_cost: Annotated[_ByProduct, Key(by_product(money()), "Cost of each run, by product.")] = (
        FrozenDict()
    )
    unit_cost: Annotated[
        _ByProduct, Key(by_product(money("per t")), "Cost of each tonne made, by product.")
    ] = FrozenDict()
    shared_lines: Annotated[
        Mapping[str, tuple[str, ...]],
        Key(
            ById(PRODUCTS, "line"),
            "Lines that make one run at a time, each with the products that share it.",
        ),
    ] = FrozenDict()
    lines: Annotated[
        Mapping[str, Line],
        Key(
            ById(Record(Line, settings_first=True), "line"),
            "Lines with hours, which make several products a day.",
        ),
    ] = FrozenDict()
    stores: Annotated[
        Mapping[str, Storeroom],
        Key(ById(Record(Storeroom), "store"), "Rooms that several products share."),
    ] = FrozenDict()
    safety_stock: Annotated[
        _ByProduct,
        Key(
            by_product(TONNES), "Released tonnes below which shortfall_cost is charged, by product."
        ),
    ] = FrozenDict()
    customer: Annotated[
        bool, Key(SWITCH, "Whether it keeps no stock, and takes only what it has ordered.")
    ] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.id)
        freeze_fields(
            self, *(name for name, value in vars(self).items() if isinstance(value, Mapping))
        )

    def shared_line(self, product: str) -> str | None:
        """The shared line that makes `product`; None if it has a line of its own."""
        return next((line for line, made in self.shared_lines.items() if product in made), None)

    def lines_for(self, product: str) -> list[Line]:
        """The lines with hours that make `product`."""
        return [line for line in self.lines.values() if product in line.makes]

    def makes(self, product: str) -> bool:
        """On a line of either kind."""
        return bool(self.produces.get(product) or self.lines_for(product))


@dataclass(frozen=True)
class Route:
    """A direct route or, with `further` stops after its `destination`, a round."""

    origin: Annotated[str, Key(SITE, "The site where the trip starts.", "from")]
    destination: Annotated[
        str, Key(STOPS, "The site where it ends, or a round's stops.", "to", source="stops")
    ]
    days: Annotated[int, Key(TRAVEL_DAYS, "Days on the road.")]
    km: Annotated[Decimal | None, Key(amount("km"), "Kilometres, one way.")] = None
    return_days: Annotated[
        int, Key(DAYS, "Days until the vehicle is back, after it has arrived.")
    ] = 0
    name: Annotated[str | None, Key(ID, "The name by which a step may choose it.")] = None
    further: tuple[str, ...] = ()

    @property
    def stops(self) -> tuple[str, ...]:
        return self.destination, *self.further

    @property
    def title(self) -> str:
        """What a step calls it: its name, or else its stops, as in `shop+school`."""
        return self.name or "+".join(self.stops)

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
    """A lot that becomes stock at time `at`. `Instance.use_by` knows the default of its use-by."""

    site: _Site
    product: _Product
    quantity: _Quantity
    at: Annotated[int, Key(MOMENT, "When it becomes stock: a time from 0, or a date.")]
    stored_from: Annotated[
        int | None, Key(SINCE, "When it starts to take up storage, if that is earlier.")
    ] = None
    waited: Annotated[int, Key(DAYS, "Days of max_wait that it has used up by then.")] = 0
    use_by: Annotated[
        int | None, Key(MOMENT, "Its use-by: a time from 0, or a date. By default, as if fresh.")
    ] = None
    held: Annotated[bool, Key(SWITCH, "Whether it still needs its quarantine.")] = False


@dataclass(frozen=True)
class Order:
    """`Instance.life_needed` knows the default of its `min_life`."""

    site: _Site
    product: _Product
    quantity: _Quantity
    due: Annotated[int, Key(MOMENT, "When it is taken away: a time from 0, or a date.")]
    min_life: Annotated[
        int | None, Key(DAYS, "Days of life that it must have left then. By default, the site's.")
    ] = None
    earliest: Annotated[
        int | None,
        Key(SINCE, "At a customer, the earliest time of delivery. By default, due.", "from"),
    ] = None
    id: Annotated[str | None, Key(TEXT, "Your order number.")] = None

    @property
    def opens(self) -> int:
        """The earliest time at which a customer takes it."""
        return self.due if self.earliest is None else self.earliest


@dataclass(frozen=True)
class Closure:
    """A site's lines, one product, one line or one vehicle, out of use during `[start, end)`.

    With `weekdays` (Monday is 0) only those days of the span are closed. No `end` means for good.
    """

    site: Annotated[str | None, Key(SITE, "The site whose production stops.")] = None
    product: Annotated[str | None, Key(PRODUCT, "With site: only this product stops.")] = None
    vehicle: Annotated[str | None, Key(VEHICLE, "The vehicle, as SITE-TYPE-NUMBER.")] = None
    start: Annotated[int, Key(SINCE, "The first closed day: a time from 0, or a date.", "from")] = 0
    end: Annotated[
        int | None, Key(MOMENT, "The first day open again: a time from 0, or a date.", "to")
    ] = None
    weekdays: Annotated[
        frozenset[int], Key(WEEKDAYS, "Close on these days of the week only. Needs start_date.")
    ] = frozenset()
    line: Annotated[str | None, Key(ID, "With site: only this one of its lines stops.")] = None
    hours: Annotated[
        Decimal | None, Key(DAY_HOURS, "With line: the hours a day that it still has.")
    ] = None


@dataclass(frozen=True)
class Instance:
    """A dairy network with all that is asked of it. `load` reads one from a file.

    Every reference inside an instance is spelled exactly as the id that it refers to.
    """

    name: Annotated[str, Key(TEXT, "Shown in output. By default, the file's name.", required=False)]
    products: Annotated[Mapping[str, Product], Key(ById(Record(Product)), "Products, by id.")]
    vehicle_types: Annotated[
        Mapping[str, VehicleType],
        Key(
            ById(Record(VehicleType), "vehicle_type", most=limits.MAX_VEHICLE_TYPES),
            "Vehicle types, by id.",
            required=False,
        ),
    ]
    sites: Annotated[
        Mapping[str, Site],
        Key(
            ById(Record(Site), "site", most=limits.MAX_SITES),
            "Plants, distribution centres and customers, by id.",
        ),
    ]
    routes: Annotated[
        tuple[Route, ...],
        Key(ListOf(Record(Route)), "Trips that vehicles can make, one direction each."),
    ] = ()
    horizon: Annotated[
        int | None, Key(DAYS, "Days that you hope to need. A longer plan gets a warning.")
    ] = None
    arrivals: Annotated[
        tuple[Arrival, ...],
        Key(ListOf(Record(Arrival)), "Lots that are already maturing or on the road."),
    ] = ()
    orders: Annotated[
        tuple[Order, ...], Key(ListOf(Record(Order)), "Stock that is taken away on a given day.")
    ] = ()
    closed: Annotated[
        tuple[Closure, ...],
        Key(ListOf(Record(Closure)), "Days on which a site, a line or a vehicle is out of use."),
    ] = ()
    start_date: Annotated[date | None, Key(DATE, "The date that begins at time 0.")] = None
    currency: Annotated[str, Key(TEXT, "The unit of every cost, such as EUR.")] = ""
    objective: Annotated[
        Objective,
        Key(OBJECTIVE, f"What plans make least: {', '.join(OBJECTIVES)}. By default, makespan."),
    ] = "makespan"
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
    def routes_to(self) -> Mapping[tuple[str, str], list[Route]]:
        """By origin and stop, with the fewest days and then kilometres first."""
        found = defaultdict(list)
        for route in self.routes:
            for stop in route.stops:
                found[route.origin, stop].append(route)
        return {
            ends: sorted(routes, key=lambda route: (route.days, route.km is None, route.km))
            for ends, routes in found.items()
        }

    @cached_property
    def route_between(self) -> Mapping[tuple[str, str], Route]:
        """By origin and destination, the route of a trip that has one stop and names none."""
        return FrozenDict((ends, routes[0]) for ends, routes in self.routes_to.items())

    def route_for(
        self, origin: str, stops: Collection[str], name: str | None = None
    ) -> Route | None:
        """The route of a trip that unloads at these stops, and may name its route."""
        for route in self.routes_to.get((origin, next(iter(stops))), ()):
            if name in (None, route.title) and all(stop in route.stops for stop in stops):
                return route
        return None

    @cached_property
    def round_origins(self) -> frozenset[str]:
        """Sites from which a trip may have several stops, or a choice of routes."""
        ends = self.routes_to.items()
        return frozenset(origin for (origin, _), routes in ends if routes[1:] or routes[0].further)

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
        products, sites = self.products.values(), self.sites.values()
        used = {
            "arrivals": self.arrivals,
            "orders": self.orders,
            "closed": self.closed,
            "storage": any(site.storage for site in sites),
            "max_wait": any(p.max_wait is not None for p in products),
            "shelf_life": any(p.shelf_life is not None for p in products)
            or any(lot.use_by is not None for lot in self.arrivals),
            "shared_lines": any(site.shared_lines for site in sites),
            "recipes": any(len(p.inputs) > 1 or p.byproducts for p in products),
            "mixed": any(kind.mixed for kind in self.vehicle_types.values()),
            "held": any(lot.held for lot in self.arrivals),
            "lines": any(site.lines for site in sites),
            "same_day": any(p.same_day for p in products),
            "stores": any(site.stores for site in sites),
            "waste": any(p.waste_cost for p in products),
            "safety_stock": any(site.safety_stock for site in sites),
            "customers": any(site.customer for site in sites),
            "rounds": self.round_origins,
        }
        return tuple(rule for rule, is_used in used.items() if is_used)

    @cached_property
    def has_costs(self) -> bool:
        return any(figure is not None for figure in self._costs())

    def _costs(self) -> Iterator[Decimal | None]:
        for kind in self.vehicle_types.values():
            yield from (kind.cost_per_trip, kind.cost_per_km)
        for product in self.products.values():
            yield from (product.holding_cost, product.waste_cost, product.shortfall_cost)
        for site in self.sites.values():
            yield from (*site.run_cost.values(), *site.unit_cost.values())
            for line in site.lines.values():
                yield from (making.setup_cost or None for making in line.makes.values())
                yield from (changeover.cost or None for changeover in line.changeovers)

    def use_by(self, lot: Arrival) -> int | None:
        """A lot's use-by time: as stated, or as if it had just been released, or made if held."""
        product = self.products[lot.product]
        if lot.use_by is not None or product.shelf_life is None:
            return lot.use_by
        return lot.at + product.shelf_life - (0 if lot.held else product.quarantine)

    def life_needed(self, order: Order) -> int:
        """Days of life that an order's stock must have left when it is due."""
        if order.min_life is not None:
            return order.min_life
        return self.sites[order.site].min_life.get(order.product, 0)

    def line_closures(self, site: str, product: str) -> tuple[Closure, ...]:
        """Those that stop `product` on every line of the site."""
        at_site = (c for c in self.closed if c.site == site and c.line is None)
        return tuple(c for c in at_site if c.product in (None, product))

    def usual_hours(self, line: Line, day: int) -> Decimal:
        """A line's hours on that day, but for closures."""
        if isinstance(line.hours, Decimal):
            return line.hours
        return line.hours[((self.start_date.weekday() if self.start_date else 0) + day) % 7]

    def line_hours(self, site: str, line: str, day: int) -> Decimal:
        """A line's hours on that day, after its own closures and its site's."""
        closures = (c for c in self.hour_closures(site, line) if self.closes(c, day))
        usual = self.usual_hours(self.sites[site].lines[line], day)
        return min([usual, *(closure.hours or ZERO for closure in closures)])

    def hour_closures(self, site: str, line: str) -> list[Closure]:
        """Those that take hours from a line."""
        return [
            *self._hour_closures.get((site, None), ()),
            *self._hour_closures.get((site, line), ()),
        ]

    @cached_property
    def _hour_closures(self) -> Mapping[tuple[str | None, str | None], list[Closure]]:
        found = defaultdict(list)
        for closure in self.closed:
            if closure.product is None:
                found[closure.site, closure.line].append(closure)
        return dict(found)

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


INSTANCE = Record(Instance, settings_first=True)
