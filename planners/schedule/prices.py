"""Rough prices that steer insertion towards cheap and direct ways."""

from functools import lru_cache

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Criterion, Store, Task

DETOUR = 6.0
"""Days of earliness that a way of twice the least price is worth avoiding."""
_SWEEPS = 8


@lru_cache(maxsize=4096)
def detours(component: Component, criterion: Criterion) -> dict[Task, float]:
    """For each task that can ever start, how much dearer it is than the best way to its store."""
    tasks = {task: day for task in component.tasks if (day := component.start_of(task)) is not None}
    own = {task: _price(task, criterion) for task in sorted(tasks, key=tasks.__getitem__)}
    # Stock runs out, so a store that has some is no cheaper than one that makes it.
    least: dict[Store, float] = {supply.store: 0.0 for supply in component.supplies}
    least = {store: 0.0 for store in least if store not in component.first_made} or least
    prices: dict[Task, float] = {}
    for _ in range(_SWEEPS):
        before = dict(least)
        for task, price in own.items():
            if all(store in least for store, _ in task.inputs):
                prices[task] = price + sum(least[s] * float(ratio) for s, ratio in task.inputs)
                for output in task.outputs:
                    each = prices[task] / float(output.ratio)
                    least[output.store] = min(least.get(output.store, each), each)
        if least == before:
            break
    typical = sum(own.values()) / len(own) if own else 0
    return {
        task: DETOUR * (prices[task] - least[task.target]) / (least[task.target] + typical / 2)
        if task in prices
        else DETOUR
        for task in own
    }


@lru_cache(maxsize=4096)
def distances(component: Component) -> dict[Store, int]:
    """How many tasks lie between each store and the nearest need."""
    away = {need.store: 0 for need in (*component.orders, *component.demands)}
    for store in (queue := list(away)):
        for source in (source for task in store.entering for source, _ in task.inputs):
            if source not in away:
                away[source] = away[store] + 1
                queue.append(source)
    return away


def _price(task: Task, criterion: Criterion) -> float:
    """Of a tonne, in full loads. Busy days break ties, and stand in where nothing has a price."""
    if criterion == "age":
        return task.outputs[0].ready
    modes = [(mode.use, float(mode.size)) for mode in task.modes if mode.use is not None]
    weight = 1 if criterion == "trips" else 1e-3
    each = [(float(u.price(criterion)) + weight * u.busy * u.is_trip + 1e-6) / s for u, s in modes]
    return min(each, default=1e-9) + (float(task.unit_cost) if criterion == "cost" else 0)
