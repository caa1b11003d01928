"""The initial state and the goals of a problem, in commented sections."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from dairyplan.generator import timed
from dairyplan.generator.layout import FactRow, Numbers, literal, slots
from dairyplan.generator.numeric.task import EMPTY, NOTHING, OUTSIDE, NumericTask
from dairyplan.generator.rules import start_windows
from dairyplan.model.pddl_form import quantity_name
from dairyplan.model.quantity import ZERO, plain

_SIGNATURES: dict[str, tuple[str, ...]] = {
    "stock": ("site", "product"),
    "uses": ("product", "quantity"),
    "size": ("quantity",),
    "quarantine-days": ("product",),
    "travel-days": ("site", "site"),
}
_STORAGE_SIGNATURES = {"space": ("quantity",)}
_PRICE_SIGNATURES = {"run-cost": ("site", "product", "quantity"), "trip-cost": ("vehicle", "site")}
_AMPLE = 10**9


class NumericFacts:
    def __init__(self, task: NumericTask, objects: Mapping[str, Sequence[FactRow]]) -> None:
        self._task, self._instance, self._units = task, task.instance, task.units
        self._site, self._product = task.names.sites, task.names.products
        self._number = Numbers(objects)

    def sections(self) -> dict[str, list[FactRow]]:
        task = self._task
        sections = {
            "Opening stock": self._stock(),
            "Recipes": self._recipes(),
            "Lines, with their batches and the lots that go into quarantine": self._lines(),
            "Vehicles and their loads": self._vehicles(),
            "Routes, and the products worth carrying on them": self._routes(),
            "Drives back": self._returns(),
            "Quantities, and the input that a batch of each takes": self._quantities(),
            "Free storage": self._room(),
            "Entries in the calendar": self._entries(),
            "When lines may start a run": timed.line_windows(
                self._instance,
                task.names,
                task.offer.batches if task.line_windows else (),
                task.calendar_end,
                task.terms.grace,
            ),
            "Where and when vehicles may set out": _trip_windows(task),
            "The deadline": self._deadline(),
            "Prices": self._prices(),
            "Sites with no limit on storage": self._ample_room(),
            "Every other number is zero: some planners refuse an undefined one": self._zeros(),
        }
        return {head: [row for row in rows if row.facts] for head, rows in sections.items()}

    def goals(self) -> list[FactRow]:
        rows = [
            FactRow(
                [self._at_least(self._units.up(tonnes), site.id, p)],
                f"{plain(tonnes)} t of {self._instance.products[p].label}",
            )
            for site in self._instance.sites.values()
            for p, tonnes in site.demand.items()
            if tonnes > 0
        ]
        for entry, vehicle, _ in self._task.entries:
            if entry.binding:
                goal = f"(parked {vehicle} {self._task.ends_of(entry)[1]})"
                rows.append(FactRow([goal], timed.describe(self._instance, entry)))
        return rows or [
            FactRow([f"(>= (stock {self._number.objects['site'][0]} {NOTHING}) 0)"], "no demand")
        ]

    def _at_least(self, count: int, site: str, product: str) -> str:
        return f"(>= (stock {self._site[site]} {self._product[product]}) {literal(count)})"

    def _stock(self) -> Iterator[FactRow]:
        for (site, product), tonnes in self._task.books.stock.items():
            if tonnes:
                count = self._units.down(tonnes + self._task.slack)
                fact = self._number(count, "stock", self._site[site], self._product[product])
                yield FactRow([fact], f"{plain(tonnes)} t")

    def _recipes(self) -> Iterator[FactRow]:
        for product in self._instance.products.values():
            name, output = self._product[product.id], self._task.output_of(product.id)
            facts = [f"(made-from{n} {name} {x})" for n, x, _ in self._inputs(product.id)]
            facts += [
                f"(brings{n} {name} {x} {held})" for n, x, held, _ in self._extras(product.id)
            ]
            yield FactRow([*facts, f"(comes-out-as {name} {output})"])
            if product.quarantine:
                days = self._number(product.quarantine, "quarantine-days", name)
                yield FactRow([f"(matures-from {name} {output})", days])

    def _inputs(self, product: str) -> Iterator[tuple[str, str, Decimal]]:
        for number, pair in enumerate(self._task.inputs_of(product), 1):
            yield (str(number) if number > 1 else "", *pair)

    def _extras(self, product: str) -> Iterator[tuple[str, str, str, Decimal]]:
        extras = self._task.extras_of(product)
        return ((n, *extra) for n, extra in zip(slots(len(extras)), extras, strict=True))

    def _lines(self) -> Iterator[FactRow]:
        offer = self._task.offer
        for line in dict.fromkeys([*offer.batches, *offer.lots]):
            where = f"{self._site[line[0]]} {self._product[line[1]]}"
            batches = [f"(batch {where} {quantity_name(q)})" for q in offer.batches.get(line, ())]
            lots = [f"(lot {where} {quantity_name(q)})" for q in offer.lots.get(line, ())]
            shared = [f"(runs-on {where} {self._task.line_of(*line)})"] * self._task.shared
            yield FactRow([f"(line-idle {where})", *shared, *batches, *lots])
        idle = {(site, self._product[product]) for site, product in (*offer.batches, *offer.lots)}
        others = {(line[0], self._task.line_of(*line)) for line in offer.batches} - idle
        yield FactRow([f"(line-idle {self._site[site]} {name})" for site, name in sorted(others)])

    def _vehicles(self) -> Iterator[FactRow]:
        loads: dict[str, list[str]] = defaultdict(list)
        for (vehicle, product), amounts in self._task.offer.loads.items():
            what = f"{self._task.names.vehicles[vehicle]} {self._product[product]}"
            loads[vehicle] += [f"(load {what} {quantity_name(q)})" for q in amounts]
        returning = {route.origin for route in self._task.returns}
        for vehicle in self._task.vehicles:
            name, base = self._task.names.vehicles[vehicle], self._instance.vehicles[vehicle].base
            empty = [f"(load {name} {NOTHING} {EMPTY})"] if base in returning else []
            yield FactRow([f"(parked {name} {self._site[base]})", f"(vehicle-idle {name})"])
            yield FactRow([*loads[vehicle], *empty])

    def _routes(self) -> Iterator[FactRow]:
        carried = defaultdict(list)
        for origin, destination, product in self._task.offer.lanes:
            carried[origin, destination].append(self._product[product])
        for route in self._task.routes:
            ends = (self._site[route.origin], self._site[route.destination])
            action = "send" if route.destination in self._instance.centres else "share"
            products = carried[route.origin, route.destination]
            yield FactRow(self._way(ends, route.days, self._task.parks(route), action, products))

    def _returns(self) -> Iterator[FactRow]:
        task = self._task
        ways = {(task.parks(r)[1], self._site[r.origin]): r.return_days for r in task.returns}
        for ends, days in ways.items():
            yield FactRow(self._way(ends, days, ends, "share", [NOTHING]))

    def _way(
        self,
        ends: tuple[str, str],
        days: int | Decimal,
        parks: tuple[str, str],
        action: str,
        products: list[str],
    ) -> list[str]:
        facts = [self._number(days, "travel-days", *ends)]
        if self._task.parking:
            facts.append(f"(moves {' '.join((*ends, *parks))})")
        return facts + [f"({action}-lane {' '.join(ends)} {product})" for product in products]

    def _quantities(self) -> Iterator[FactRow]:
        made = defaultdict(set)
        for (_, product), amounts in self._task.offer.batches.items():
            for tonnes in amounts:
                made[tonnes].add(product)
        for tonnes in self._task.quantities:
            name, count = quantity_name(tonnes), self._units.down(tonnes)
            facts = [self._number(count, "size", name)]
            if self._task.storage:
                facts.append(self._number(count, "space", name))
            for product in sorted(made[tonnes]):
                what = (self._product[product], name)
                for n, _, ratio in self._inputs(product):
                    used = self._units.up(tonnes * ratio)
                    facts += [self._number(used, f"uses{n}", *what)] if ratio else []
                for n, _, _, ratio in self._extras(product):
                    brought = self._units.down(tonnes * ratio)
                    facts += [self._number(brought, f"yields{n}", *what)] if ratio else []
            yield FactRow(facts)

    def _room(self) -> Iterator[FactRow]:
        for (site, product), tonnes in self._task.books.room.items():
            count = self._units.down(tonnes + self._task.slack)
            fact = self._number(count, "room", self._site[site], self._product[product])
            yield FactRow([fact], f"{plain(tonnes)} t")

    def _entries(self) -> Iterator[FactRow]:
        ways: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        coming: dict[str, int] = defaultdict(int)
        for entry, vehicle, quantity in self._task.entries:
            ends, product = self._task.ends_of(entry), self._product[entry.node[1]]
            count = (self._units.up if entry.binding else self._units.down)(entry.tonnes)
            ways[ends][product] = None
            coming[product] += count if entry.kind == "arrival" else 0
            amount = self._number(count, "size" if entry.moves_stock else "space", quantity)
            yield FactRow([f"(parked {vehicle} {ends[0]})"], timed.describe(self._instance, entry))
            window = timed.entry_window(
                entry,
                f"(may-go {vehicle} {ends[1]})",
                self._task.entry_days,
                self._task.terms.grace,
            )
            yield FactRow(
                [f"(vehicle-idle {vehicle})", f"(load {vehicle} {product} {quantity})", amount]
            )
            yield FactRow(window)
        for ends, products in ways.items():
            yield FactRow(self._way(ends, self._task.entry_days, ends, "share", list(products)))
        yield FactRow([self._number(n, "stock", OUTSIDE, p) for p, n in coming.items() if n])

    def _deadline(self) -> Iterator[FactRow]:
        if (terms := self._task.terms).deadline is not None:
            yield FactRow(timed.window_facts("(in-time)", [(0, terms.deadline)], terms.grace))

    def _prices(self) -> Iterator[FactRow]:
        task, terms, instance = self._task, self._task.terms, self._instance
        if not terms.priced:
            return
        yield FactRow(["(= (total-cost) 0)"])
        for (site, product), amounts in task.offer.batches.items():
            term = ("run-cost", self._site[site], self._product[product])
            prices = {
                quantity_name(q): terms.run_price(instance, site, product, q) for q in amounts
            }
            yield FactRow([self._number(price, *term, name) for name, price in prices.items()])
        for vehicle in task.vehicles:
            name = task.names.vehicles[vehicle]
            for route in (r for r in task.routes if r.origin == instance.vehicles[vehicle].base):
                price = terms.trip_price(instance, vehicle, route)
                yield FactRow(
                    [self._number(price, "trip-cost", name, self._site[route.destination])]
                )

    def _ample_room(self) -> Iterator[FactRow]:
        if not self._task.storage:
            return
        largest = max([ZERO, *self._task.quantities, *self._task.books.room.values()])
        ample = _AMPLE if self._task.units.decimals < 6 else _AMPLE * self._units.up(largest + 1)
        yield self._number.rest(ample, "room", "site", "product")

    def _zeros(self) -> Iterator[FactRow]:
        signatures = _SIGNATURES | (_STORAGE_SIGNATURES if self._task.storage else {})
        signatures |= _PRICE_SIGNATURES if self._task.terms.priced else {}
        further = [f"uses{n}" for n in slots(self._task.input_slots)[1:]]
        further += [f"yields{n}" for n in slots(self._task.extra_slots)]
        signatures |= dict.fromkeys(further, _SIGNATURES["uses"])
        for function, kinds in signatures.items():
            value = self._units.down(self._task.slack) if function == "stock" else 0
            yield self._number.rest(value, function, *kinds)


def _trip_windows(task: NumericTask) -> Iterator[FactRow]:
    returning = {route.origin for route in task.returns}
    for vehicle in task.vehicles if task.trip_windows else ():
        name, base = task.names.vehicles[vehicle], task.instance.vehicles[vehicle].base
        closures = task.instance.vehicle_closures(vehicle)
        for route in (route for route in task.routes if route.origin == base):
            if (
                task.offer.trips is not None
                and (vehicle, route.destination) not in task.offer.trips
            ):
                continue
            windows = start_windows(task.instance, closures, route.round_trip, task.calendar_end)
            fact = f"(may-go {name} {task.names.sites[route.destination]})"
            yield FactRow(timed.window_facts(fact, windows, task.terms.grace))
        if base in returning:
            yield FactRow([f"(may-go {name} {task.names.sites[base]})"])
