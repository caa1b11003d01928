"""The lots of each step: which they are, and where a plan needs to name them."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Lot, Plan
from dairyplan.model.quantity import exact
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.flow.allocation import allocate, by_use_by
from dairyplan.validate.flow.graph import graph_of
from dairyplan.validate.flow.ledger import ledger_of
from dairyplan.validate.flow.operations import operations_of
from dairyplan.validate.flow.pile import NEVER, Part


class StepLots(NamedTuple):
    taken: tuple[Lot, ...]
    given: tuple[Lot, ...]

    @property
    def use_by(self) -> Decimal | None:
        """The earliest of the load that it carries, or that of the product that it makes."""
        own = (lot for lot in self.given if lot.product == self.given[0].product)
        return min((lot.use_by for lot in own if lot.use_by is not None), default=None)


@exact
def step_lots(instance: Instance, plan: Plan, position: int) -> StepLots:
    """What a step takes, and what it gives: its own product, then any by-products."""
    flow = graph_of(instance, plan)
    if position not in flow.operations:
        return StepLots((), ())
    own = plan.steps[position].product
    given = sorted(flow.given_by(position), key=lambda lot: lot.cell.product != own)
    return StepLots(_merged(flow.taken_by(position)), _merged([(o, o.tonnes) for o in given]))


def _merged(parts: list[Part]) -> tuple[Lot, ...]:
    return tuple(
        Lot(product, None if use_by == NEVER else use_by, tonnes)
        for product in dict.fromkeys(lot.cell.product for lot, _ in parts)
        for use_by, tonnes in sorted(
            by_use_by(part for part in parts if part[0].cell.product == product).items()
        )
    )


@exact
@collector_paused()
def prune_names(instance: Instance, plan: Plan) -> Plan:
    """The same steps taking the same lots. A plan that names a lot it cannot have is left alone."""
    if not any(step.lots for step in plan.steps):
        return plan
    operations = {op.position: op for op in operations_of(instance, plan)}
    piles = allocate(instance, operations, ledger_of(instance, operations.values()))
    names: dict[int, tuple[Lot, ...]] = {}
    for take in (take for pile in piles.values() for take in pile.takes):
        if not isinstance(take.taker, int):
            continue
        if take.absent or take.stale or take.is_short:
            return plan
        if not take.by_default:
            names[take.taker] = names.get(take.taker, ()) + _merged(take.parts)
    steps = (
        step if step.lots == names.get(at, ()) else replace(step, lots=names.get(at, ()))
        for at, step in enumerate(plan.steps)
    )
    return replace(plan, steps=tuple(steps))
