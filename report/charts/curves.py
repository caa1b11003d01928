"""The validator's stock levels, each with the demand, limits and orders that it is judged by."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from dairyplan.model.instance import Arrival, Order
from dairyplan.report.charts.view import PlanView
from dairyplan.validate.figures.totals import Expiry
from dairyplan.validate.flow.levels import stock_levels


@dataclass(frozen=True)
class Curve:
    site: str
    product: str
    times: Sequence[float]
    released: Sequence[float]
    on_site: Sequence[float]
    """Released, held and in quarantine together."""
    demand: float
    limit: float | None
    max_wait: int | None
    arrivals: Sequence[Arrival]
    orders: Sequence[Order]
    expiries: Sequence[Expiry]

    def level_at(self, time: float) -> float:
        return self.on_site[max(0, bisect_right(self.times, time) - 1)]


def stock_curves(view: PlanView) -> list[Curve]:
    """Those with something to show: goods that only pass through a site leave no stock."""
    instance = view.instance
    arrivals: dict[tuple[str, str], list[Arrival]] = defaultdict(list)
    orders: dict[tuple[str, str], list[Order]] = defaultdict(list)
    for lot in instance.arrivals:
        arrivals[lot.site, lot.product].append(lot)
    for order in instance.orders:
        orders[order.site, order.product].append(order)
    expiries: dict[tuple[str, str], list[Expiry]] = defaultdict(list)
    for expiry in view.explanation.expiries:
        expiries[expiry.site, expiry.product].append(expiry)
    curves = []
    for place, all_levels in stock_levels(instance, view.plan).items():
        site, product = instance.sites[place[0]], instance.products[place[1]]
        levels = [level for level in all_levels if level.time <= view.end]
        stocked = any(level.stored or level.released for level in levels)
        if stocked or site.demand.get(product.id) or place in view.violations_at:
            limit = site.storage.get(product.id)
            curve = Curve(
                *place,
                times=[float(level.time) for level in levels],
                released=[float(level.released) for level in levels],
                on_site=[float(level.stored) for level in levels],
                demand=float(site.demand.get(product.id, 0)),
                limit=None if limit is None else float(limit),
                max_wait=None if place in instance.wanted else product.max_wait,
                arrivals=arrivals[place],
                orders=orders[place],
                expiries=expiries[place],
            )
            curves.append(curve)
    return curves
