"""The initial state and the goals of a problem, in commented sections."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import product as pairs

from dairyplan.generator import timed
from dairyplan.generator.layout import Row
from dairyplan.generator.task import EMPTY, NOTHING, OUTSIDE, Task
from dairyplan.model.pddl_form import quantity_name
from dairyplan.model.quantity import ZERO, plain

_SIGNATURES = {
    "stock": ("site", "product"),
    "uses": ("product", "quantity"),
    "size": ("quantity",),
    "quarantine-days": ("product",),
    "travel-days": ("site", "site"),
}
_STORAGE_SIGNATURES = {"space": ("quantity",)}
_AMPLE = 10**9


class Facts:
    """Remembers which numbers it has set, so that it can set all the others to zero."""

    def __init__(self, task: Task, objects: Mapping[str, Sequence[Row]]) -> None:
        self._task, self._instance, self._units = task, task.instance, task.units
        self._site, self._product = task.names.sites, task.names.products
        self._objects = {k: [n for row in rows for n in row.facts] for k, rows in objects.items()}
        self._set: set[tuple[str, ...]] = set()

    def sections(self) -> dict[str, list[Row]]:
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
            "When lines may start a run": timed.line_windows(self._task),
            "Where and when vehicles may set out": timed.trip_windows(self._task),
            "Sites with no limit on storage": self._ample_room(),
            "Every other number is zero: some planners refuse an undefined one": self._zeros(),
        }
        return {head: [row for row in rows if row.facts] for head, rows in sections.items()}

    def goals(self) -> list[Row]:
        rows = [
            Row(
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
                rows.append(Row([goal], timed.describe(self._task, entry)))
        return rows or [Row([f"(>= (stock {self._objects['site'][0]} {NOTHING}) 0)"], "no demand")]

    def _at_least(self, count: int, site: str, product: str) -> str:
        return f"(>= (stock {self._site[site]} {self._product[product]}) {_literal(count)})"

    def _number(self, value: int | Decimal, *term: str) -> str:
        self._set.add(term)
        return f"(= ({' '.join(term)}) {_literal(value)})"

    def _stock(self) -> Iterator[Row]:
        for (site, product), tonnes in self._task.books.stock.items():
            if tonnes:
                count = self._units.down(tonnes + self._task.slack)
                fact = self._number(count, "stock", self._site[site], self._product[product])
                yield Row([fact], f"{plain(tonnes)} t")

    def _recipes(self) -> Iterator[Row]:
        for product in self._instance.products.values():
            name, output = self._product[product.id], self._task.output_of(product.id)
            source = self._task.input_of(product.id)
            yield Row([f"(made-from {name} {source})", f"(comes-out-as {name} {output})"])
            if product.quarantine:
                days = self._number(product.quarantine, "quarantine-days", name)
                yield Row([f"(matures-from {name} {output})", days])

    def _lines(self) -> Iterator[Row]:
        offer = self._task.offer
        for line in dict.fromkeys([*offer.batches, *offer.lots]):
            where = f"{self._site[line[0]]} {self._product[line[1]]}"
            batches = [f"(batch {where} {quantity_name(q)})" for q in offer.batches.get(line, ())]
            lots = [f"(lot {where} {quantity_name(q)})" for q in offer.lots.get(line, ())]
            yield Row([f"(line-idle {where})", *batches, *lots])

    def _vehicles(self) -> Iterator[Row]:
        loads: dict[str, list[str]] = defaultdict(list)
        for (vehicle, product), amounts in self._task.offer.loads.items():
            what = f"{self._task.names.vehicles[vehicle]} {self._product[product]}"
            loads[vehicle] += [f"(load {what} {quantity_name(q)})" for q in amounts]
        returning = {route.origin for route in self._task.returns}
        for vehicle in self._task.vehicles:
            name, base = self._task.names.vehicles[vehicle], self._instance.vehicles[vehicle].base
            empty = [f"(load {name} {NOTHING} {EMPTY})"] if base in returning else []
            yield Row([f"(parked {name} {self._site[base]})", f"(vehicle-idle {name})"])
            yield Row([*loads[vehicle], *empty])

    def _routes(self) -> Iterator[Row]:
        carried = defaultdict(list)
        for origin, destination, product in self._task.offer.lanes:
            carried[origin, destination].append(self._product[product])
        for route in self._task.routes:
            ends = (self._site[route.origin], self._site[route.destination])
            action = "send" if route.destination in self._instance.centres else "share"
            products = carried[route.origin, route.destination]
            yield Row(self._way(ends, route.days, self._task.parks(route), action, products))

    def _returns(self) -> Iterator[Row]:
        task = self._task
        ways = {(task.parks(r)[1], self._site[r.origin]): r.return_days for r in task.returns}
        for ends, days in ways.items():
            yield Row(self._way(ends, days, ends, "share", [NOTHING]))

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

    def _quantities(self) -> Iterator[Row]:
        made = defaultdict(set)
        for (_, product), amounts in self._task.offer.batches.items():
            for tonnes in amounts if self._instance.products[product].made_from else ():
                made[tonnes].add(product)
        for tonnes in self._task.quantities:
            name, count = quantity_name(tonnes), self._units.down(tonnes)
            facts = [self._number(count, "size", name)]
            if self._task.storage:
                facts.append(self._number(count, "space", name))
            for product in sorted(made[tonnes]):
                used = self._units.up(tonnes * self._instance.products[product].ratio)
                facts.append(self._number(used, "uses", self._product[product], name))
            yield Row(facts)

    def _room(self) -> Iterator[Row]:
        for (site, product), tonnes in self._task.books.room.items():
            count = self._units.down(tonnes + self._task.slack)
            fact = self._number(count, "room", self._site[site], self._product[product])
            yield Row([fact], f"{plain(tonnes)} t")

    def _entries(self) -> Iterator[Row]:
        ways: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        coming: dict[str, int] = defaultdict(int)
        for entry, vehicle, quantity in self._task.entries:
            ends, product = self._task.ends_of(entry), self._product[entry.node[1]]
            count = (self._units.up if entry.binding else self._units.down)(entry.tonnes)
            ways[ends][product] = None
            coming[product] += count if entry.kind == "arrival" else 0
            amount = self._number(count, "size" if entry.moves_stock else "space", quantity)
            yield Row([f"(parked {vehicle} {ends[0]})"], timed.describe(self._task, entry))
            window = timed.entry_window(self._task, entry, f"(may-go {vehicle} {ends[1]})")
            yield Row(
                [f"(vehicle-idle {vehicle})", f"(load {vehicle} {product} {quantity})", amount]
            )
            yield Row(window)
        for ends, products in ways.items():
            yield Row(self._way(ends, self._task.entry_days, ends, "share", list(products)))
        yield Row([self._number(n, "stock", OUTSIDE, p) for p, n in coming.items() if n])

    def _ample_room(self) -> Iterator[Row]:
        if not self._task.storage:
            return
        largest = max([ZERO, *self._task.quantities, *self._task.books.room.values()])
        ample = _AMPLE if self._task.units.decimals < 6 else _AMPLE * self._units.up(largest + 1)
        yield from self._rest("room", ("site", "product"), ample)

    def _zeros(self) -> Iterator[Row]:
        signatures = _SIGNATURES | (_STORAGE_SIGNATURES if self._task.storage else {})
        for function, kinds in signatures.items():
            value = self._units.down(self._task.slack) if function == "stock" else 0
            yield from self._rest(function, kinds, value)

    def _rest(self, function: str, kinds: tuple[str, ...], value: int) -> Iterator[Row]:
        terms = ((function, *names) for names in pairs(*(self._objects[kind] for kind in kinds)))
        number = _literal(value)
        yield Row([f"(= ({' '.join(term)}) {number})" for term in terms if term not in self._set])


def _literal(value: int | Decimal) -> str:
    """VAL's parser, which OPTIC shares, wraps a number with no decimal point round at 32 bits."""
    return plain(value) + (".0" if value == int(value) and abs(int(value)) >= 2**31 else "")
