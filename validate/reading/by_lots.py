"""Steps as a planner prints them for the encoding by lots, whose names tell product and tonnes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.pddl_form import BOOKKEEPING_ACTIONS, Portion, portion_called, quantity_name
from dairyplan.model.plan import Lot
from dairyplan.model.quantity import ZERO, exact
from dairyplan.validate.names import Names
from dairyplan.validate.reading.timeline import TimedAction

_PLACES = {"produce": 1, "quarantine": 1, "share": 3, "send": 3}
"""How many arguments come before the first lot or parcel."""


@exact
def in_short_form(
    actions: Sequence[TimedAction], instance: Instance, names: Names
) -> tuple[Sequence[TimedAction], dict[int, tuple[Lot, ...]]]:
    """The actions without the bookkeeping, and by index the perishable lots that they take."""
    found = [
        _portions(action, lambda word: names.products[word] in instance.products)
        for action in actions
    ]
    if not any(found):
        return actions, {}
    made = {
        portion.origin: action.start
        for action, portions in zip(actions, found, strict=True)
        for portion in portions[:1] + _byproducts(action, portions)
        if action.name == "produce"
    }
    dated = {lot.product for lot in instance.arrivals if lot.use_by is not None}

    def lots(portions: list[Portion]) -> Iterator[Lot]:
        for portion in portions:
            product = names.products[portion.product]
            life = instance.products[product].shelf_life if product in instance.products else None
            if portion.origin.startswith("by"):
                yield Lot(product, Decimal(portion.origin[2:]), portion.tonnes)
            elif life is not None and portion.origin in made:
                yield Lot(product, made[portion.origin] + 1 + life, portion.tonnes)
            elif life is None and product in dated:
                yield Lot(product, None, portion.tonnes)

    short: list[TimedAction] = []
    taken = {}
    for action, portions in zip(actions, found, strict=True):
        if not portions:
            short += [] if action.name in BOOKKEEPING_ACTIONS else [action]
        for what, parts in _steps(action, portions):
            if named := tuple(lots(parts)):
                taken[len(short)] = named
            arguments = (*action.arguments[: _PLACES[action.name]], *what)
            short.append(_one_way(action._replace(arguments=arguments), instance, names))
    return short, taken


def _one_way(action: TimedAction, instance: Instance, names: Names) -> TimedAction:
    """By lots, a `send` may last until its vehicle is home."""
    if action.name != "send":
        return action
    origin, to = (names.sites[word] for word in action.arguments[1:3])
    route = instance.route_between.get((origin, to))
    if route and action.duration == route.round_trip:
        return action._replace(duration=Decimal(route.days))
    return action


def _portions(action: TimedAction, is_product: Callable[[str], bool]) -> list[Portion]:
    rest = action.arguments[_PLACES.get(action.name, len(action.arguments)) :]
    if not rest or portion_called(rest[0]) is None or is_product(rest[0]):
        return []
    return [
        portion
        for portion in map(portion_called, dict.fromkeys(map(str.lower, rest)))
        if portion is not None
    ]


def _byproducts(action: TimedAction, portions: list[Portion]) -> list[Portion]:
    """The lots in a run's arguments from which it takes no parcel."""
    sources = {portion.origin for portion in portions if portion.number is not None}
    return [p for p in portions[1:] if p.number is None and p.origin not in sources]


def _steps(
    action: TimedAction, portions: list[Portion]
) -> Iterator[tuple[tuple[str, str], list[Portion]]]:
    """The product and quantity of each step in an action, and what that step takes."""
    if not portions:
        return
    first, parcels = portions[0], [p for p in portions if p.number is not None]
    if action.name == "produce":
        own = [
            lot for lot in (first, *_byproducts(action, portions)) if lot.product == first.product
        ]
        yield (first.product, quantity_name(sum((lot.tonnes for lot in own), ZERO))), parcels
        return
    loads: dict[str, list[Portion]] = defaultdict(list)
    for portion in parcels or [first]:
        loads[portion.product].append(portion)
    for product, parts in loads.items():
        yield (product, quantity_name(sum((part.tonnes for part in parts), ZERO))), parts
