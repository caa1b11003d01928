"""The objects of a problem, by type."""

from collections import defaultdict

from dairyplan.generator.layout import FactRow, named_row
from dairyplan.generator.numeric.task import EMPTY, NOWHERE, OUTSIDE, NumericTask
from dairyplan.model.pddl_form import quantity_name


def declare(task: NumericTask) -> dict[str, list[FactRow]]:
    objects = {
        "site": _sites(task),
        "product": _products(task),
        "vehicle": _vehicles(task),
        "quantity": [FactRow([quantity_name(quantity) for quantity in task.quantities])],
    }
    objects["quantity"].append(FactRow([quantity for _, _, quantity in task.entries]))
    if task.returns or task.strangers or not task.quantities:
        objects["quantity"].append(FactRow([EMPTY]))
    for kind in ("site", "product", "vehicle"):
        # Some planners fail on a type with no object.
        if task.strangers or not objects[kind]:
            objects[kind].append(FactRow([f"unknown-{kind}"], "can do nothing"))
    return objects


def _sites(task: NumericTask) -> list[FactRow]:
    rows = [named_row(task.names.sites[s.id], s.id, s.label) for s in task.instance.sites.values()]
    away = sorted({task.parks(route)[1] for route in task.returns})
    if task.parking:
        rows.append(FactRow([NOWHERE]))
    if away:
        rows.append(FactRow(away, "where a vehicle is before it drives back"))
    if task.entries:
        rows.append(FactRow([OUTSIDE], "where arrivals come from and orders go"))
    return rows


def _products(task: NumericTask) -> list[FactRow]:
    products = task.instance.products.values()
    rows = [named_row(task.names.products[p.id], p.id, p.label) for p in products]
    held = [task.output_of(product.id) for product in products if product.quarantine]
    return [*rows, FactRow(held, "made, but not yet in quarantine"), FactRow(task.nothings)]


def _vehicles(task: NumericTask) -> list[FactRow]:
    pools = defaultdict(list)
    for vehicle in (task.instance.vehicles[name] for name in task.vehicles):
        pools[vehicle.base, vehicle.type].append(task.names.vehicles[vehicle.name])
    kinds, sites = task.instance.vehicle_types, task.instance.sites
    rows = [
        FactRow(names, f"{kinds[k].label} at {sites[s].label}") for (s, k), names in pools.items()
    ]
    if task.entries:
        rows.append(FactRow([name for _, name, _ in task.entries], "one for each entry"))
    return rows
