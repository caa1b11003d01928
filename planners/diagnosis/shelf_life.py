"""How much life a lot can have left when it gets somewhere, and what uses it up."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.network.elements import FOREVER, Need, Store, Task


class Way(NamedTuple):
    """From the store in which a lot starts, through these tasks."""

    origin: Store
    tasks: tuple[Task, ...]
    days: int


def ways_to(store: Store) -> Iterator[Way]:
    """The quickest way from each store of the same product, nearest first."""
    order = count()
    queue, seen = [(0, next(order), Way(store, (), 0))], set()
    while queue:
        if (way := heappop(queue)[2]).origin not in seen:
            seen.add(way.origin)
            yield way
            for task in (task for task in way.origin.entering if task.kind != "run"):
                longer = Way(task.inputs[0].store, (task, *way.tasks), way.days + task.days)
                heappush(queue, (longer.days, next(order), longer))


def freshest(store: Store) -> tuple[int, Way] | None:
    """The most life that a new lot can have left in `store`; None if none can get there."""
    lives = [
        (output.life - output.ready - way.days, way)
        for way in ways_to(store)
        for output in (t.output(way.origin) for t in way.origin.entering if t.kind == "run")
    ]
    return max(lives, key=lambda pair: pair[0], default=None)


def life_on_the_way(instance: Instance, need: Need) -> str:
    """A sentence on the life that the way to a need uses up; empty if life cannot be at fault."""
    found = freshest(need.store) if need.store.perishable else None
    if found is None or found[0] > FOREVER // 2:
        return ""
    lives = [lot.use_by for way in ways_to(need.store) for lot in way.origin.supplies]
    lives.append(1 + (instance.products[need.store.product].shelf_life or FOREVER))
    if need.due is not None and min(lives) >= need.due + need.life:
        return ""  # Even the oldest lot is fresh enough.
    return f"{told(instance, need.store, *found)}, and it needs {_days(need.life)}."


def told(instance: Instance, store: Store, life: int, way: Way) -> str:
    product = instance.products[store.product]
    stops = [way.origin.site, *(task.target.site for task in way.tasks if task.kind == "trip")]
    driving = sum(task.days for task in way.tasks if task.kind == "trip")
    route = " to ".join(instance.sites[site].label for site in stops)
    uses = [f"quarantine takes {_days(product.quarantine)}"] * bool(product.quarantine)
    uses += [f"the quickest route, {route}, takes {_days(driving)}"] * bool(driving)
    left = f"at most {_days(life)} left" if life >= 0 else f"expired {_days(-life)} before"
    clauses = ", ".join([f"{product.label} keeps {_days(product.shelf_life or 0)}", *uses])
    return f"{clauses}, so it has {left} when it gets to {instance.sites[store.site].label}"


def _days(number: int) -> str:
    return f"{number} day{'s' * (number != 1)}"
