"""Chooses the batches, lanes, vehicles and loads that a problem puts on offer."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from math import ceil

from dairyplan.generator.rules import Node
from dairyplan.generator.units import fitting_units, levels
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import earliest, upstream
from dairyplan.model.network.elements import FOREVER, Store, Task
from dairyplan.model.quantity import ZERO

_FEW_LOADS = 3


@dataclass(frozen=True)
class Offer:
    """Tonnes by (site, product) for runs and quarantines, and by (vehicle, product) for trips."""

    batches: Mapping[Node, Sequence[Decimal]]
    lots: Mapping[Node, Sequence[Decimal]]
    loads: Mapping[tuple[str, str], Sequence[Decimal]]
    lanes: Sequence[tuple[str, str, str]]
    """Origin, destination and product."""
    trips: Set[tuple[str, str]] | None = None
    """The only pairs of vehicle and destination allowed, if not all are."""


@dataclass(frozen=True)
class Measures:
    """How closely the quantities on offer follow the needs."""

    fit: bool = True
    """No batch or load is larger than what is needed beyond it."""
    remainders: bool = True
    """The part batch or part load that completes a need is on offer beside the full one."""


def choose_offer(
    network: Network, measures: Measures, only: Set[tuple[str, str]] | None = None
) -> Offer:
    """What leads to no need is left out, as are vehicles beyond those that a site could fill."""
    instance, sizes = network.instance, _Sizes(network, measures)
    batches: dict[Node, list[Decimal]] = {}
    lots: dict[Node, set[Decimal]] = defaultdict(set)
    lanes = []
    loads: dict[tuple[str, str], dict[str, set[Decimal]]] = defaultdict(lambda: defaultdict(set))
    trips: Counter[tuple[str, str]] = Counter()
    for task in sizes.tasks:
        (origin, site), product = task.ends, task.target.product
        if task.kind == "run":
            batches[site, product] = sorted(sizes.along(task, task.modes[0].size), reverse=True)
            for output in (output for output in task.outputs if output.ready > output.stored):
                lots[site, output.store.product] |= {
                    tonnes * output.ratio for tonnes in batches[site, product]
                }
            continue
        lanes.append((origin, site, product))
        for kind, capacity in {m.use.resource.name: m.size for m in task.modes if m.use}.items():
            amounts = sizes.along(task, capacity)
            loads[origin, kind][product] |= amounts
            trips[origin, kind] += ceil(sizes.need(task) / max(amounts)) + 1
    by_vehicle = {}
    allowed = {vehicle for vehicle, _ in only or ()}
    for vehicle in instance.vehicles.values():
        pool = (vehicle.base, vehicle.type)
        if trips[pool] > 0 if only is None else vehicle.name in allowed:
            trips[pool] -= not instance.vehicle_closures(vehicle.name)
            for product, amounts in loads[pool].items():
                by_vehicle[vehicle.name, product] = sorted(amounts, reverse=True)
    reach = {
        (name, to) for name in allowed for at, to, _ in lanes if at == instance.vehicles[name].base
    }
    held = {node: sorted(amounts, reverse=True) for node, amounts in lots.items()}
    return Offer(batches, held, by_vehicle, lanes, None if only is None or reach <= only else only)


def _shortfall(store: Store) -> Decimal:
    """The least that steps must bring to a store for its orders and its demand."""
    needs = [need for need in (*store.orders, store.demand) if need]
    changes = [(FOREVER if need.due is None else need.due, -need.tonnes) for need in needs]
    changes += [(supply.at, supply.tonnes) for supply in store.supplies]
    level = lowest = ZERO
    for _, change in sorted(changes, key=lambda event: (event[0], -event[1])):
        level += change
        lowest = min(lowest, level)
    return -lowest


def _supplied(store: Store) -> Decimal:
    return sum((supply.tonnes for supply in store.supplies), ZERO)


def _fed_from(stores: Iterable[Store]) -> dict[Store, int]:
    return earliest(((0, store) for store in stores), lambda task: True)


class _Sizes:
    """Which tasks can help, and the quantities worth their doing."""

    def __init__(self, network: Network, measures: Measures) -> None:
        instance, stores, self._measures = network.instance, network.stores.values(), measures
        self._short = {store: tonnes for store in stores if (tonnes := _shortfall(store))}
        self._renewable = _fed_from(
            o.store for t in network.tasks if not t.inputs for o in t.outputs
        )
        self._needs: dict[Store, Decimal] = defaultdict(Decimal)
        # Moving stock out of a store that would overflow helps, wanted or not.
        overfull = [s for s in stores if s.capacity is not None and _supplied(s) > s.capacity]
        most = max(map(_supplied, stores), default=ZERO)
        outlets = [(store, most) for store in _fed_from(overfull) if store not in overfull]
        for goal, tonnes in (*self._short.items(), *outlets):
            for store, factor in upstream(goal).items():
                self._needs[store] += tonnes * factor
        places = [*((site, site) for site in instance.sites), *instance.route_between]
        ranks = {key: rank for rank, key in enumerate((*places, *instance.products))}
        self.tasks = sorted(
            filter(self.need, network.tasks), key=lambda t: (ranks[t.ends], ranks[t.target.product])
        )
        sizes = [mode.size for task in network.tasks for mode in task.modes]
        self._grid = fitting_units([*levels(instance), *sizes, *self._needs.values()])

    def need(self, task: Task) -> Decimal:
        """The most tonnes of `task` that can help."""
        return max(self._needs.get(output.store, ZERO) / output.ratio for output in task.outputs)

    def along(self, task: Task, capacity: Decimal) -> set[Decimal]:
        ends = (*task.inputs, *((output.store, output.ratio) for output in task.outputs))
        full = min([capacity, *(s.capacity / ratio for s, ratio in ends if s.capacity is not None)])
        full = self._floor(full) or full or capacity
        need, target = self.need(task), task.target
        if self._measures.fit:
            full = min(full, self._ceiling(need))
        amounts = {full}
        # Elsewhere a remainder saves little, and the search takes it again and again.
        limited = target not in self._renewable or target.capacity is not None
        if self._measures.remainders and (limited or need <= _FEW_LOADS * full):
            own = ZERO if target in self._short else _supplied(target)
            exact = (self._short.get(target, ZERO), need, max(ZERO, need - own))
            amounts |= {min(full, self._ceiling(tonnes % full)) for tonnes in exact}
            for store, ratio in task.inputs:
                if store not in self._renewable and (scarce := _supplied(store) / ratio) < need:
                    amounts.add(self._floor(scarce % full))
        return amounts - {ZERO}

    def _floor(self, tonnes: Decimal) -> Decimal:
        return self._grid.tonnes(self._grid.down(tonnes))

    def _ceiling(self, tonnes: Decimal) -> Decimal:
        return self._grid.tonnes(self._grid.up(tonnes))
