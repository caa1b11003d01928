"""Saying, in the user's own labels, why no more of a product can reach a site."""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from dairyplan.model.instance import Instance, Route
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import Store
from dairyplan.model.quantity import plain
from dairyplan.planners.schedule.legs import Leg

_MOST_NAMED = 4


class Reason(NamedTuple):
    """A clause, and a fix that lacks its full stop."""

    kind: str
    text: str
    fix: str


def listed(names: Sequence[str], word: str = "and") -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def why_no_more(network: Network, store: Store) -> Reason:
    """The obstacle that is nearest to being no obstacle, for a store with no endless source."""
    instance, site, name = network.instance, store.site, store.product
    label, there = instance.products[name].label, instance.sites[site].label
    lines = [p.id for p in instance.products.values() if name == p.id or name in p.byproducts]
    makers = {s.id: p for s in instance.sites.values() for p in lines if s.makes(p)}
    holders = [lot.store.site for lot in network.supplies if lot.store.product == name]
    gaps = dict(_gaps_from(network, store))
    for maker in makers:
        if maker in gaps and gaps[maker] is None:
            return _why_idle(network, maker, makers[maker])
    # Stock that can already get there is not the problem.
    origins = [s for s in dict.fromkeys([*makers, *holders]) if s not in gaps or gaps[s]]
    for origin, gap in gaps.items():
        if gap and origin in origins:
            return _why_not_carried(network, gap, name)
    if origins:
        starts = listed([instance.sites[origin].label for origin in origins], "or")
        text = f"no route leads from {starts}, where {label} is made or kept, to {there}"
        fix = f"Add a route from {instance.sites[origins[0]].label} to {there} (each is one-way)"
        return Reason("no-route", text, fix)
    text = f"no site makes {label}" + ("" if holders else " or has any in stock")
    return Reason("no-maker", text, f"Add {label} to a site's `produces` or `stock`")


def why_cut_off(instance: Instance, legs: Sequence[Leg]) -> Reason:
    """Name the lines and fleets on the way that close for good."""
    closing: dict[str, None] = {}
    for leg in legs:
        site = instance.sites[leg.resource[0].site].label
        what = "transport" if leg.is_trip else "the line"
        label = instance.products[leg.target.product].label
        closing[f"{what} for {label} at {site} closes for good from time {leg.ends}"] = None
    return Reason("closed", listed(list(closing)), "Give a closure an end (`to`)")


def _gaps_from(network: Network, store: Store) -> Iterator[tuple[str, Route | None]]:
    """Each site with routes to the store, and the first route on the way that nothing can drive.

    Sites with the fewest such routes come first.
    """
    routes = network.instance.routes
    heap: list[tuple[int, str, int]] = [(0, store.site, -1)]
    seen = set()
    while heap:
        count, site, gap = heappop(heap)
        if site in seen:
            continue
        seen.add(site)
        yield site, routes[gap] if count else None
        for index, route in enumerate(routes):
            if site in route.stops:
                driven = _can_drive(network, route, store.product)
                heappush(heap, (count + (not driven), route.origin, gap if driven else index))


def _can_drive(network: Network, route: Route, product: str) -> bool:
    return any(
        fleet.calendar.next_open(0, route.round_trip) is not None
        for fleet, _ in network.carriers(route.origin, product)
    )


def _why_not_carried(network: Network, route: Route, product: str) -> Reason:
    instance = network.instance
    label, base = instance.products[product].label, instance.sites[route.origin].label
    onward = instance.sites[route.destination].label
    if network.carriers(route.origin, product):
        text = f"every vehicle at {base} that carries {label} is closed for any trip to {onward}"
        return Reason("closed", text, "Shorten a vehicle's closure")
    text = f"no vehicle based at {base} can carry {label} to {onward}"
    able = [v.label for v in instance.vehicle_types.values() if v.capacity.get(product, 0) > 0]
    if able:
        return Reason("no-vehicle", text, f"Add {listed(able, 'or')} to the `fleet` of {base}")
    fix = f"Give a vehicle type at {base} a `capacity` for {label}"
    return Reason("no-vehicle", text, fix)


def _why_idle(network: Network, site: str, name: str) -> Reason:
    instance = network.instance
    product, plant = instance.products[name], instance.sites[site].label
    runs = [task for task in network.store(site, name).entering if task.kind == "run"]
    calendar = runs[0].uses[0].calendar if runs else network.line_calendar(site, name)
    for line in instance.sites[site].lines_for(name) if not runs else ():
        making = line.makes[name]
        if (hours := making.setup_hours + making.least / making.rate) > line.most_hours:
            text = (
                f"the smallest run of {product.label} takes {plain(round(hours, 2))} h on "
                f"{line.id} at {plant}, which has {plain(line.most_hours)} h a day"
            )
            return Reason("closed", text, f"Give {line.id} more hours, or a smaller least run")
    if not product.recipe or calendar.next_open(0, 1) is None:
        text = f"the line for {product.label} at {plant} is closed for good"
        since = calendar.ends(1)
        return Reason(
            "closed",
            text + (f" from time {since}" if since else ""),
            "Give the closure an end (`to`)",
        )
    stores = [network.store(site, each) for each in product.recipe]
    lacking = min(stores, key=lambda store: bool(store.entering or store.supplies))
    cause, source = why_no_more(network, lacking), instance.products[lacking.product].label
    text = f"{plant} makes {product.label} from {source}, and {cause.text}"
    return Reason("no-input", text, cause.fix)
