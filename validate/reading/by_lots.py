"""Steps as a planner prints them for the encoding by lots, whose names tell product and tonnes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.pddl_form import (
    BOOKKEEPING_ACTIONS,
    Portion,
    portion_called,
    quantity_name,
    whole_day,
)
from dairyplan.model.plan import Lot
from dairyplan.model.quantity import ZERO, exact
from dairyplan.validate.names import Names
from dairyplan.validate.reading.timeline import TimedAction

_PLACES = {"produce": 1, "quarantine": 1, "share": 3, "send": 3}
"""How many arguments come before the first lot or parcel."""


@exact
def in_short_form(
    actions: Sequence[TimedAction], instance: Instance, names: Names
) -> tuple[Sequence[TimedAction], dict[int, dict[str, Any]]]:
    """The actions without the bookkeeping, and by index more fields of their steps.

    Where runs book their hours, that gives their order, and all starts stand for whole days.
    """
    booked = {
        a.arguments[0].lower(): a.start for a in actions if a.name == "book-hours" and a.arguments
    }
    if booked:
        lots_made = ("".join(a.arguments[1:2]).lower() * (a.name == "produce") for a in actions)
        keys = (booked.get(lot, a.start) for lot, a in zip(lots_made, actions, strict=True))
        in_order = sorted(zip(keys, actions, strict=True), key=lambda pair: pair[0])
        actions = [action._replace(start=whole_day(action.start)) for _, action in in_order]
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
    details: dict[int, dict[str, Any]] = defaultdict(dict)
    places = Counter[object]()
    for action, portions in zip(actions, found, strict=True):
        if not portions:
            short += [] if action.name in BOOKKEEPING_ACTIONS else [action]
        for what, parts in _steps(action, portions):
            if named := tuple(lots(parts)):
                details[len(short)]["lots"] = named
            if line := _line_with_hours(action, instance, names):
                places[day := (action.arguments[2].lower(), action.start)] += 1
                details[len(short)] |= {"on_line": line, "sequence": places[day]}
            arguments = (*action.arguments[: _PLACES[action.name]], *what)
            short.append(_one_way(action._replace(arguments=arguments), instance, names))
    return short, details


def _line_with_hours(action: TimedAction, instance: Instance, names: Names) -> str | None:
    """Such a line's name ends in its place among those of its site."""
    if action.name != "produce" or len(action.arguments) < 6:
        return None
    site, product = names.sites[action.arguments[0]], names.products[action.arguments[4]]
    if site not in instance.sites or not instance.sites[site].lines_for(product):
        return None
    lines = {str(place): line for place, line in enumerate(instance.sites[site].lines, 1)}
    return lines.get(action.arguments[2].rpartition("-")[2], action.arguments[2])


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
