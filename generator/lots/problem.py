"""The objects that stand for a cut, and the parts of the domain that it needs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from dairyplan.generator.layout import FactRow, named_row
from dairyplan.generator.lots.elements import Cut, Lot, Parcel
from dairyplan.generator.rules import Books, RuleEntry, line_name, run_size
from dairyplan.generator.terms import Terms
from dairyplan.model.instance import Instance, Line, Route
from dairyplan.model.network.elements import FOREVER
from dairyplan.model.pddl_form import PddlNames, Portion, day_name

EVERYWHERE, NOTHING = "every-site", "nothing"
_SPARE_DAYS = 7


@dataclass
class LotsProblem:
    instance: Instance
    cut: Cut
    terms: Terms
    books: Books
    calendar_end: int
    entry_days: Decimal = Decimal("0.01")
    exported: bool = False
    """Whether it goes with a given plan, which may name any vehicle and any amount."""

    def __post_init__(self) -> None:
        self.names = PddlNames(self.instance)
        self.name = self._name_all()
        self.raw: dict[str, str] = {}
        """Parcels that stand for nothing and are at every site. They fill spare parameters, and
        each is of a product that stands for nothing in that parameter."""
        self.void: dict[str, str] = {}
        """Lots that stand for nothing."""
        runs, cargoes = self.cut.lots, self.cut.cargoes
        inputs = self._padded([run.inputs for run in runs], 1, self.raw, "raw")
        extras = self._padded([run.byproducts for run in runs], 0, self.void, "no-lot")
        self.inputs = dict(zip(runs, inputs, strict=True))
        self.extras = dict(zip(runs, extras, strict=True))
        loads = self._padded([cargo for _, cargo in cargoes], 1, self.raw, "raw")
        self.cargoes = [(site, names) for (site, _), names in zip(cargoes, loads, strict=True)]

    def _name_all(self) -> dict[Lot | Parcel, str]:
        products = self.names.products
        origins = {lot: f"lot{number}" for number, lot in enumerate(self.cut.run_of, 1)}
        names: dict[Lot | Parcel, str] = {
            lot: Portion(products[lot.product], lot.tonnes, origin).name
            for lot, origin in origins.items()
        }
        counts: Counter[str] = Counter()
        for parcel in self.cut.parcels:
            origin = "stock" if parcel.use_by == FOREVER else f"by{max(0, parcel.use_by)}"
            origin = origins[parcel.source] if isinstance(parcel.source, Lot) else origin
            counts[origin] += 1
            what = (products[parcel.product], parcel.tonnes, origin, counts[origin])
            names[parcel] = Portion(*what).name
        return names

    def _padded(
        self, groups: Sequence[Sequence[Lot | Parcel]], least: int, pads: dict[str, str], stem: str
    ) -> list[list[str]]:
        """The pads count down, as OPTIC tries the last name first.

        One pad fills all spare places of a group, unless storage is counted: OPTIC refuses a step
        that changes one number twice. In a pegged cut, the group's last parcel is named again.
        """
        most, padded, apart = max([least, *map(len, groups)]), [], bool(self.books.room)
        spare = [range(len(group) + 1, most + 1) for group in groups]
        number = len(pads) + sum(len(places) if apart else bool(places) for places in spare)
        width = len(str(number))
        for group, places in zip(groups, spare, strict=True):
            names = [self.name[one] for one in group]
            if names and self.cut.cargoes and not self.exported and stem == "raw":
                # Kairos compares vehicles only up to 512 state variables, and each pad is one.
                padded.append(names + names[-1:] * len(places))
                continue
            for place in places:
                if apart or place == places[0]:
                    pad, number = f"{stem}-{number:0{width}}", number - 1
                names.append(pad)
                pads[pad] = f"nothing-{stem}-{place}"
            padded.append(names)
        return padded

    @cached_property
    def vehicles(self) -> list[str]:
        """The smallest first, as a planner that takes the first would waste the large ones."""
        used = {vehicle for parcel in self.cut.parcels for vehicle in parcel.vehicles}
        own, types = self.instance.vehicles, self.instance.vehicle_types
        offered = (vehicle for vehicle in own if vehicle in used or self.exported)
        return sorted(offered, key=lambda vehicle: sum(types[own[vehicle].type].capacity.values()))

    @cached_property
    def routes(self) -> list[Route]:
        used = {way for parcel in self.cut.parcels for way in parcel.ways}
        return [route for way, route in self.instance.route_between.items() if way in used]

    @cached_property
    def lines(self) -> dict[tuple[str, str], str]:
        """The line of each site and product. Products that share a line have one.

        Sites call their lines alike: Kairos compares only runs that differ in a single argument.
        """
        return {
            (site, run.product): f"line_{self.names.products[name]}"
            for run in self.cut.lots
            for site in run.sites
            for name in [line_name(self.instance, site, run.product)]
        }

    def makers(self, run: Lot) -> Iterator[tuple[str, str, Line | None]]:
        """The site and the name of each line that can make a lot, and the line if it has hours."""
        for site in map(self.instance.sites.__getitem__, run.sites):
            for number, line in enumerate(site.lines.values(), 1):
                own = replace(site, lines={line.id: line}, produces={})
                if run_size(own, run.product, run.tonnes) == run.tonnes:
                    yield site.id, f"line_{self.names.sites[site.id]}-{number}", line
            if not site.lines_for(run.product):
                name = self.lines[site.id, run.product]
                yield site.id, f"{name}_{self.names.sites[site.id]}" if self.days else name, None

    @cached_property
    def days(self) -> range:
        """Those on which a run may start, if some line has hours."""
        instance, deadline = self.instance, self.terms.deadline
        if "lines" not in instance.rules:
            return range(0)
        last = max((order.due for order in instance.orders), default=0)
        if any(site.demand for site in instance.sites.values()):
            last += max((lot.at for lot in instance.arrivals), default=0) + _SPARE_DAYS
            last += sum(product.quarantine for product in instance.products.values())
            last += sum(route.days for route in self.routes) + 2 * len(self.cut.lots)
        return range(max(1, last if deadline is None else min(last, deadline)))

    @cached_property
    def entries(self) -> dict[str, RuleEntry]:
        entries = (entry for entry in self.books.entries if not entry.moves_stock)
        return {f"{entry.kind}-{number}": entry for number, entry in enumerate(entries, 1)}

    @cached_property
    def _dated(self) -> dict[str, bool]:
        lots, instance = self.cut.run_of, self.instance
        dated = any(lot.opens or lot.due < FOREVER for lot in lots)
        calendar = {
            "line_windows": any(instance.line_closures(*line) for line in self.lines),
            "trip_windows": any(map(instance.vehicle_closures, self.vehicles)),
            "lot_windows": dated or self.terms.deadline is not None,
            "parcel_windows": any(x.opens or x.closes < FOREVER for x in self.cut.parcels),
            "entries": bool(self.entries),
            "hours": bool(self.days),
        }
        return calendar | {
            "timed": any(calendar.values()),
            "clocks": any(lot.keeps is not None for lot in lots),
            "storage": bool(self.books.room),
        }

    @cached_property
    def features(self) -> dict[str, bool]:
        return self._dated | {
            "returns": any(self.days_back(route) for route in self.routes),
            "products": any(self._dated[key] for key in ("storage", "line_windows", "hours")),
            "round_trips": any(r.return_days > self.days_back(r) for r in self.routes),
            "metric": self.terms.priced,
            "wasteful": self._minds_fit,
        }

    @property
    def _minds_fit(self) -> bool:
        """Not where a date must be met, as any vehicle may then be the right one.

        Nor where the further parameter would be the 16th of a trip, which LPG refuses.
        """
        returns = any(self.days_back(route) for route in self.routes)
        is_full = returns and any(len(names) == 5 for _, names in self.cargoes)
        return not (self._dated["timed"] or is_full) and any(x.wasteful for x in self.cut.parcels)

    @cached_property
    def _onward(self) -> set[str]:
        """The sites at which a step may wait for a parcel."""
        users = {site for run in self.cut.lots if run.inputs for site in run.sites}
        return users | {route.origin for route in self.routes}

    def days_back(self, route: Route) -> int:
        """Of the drive back, as a step of its own, which planners handle badly.

        If nothing depends on when a trip arrives, it lasts until its vehicle is home instead.
        """
        matters = self.exported or any(self._dated.values()) or route.destination in self._onward
        return route.return_days if matters else 0

    def yard(self, site: str) -> str:
        return f"yard_{self.names.sites[site]}"

    def home(self, parcel: Parcel) -> str:
        source = parcel.source
        return self.name[source] if isinstance(source, Lot) else self.yard(source)

    def origin(self, parcel: Parcel) -> str:
        """The lot whose clock it runs on."""
        return self.name[parcel.source] if isinstance(parcel.source, Lot) else EVERYWHERE

    def park(self, route: Route) -> str:
        base = self.names.sites[route.origin]
        return f"days-away-{days}" if (days := self.days_back(route)) else base

    def state(self, lot: Lot) -> str:
        return "on-hold" if self.instance.products[lot.product].quarantine else "released"

    @cached_property
    def objects(self) -> dict[str, list[FactRow]]:
        names, sites = self.names, self.instance.sites.values()
        away = sorted({self.park(route) for route in self.routes if self.days_back(route)})
        made = self.instance.products.values()
        products = [named_row(names.products[p.id], p.id, p.label) for p in made]
        lines = list(
            dict.fromkeys(name for run in self.cut.lots for _, name, _ in self.makers(run))
        )
        products += [FactRow([NOTHING])] * bool(self.days)
        objects = {
            "site": [named_row(names.sites[s.id], s.id, s.label) for s in sites]
            + [FactRow(away, "where a vehicle is before it drives back")],
            "product": [*products, FactRow(sorted({*self.raw.values(), *self.void.values()}))]
            if self.features["products"]
            else [],
            "production-line": [FactRow(lines + ["line_none"] * (self.exported or not lines))],
            "vehicle": [FactRow([names.vehicles[v] for v in self.vehicles] or ["unknown-vehicle"])],
            "lot": [
                FactRow([self.name[lot] for lot in self.cut.run_of]),
                FactRow([*(self.yard(site.id) for site in sites), EVERYWHERE, *self.void]),
            ],
            "parcel": [
                FactRow([self.name[x] for x in self.cut.parcels]),
                FactRow(["raw-0", *self.raw]),
            ],
            "working-day": [FactRow([day_name(day) for day in self.days])],
            "calendar-entry": [FactRow(list(self.entries))],
        }
        return {kind: [row for row in rows if row.facts] for kind, rows in objects.items()}
