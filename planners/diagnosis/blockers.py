"""What holds up an order that cannot be met. Each reason is tested: lifting it must help."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Closure, Instance, Line, Site
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component, upstream
from dairyplan.model.network.elements import Need, Store
from dairyplan.model.quantity import plain
from dairyplan.planners.diagnosis.impossible import moment, tonnes_of
from dairyplan.planners.diagnosis.shelf_life import life_against
from dairyplan.planners.exact.models.criteria import Criteria
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable, extent

_MORE = 10
"""A lifted capacity is so many times as large."""
_MOST_REASONS = 3
_SMALL = 3000
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class _Lift(NamedTuple):
    instance: Instance
    text: Callable[[Need], str]
    kind: str = ""
    line: tuple[str, str] | None = None
    """The site and the line whose hours it adds to."""


def order_model(components: Sequence[Component], horizon: int) -> TimeIndexed:
    """An open-ended model. A small one gets the inequalities that count trips."""
    criteria = Criteria(("trips",) if extent(components, horizon) <= _SMALL else ())
    return TimeIndexed(components, horizon, criteria, strict=0, open_ended=True)


def blockers(
    instance: Instance, components: Sequence[Component], short: Mapping[Need, Decimal], clock: Clock
) -> dict[Need, str]:
    """For each order that is `short`, sentences on what would make it less so."""
    products = {store.product for component in components for store in component.stores}
    stores = {store: None for order in short for store in upstream(order.store)}
    reasons: dict[Need, list[tuple[str, str]]] = defaultdict(list)
    for lift in _lifts(instance, list(stores), max(order.due or 0 for order in short)):
        if not clock.left:
            break
        left, hours = _shortfalls(instance, lift, products, clock.share(0.5))
        helps = left is not None and sum(left.values()) < float(sum(short.values())) - 1e-3
        for order, tonnes in short.items() if helps and left else ():
            # More life or more vehicles would only get round a closure.
            is_side_effect = lift.kind != "closed" and any(k == "closed" for k, _ in reasons[order])
            if (left or {}).get(order.index, 0) < float(tonnes) - 1e-3 and not is_side_effect:
                reasons[order].append((lift.kind, lift.text(order).replace("{hours}", hours)))
    return {o: " ".join(text for _, text in own[:_MOST_REASONS]) for o, own in reasons.items()}


def _shortfalls(
    instance: Instance, lift: _Lift, products: set[str], clock: Clock
) -> tuple[dict[int, float] | None, str]:
    """By order, under the lift. With a line's, also the fewest hours that it then needs more."""
    components = [
        replace(component, demands=[])
        for component in Network(lift.instance).components
        if component.orders and component.orders[0].store.product in products
    ]
    horizon = max((o.due or 0 for component in components for o in component.orders), default=0)
    if not affordable(components, horizon, clock):
        return None, ""
    model = order_model(components, horizon)
    slacks, program, more = model.order_slacks(), model.finish(), list[int]()
    for line, hours in model.lines.items():
        for day, terms in hours.used.items() if (line.site, line.name) == lift.line else ():
            more.append(column := program.column())
            program.row(
                [*terms, (column, -1)], upper=instance.line_hours(line.site, line.name, day)
            )
    costs = [(column, 1 - 0.01 * (order.due or 0) / (horizon + 1)) for column, order in slacks]
    program.minimise([*costs, *((column, 1e-4) for column in more)])
    if (values := program.solve(clock, slack=1e-7).values) is None:
        return None, ""
    lacking = plain(round(tonnes_of(sum(values[column] for column in more)), 2))
    return {order.index: values[column] for column, order in slacks}, lacking


def _lifts(instance: Instance, stores: Sequence[Store], due: int) -> Iterator[_Lift]:
    """Of the rules that bear on these stores, the most particular first."""
    sites = {store.site: instance.sites[store.site] for store in stores}
    closures: dict[object, list[Closure]] = defaultdict(list)
    for closure in (closure for closure in instance.closed if closure.start < due):
        vehicle = instance.vehicles.get(closure.vehicle or "")
        if (vehicle.base if vehicle else closure.site) in sites:
            closures[closure.site, closure.product, closure.line, closure.vehicle].append(closure)
    for own in closures.values():
        rest = tuple(closure for closure in instance.closed if closure not in own)
        yield _Lift(replace(instance, closed=rest), _said(_closed(instance, own)), "closed")
    for site in sites.values():
        products = [store.product for store in stores if store.site == site.id]
        for change, text, line in _site_lifts(instance, site, list(dict.fromkeys(products))):
            lifted = replace(instance, sites={**instance.sites, site.id: change})
            yield _Lift(lifted, _said(text), line=line and (site.id, line))  # type: ignore[arg-type]
    if any(store.perishable for store in stores):
        lifted = replace(
            instance,
            products={key: replace(p, shelf_life=None) for key, p in instance.products.items()},
            arrivals=tuple(replace(lot, use_by=None) for lot in instance.arrivals),
        )
        yield _Lift(lifted, lambda order: life_against(instance, order), "life")


def _site_lifts(
    instance: Instance, site: Site, products: Sequence[str]
) -> Iterator[tuple[Site, str, str | None]]:
    labels = {name: instance.products[name].label for name in products}
    for line in (line for line in site.lines.values() if not labels.keys().isdisjoint(line.makes)):
        lines = {**site.lines, line.id: replace(line, hours=Decimal(24 * _MORE))}
        text = f"The line {line.id} at {site.label} lacks {{hours}} h by then."
        yield replace(site, lines=lines), text, line.id
        if any(making.batch or making.min_run > 1e-3 for making in line.makes.values()):
            lines = {**site.lines, line.id: _any_size(line)}
            text = (
                f"Runs on {line.id} at {site.label} cannot be small enough, or of the right size."
            )
            yield replace(site, lines=lines), text, None
    for name in (name for name in products if name in site.produces):
        rate = site.produces[name]
        text = f"{site.label} makes only {plain(rate)} t of {labels[name]} a day."
        yield replace(site, produces={**site.produces, name: rate * _MORE}), text, None
    for name in (name for name, made in site.shared_lines.items() if labels.keys() & set(made)):
        others = {key: made for key, made in site.shared_lines.items() if key != name}
        text = f"The line {name} at {site.label} makes one product a day."
        yield replace(site, shared_lines=others), text, None
    if any(site.fleet.values()):
        fleet = {kind: count * _MORE for kind, count in site.fleet.items()}
        yield (
            replace(site, fleet=fleet),
            f"{site.label} has too few vehicles on the days that count.",
            None,
        )
    for name in (name for name in products if name in site.storage):
        storage = {key: room for key, room in site.storage.items() if key != name}
        text = f"{site.label} has room for only {plain(site.storage[name])} t of {labels[name]}."
        yield replace(site, storage=storage), text, None
    for store in (store for store in site.stores.values() if labels.keys() & store.holds.keys()):
        stores = {key: other for key, other in site.stores.items() if other is not store}
        yield (
            replace(site, stores=stores),
            f"The store {store.id} at {site.label} is too small.",
            None,
        )


def _any_size(line: Line) -> Line:
    makes = {
        name: replace(m, batch=None, min_run=Decimal("0.001")) for name, m in line.makes.items()
    }
    return replace(line, makes=makes)


def _said(text: str) -> Callable[[Need], str]:
    return lambda _: text


def _closed(instance: Instance, closures: Sequence[Closure]) -> str:
    first = closures[0]
    if first.vehicle is not None:
        what = f"The vehicle {first.vehicle}"
    else:
        what = instance.sites[first.site or ""].label
        if first.line or first.product:
            line = first.line or f"for {instance.products[first.product or ''].label}"
            what = f"The line {line} at {what}"
    spans = []
    for closure in closures:
        days = ", ".join(f"{_WEEKDAYS[day]}s" for day in sorted(closure.weekdays))
        since = f"from {moment(instance, closure.start)}" if closure.start or not days else ""
        until = "" if closure.end is None else f"to {moment(instance, closure.end)}"
        spans.append(" ".join(filter(None, (days and f"on {days}", since, until))))
    state = f"has only {plain(first.hours)} h a day" if first.hours else "is closed"
    return f"{what} {state} {' and '.join(spans)}."
