"""Checks across the keys of an assembled instance: recipes, shelf life, costs and the objective."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from dairyplan.model.instance import Instance, Route, VehicleType
from dairyplan.model.source import Findings, KeyPath, listing
from dairyplan.model.text import quoted


def check_consistency(instance: Instance, findings: Findings) -> None:
    _check_cycles(instance, findings)
    if len(findings):
        return  # What follows would blame sound keys for the gaps that faulty ones have left.
    _check_lives(instance, findings)
    _note_idle_costs(instance, findings)
    if lacking := missing_data(instance, instance.objective):
        findings.under(("objective",), *lacking)


def missing_data(instance: Instance, objective: str) -> tuple[str, str] | None:
    """What the instance lacks for this objective, as a message and a fix."""
    if objective == "cost" and not instance.has_costs:
        fix = "Add cost_per_trip, cost_per_km, run_cost, unit_cost or holding_cost."
        return "the objective is cost, but the instance has no costs.", fix
    if objective == "co2":
        for route, kind in _drives(instance):
            if kind.co2_per_km is None:
                message = f"the objective is co2, but {quoted(kind.id)} has no co2_per_km."
                return message, "Add it to that vehicle type."
            if route.km is None:
                return f"the objective is co2, but {_named(route)} has no km.", "Add its km."
    return None


def _drives(instance: Instance) -> Iterator[tuple[Route, VehicleType]]:
    for route in instance.routes:
        fleet = instance.sites[route.origin].fleet
        yield from ((route, instance.vehicle_types[kind]) for kind in fleet if fleet[kind])


def _named(route: Route) -> str:
    return f"the route from {quoted(route.origin)} to {quoted(route.destination)}"


def _check_cycles(instance: Instance, findings: Findings) -> None:
    # For each product, what it comes from and the key that says so.
    sources: dict[str, dict[str, KeyPath]] = {name: {} for name in instance.products}
    for name, product in instance.products.items():
        for source in product.recipe:
            short = findings.wrote(("products", name, "made_from"))
            key = ("made_from",) if short else ("inputs", source)
            sources[name][source] = ("products", name, *key)
            for byproduct in product.byproducts:
                sources[byproduct].setdefault(source, ("products", name, "byproducts", byproduct))
    while not findings.full:
        try:
            TopologicalSorter(sources).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
        else:
            return
        message = f"{quoted(cycle[0])} is made from itself, in a cycle of inputs: {listing(cycle)}."
        links = [sources[made].pop(source) for made, source in pairwise(cycle)]
        path = next((link for link in links if link[2] == "byproducts"), links[0])
        if path[2] == "byproducts":
            fix = "Give the by-product an id of its own, or take it off the input's tonnes."
        else:
            fix = f"Remove {path[2]} from the product that is made first."
        findings.under(path, message, fix)


def _check_lives(instance: Instance, findings: Findings) -> None:
    longest: dict[str, int] = {}
    for name, product in instance.products.items():
        if product.shelf_life is None:
            continue
        if product.shelf_life < product.quarantine:
            message = (
                f"the shelf life, {product.shelf_life}, is shorter than the quarantine,"
                f" {product.quarantine}: every lot would expire before its release."
            )
            fix = "Count the shelf life from the end of the run, with the quarantine in it."
            findings.under(("products", name, "shelf_life"), message, fix)
        else:
            longest[name] = product.shelf_life - product.quarantine
    dated = {name for name, product in instance.products.items() if product.shelf_life is not None}
    for lot in instance.arrivals:
        if lot.use_by is not None:
            dated.add(lot.product)
            if lot.product in longest:
                longest[lot.product] = max(longest[lot.product], lot.use_by - lot.at)

    undated: dict[str, KeyPath] = {}
    for path, name, days in _lives_needed(instance):
        if days > longest.get(name, days):
            message = (
                f"no lot of {quoted(name)} can have {days} days of life left:"
                f" the freshest has {longest[name]} when it is released."
            )
            findings.under(path, message, "Lower min_life, or correct the product's shelf_life.")
        elif name not in dated:
            undated.setdefault(name, path)
    for name, path in undated.items():
        findings.note_under(path, f"min_life has no effect: {quoted(name)} has no shelf_life.")


def _lives_needed(instance: Instance) -> Iterator[tuple[KeyPath, str, int]]:
    for site in instance.sites.values():
        for name, days in site.min_life.items():
            if days:
                yield ("sites", site.id, "min_life", name), name, days
    for index, order in enumerate(instance.orders):
        if order.min_life:
            yield ("orders", index, "min_life"), order.product, order.min_life


def _note_idle_costs(instance: Instance, findings: Findings) -> None:
    for site in instance.sites.values():
        for key, costs in (("run_cost", site.run_cost), ("unit_cost", site.unit_cost)):
            if idle := [name for name, cost in costs.items() if cost and name not in site.produces]:
                message = f"{key} has no effect for {listing(idle)}, which {site.id} does not make."
                findings.note_under(("sites", site.id, key, idle[0]), message)
