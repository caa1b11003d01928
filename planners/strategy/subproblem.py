"""The problem for one instalment: bring some tonnes of one product to one site.

It has no dates. What is busy or closed for too long is simply not in it.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.generator.numeric.encode import encode_numeric
from dairyplan.generator.numeric.offer import Measures
from dairyplan.generator.terms import Terms
from dairyplan.model.instance import Instance
from dairyplan.model.network.components import upstream
from dairyplan.model.network.elements import Mode, Store
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, kilos
from dairyplan.planners.strategy.availability import source_of
from dairyplan.planners.strategy.forms import Form


class Subgoal(NamedTuple):
    instance: Instance
    modes: Mapping[tuple[str, ...], Mode]
    """By the sites at which they start and end, the product, and the vehicle type if any."""
    exact: bool
    """Whether batches and loads should shrink to fit its demand, instead of being full."""
    direct: bool
    """Whether every trip in it goes straight to the goal."""

    def form(self, terms: Terms) -> Form:
        ways = {(origin, kind, to) for origin, to, _, kind in self.modes}
        vehicles = self.instance.vehicles.values()
        trips = {(v.name, to) for v in vehicles for *pool, to in ways if pool == [v.base, v.type]}
        measures = Measures(fit=self.exact, remainders=False)
        return Form("numeric", encode_numeric(self.instance, terms, measures, trips))

    def steps(self, plan: Plan) -> list[tuple[Mode, Decimal]]:
        """The runs and trips of its plan, in order. A quarantine is part of its run."""
        steps = []
        for step in sorted(plan.steps, key=lambda step: step.start):
            kind = self.instance.vehicles[step.vehicle].type if step.vehicle else ""
            key = (step.site, step.destination or step.site, step.product, kind)
            if step.action != "quarantine" and key in self.modes:
                steps.append((self.modes[key], step.quantity))
        return steps


def subproblem(
    whole: Instance,
    sizes: Mapping[Mode, Decimal],
    stock: Mapping[Store, Decimal],
    goal: Store,
    missing: Decimal,
    loads: int,
) -> Subgoal | None:
    """For up to `loads` loads of what is `missing`, with these modes and this stock."""
    factors = upstream(goal, {mode.task for mode in sizes}.__contains__)
    sizes = {mode: size for mode, size in sizes.items() if mode.task.target in factors}
    stock = {store: tonnes for store, tonnes in stock.items() if store in factors}
    last = [size for mode, size in sizes.items() if mode.task.target is goal]
    if not last:
        return None
    tonnes = min(missing, loads * min(last))
    exact = missing < max(last) and (missing <= min(last) or goal.capacity is not None)
    only_stock = all(mode.task.inputs for mode in sizes)
    if only_stock and (loads > 1 or exact or not _full_steps_reach(sizes, stock, goal)):
        # Ask for what one source is sure to yield.
        most = max((q / factors[store] for store, q in stock.items()), default=ZERO)
        least = min(size / factors[mode.task.target] for mode, size in sizes.items())
        tonnes, exact = min(tonnes, _floor(most), _floor(least) * loads), True
    if tonnes <= 0:
        return None
    modes = {_key(mode): mode for mode in sizes}
    direct = all(to == goal.site for _, to, _, kind in modes if kind)
    return Subgoal(_instance(whole, sizes, stock, goal, tonnes, loads), modes, exact, direct)


def _key(mode: Mode) -> tuple[str, ...]:
    kind = mode.use.resource.name if mode.use and mode.use.is_trip else ""
    return *mode.task.ends, mode.task.target.product, kind


def _floor(tonnes: Decimal) -> Decimal:
    return tonnes if tonnes == round(tonnes, 6) else kilos(tonnes)


def _full_steps_reach(
    sizes: Mapping[Mode, Decimal], stock: Mapping[Store, Decimal], goal: Store
) -> bool:
    """Whether full batches and loads can bring anything to the goal from this stock alone."""
    amounts: dict[Store | None, Decimal] = defaultdict(Decimal, stock.items())
    for mode, size in [*sizes.items()] * len(sizes):
        source, ratio = source_of(mode.task)
        moved = amounts[source] // (size * ratio) * size
        amounts[mode.task.target] = max(amounts[mode.task.target], moved)
    return amounts[goal] > 0


def _instance(
    whole: Instance,
    sizes: Mapping[Mode, Decimal],
    stock: Mapping[Store, Decimal],
    goal: Store,
    tonnes: Decimal,
    loads: int,
) -> Instance:
    tables: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(dict)
    fleets: dict[str, dict[str, int]] = defaultdict(dict)
    for mode, size in sizes.items():
        origin, site, product, kind = _key(mode)
        table = tables["capacity", kind] if kind else tables["produces", site]
        table[product] = min(size, table.get(product, size))
        fleets[origin] |= {kind: min(loads, whole.sites[origin].fleet[kind])} if kind else {}
    stores = {
        store for mode in sizes for store in (source_of(mode.task)[0], mode.task.target) if store
    }
    for store in sorted(stores - {goal}, key=lambda store: store.product):
        tables["stock", store.site][store.product] = there = stock.get(store, ZERO)
        tables["storage", store.site] |= (
            {store.product: max(store.capacity, there)} if store.capacity else {}
        )
    tables["demand", goal.site][goal.product] = tonnes
    sites = {
        site: replace(
            whole.sites[site],
            produces=tables["produces", site],
            stock=tables["stock", site],
            demand=tables["demand", site],
            storage=tables["storage", site],
            fleet=fleets[site],
            shared_lines={},
        )
        for site in sorted({store.site for store in stores})
    }
    products = {name: whole.products[name] for name in sorted({store.product for store in stores})}
    for name, made in products.items():
        if not made.recipe.keys() <= products.keys():
            products[name] = replace(made, made_from=None, inputs={})
    kinds = sorted({kind for fleet in fleets.values() for kind in fleet})
    ways = sorted({mode.task.ends for mode in sizes if mode.task.kind == "trip"})
    return Instance(
        f"An instalment of {goal.product} for {goal.site}",
        products,
        {k: replace(whole.vehicle_types[k], capacity=tables["capacity", k]) for k in kinds},
        sites,
        tuple(
            replace(r, return_days=0, km=r.driven)
            for r in map(whole.route_between.__getitem__, ways)
        ),
    )
