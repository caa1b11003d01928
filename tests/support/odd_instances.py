"""Hypothesis strategies for instances with awkward ids, long decimals and every plant rule."""

from datetime import date
from decimal import Decimal

from hypothesis import strategies as st

from dairyplan.model.document import from_document
from dairyplan.model.instance import fold
from dairyplan.model.text import trimmed

ODD_IDS = [
    *("no", "on", "true", "null", "~", "007", "1.10", "3", "1e3", "1,200", "2027-03-01", "<<"),
    *(
        "São João",
        "Queijo  Prato",
        "奶酪",
        "جبنة",
        "сыр",
        "🧀",
        "İ",
        "straße",
        "at",
        "and",
        "q21_168",
    ),
    *("=1+1", "+a", "-b", "@c", "'=d", "'", '"', "a,b", "a;b", "a|b", "a: b", "#x", "[x]", "{x}"),
    *("*x", "&x", "!x", "%x", "a\\b", "a.b", "<r>x</r>", "<b>&amp;", "{=A1}", "#N/A", "site", "id"),
]

_letters = st.characters(categories=("L", "N", "P", "S"), include_characters=" ")
ids = (st.sampled_from(ODD_IDS) | st.text(_letters, min_size=1, max_size=8)).filter(trimmed)
amounts = st.sampled_from(
    ["0", "1", "21.168", "1200", "0.000001", "20.000000000000004", "1000000000", "1e-20"]
).map(Decimal) | st.decimals(0, 5000, places=3)
days = st.integers(0, 400)


def _names(most):
    return st.lists(ids, min_size=1, max_size=most, unique_by=lambda name: fold(trimmed(name)))


def _record(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


@st.composite
def instances(draw):
    products, kinds, sites = draw(_names(4)), draw(_names(2)), draw(_names(3))
    product, site = st.sampled_from(products), st.sampled_from(sites)
    tonnes = st.dictionaries(product, amounts)
    fleet = st.dictionaries(st.sampled_from(kinds), st.integers(0, 3))
    lot = {"site": site, "product": product, "quantity": amounts}
    document = draw(
        _record(
            {"name": ids},
            horizon=days,
            start_date=st.dates(date(1990, 1, 1), date(2100, 1, 1)),
            arrivals=st.lists(
                _record({**lot, "at": days}, stored_from=st.just(0), waited=days), max_size=2
            ),
            orders=st.lists(_record({**lot, "due": days}), max_size=2),
        )
    )
    document["products"] = {}
    for index, name in enumerate(products):
        entry = draw(_record(label=ids, quarantine=days, max_wait=days))
        if index and draw(st.booleans()):
            entry |= {"made_from": products[index - 1], "ratio": draw(amounts.filter(bool))}
        document["products"][name] = entry
    kind = _record(label=ids, capacity=tonnes, co2_per_km=amounts)
    document["vehicle_types"] = {name: draw(kind) for name in kinds}
    tables = dict.fromkeys(("produces", "stock", "demand", "storage"), tonnes)
    document["sites"] = {name: draw(_record(label=ids, fleet=fleet, **tables)) for name in sites}
    route = _record({"days": st.integers(1, 9)}, km=amounts, return_days=days)
    document["routes"] = [
        {"from": a, "to": b, **draw(route)}
        for a in sites
        for b in sites
        if a != b and draw(st.booleans())
    ]

    what = _record({"site": site}, product=product)
    if vehicles := list(from_document(document).vehicles):
        what |= _record({"vehicle": st.sampled_from(vehicles)})
    when = _record({"from": st.integers(0, 9)}, to=st.integers(10, 50))
    if "start_date" in document:
        week = st.lists(st.sampled_from(["mon", "sat", "sun"]), min_size=1)
        when |= _record({"weekdays": week}, to=st.integers(10, 50))
    document["closed"] = [draw(what) | draw(when) for _ in range(draw(st.integers(0, 3)))]
    return from_document(document)
