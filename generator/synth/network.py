"""Seeded synthetic instances of any size, connected and solvable by construction.

A product's first maker has a route to every centre that wants it and to every plant that derives
something from it, and every plant has a truck that carries everything. So a plan always exists.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal

from dairyplan.generator.synth.draw import Draw
from dairyplan.generator.synth.rules import add_rules
from dairyplan.model.errors import InputError, Problem, nearest
from dairyplan.model.instance import (
    PRODUCT_RULES,
    RULES,
    Instance,
    Product,
    Route,
    Site,
    VehicleType,
)
from dairyplan.model.quantity import exact

_MOST = {"plants": 4000, "products": 5000, "centres": 200}
_EVERY_RULE = (*RULES, *PRODUCT_RULES, "costs")
_GROUPS = {"all": RULES, "everything": _EVERY_RULE}
_QUARANTINES = (0, 2, 2, 3, 5, 8, 12, 20)
_RATIOS = tuple(map(Decimal, ("1", "1", "1.05", "1.25", "0.8")))
_RATES = tuple(map(Decimal, ("16", "20", "21.42", "40", "50", "80")))
_STOCKS = tuple(map(Decimal, ("10", "16", "25.5", "40")))
_DEEPEST = 3
_NEIGHBOURHOOD = 6
"""Plants that make or use one product lie this close together in the numbering."""


@exact
def synthesise(
    plants: int, products: int, centres: int = 1, seed: int = 0, rules: Iterable[str] = ()
) -> Instance:
    """A solvable instance in which products share plants and fleets.

    Args:
        plants: How many sites make products.
        products: How many products there are.
        centres: How many sites have a demand.
        seed: The same arguments give the same instance.
        rules: Plant rules to add. `"all"` stands for the five of `RULES`, and `"everything"` for
            those, `PRODUCT_RULES` and `"costs"`. Sites, routes and demand stay the same.
    """
    chosen = {rules} if isinstance(rules, str) else set(rules)
    sizes = {"plants": plants, "products": products, "centres": centres}
    if problems := [*_size_problems(sizes), *_rule_problems(chosen)]:
        raise InputError(*problems)
    draw = Draw(seed, "network")
    catalogue = _products(draw, products)
    plant_ids = [f"f{n}" for n in range(1, plants + 1)]
    centre_ids = [f"dc{n}" for n in range(1, centres + 1)]
    makers = _makers(draw, catalogue, plant_ids)
    buyers = _buyers(draw, list(catalogue), centre_ids)
    routes = _routes(draw, catalogue, makers, buyers, plant_ids, centre_ids)
    instance = Instance(
        f"synth-{plants}x{products}x{centres}-seed{seed}",
        catalogue,
        {
            "truck": VehicleType("truck", capacity={p: draw.tonnes(18, 24) for p in catalogue}),
            "van": VehicleType("van", capacity={p: draw.tonnes(10, 13) for p in catalogue}),
        },
        _sites(draw, makers, buyers, plant_ids, centre_ids),
        routes,
    )
    instance = _with_stock(draw, instance, makers, buyers)
    named = {rule for word in chosen for rule in _GROUPS.get(word, (word,))}
    return add_rules(instance, makers, named, seed)


def _size_problems(sizes: dict[str, int]) -> Iterator[Problem]:
    for name, count in sizes.items():
        if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= _MOST[name]:
            fix = f"Give a whole number from 1 to {_MOST[name]}."
            yield Problem(f"cannot make an instance with {count!r} {name}.", fix, place=name)


def _rule_problems(rules: set[str]) -> Iterator[Problem]:
    for rule in sorted(rules - {*_EVERY_RULE, *_GROUPS}):
        guess = nearest(rule, _EVERY_RULE)
        fix = (
            f"Did you mean {guess}?"
            if guess
            else f"Choose from {', '.join((*_EVERY_RULE, *_GROUPS))}."
        )
        yield Problem(f"there is no plant rule called {rule!r}.", fix, place="rules")


def _products(draw: Draw, count: int) -> dict[str, Product]:
    """Two thirds are made from nothing; the rest derive from an earlier product."""
    derived = (count + 1) // 3
    catalogue = {
        f"b{n}": Product(f"b{n}", quarantine=draw.one(_QUARANTINES))
        for n in range(1, count - derived + 1)
    }
    depth = dict.fromkeys(catalogue, 0)
    for name in (f"d{n}" for n in range(1, derived + 1)):
        inputs = [product for product in depth if depth[product] < _DEEPEST]
        source = inputs[-1] if draw.chance(0.2) else draw.one(inputs)
        catalogue[name] = Product(name, "", draw.one((0, 0, 1)), source, draw.one(_RATIOS))
        depth[name] = depth[source] + 1
    return catalogue


def _near(plants: list[str], plant: str) -> list[str]:
    index = int(plant[1:]) - 1
    return plants[max(0, index - _NEIGHBOURHOOD) : index + _NEIGHBOURHOOD + 1]


def _makers(draw: Draw, catalogue: dict[str, Product], plants: list[str]) -> dict[str, list[str]]:
    """Each product's plants. Every plant has a line, and shared plants link all products."""
    makers: dict[str, list[str]] = {}
    homes: list[str] = []
    busy: dict[str, None] = {}
    for name, product in catalogue.items():
        if product.made_from is None:
            homes = homes or draw.some(plants, len(plants))
            first = homes.pop()
        else:
            source = makers[product.made_from][0]
            first = source if draw.chance(0.4) else draw.one(_near(plants, source))
        others = draw.some(_near(plants, first), draw.one((0, 1, 1, 2)))
        if busy and product.made_from is None and busy.keys().isdisjoint([first, *others]):
            others[:1] = [draw.one(list(busy))]
        makers[name] = list(dict.fromkeys([first, *others]))
        busy |= dict.fromkeys(makers[name])
    for plant in plants:
        if plant not in busy:
            makers[draw.one(list(makers))].append(plant)
    return makers


def _buyers(draw: Draw, products: list[str], centres: list[str]) -> dict[str, list[str]]:
    """Each product's centres. No centre is left without a demand."""
    return {
        product: list(dict.fromkeys(centres[index :: len(products)] + draw.some(centres, 3)))
        for index, product in enumerate(products)
    }


def _routes(
    draw: Draw,
    catalogue: dict[str, Product],
    makers: dict[str, list[str]],
    buyers: dict[str, list[str]],
    plants: list[str],
    centres: list[str],
) -> tuple[Route, ...]:
    pairs: list[tuple[str, str]] = []
    for name, product in catalogue.items():
        first, *others = makers[name]
        pairs += [(first, centre) for centre in buyers[name]]
        pairs += [(plant, centre) for plant in others for centre in draw.some(buyers[name], 2)]
        if product.made_from is not None:
            pairs += [(makers[product.made_from][0], plant) for plant in makers[name]]
    pairs += [(p, draw.one(_near(plants, p))) for p in plants if draw.chance(0.2)]
    # Every plant serves a centre, so linking each centre to the one before connects the whole.
    supplier = {destination: origin for origin, destination in pairs}
    pairs += [(supplier[centres[n - 1]], centres[n]) for n in range(1, len(centres))]
    return tuple(_route(draw, *pair) for pair in dict.fromkeys(pairs) if pair[0] != pair[1])


def _route(draw: Draw, origin: str, destination: str) -> Route:
    days = draw.whole(1, 3)
    km = Decimal(days * draw.whole(100, 260))
    return Route(origin, destination, days, km, draw.whole(1, days) if draw.chance(0.25) else 0)


def _sites(
    draw: Draw,
    makers: dict[str, list[str]],
    buyers: dict[str, list[str]],
    plants: list[str],
    centres: list[str],
) -> dict[str, Site]:
    tables: dict[str, dict[str, Decimal]] = {site: {} for site in plants + centres}
    for product in makers:
        for plant in makers[product]:
            tables[plant][product] = draw.one(_RATES)
        for centre in buyers[product]:
            tables[centre][product] = Decimal(10 * draw.whole(6, 16))
    sites = {}
    for plant in plants:
        # A plant with many lines has more trucks, or its fleet alone would set every makespan.
        trucks = draw.whole(1, 3) + len(tables[plant]) // 4
        fleet = {"truck": trucks, "van": draw.whole(1, 3)}
        sites[plant] = Site(plant, produces=tables[plant], fleet=fleet)
    return sites | {centre: Site(centre, demand=tables[centre]) for centre in centres}


def _with_stock(
    draw: Draw, instance: Instance, makers: dict[str, list[str]], buyers: dict[str, list[str]]
) -> Instance:
    """Opening stock at some makers, never more in all than any one centre wants."""
    stock: dict[str, dict[str, Decimal]] = {site: {} for site in instance.sites}
    for product, plants in makers.items():
        room = min(instance.sites[centre].demand[product] for centre in buyers[product]) * 2 // 3
        for plant in plants:
            tonnes = draw.one(_STOCKS)
            if draw.chance(0.35) and tonnes <= room:
                stock[plant][product] = tonnes
                room -= tonnes
    sites = {key: replace(site, stock=stock[key]) for key, site in instance.sites.items()}
    return replace(instance, sites=sites)
