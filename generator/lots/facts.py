"""The initial state and the goals of a problem by lots, in commented sections."""

from collections.abc import Iterator

from dairyplan.generator import timed
from dairyplan.generator.layout import FactRow, Numbers, slots
from dairyplan.generator.lots.elements import Lot
from dairyplan.generator.lots.hours import line_facts
from dairyplan.generator.lots.problem import EVERYWHERE, LotsProblem
from dairyplan.generator.rules import start_windows
from dairyplan.generator.units import exact_units, fitting_units
from dairyplan.model.instance import Route
from dairyplan.model.network.elements import FOREVER
from dairyplan.model.quantity import GRAM, ZERO, plain

_SIGNATURES = (
    ("", "quarantine-days lot"),
    ("", "travel-days site site"),
    ("clocks", "fresh-days lot"),
    ("storage", "lot-size lot"),
    ("storage", "parcel-size parcel"),
    ("metric no-hours", "run-cost site lot"),
    ("metric", "trip-cost vehicle site"),
    ("hours", "run-hours production-line lot"),
    ("hours", "change-hours production-line product product"),
    ("metric hours", "run-cost production-line lot working-day"),
    ("metric hours", "change-cost production-line product product"),
)
"""Each number, after the features with which the domain has it."""


class LotsFacts:
    def __init__(self, problem: LotsProblem) -> None:
        self._problem, self._instance, self._cut = problem, problem.instance, problem.cut
        self._name, self._uses, self._terms = problem.name, problem.features, problem.terms
        self._site, self._product = problem.names.sites, problem.names.products
        self._number = Numbers(problem.objects)
        sizes = [one.tonnes for one in self._name] + [e.tonnes for e in problem.entries.values()]
        sizes += problem.books.room.values()
        self.units = (exact_units if problem.exported else fitting_units)(sizes)
        self._ample = 10**9 + self.units.up(sum(sizes, ZERO)) * problem.exported

    def sections(self) -> dict[str, list[FactRow]]:
        sections = {
            "Sites and their yards": self._sites(),
            "Lines and vehicles": self._resources(),
            "Routes": self._routes(),
            "Lots, and the lines that are large enough": self._lots(),
            "Parcels, their routes, and the vehicles that hold them": self._parcels(),
            "Raw material, for runs and trips that take fewer parcels than others": self._raw(),
            "When lines may start a run, and vehicles set out": self._windows(),
            "Days, hours and changeovers": line_facts(self._problem, self._number)
            if self._uses["hours"]
            else (),
            "Shelf life": self._clocks() if self._uses["clocks"] else (),
            "Storage": self._storage() if self._uses["storage"] else (),
            "Prices": self._prices() if self._uses["metric"] else (),
            "Every other number is zero: some planners refuse an undefined one": self._zeros(),
        }
        return {head: [row for row in rows if row.facts] for head, rows in sections.items()}

    def goals(self) -> list[FactRow]:
        problem, sites = self._problem, self._instance.sites
        rows = [
            FactRow([f"(parcel-in {self._name[x]} {problem.yard(x.goal)})"])
            for x in self._cut.parcels
            if x.goal
        ]
        rows += [
            FactRow([f"(lot-at {self._name[lot]} {self._site[lot.stays]} released)"])
            for lot in self._cut.run_of
            if lot.stays
        ]
        for name, entry in problem.entries.items():
            if entry.binding:
                rows.append(
                    FactRow([f"(entry-booked {name})"], timed.describe(self._instance, entry))
                )
        for site, product, tonnes in self._cut.uncut[:1]:
            what = f"{plain(tonnes)} t of {self._instance.products[product].label}"
            remark = f"cannot be met: no source for {what} at {sites[site].label}"
            rows.append(FactRow([f"(parcel-in raw-0 {problem.yard(site)})"], remark))
        return rows or [FactRow([f"(parcel-in raw-0 {EVERYWHERE})"], "nothing is needed")]

    def _sites(self) -> Iterator[FactRow]:
        for site, name in self._site.items():
            yard = self._problem.yard(site)
            places = [f"(lot-at {lot} {name} released)" for lot in (yard, EVERYWHERE)]
            yield FactRow([f"(yard-of {yard} {name})", *places])

    def _resources(self) -> Iterator[FactRow]:
        makers = (one for run in self._cut.lots for one in self._problem.makers(run))
        lines = dict.fromkeys(f"(line-idle {self._site[site]} {line})" for site, line, _ in makers)
        yield FactRow([] if self._uses["hours"] else list(lines))
        yield FactRow([f"(parked {self._based(vehicle)})" for vehicle in self._problem.vehicles])
        if self._uses["wasteful"]:
            names = (self._problem.names.vehicles[vehicle] for vehicle in self._problem.vehicles)
            yield FactRow([f"(accepts {name} good-fit)" for name in names])

    def _based(self, vehicle: str) -> str:
        base = self._instance.vehicles[vehicle].base
        return f"{self._problem.names.vehicles[vehicle]} {self._site[base]}"

    def _routes(self) -> Iterator[FactRow]:
        ways_home = {}
        for route in self._problem.routes:
            base, to = self._site[route.origin], self._site[route.destination]
            park, back = self._problem.park(route), self._problem.days_back(route)
            parks = [f"(parks-at {base} {to} {park})"] * self._uses["returns"]
            yield FactRow([self._number(route.round_trip - back, "travel-days", base, to), *parks])
            ways_home[park, base] = back
        for (park, base), days in ways_home.items():
            if days:
                yield FactRow(
                    [f"(way-home {park} {base})", self._number(days, "travel-days", park, base)]
                )

    def _lots(self) -> Iterator[FactRow]:
        problem = self._problem
        for run in self._cut.lots:
            name, own = self._name[run], (run, *run.byproducts)
            facts = [
                f"(can-make {line} {self._site[s]} {name})" for s, line, _ in problem.makers(run)
            ]
            if self._uses["products"] and not self._uses["storage"]:
                facts.append(f"(lot-of {name} {self._product[run.product]})")
            for word, others in (
                ("input", problem.inputs[run]),
                ("byproduct", problem.extras[run]),
            ):
                numbered = zip(slots(len(others)), others, strict=True)
                facts += [f"({word}{n}-of {other} {name})" for n, other in numbered]
            for lot in own:
                facts.append(f"(comes-out-as {self._name[lot]} {problem.state(lot)})")
                if days := self._instance.products[lot.product].quarantine:
                    facts.append(self._number(days, "quarantine-days", self._name[lot]))
                if self._uses["lot_windows"]:
                    covered = own if lot is run else (lot,)
                    due = min(self._terms.deadline or FOREVER, *(one.due for one in covered))
                    opens = max(one.opens for one in covered)
                    facts += self._window(f"(may-make {self._name[lot]})", opens, due)
            yield FactRow(facts)
        yield FactRow([f"(comes-out-as {name} released)" for name in problem.void])

    def _window(self, fact: str, opens: int, closes: int) -> list[str]:
        span = (opens, None if closes >= FOREVER else closes)
        return timed.window_facts(fact, [span], self._terms.grace)

    def _parcels(self) -> Iterator[FactRow]:
        problem, sites = self._problem, self._site
        for parcel in self._cut.parcels:
            name, home = self._name[parcel], problem.home(parcel)
            places = [(home, site) for site in self._cut.starts(parcel)]
            places += [(problem.yard(to), to) for _, to in parcel.ways]
            facts = [f"(parcel-in {name} {home})"]
            facts += [f"(may-lie-in {name} {lot} {sites[site]})" for lot, site in places]
            for origin, to in parcel.ways:
                action = "send" if to in self._instance.centres else "share"
                facts.append(f"({action}-lane {sites[origin]} {sites[to]} {name})")
            for vehicle in parcel.vehicles:
                facts.append(f"(can-carry {self._based(vehicle)} {name})")
                if self._uses["wasteful"]:
                    fit = "poor-fit" if vehicle in parcel.wasteful else "good-fit"
                    facts.append(f"(fit-of {problem.names.vehicles[vehicle]} {name} {fit})")
            if self._uses["parcel_windows"]:
                facts += self._window(f"(may-use {name})", parcel.opens, parcel.closes)
            yield FactRow(list(dict.fromkeys(facts)))
        for site, (first, *others) in problem.cargoes:
            numbered = enumerate(others, 2)
            yield FactRow([f"(cargo{n}-of {other} {first} {sites[site]})" for n, other in numbered])

    def _raw(self) -> Iterator[FactRow]:
        problem, raw = self._problem, set(self._problem.raw)
        uses = [(site, names) for run, names in problem.inputs.items() for site in run.sites]
        yield FactRow([f"(parcel-in {name} {EVERYWHERE})" for name in ("raw-0", *problem.raw)])
        yield FactRow(
            [
                f"(may-lie-in {name} {EVERYWHERE} {self._site[site]})"
                for site, names in (*uses, *problem.cargoes)
                for name in names
                if name in raw
            ]
        )
        yield FactRow([f"(may-use {name})" for name in problem.raw if self._uses["parcel_windows"]])

    def _windows(self) -> Iterator[FactRow]:
        problem, until, grace = self._problem, self._problem.calendar_end, self._terms.grace
        if self._uses["line_windows"]:
            yield from timed.line_windows(
                self._instance, problem.names, problem.lines, until, grace
            )
        for vehicle, name, route in self._journeys() if self._uses["trip_windows"] else ():
            closures = self._instance.vehicle_closures(vehicle)
            spans = start_windows(self._instance, closures, route.round_trip, until)
            fact = f"(may-go {name} {self._site[route.destination]})"
            yield FactRow(timed.window_facts(fact, spans, grace))

    def _journeys(self) -> Iterator[tuple[str, str, Route]]:
        for vehicle in self._problem.vehicles:
            name, base = (
                self._problem.names.vehicles[vehicle],
                self._instance.vehicles[vehicle].base,
            )
            yield from ((vehicle, name, r) for r in self._problem.routes if r.origin == base)

    def _clocks(self) -> Iterator[FactRow]:
        problem = self._problem
        for lot in self._cut.run_of:
            name = self._name[lot]
            if lot.keeps is None:
                yield FactRow([f"(is-fresh {name})"])
            else:
                yield FactRow(
                    [f"(clock-unset {name})", self._number(lot.keeps, "fresh-days", name)]
                )
        yield FactRow([f"(is-fresh {name})" for name in (EVERYWHERE, *problem.void)])
        yield FactRow(
            [f"(cut-from {self._name[x]} {problem.origin(x)})" for x in self._cut.parcels]
        )
        yield FactRow([f"(cut-from {name} {EVERYWHERE})" for name in problem.raw])

    def _storage(self) -> Iterator[FactRow]:
        problem, units = self._problem, self.units
        slack = GRAM if problem.exported else ZERO
        for (site, product), tonnes in problem.books.room.items():
            where = (self._site[site], self._product[product])
            yield FactRow(
                [self._number(units.down(tonnes + slack), "room", *where)], f"{plain(tonnes)} t"
            )
        yield self._number.rest(self._ample, "room", "site", "product")
        for one, name in self._name.items():
            kind = "lot" if isinstance(one, Lot) else "parcel"
            size = self._number(units.up(one.tonnes), f"{kind}-size", name)
            yield FactRow([f"({kind}-of {name} {self._product[one.product]})", size])
        yield FactRow([f"(parcel-of {name} {of})" for name, of in problem.raw.items()])
        yield FactRow([f"(lot-of {name} {of})" for name, of in problem.void.items()])
        for name, entry in problem.entries.items():
            taken = units.up(entry.tonnes if entry.binding else -entry.tonnes)
            store = f"{self._site[entry.node[0]]} {self._product[entry.node[1]]}"
            facts = [f"(entry-for {name} {store})", f"(entry-open {name})"]
            facts.append(self._number(taken, "room-taken", name))
            facts += timed.entry_window(entry, f"(may-book {name})", ZERO, self._terms.grace)
            yield FactRow(facts, timed.describe(self._instance, entry))

    def _prices(self) -> Iterator[FactRow]:
        yield FactRow(["(= (total-cost) 0)"])
        for run in () if self._uses["hours"] else self._cut.lots:
            own = (lot for lot in (run, *run.byproducts) if lot.product == run.product)
            tonnes = sum((lot.tonnes for lot in own), ZERO)
            for site in run.sites:
                price = self._terms.run_price(self._instance, site, run.product, tonnes)
                yield FactRow([self._number(price, "run-cost", self._site[site], self._name[run])])
        for vehicle, name, route in self._journeys():
            price = self._terms.trip_price(self._instance, vehicle, route)
            yield FactRow([self._number(price, "trip-cost", name, self._site[route.destination])])

    def _zeros(self) -> Iterator[FactRow]:
        uses = self._uses | {"no-hours": not self._uses["hours"]}
        for features, signature in _SIGNATURES:
            if all(uses[name] for name in features.split()):
                yield self._number.rest(0, *signature.split())
