"""The most tonnes that a step could have a use for. A model's big-M values come from these."""

from collections import defaultdict
from decimal import Decimal
from functools import lru_cache
from math import ceil

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Task

_UNSETTLED = 100
"""The margin where using up a by-product makes more of it, so that no sum settles."""


@lru_cache(maxsize=4096)
def useful_tonnes(component: Component, days: int) -> dict[Task, Decimal]:
    """A run makes what needs pull, what spare inputs push, and what least sizes add."""
    supplied: dict[str, float] = defaultdict(float)
    needed: dict[str, float] = defaultdict(float)
    for store in component.stores:
        supplied[store.product] += sum(float(lot.tonnes) for lot in store.supplies)
        needed[store.product] += float(store.safety) * (days + 1 if store.perishable else 1)
    for need in (*component.orders, *component.demands):
        needed[need.store.product] += float(need.tonnes)
    for key, tonnes in (component.kept or {}).items():
        needed[key.product] += float(tonnes)
        supplied[key.product] += float(tonnes)
    runs = {task.target.product: task for task in component.tasks if task.kind == "run"}
    lumps: dict[str, float] = defaultdict(float)
    for use in (use for task in component.tasks for use in task.uses if use.line):
        lumps[use.decision[1]] += float(use.least) * (days + 1)
    made, unwanted = dict.fromkeys(runs, 0.0), dict.fromkeys(runs, 0.0)
    for _ in range(2 * len(runs) + 2):
        before, wanted, spare = dict(made), needed.copy(), supplied.copy()
        for name, run in runs.items():
            for store, ratio in run.inputs:
                wanted[store.product] += float(ratio) * made[name]
            for store, ratio, *_ in run.outputs:
                spare[store.product] += float(ratio) * (made if run.outputs[1:] else unwanted)[name]
        for name, run in runs.items():
            unwanted[name] = lumps[name] + sum(spare[s.product] / float(r) for s, r in run.inputs)
            pulled = max(
                wanted[output.store.product] / float(output.ratio) for output in run.outputs
            )
            made[name] = pulled + unwanted[name]
        if made == before:
            break
    else:
        made = {name: _UNSETTLED * tonnes for name, tonnes in made.items()}
    there = supplied.copy()
    for name, run in runs.items():
        for store, ratio, *_ in run.outputs:
            there[store.product] += float(ratio) * made[name]
    return {
        task: Decimal(
            1 + ceil(min(1e12, (made if task.kind == "run" else there)[task.target.product]))
        )
        for task in component.tasks
    }
