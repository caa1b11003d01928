"""Stock over time, for each site and product."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, exact
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.flow.graph import graph_of

_RELEASED, _HELD, _MATURING = range(3)


class Level(NamedTuple):
    """Tonnes once all that happens at `time` has happened. They hold until the next level."""

    time: Decimal
    released: Decimal
    held: Decimal
    in_quarantine: Decimal

    @property
    def stored(self) -> Decimal:
        """What counts towards the site's `storage`."""
        return self.released + self.held + self.in_quarantine


@exact
@collector_paused()
def stock_levels(instance: Instance, plan: Plan) -> dict[tuple[str, str], tuple[Level, ...]]:
    """A step curve from time 0 for each (site, product) that is stocked, touched or in demand.

    Where an invalid plan takes more than is there, the curve goes below zero.
    """
    flow = graph_of(instance, plan)
    changes: dict[tuple[str, str], list[tuple[Decimal, int, Decimal]]] = defaultdict(list)
    for (site, product, held), entries in flow.ledger.items():
        pile = _HELD if held else _RELEASED
        changes[site, product] += ((entry.time, pile, entry.change) for entry in entries)
    maturing = [
        (op.step.site, op.step.product, op.start, op.end, op.step.quantity)
        for op in flow.operations.values()
        if op.takes and op.step.action == "quarantine"
    ] + [
        (lot.site, lot.product, Decimal(lot.stored_from), Decimal(lot.at), lot.quantity)
        for lot in instance.arrivals
        if lot.stored_from is not None and lot.stored_from < lot.at
    ]
    for site, product, start, end, quantity in maturing:
        changes[site, product] += ((start, _MATURING, quantity), (end, _MATURING, -quantity))
    sites = {site: rank for rank, site in enumerate(instance.sites)}
    products = {product: rank for rank, product in enumerate(instance.products)}
    pairs = sorted(changes, key=lambda pair: (sites[pair[0]], products[pair[1]]))
    return {pair: _curve(changes[pair]) for pair in pairs}


def _curve(changes: list[tuple[Decimal, int, Decimal]]) -> tuple[Level, ...]:
    curve = []
    now, piles = ZERO, [ZERO] * 3
    for time, pile, change in sorted(changes):
        if time != now:
            curve.append(Level(now, *piles))
            now = time
        piles[pile] += change
    return (*curve, Level(now, *piles))
