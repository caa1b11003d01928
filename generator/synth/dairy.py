"""Recipes, shared lines, shelf life, mixed loads and costs for a synthetic instance.

None of them stops the simple plan that `rules` describes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from dairyplan.generator.synth.draw import Draw
from dairyplan.model.instance import Instance

_SHARES = tuple(map(Decimal, ("0.05", "0.1", "0.2")))
_MOST_MIN_LIFE = 2
_LONGEST_TRIP = 3
_LIFE_OF_ONE_LOT = 13
"""Days in which the simple plan gets a released lot to its use, with the life needed there."""


def with_recipes(draw: Draw, instance: Instance, makers: Mapping[str, Sequence[str]]) -> Instance:
    """Some base products become second inputs, made where they are used, and by-products."""
    products, sites = dict(instance.products), dict(instance.sites)
    bases = [name for name, product in products.items() if not product.recipe]
    derived = [name for name in products if name not in bases]
    if not derived:
        return instance
    spare = [name for name in bases if name != products[derived[0]].made_from]
    sides = draw.share(spare, 4)
    mains = [name for name in bases if name not in sides]
    for name in draw.share(mains, 4):
        products[name] = replace(
            products[name], byproducts={draw.one(sides or derived): _SHARES[0]}
        )
    for name in (
        draw.share([n for n in derived if products[n].made_from not in sides], 2) if sides else ()
    ):
        side, product = draw.one(sides), products[name]
        inputs = {**product.recipe, side: draw.one(_SHARES)}
        products[name] = replace(product, made_from=None, ratio=Decimal(1), inputs=inputs)
        for plant in makers[name]:
            sites[plant] = replace(
                sites[plant], produces={side: Decimal(20), **sites[plant].produces}
            )
    return replace(instance, products=products, sites=sites)


def side_products(instance: Instance) -> set[str]:
    """Second inputs and by-products. They lie about in the simple plan, so they get no limits."""
    products = instance.products.values()
    return {name for p in products for name in (*list(p.recipe)[1:], *p.byproducts)}


def with_shared_lines(draw: Draw, instance: Instance) -> Instance:
    sites = dict(instance.sites)
    if all(len(site.produces) < 2 for site in sites.values()):
        first = next(iter(sites.values()))
        other = [name for name in instance.products if name not in first.produces][:1]
        sites[first.id] = replace(
            first, produces={**first.produces, **dict.fromkeys(other, Decimal(20))}
        )
    for key in draw.share([site.id for site in sites.values() if len(site.produces) > 1], 2):
        sharing = draw.some(list(sites[key].produces), draw.whole(2, 3))
        sites[key] = replace(sites[key], shared_lines={"vat": tuple(sharing)})
    return replace(instance, sites=sites)


def with_shelf_life(
    draw: Draw, instance: Instance, choices: Sequence[str], longest_wait: Mapping[str, int]
) -> Instance:
    products, sites = dict(instance.products), dict(instance.sites)
    for name in draw.share(choices, 2):
        needed = max(_LIFE_OF_ONE_LOT, longest_wait[name] + _LONGEST_TRIP + _MOST_MIN_LIFE)
        life = products[name].quarantine + needed + draw.whole(0, 7)
        products[name] = replace(products[name], shelf_life=life)
    for key, site in sites.items():
        dated = [name for name in site.demand if products[name].shelf_life is not None]
        lives = {name: draw.whole(1, _MOST_MIN_LIFE) for name in draw.share(dated, 2)}
        sites[key] = replace(site, min_life=lives)
    return replace(instance, products=products, sites=sites)


def with_mixed_loads(instance: Instance) -> Instance:
    truck = replace(instance.vehicle_types["truck"], mixed=True)
    return replace(instance, vehicle_types={**instance.vehicle_types, "truck": truck})


def with_costs(draw: Draw, instance: Instance) -> Instance:
    """With each vehicle's CO2, so that every objective can be asked for."""

    def cents(least: int, most: int) -> Decimal:
        return Decimal(draw.whole(least, most)) / 100

    kinds = {}
    for key, size in (("truck", 3), ("van", 2)):
        kinds[key] = replace(
            instance.vehicle_types[key],
            co2_per_km=cents(26 * size, 30 * size),
            cost_per_trip=Decimal(draw.whole(30 * size, 50 * size)),
            cost_per_km=cents(40 * size, 50 * size),
        )
    products = {k: replace(p, holding_cost=cents(50, 300)) for k, p in instance.products.items()}
    sites = {
        key: replace(
            site,
            run_cost={name: Decimal(10 * draw.whole(10, 40)) for name in site.produces},
            unit_cost={name: Decimal(draw.whole(20, 60)) for name in site.produces},
        )
        for key, site in instance.sites.items()
    }
    return replace(instance, products=products, vehicle_types=kinds, sites=sites, currency="EUR")
