"""The one place where an instance's rules become stores, resources and tasks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property

from dairyplan.model.changes import ChangeKey
from dairyplan.model.instance import (
    PRODUCT_RULES,
    RULES,
    Arrival,
    Closure,
    Instance,
    Line,
    Product,
    Route,
    Site,
)
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.network.calendar import Calendar
from dairyplan.model.network.components import Component, components_of
from dairyplan.model.network.elements import (
    FOREVER,
    ONE,
    Decision,
    Input,
    Mode,
    Need,
    Output,
    Resource,
    Storage,
    Store,
    Supply,
    Task,
    Use,
)
from dairyplan.model.network.lines import Setups
from dairyplan.model.quantity import GRAM, ZERO, kilos


class Network:
    """It holds only the tasks whose inputs stock can reach and whose resource is ever open.

    With a `quota`, only the decisions that it names exist, each at most that often.
    `kept` has the runs and loads of a plan against which changes are counted.
    """

    supports = (
        *RULES,
        *PRODUCT_RULES,
        *("held", "lines", "same_day", "stores", "waste", "safety_stock", "customers", "rounds"),
    )
    """The rules that it can state. A planner that works on it supports no others."""

    def __init__(
        self,
        instance: Instance,
        quota: Mapping[Decision, int] | None = None,
        kept: Mapping[ChangeKey, Decimal] | None = None,
    ) -> None:
        self.instance, self.kept = instance, kept
        self.stores: dict[tuple[str, str, bool], Store] = {}
        """By site, product and whether it is held."""
        self.tasks: list[Task] = []
        self.supplies: list[Supply] = []
        self.needs: list[Need] = []
        """Orders by their due times, then demands."""
        self.fleets: dict[str, list[Resource]] = defaultdict(list)
        self._quota = quota
        self._closures: dict[str | None, list[Closure]] = defaultdict(list)
        self._routes: dict[str, list[Route]] = defaultdict(list)
        self._lines: dict[tuple[str, str], Resource] = {}
        self._setups: dict[tuple[str, str], Setups] = {}
        self._storages: dict[tuple[str, str], Storage] = {}
        self._mixed: dict[tuple[Resource, Decision], Use] = {}
        self._always = Calendar(instance)
        self._dated = {lot.product for lot in instance.arrivals if lot.use_by is not None}
        for closure in instance.closed:
            self._closures[closure.site].append(closure)
        for route in instance.routes:
            self._routes[route.origin].append(route)
        self._add_fleets()
        self._add_stock()
        self._explore()
        order = {ends: number for number, ends in enumerate(instance.route_between)}
        for store in self.stores.values():
            # Making first, then the routes as they are written.
            store.entering.sort(key=lambda task: order.get(task.ends, -1))

    @cached_property
    def components(self) -> list[Component]:
        return components_of(list(self.stores.values()), self.tasks, self.kept)

    @cached_property
    def last_due(self) -> int:
        return max((order.due for order in self.instance.orders), default=0)

    def elements(self) -> Iterator[object]:
        """All that a schedule may refer to."""
        yield from (*self.components, *self.stores.values(), *self.needs, *self.tasks)
        for mode in (mode for task in self.tasks for mode in task.modes):
            yield from (mode,) if mode.use is None else (mode, mode.use, mode.use.resource)

    def store(self, site: str, product: str, held: bool = False) -> Store:
        if (store := self.stores.get(key := (site, product, held))) is None:
            store = self.stores[key] = Store(site, product)
            place, kind = self.instance.sites[site], self.instance.products[product]
            store.perishable = kind.shelf_life is not None or product in self._dated
            if held:
                store.released = self.store(site, product)
                return store
            store.customer = place.customer
            if place.customer:
                return store
            self._add_storages(store, place)
            store.waste = kind.waste_cost or ZERO
            if kind.shortfall_cost:
                store.safety = place.safety_stock.get(product, ZERO)
                store.shortfall = kind.shortfall_cost
            if kind.holding_cost and not place.demand.get(product):
                store.holding = kind.holding_cost
            if kind.max_wait is not None and (site, product) not in self.instance.wanted:
                store.wait = kind.max_wait
        return store

    def line_calendar(self, site: str, product: str | None) -> Calendar:
        at_site = (c for c in self._closures.get(site, ()) if c.line is None)
        closures = [c for c in at_site if c.product in (None, product)]
        return Calendar(self.instance, closures) if closures else self._always

    def carriers(self, site: str, product: str) -> list[tuple[Resource, Decimal]]:
        """The fleets based at `site` that can carry `product`, each with its capacity."""
        kinds = self.instance.vehicle_types
        loads = ((f, kinds[f.name].capacity.get(product)) for f in self.fleets.get(site, ()))
        return [(fleet, capacity) for fleet, capacity in loads if capacity]

    def _add_storages(self, store: Store, site: Site) -> None:
        if store.product in site.storage:
            store.storages.append((Storage(site.id, None, site.storage[store.product]), ONE))
        for room in (room for room in site.stores.values() if store.product in room.holds):
            new = Storage(site.id, room.id, room.capacity)
            storage = self._storages.setdefault((site.id, room.id), new)
            store.storages.append((storage, room.holds[store.product]))
        limits = (
            s.capacity if size == 1 else kilos(s.capacity / size, GRAM)
            for s, size in store.storages
        )
        store.capacity = min(limits, default=None)

    def _add_fleets(self) -> None:
        closures: dict[str | None, list[Closure]] = defaultdict(list)
        for closure in self._closures.get(None, ()):
            closures[closure.vehicle].append(closure)
        alike: dict[object, Resource] = {}
        for vehicle in self.instance.vehicles.values():
            own = closures.get(vehicle.name, ())
            key = (vehicle.base, vehicle.type, frozenset((c.start, c.end, c.weekdays) for c in own))
            if key not in alike:
                calendar = Calendar(self.instance, own) if own else self._always
                alike[key] = Resource(vehicle.base, vehicle.type, [], calendar, shared=True)
                self.fleets[vehicle.base].append(alike[key])
            alike[key].units.append(vehicle.name)

    def _add_stock(self) -> None:
        instance = self.instance
        sites = instance.sites.values()
        opening = [Arrival(s.id, p, q, 0) for s in sites for p, q in s.stock.items()]
        for lot in (*opening, *instance.arrivals):
            if lot.quantity > 0:
                store, use_by = self.store(lot.site, lot.product, lot.held), instance.use_by(lot)
                stored = lot.at if lot.stored_from is None else min(lot.stored_from, lot.at)
                use_by = FOREVER if use_by is None else use_by
                store.supplies.append(
                    Supply(
                        store, lot.quantity, lot.at, stored, lot.waited, use_by, len(self.supplies)
                    )
                )
                self.supplies.append(store.supplies[-1])
        for index, order in sorted(enumerate(instance.orders), key=lambda pair: pair[1].due):
            if order.quantity > 0:
                store, life = self.store(order.site, order.product), instance.life_needed(order)
                store.orders.append(
                    Need(store, order.quantity, order.due, life, index, order.due - order.opens)
                )
                self.needs.append(store.orders[-1])
        for site in sites:
            for product in site.safety_stock:
                self.store(site.id, product)
            for product, tonnes in site.demand.items():
                if tonnes > 0:
                    store = self.store(site.id, product)
                    life, index = (
                        site.min_life.get(product, 0),
                        len(instance.orders) + len(self.needs),
                    )
                    store.demand = Need(store, tonnes, None, life, index)
                    self.needs.append(store.demand)

    def _explore(self) -> None:
        """Add tasks outwards from the supplies and the lines that need no input."""
        users: dict[tuple[str, str | None], list[tuple[Site, Product]]] = defaultdict(list)
        for site in self.instance.sites.values():
            made = [*site.produces, *(p for line in site.lines.values() for p in line.makes)]
            for product in (
                self.instance.products[p] for p in dict.fromkeys(made) if site.makes(p)
            ):
                for name in product.recipe or (None,):
                    users[site.id, name].append((site, product))
        queue = list(dict.fromkeys(supply.store for supply in self.supplies))
        seen, done = set(queue), set[tuple[str, str]]()

        def add(tasks: Iterator[Task]) -> None:
            for task in tasks:
                self.tasks.append(task)
                for store, _ in task.inputs:
                    store.leaving.append(task)
                for store in (output.store for output in task.outputs):
                    store.entering.append(task)
                    if store not in seen:
                        seen.add(store)
                        queue.append(store)

        for site_id in self.instance.sites:
            for line in users.get((site_id, None), ()):
                add(self._runs(*line))
        for store in queue:
            if store.released is not None:
                add(self._quarantines(store, store.released))
                continue
            done.add((store.site, store.product))
            for site, product in users.get((store.site, store.product), ()):
                if all((site.id, name) in done for name in product.recipe):
                    add(self._runs(site, product))
            add(self._trips(store))

    def _runs(self, site: Site, product: Product) -> Iterator[Task]:
        timed = [self._timed_run(site, line, product.id) for line in site.lines_for(product.id)]
        for use, size in timed or [(self._day_run(site, product.id), site.produces[product.id])]:
            use.cost += site.run_cost.get(product.id, ZERO)
            if size and self._admits(use):
                made = {product.id: ONE, **product.byproducts}
                task = Task(
                    "run",
                    tuple(Input(self.store(site.id, p), q) for p, q in product.recipe.items()),
                    tuple(self._output(site.id, p, ratio) for p, ratio in made.items() if ratio),
                    1,
                    site.unit_cost.get(product.id, ZERO),
                )
                task.modes.append(Mode(task, use, size))
                yield task

    def _day_run(self, site: Site, product: str) -> Use:
        calendar = self.line_calendar(site.id, product)
        line = Resource(site.id, product, [product], calendar, shared=False)
        if (shared := site.shared_line(product)) is not None:
            line = Resource(site.id, shared, [shared], self.line_calendar(site.id, None), True)
            line = self._lines.setdefault((site.id, shared), line)
        return Use(line, calendar, 1, (site.id, product, ""))

    def _timed_run(self, site: Site, line: Line, product: str) -> tuple[Use, Decimal]:
        """A run on a line with hours, and its size on the line's longest day."""
        instance, making = self.instance, line.makes[product]
        if (site.id, line.id) not in self._setups:
            self._setups[site.id, line.id] = Setups(instance, site.id, line)
        setups, others = self._setups[site.id, line.id], self.line_calendar(site.id, product)
        least = max(making.least, GRAM)

        def is_closed(day: int) -> bool:
            running = setups.hours(day) - making.setup_hours
            return running * making.rate < least or not others.is_open(day)

        calendar = Calendar(instance, self._closures.get(site.id, ()), is_closed)
        resource = Resource(site.id, line.id, [line.id], calendar, shared=False)
        use = Use(resource, calendar, 1, (site.id, product, line.id), cost=making.setup_cost)
        use.line, use.least, use.step = setups, least, making.batch
        return use, use.floored(use.tonnes_in(line.most_hours - making.setup_hours))

    def _output(self, site: str, name: str, ratio: Decimal) -> Output:
        product, store = self.instance.products[name], self.store(site, name)
        life = FOREVER if product.shelf_life is None else 1 + product.shelf_life
        if product.quarantine and store.wait is not None:
            # Held stock does not wait, so it may pay to put its quarantine off.
            return Output(self.store(site, name, held=True), ratio, 1, 1, life)
        return Output(store, ratio, 1 + product.quarantine, 1, life, product.same_day)

    def _quarantines(self, held: Store, released: Store) -> Iterator[Task]:
        days = self.instance.products[held.product].quarantine
        task = Task("quarantine", (Input(held),), (Output(released, ONE, days, 0),), days)
        task.modes.append(Mode(task, None, MAX_QUANTITY))
        yield task

    def _trips(self, store: Store) -> Iterator[Task]:
        carriers, inputs = self.carriers(store.site, store.product), (Input(store),)
        for route in self._routes.get(store.site, ()) if carriers else ():
            uses = ((self._trip(fleet, route, store.product), size) for fleet, size in carriers)
            usable = [(use, size) for use, size in uses if use is not None]
            for stop in route.stops if usable else ():
                is_customer = self.instance.sites[stop].customer
                if is_customer and (stop, store.product, False) not in self.stores:
                    continue  # It has ordered none.
                target = self.store(stop, store.product)
                task = Task(
                    "trip", inputs, (Output(target, ONE, route.days, route.days),), route.days
                )
                task.life = min((o.life for o in target.orders), default=0) * is_customer
                task.modes += [Mode(task, use, size) for use, size in usable]
                yield task

    def _trip(self, fleet: Resource, route: Route, product: str) -> Use | None:
        kind, ends = self.instance.vehicle_types[fleet.name], (route.origin, route.title)
        if self._quota is not None and (*ends, product, kind.id) not in self._quota:
            return None
        decision = (*ends, "" if kind.mixed else product, kind.id)
        if (fleet, decision) in self._mixed:
            return self._mixed[fleet, decision]
        is_shared = kind.mixed or bool(route.further)
        use = Use(fleet, fleet.calendar, route.round_trip, decision, True, is_shared, route=route)
        use.km = route.driven or ZERO
        use.cost = kind.cost_per_trip or ZERO
        if kind.cost_per_km:
            use.cost += kind.cost_per_km * use.km
        if kind.co2_per_km:
            use.co2 = kind.co2_per_km * use.km
        if not self._admits(use):
            return None
        return self._mixed.setdefault((fleet, decision), use) if is_shared else use

    def _admits(self, use: Use) -> bool:
        if self._quota is not None:
            use.quota = self._quota.get(use.decision, 0)
        return use.quota != 0 and use.calendar.next_open(0, use.busy) is not None
