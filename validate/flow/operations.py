"""What each step does to stock, lines and vehicles, as far as its names let us tell."""

from decimal import Decimal
from functools import cache
from typing import NamedTuple

from dairyplan.model.instance import Instance, Line, Route, Site
from dairyplan.model.limits import MAX_DECIMALS, MAX_QUANTITY, MAX_STEPS
from dairyplan.model.plan import Lot, Plan, Step, Trip, line_with_hours, trips_of
from dairyplan.model.quantity import ZERO

MAX_START = 10 * MAX_STEPS
"""Room for the longest plan allowed, with its steps one after another."""
_ALONE = Trip([], None)


class Cell(NamedTuple):
    """One pile of stock: released, or `held` until a quarantine takes it."""

    site: str
    product: str
    held: bool = False


Resource = str | tuple[str, str]
"""A vehicle by its name, or a line without hours by its site and its first product."""

Amounts = tuple[tuple[Cell, Decimal], ...]


class Operation(NamedTuple):
    """A step that `takes` from piles at its start and `gives` to piles at its end."""

    position: int
    step: Step
    start: Decimal
    days: int
    end: Decimal
    takes: Amounts
    gives: Amounts
    """The step's own product, then any by-products."""
    resource: Resource | None
    free_at: Decimal
    lead: int
    """The position of the first load of its trip; otherwise its own."""
    route: Route | None = None
    line: Line | None = None
    """Of a run on a line with hours."""

    @property
    def keeps_until(self) -> Decimal:
        """The earliest use-by that the step can take."""
        return self.start if self.step.action == "produce" else self.end

    def named(self, product: str) -> dict[Decimal, Decimal]:
        """The tonnes that the step names of a product, by use-by; infinity stands for none."""
        tonnes: dict[Decimal, Decimal] = {}
        for lot in self.step.lots:
            if lot.product == product and is_usable(lot):
                use_by = Decimal("Infinity") if lot.use_by is None else lot.use_by
                tonnes[use_by] = tonnes.get(use_by, ZERO) + lot.tonnes
        return tonnes


def is_usable(lot: Lot) -> bool:
    """Whether a named lot's numbers are within the limits."""
    is_dated = lot.use_by is None or in_range(lot.use_by, 2 * MAX_START)
    return is_dated and in_range(lot.tonnes, MAX_QUANTITY) and lot.tonnes > 0


def operations_of(instance: Instance, plan: Plan) -> list[Operation]:
    """In the plan's order. A step whose numbers are unusable is left out."""
    cells = _Cells(instance)
    usable = [
        (position, step)
        for position, step in enumerate(plan.steps)
        if in_range(step.start, MAX_START) and in_range(step.quantity, MAX_QUANTITY)
        if step.quantity > 0
    ]
    may_share = "mixed" in instance.rules or instance.round_origins
    trips = trips_of(instance, [step for _, step in usable]) if may_share else {}
    operations = []
    for at, (position, step) in enumerate(usable):
        loads, route = trips.get(at, _ALONE)
        lead = usable[loads[0]][0] if loads else position
        operations.append(_operation(instance, cells, position, step, lead, route))
    return operations


def in_range(number: Decimal, limit: int | Decimal) -> bool:
    """Whether a number is finite, no larger than `limit` and not absurdly small."""
    if not number.is_finite() or number.copy_abs() > limit:
        return False
    return number.adjusted() >= -MAX_DECIMALS or not number


class _Cells(dict[tuple[str | None, str | None, bool], Cell | None]):
    """One shared object for each cell; None where the site or the product does not exist."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.of_run = cache(self._of_run)

    def _of_run(self, site: str, name: str) -> tuple[Amounts, Amounts, Resource | None]:
        """What a tonne takes and gives, and on which line."""
        products = self._instance.products
        if name not in products or site not in self._instance.sites:
            return (), (), None
        outputs = ((name, Decimal(1)), *products[name].byproducts.items())
        takes = ((self[site, p, False], q) for p, q in products[name].recipe.items())
        gives = ((self[site, p, bool(products[p].quarantine)], q) for p, q in outputs)
        return (
            tuple((cell, ratio) for cell, ratio in takes if cell and ratio),
            tuple((cell, ratio) for cell, ratio in gives if cell and ratio),
            line_of(self._instance.sites[site], name),
        )

    def __missing__(self, key: tuple[str | None, str | None, bool]) -> Cell | None:
        site, product, held = key
        known = site in self._instance.sites and product in self._instance.products
        self[key] = Cell(site or "", product or "", held) if known else None
        return self[key]


def _operation(
    instance: Instance, cells: _Cells, position: int, step: Step, lead: int, route: Route | None
) -> Operation:
    """A load whose trip has no `route` is taken to go alone."""
    site, name, tonnes = step.site, step.product, step.quantity
    start = step.start if step.start >= 0 else ZERO
    resource: Resource | None = None
    takes: Amounts = ()
    gives: Amounts = ()
    days, back, line = 1, 0, None
    if step.action == "produce":
        line = line_with_hours(instance, step)
        takes, gives, resource = cells.of_run(site, name)
        takes = tuple([(cell, tonnes * ratio) for cell, ratio in takes])
        gives = tuple([(cell, tonnes * ratio) for cell, ratio in gives])
    else:
        if step.action == "quarantine":
            days = instance.products[name].quarantine if name in instance.products else 0
            source, target = cells[site, name, True], cells[site, name, False]
        else:
            route = route or instance.route_between.get((site, step.destination or ""))
            days, back = (route.days, route.return_days) if route else (1, 0)
            source, target = cells[site, name, False], cells[step.destination, name, False]
            vehicle = instance.vehicles.get(step.vehicle or "")
            if route and vehicle and vehicle.base == site:
                resource = vehicle.name
        takes = ((source, tonnes),) if source and days else ()
        gives = ((target, tonnes),) if target and days else ()
    end = start + days
    resource = resource if step.start >= 0 else None
    free_at = end + back if back else end
    return Operation(
        position, step, start, days, end, takes, gives, resource, free_at, lead, route, line
    )


def line_of(site: Site, product: str) -> Resource | None:
    """The line without hours that makes a product, if there is one."""
    if product not in site.produces:
        return None
    shared = site.shared_line(product)
    return site.id, product if shared is None else site.shared_lines[shared][0]
