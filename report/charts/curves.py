"""The validator's stock levels, each with the demand, limits and orders that it is judged by."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dairyplan.model.instance import Arrival, Order, Storeroom
from dairyplan.report.charts.view import PlanView
from dairyplan.report.wording import figure, tonnes
from dairyplan.validate.figures.totals import Expiry
from dairyplan.validate.flow.levels import stock_levels
from dairyplan.validate.flow.rooms import fills, rooms_of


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
    safety_stock: float = 0
    store: Storeroom | None = None
    """If so, the curve is the room that is taken in it, and has no product."""

    def amount(self, level: float) -> str:
        """In tonnes, unless a store measures its room otherwise."""
        is_weight = self.store is None or set(self.store.holds.values()) == {1}
        return tonnes(level, 1) if is_weight else figure(level, 1)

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
        wanted = site.demand.get(product.id) or site.safety_stock.get(product.id)
        if not site.customer and (stocked or wanted or place in view.violations_at):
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
                safety_stock=float(site.safety_stock.get(product.id, 0)),
            )
            curves.append(curve)
    return curves


def store_curves(view: PlanView) -> list[Curve]:
    """How full each shared store is, against its capacity."""
    curves = []
    for site in view.instance.sites.values():
        for room in (room for room in rooms_of(site) if room.store is not None):
            shown = (fill for fill in fills(view.flow, room) if fill.time <= view.end)
            points = {0.0: 0.0} | {float(fill.time): float(fill.level) for fill in shown}
            times, levels, limit = list(points), list(points.values()), float(room.capacity)
            curve = Curve(site.id, "", times, levels, levels, 0, limit, None, (), (), ())
            curves.append(replace(curve, store=site.stores[room.store or ""]))
    return curves
