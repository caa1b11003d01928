"""An instance as plain dicts and lists, with the keys of the YAML format, and back."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import PurePath
from typing import Any

from dairyplan.model import values
from dairyplan.model.assemble import Assembler
from dairyplan.model.consistency import check_consistency
from dairyplan.model.instance import Closure, Instance
from dairyplan.model.notation import describe
from dairyplan.model.quantity import plain
from dairyplan.model.schema import FORMAT, check_shape
from dairyplan.model.source import Findings, check_format

_SITE_TABLES: tuple[str, ...] = ("produces", "stock", "fleet", "demand", "storage")
_SITE_TABLES += ("min_life", "run_cost", "unit_cost", "shared_lines")


def from_document(doc: object, source: str = "") -> Instance:
    """Check a document and build its instance. `InputError` lists all that is wrong in it."""
    return checked(doc, Findings(source))


def checked(document: object, findings: Findings) -> Instance:
    """As `from_document`, for a reader that may have findings of its own."""
    findings.document = document
    if not isinstance(document, Mapping):
        what = "nothing" if document is None else describe(document)
        fix = "It needs products and sites. `dairyplan init FILE` writes one to start from."
        raise findings.stop(None, f"this is not an instance: it holds {what}.", fix)
    check_format(document.get("format"), FORMAT, findings)
    parsed = check_shape(document, findings)
    name = values.label(PurePath(findings.file).stem[:100]) or "instance"
    instance = Assembler(parsed, findings).instance(name)
    check_consistency(instance, findings)
    if len(findings):
        raise findings.error()
    return replace(instance, notes=findings.notes)


def to_document(instance: Instance, *, dates: bool = False) -> dict[str, Any]:
    """The instance without its defaults. Numbers are `int` or `Decimal`.

    With `dates`, an instance that has a `start_date` gives its times as calendar dates.
    """

    def when(time: int | None) -> int | date | None:
        return (instance.date_at(time) if dates and time is not None else None) or time

    def closure(c: Closure) -> dict[str, Any]:
        start = None if c.weekdays and not c.start else when(c.start)
        what = _given(site=c.site, product=c.product, vehicle=c.vehicle, **{"from": start})
        names = [values.WEEKDAYS[day][:3] for day in sorted(c.weekdays)]
        return what | _given(to=when(c.end), weekdays=names)

    products = {
        p.id: _given(
            label=_unless(p.label, p.id),
            quarantine=p.quarantine or None,
            made_from=p.made_from,
            ratio=_unless(p.ratio, 1),
            max_wait=p.max_wait,
            shelf_life=p.shelf_life,
            holding_cost=p.holding_cost,
            inputs=p.inputs,
            byproducts=p.byproducts,
        )
        for p in instance.products.values()
    }
    vehicle_types = {
        t.id: _given(label=_unless(t.label, t.id), capacity=t.capacity, co2_per_km=t.co2_per_km)
        | _given(cost_per_trip=t.cost_per_trip, cost_per_km=t.cost_per_km, mixed=t.mixed or None)
        for t in instance.vehicle_types.values()
    }
    sites = {
        s.id: _given(label=_unless(s.label, s.id), **{key: getattr(s, key) for key in _SITE_TABLES})
        for s in instance.sites.values()
    }
    routes = [
        {"from": r.origin, "to": r.destination}
        | _given(days=r.days, km=r.km, return_days=r.return_days or None)
        for r in instance.routes
    ]
    arrivals = [
        _given(site=a.site, product=a.product, quantity=a.quantity, at=when(a.at))
        | _given(stored_from=when(a.stored_from), waited=a.waited or None, use_by=when(a.use_by))
        for a in instance.arrivals
    ]
    orders = [
        _given(site=o.site, product=o.product, quantity=o.quantity, due=when(o.due))
        | _given(min_life=o.min_life)
        for o in instance.orders
    ]
    return (
        _given(format=FORMAT, name=instance.name)
        | _given(horizon=instance.horizon, start_date=instance.start_date)
        | _given(currency=instance.currency or None)
        | _given(objective=_unless(instance.objective, "makespan"))
        | {"products": products, "vehicle_types": vehicle_types, "sites": sites, "routes": routes}
        | _given(arrivals=arrivals, orders=orders, closed=list(map(closure, instance.closed)))
    )


def _unless(value: object, default: object) -> object:
    return None if value == default else value


def _given(**entries: object) -> dict[str, Any]:
    return {key: _simple(value) for key, value in entries.items() if value not in (None, {}, [])}


def _simple(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _simple(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else Decimal(plain(value))
    return value
