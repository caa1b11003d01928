"""How much life a lot can have left when it gets somewhere, and what uses it up."""

from dairyplan.model.instance import Instance
from dairyplan.model.network.elements import Need, Store
from dairyplan.model.network.ways import Way, ways_to


def freshest(store: Store) -> tuple[int, Way] | None:
    """The most life that a new lot can have left in `store`; None if none can get there."""
    lives = [
        (output.life - output.usable - way.days, way)
        for way in ways_to(store)
        for output in (t.output(way.origin) for t in way.origin.entering if t.kind == "run")
    ]
    return max(lives, key=lambda pair: pair[0], default=None)


def life_against(instance: Instance, need: Need) -> str:
    """A sentence on how shelf life stands against a need."""
    found, product = freshest(need.store), instance.products[need.store.product]
    if found is not None and found[0] < need.life:
        return f"{told(instance, need.store, *found)}, and it needs {_days(need.life)}."
    if product.shelf_life is None:
        return f"Stock for {product.label} passes its use-by before it can serve."
    left = f" and must have {_days(need.life)} left" * bool(need.life)
    return f"{product.label} keeps {_days(product.shelf_life)}{left}, so earlier lots cannot serve."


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
