"""Why an instance is impossible, found at once and without a solver.

Every obstacle is a proof. No obstacle is no promise: timing is left to the planners.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Need, Store
from dairyplan.model.network.ways import Way, ways_to
from dairyplan.model.quantity import GRAM, ZERO, exact, json_number, plain
from dairyplan.planners.diagnosis.reasons import Reason, listed, why_cut_off, why_no_more
from dairyplan.planners.diagnosis.shelf_life import freshest, told
from dairyplan.planners.schedule.allocation.graph import Graph
from dairyplan.planners.schedule.allocation.matching import Matching
from dairyplan.planners.schedule.legs import Leg

_ENDLESS = Decimal("Infinity")


@dataclass(frozen=True)
class Obstacle:
    """`kind` is no-maker, no-input, no-route, no-vehicle, closed, stock, shelf-life or storage."""

    kind: str
    site: str
    product: str
    message: str
    fix: str
    short: Decimal | None = None
    """The tonnes that are lacking, or that there is no room for."""

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "site": self.site,
            "product": self.product,
            "short": None if self.short is None else json_number(self.short),
            "message": self.message,
            "fix": self.fix,
        }


@exact
def obstacles(instance: Instance) -> list[Obstacle]:
    """Each demand or order that no plan can meet, and each storage limit that none can keep."""
    network = Network(instance)
    found = list(_Supply(network).shortages())
    blamed = {(obstacle.site, obstacle.product) for obstacle in found}
    return [
        *found,
        *(o for o in _too_old(network) if (o.site, o.product) not in blamed),
        *_overflows(network),
    ]


class _Supply:
    """Matches needs to finite sources: stock, arrivals and lines that close for good."""

    def __init__(self, network: Network) -> None:
        self.network, self.instance = network, network.instance
        self.wanted: dict[Store, Decimal] = defaultdict(Decimal)
        for need in network.needs:
            self.wanted[need.store] += need.tonnes
        self.graph = graph = Graph(
            [component for component in network.components if not component.branching]
        )
        self.sizes = [lot.tonnes * graph.weight[lot.store.product] for lot in graph.supplies]
        self.stores = [store for store in self.wanted if store.product in graph.weight]
        self._closing: dict[Leg, int] = {}

    def shortages(self) -> Iterator[Obstacle]:
        for store, tonnes in self.wanted.items():
            # With several inputs or outputs, only what nothing leads to is plain to see.
            there = sum((lot.tonnes for lot in store.supplies), ZERO)
            if (
                store.product not in self.graph.weight
                and not store.entering
                and tonnes - there > GRAM
            ):
                yield self._too_little(store, there, why_no_more(self.network, store))
        reach = {index: self._sources(store) for index, store in enumerate(self.stores)}
        matching = Matching({index: sources or () for index, sources in reach.items()}, self.sizes)
        for index, sources in reach.items():
            store = self.stores[index]
            weight, tonnes = self.graph.weight[store.product], self.wanted[store]
            alone = sum((self.sizes[source] for source in sources or ()), ZERO) / weight
            if sources is not None and tonnes - alone > GRAM:
                yield self._too_little(store, alone, why_no_more(self.network, store))
            elif cut := self._cut_off(store):
                yield cut
            elif sources and (lacking := matching.take(index, tonnes * weight) / weight) > GRAM:
                rivals = [self.stores[other] for other in matching.blocked[0][1:]]
                yield self._contested(store, lacking, rivals)

    def _upstream(self, store: Store, every: bool = True) -> Iterator[Store]:
        queue, seen = [store], {store}
        for here in queue:
            yield here
            sources = [leg.source for leg in self.graph.into(here, every) if leg.source]
            queue += [source for source in sources if source not in seen]
            seen.update(sources)

    def _sources(self, store: Store) -> list[int] | None:
        """The finite sources that reach `store`; None if an endless one does."""
        likely = (
            leg for here in self._upstream(store, False) for leg in self.graph.into(here, False)
        )
        if any(leg.source is None and leg.ends is None for leg in likely):
            return None
        sources: list[int] = []
        for here in self._upstream(store):
            sources += self.graph.supplies_at(here)
            for leg in self.graph.into(here):
                if leg.source is None:
                    if leg.ends is None:
                        return None
                    if leg not in self._closing:
                        self._closing[leg] = len(self.sizes)
                        self.sizes.append(_lifetime(leg))
                    sources.append(self._closing[leg])
        return sources

    def _cut_off(self, store: Store) -> Obstacle | None:
        """Every way to the store closes for good before enough has come through."""
        if all(closure.end is not None for closure in self.instance.closed):
            return None
        stores = list(self._upstream(store))
        legs = [leg for here in stores for leg in self.graph.into(here)]
        through = {leg: _lifetime(leg) for leg in legs if leg.ends is not None}
        if not through:
            return None
        # Each sweep gives true upper bounds, so a few are enough even where routes form loops.
        most: dict[Store | None, Decimal] = defaultdict(lambda: _ENDLESS)
        for here in 3 * stores[::-1]:
            there = [lot.tonnes for lot in here.supplies]
            inflows = (
                min(through.get(leg, _ENDLESS), most[leg.source] / leg.ratio)
                for leg in self.graph.into(here)
            )
            most[here] = sum([*there, *inflows], ZERO)
        if self.wanted[store] - most[store] <= GRAM:
            return None
        return self._too_little(store, most[store], why_cut_off(self.instance, list(through)))

    def _too_little(self, store: Store, most: Decimal, reason: Reason) -> Obstacle:
        if not most:
            message = f"{self._needs(store)}, but {reason.text}."
            fix = f"{reason.fix}, or take it off the demand and orders."
            return Obstacle(
                reason.kind, store.site, store.product, message, fix, self.wanted[store]
            )
        most = _down(most)
        message = f"{self._needs(store)}, but at most {plain(most)} t can get there: {reason.text}."
        fix = f"{reason.fix}, or ask for at most {plain(most)} t."
        kind = "stock" if reason.kind == "no-maker" else reason.kind
        return Obstacle(kind, store.site, store.product, message, fix, self.wanted[store] - most)

    def _contested(self, store: Store, lacking: Decimal, rivals: list[Store]) -> Obstacle:
        reason = why_no_more(self.network, store)
        lacking = self.wanted[store] - _down(self.wanted[store] - lacking)
        others = listed([self._needs(rival) for rival in rivals])
        message = (
            f"{self._needs(store)}, but is {plain(lacking)} t short because {others} "
            f"from the same stock, and {reason.text}."
        )
        fix = f"{reason.fix}, or ask for {plain(lacking)} t less."
        return Obstacle("stock", store.site, store.product, message, fix, lacking)

    def _needs(self, store: Store) -> str:
        site, product = self.instance.sites[store.site], self.instance.products[store.product]
        ordered = self.wanted[store] - site.demand.get(product.id, 0)
        orders = f" ({plain(ordered)} t of it for orders)" if ordered else ""
        return f"{site.label} needs {plain(self.wanted[store])} t of {product.label}{orders}"


def _down(tonnes: Decimal) -> Decimal:
    return tonnes // GRAM * GRAM


def _lifetime(leg: Leg) -> Decimal:
    """At least as much as a leg that closes for good can ever put through."""
    end, total = leg.ends or 0, ZERO
    for mode in leg.modes:
        day = None if mode.use is None else mode.use.calendar.next_open(0, leg.busy)
        while mode.use is not None and day is not None and day < end:
            total += mode.size * len(mode.use.resource.units)
            day = mode.use.calendar.next_open(day + leg.busy, leg.busy)
    return total


def _too_old(network: Network) -> Iterator[Obstacle]:
    """Needs that no new lot reaches with enough life, and that the stock in hand cannot cover."""
    instance, seen = network.instance, set()
    for need in network.needs if "shelf_life" in instance.rules else ():
        if need.store in seen or not (spoilt := _spoilt(need.store, need.life, set())):
            continue
        if (short := need.tonnes - _fresh_supplies(need)) > GRAM:
            seen.add(store := need.store)
            site, product = instance.sites[store.site].label, instance.products[store.product].label
            wish = f" with {need.life} day{'s' * (need.life != 1)} of life left" * bool(need.life)
            cause = told(instance, *spoilt)
            message = f"{site} needs {plain(need.tonnes)} t of {product}{wish}, but {cause}."
            fix = "Lower min_life, lengthen shelf_life, or add a quicker route or a nearer plant."
            yield Obstacle("shelf-life", store.site, store.product, message, fix, short)


def _spoilt(store: Store, life: int, seen: set[Store]) -> tuple[Store, int, Way] | None:
    """A store on every way to this one that no new lot reaches fresh enough, if there is one."""
    if store in seen or (best := freshest(store)) is None:
        return None
    if best[0] < life:
        return store, *best
    causes = []
    for way in ways_to(store):
        for task in (task for task in way.origin.entering if task.kind == "run"):
            if task.output(way.origin).life - task.output(way.origin).usable - way.days >= life:
                inputs = (source for source, _ in task.inputs if not _is_stocked(source))
                found = (_spoilt(source, 0, seen | {store}) for source in inputs)
                if (cause := next(filter(None, found), None)) is None:
                    return None
                causes.append(cause)
    return causes[0]


def _is_stocked(store: Store) -> bool:
    return any(way.origin.supplies for way in ways_to(store))


def _fresh_supplies(need: Need) -> Decimal:
    lots = ((lot, lot.at + way.days) for way in ways_to(need.store) for lot in way.origin.supplies)
    fresh = (lot for lot, there in lots if lot.use_by - max(there, need.opens) >= need.life)
    return sum((lot.tonnes for lot in fresh), ZERO)


def _overflows(network: Network) -> Iterator[Obstacle]:
    instance = network.instance
    for site in instance.sites.values():
        for name, limit in site.storage.items():
            label, demand = instance.products[name].label, site.demand.get(name, ZERO)
            room = f"has room for only {plain(limit)} t"
            if demand - limit > GRAM:
                message = f"{site.label} must end with {plain(demand)} t of {label}, but {room}."
                fix = f"Raise its storage to {plain(demand)} t, or turn some demand into orders."
                yield Obstacle("storage", site.id, name, message, fix, demand - limit)
                continue
            time, stuck = _least_peak(network.store(site.id, name))
            if stuck - limit > GRAM:
                message = (
                    f"{site.label} holds at least {plain(stuck)} t of {label} at time {time}, "
                    f"however fast it is moved or used, but {room}."
                )
                fix = f"Raise its storage to {plain(stuck)} t, or lower its stock or arrivals."
                yield Obstacle("storage", site.id, name, message, fix, stuck - limit)


def _least_peak(store: Store) -> tuple[int, Decimal]:
    """When a store's stock peaks, and how high, if every line and vehicle draws on it flat out."""
    rates: dict[object, tuple[Decimal, int]] = {}
    for task in store.leaving:
        ratio = next(ratio for source, ratio in task.inputs if source is store)
        for use, size in ((mode.use, mode.size) for mode in task.modes if mode.use):
            wave, days = rates.get(use.resource, (ZERO, FOREVER))
            rates[use.resource] = (
                max(wave, size * ratio * len(use.resource.units)),
                min(days, use.busy),
            )
    changes = [(lot.stored_from, lot.tonnes) for lot in store.supplies]
    changes += [(lot.use_by, -lot.tonnes) for lot in store.supplies if lot.use_by < FOREVER]
    changes += [(order.due or 0, -order.tonnes) for order in store.orders]

    def least(time: int) -> Decimal:
        gone = sum(wave * (time // days + 1) for wave, days in rates.values())
        return sum((tonnes for at, tonnes in changes if at <= time), ZERO) - gone

    time = max(sorted({0, *(at for at, _ in changes)}), key=least)
    return time, least(time)
