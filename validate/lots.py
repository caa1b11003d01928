"""Naming a step's lots only where the default rule would take others."""

from dataclasses import replace

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Lot, Plan
from dairyplan.model.quantity import exact
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.flow.allocation import allocate, by_use_by
from dairyplan.validate.flow.ledger import ledger_of
from dairyplan.validate.flow.operations import operations_of
from dairyplan.validate.flow.pile import NEVER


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
            names[take.taker] = names.get(take.taker, ()) + tuple(
                Lot(take.cell.product, None if use_by == NEVER else use_by, tonnes)
                for use_by, tonnes in sorted(by_use_by(take.parts).items())
            )
    steps = (
        step if step.lots == names.get(at, ()) else replace(step, lots=names.get(at, ()))
        for at, step in enumerate(plan.steps)
    )
    return replace(plan, steps=tuple(steps))
