"""What each step does to stock, lines and vehicles, as far as its names let us tell."""

from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_DECIMALS, MAX_QUANTITY, MAX_STEPS
from dairyplan.model.plan import Plan, Step
from dairyplan.model.quantity import ZERO

MAX_START = 10 * MAX_STEPS
"""Room for the longest plan allowed, with its steps one after another."""


class Cell(NamedTuple):
    """One pile of stock: released, or `held` until a quarantine takes it."""

    site: str
    product: str
    held: bool = False


Resource = str | tuple[str, str]
"""A vehicle by its name, or a line by its site and product."""


class Operation(NamedTuple):
    """A step that takes `taken` from `source` at its start and adds to `target` at its end."""

    position: int
    step: Step
    start: Decimal
    days: int
    end: Decimal
    source: Cell | None
    taken: Decimal
    target: Cell | None
    resource: Resource | None
    free_at: Decimal


def operations_of(instance: Instance, plan: Plan) -> list[Operation]:
    """In the plan's order. A step whose numbers are unusable is left out."""
    cells = _Cells(instance)
    return [
        _operation(instance, cells, position, step)
        for position, step in enumerate(plan.steps)
        if in_range(step.start, MAX_START) and in_range(step.quantity, MAX_QUANTITY)
        if step.quantity > 0
    ]


def in_range(number: Decimal, limit: int | Decimal) -> bool:
    if not number.is_finite() or number.copy_abs() > limit:
        return False
    return number.adjusted() >= -MAX_DECIMALS or not number


class _Cells(dict[tuple[str | None, str | None, bool], Cell | None]):
    """One shared object for each cell; None where the site or the product does not exist."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def __missing__(self, key: tuple[str | None, str | None, bool]) -> Cell | None:
        site, product, held = key
        known = site in self._instance.sites and product in self._instance.products
        self[key] = Cell(site or "", product or "", held) if known else None
        return self[key]


def _operation(instance: Instance, cells: _Cells, position: int, step: Step) -> Operation:
    site, name, taken = step.site, step.product, step.quantity
    start = step.start if step.start >= 0 else ZERO
    product = instance.products.get(name)
    resource: Resource | None = None
    back = 0
    if step.action == "produce":
        days = 1
        source = cells[site, product.made_from if product else None, False]
        target = cells[site, name, bool(product and product.quarantine)]
        if product and source:
            taken *= product.ratio
        if target and name in instance.sites[site].produces:
            resource = (site, name)
    elif step.action == "quarantine":
        days = product.quarantine if product else 0
        source, target = (
            (cells[site, name, True], cells[site, name, False]) if days else (None, None)
        )
    else:
        route = instance.route_between.get((site, step.destination or ""))
        days, back = (route.days, route.return_days) if route else (1, 0)
        source, target = cells[site, name, False], cells[step.destination, name, False]
        vehicle = instance.vehicles.get(step.vehicle or "")
        if route and vehicle and vehicle.base == site:
            resource = vehicle.name
    end = start + days
    if step.start < 0:
        resource = None
    return Operation(
        position,
        step,
        start,
        days,
        end,
        source,
        taken,
        target,
        resource,
        end + back if back else end,
    )
