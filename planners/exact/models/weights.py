"""What a tonne of each product counts for in the mean age of deliveries.

Age goes back through recipes. A tonne of an input that becomes half a tonne of a delivery weighs a
half, and stock that is never delivered weighs nothing. So a model keeps stock apart by its weight.
"""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import product

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Store, Task

_MOST = 6
"""Weights for one product. Others are rounded down, which leaves a bound true."""


class Weights:
    def __init__(self, component: Component) -> None:
        self._spare = {store.product for store in component.spare}
        self._known: dict[str, list[float]] = {}
        wanted = {need.store.product for need in (*component.orders, *component.demands)}
        users: dict[str, dict[str, Task]] = {store.product: {} for store in component.stores}
        for task in (task for task in component.tasks if task.kind == "run"):
            for store, _ in task.inputs:
                users[store.product][task.target.product] = task
        made = {p: [o.store.product for t in users[p].values() for o in t.outputs] for p in users}
        for name in TopologicalSorter(made).static_order():
            found = {
                _sum(task, purpose)
                for task in users[name].values()
                for purpose in product(*(self.of(output.store) for output in task.outputs))
            }
            always = {1.0} if name in wanted else set()
            always |= {0.0} if name in self._spare or not found | always else set()
            self._known[name] = sorted({*sorted(found)[:_MOST], *always})

    def of(self, store: Store) -> Sequence[float]:
        return self._known[store.product]

    def of_input(self, task: Task, purpose: Sequence[float]) -> float:
        """The weight of a run's inputs, given those of its outputs."""
        weight = _sum(task, purpose)
        shared = set.intersection({weight}, *(set(self.of(store)) for store, _ in task.inputs))
        if shared or not task.inputs:
            return weight
        common = set.intersection(*(set(self.of(store)) for store, _ in task.inputs))
        return max((each for each in common if each <= weight), default=0.0)


def _sum(task: Task, purpose: Sequence[float]) -> float:
    made = sum(w * float(output.ratio) for w, output in zip(purpose, task.outputs, strict=True))
    return round(made / float(sum(ratio for _, ratio in task.inputs) or 1), 9)
