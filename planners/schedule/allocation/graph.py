"""Components as a graph of legs, with one unit of weight for all their products."""

from collections.abc import Sequence
from decimal import Decimal
from graphlib import TopologicalSorter

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import ONE, Store, Task
from dairyplan.planners.schedule.legs import Leg

_FEW = 12


class Graph:
    """No component may be `branching`. Legs are made on first use, as most of them stay idle."""

    def __init__(self, components: Sequence[Component]) -> None:
        self.supplies = sorted((s for f in components for s in f.supplies), key=lambda s: s.index)
        self.number = {supply: number for number, supply in enumerate(self.supplies)}
        self.orders = sorted(
            (o for f in components for o in f.orders), key=lambda o: (o.due, o.index)
        )
        self.needs = self.orders + sorted(
            (n for f in components for n in f.demands), key=lambda n: n.index
        )
        self.weight = _weights(components)
        """Tonnes of its component's first product in a tonne of each product."""
        self._first = {
            store: day for component in components for store, day in component.first.items()
        }
        self._legs: dict[Task, Leg] = {}
        self._into: dict[tuple[Store, bool], list[Leg]] = {}

    def supplies_at(self, store: Store) -> list[int]:
        return [self.number[supply] for supply in store.supplies]

    def into(self, store: Store, every: bool = True) -> list[Leg]:
        """The legs that can bring stock to `store`.

        Without `every`, a store with many ways in keeps those from sources and the best few
        others. That keeps a search short where every site has a route to every other.
        """
        every = every or len(store.entering) <= _FEW
        if (store, every) not in self._into:
            tasks = store.entering
            if not every:
                onward = sorted((t for t in tasks if not _is_direct(t)), key=self._arrival)
                others = _FEW if store.orders or store.demand else 3
                tasks = [*filter(_is_direct, tasks), *onward[:others]]
            for task in tasks:
                if task not in self._legs:
                    self._legs[task] = Leg(task, task.modes)
            self._into[store, every] = [self._legs[task] for task in tasks]
        return self._into[store, every]

    def _arrival(self, task: Task) -> int:
        return self._first.get(task.inputs[0].store, 0) + task.uses[0].busy


def _is_direct(task: Task) -> bool:
    if task.kind != "trip":
        return True
    source = task.inputs[0].store
    return bool(source.supplies) or any(other.kind != "trip" for other in source.entering)


def _weights(components: Sequence[Component]) -> dict[str, Decimal]:
    runs = (task for component in components for task in component.tasks if task.kind == "run")
    made = {task.target.product: task.inputs[0] for task in runs if task.inputs}
    weight = {store.product: ONE for component in components for store in component.stores}
    sorter = TopologicalSorter({name: [made[name].store.product] for name in made})
    for name in sorter.static_order():
        if name in made:
            weight[name] = weight[made[name].store.product] * made[name].ratio
    return weight
