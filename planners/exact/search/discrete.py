"""Beam search for discrete lot sizing (Fleischmann, 1994): a line that makes one whole lot a day.

There the days of the runs follow from their order, and a program with many days is slow to see it.
The search goes back from the last day. A state is how many runs of each product are still to be
placed, and which product comes next.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dairyplan.model.network.elements import Mode
from dairyplan.model.network.lines import Setups
from dairyplan.model.network.replay import replay
from dairyplan.model.network.schedule import Booking, Schedule
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.neighbourhood import Neighbourhood

_STATES = 400_000
"""Over all days, in the first round."""


def reorder(free: Neighbourhood) -> None:
    """Give the runs of each such line new days, in time for all that takes from them."""
    horizon = free.stage.horizon
    for component in free.current if free.stage.criterion == "cost" else ():
        for line in (line for line in component.lines if line.has_costs and line.is_discrete):
            schedule = free.current[component]
            runs = [b for b in schedule.bookings if b.mode.use and b.mode.use.line is line]
            others = [b for b in schedule.bookings if not (b.mode.use and b.mode.use.line is line)]
            modes = list(dict.fromkeys(run.mode for run in runs))
            own = [[run for run in runs if run.mode is mode] for mode in modes]
            latest = [_latest(each, schedule, horizon) for each in own]
            width = (_STATES << min(free.effort, 3)) // (horizon + 1)
            if runs and (order := _search(line, modes, latest, horizon, width, free.clock)):
                moved = [own[kind].pop(0)._replace(day=day, pegs=()) for day, kind in order]
                others = [booking._replace(pegs=()) for booking in others]
                free.offer({component: replay(component, [*moved, *others], horizon)})


def _latest(runs: Sequence[Booking], schedule: Schedule, horizon: int) -> list[int]:
    """The last day for each of one product's runs, if all other steps stay as they are."""
    task = runs[0].mode.task
    store, ready = task.target, task.outputs[0].ready
    changes = [(lot.at, lot.tonnes) for lot in store.supplies]
    changes += [(order.due or 0, -order.tonnes) for order in store.orders]
    changes += [(horizon, -need.tonnes) for need in filter(None, [store.demand])]
    for mode, day, tonnes, _ in (b for b in schedule.bookings if b.mode.task is not task):
        changes += [(day, -tonnes * ratio) for source, ratio in mode.task.inputs if source is store]
        changes += [
            (day + o.ready, tonnes * o.ratio) for o in mode.task.outputs if o.store is store
        ]
    days: list[int] = []
    level = 0 * runs[0].tonnes
    for day, tonnes in sorted(changes, key=lambda change: (change[0], -change[1])):
        level += tonnes
        while level < 0 and len(days) < len(runs):
            level += runs[len(days)].tonnes
            days.append(max(min(day, horizon) - ready, runs[len(days)].day))
    return days + [max(run.day, *days) if days else run.day for run in runs[len(days) :]]


def _search(
    line: Setups,
    modes: Sequence[Mode],
    latest: list[list[int]],
    horizon: int,
    width: int,
    clock: Clock,
) -> list[tuple[int, int]]:
    """Each run's day and the number of its mode, by day. Nothing if time runs out."""
    names, count = [mode.task.target.product for mode in modes], len(modes)
    # The last column is for no next product, and the last row for the line's first setup.
    prices = np.array(
        [[*(line.changeover(a, b)[1] for b in names), 0] for a in (*names, line.first)], dtype=float
    )
    cheapest = np.where(np.eye(count, dtype=bool), np.inf, prices[:count, :count]).min(
        1, initial=prices.max()
    )
    holding = np.array([mode.size * mode.task.target.holding for mode in modes], dtype=float)
    due = np.array([[sum(d < day for d in own) for own in latest] for day in range(horizon + 1)])
    keys = np.random.default_rng(0).integers(2**55, size=count + 1)
    left, following, cost = due[-1:].copy(), np.array([count]), np.zeros(1)
    trail: list[tuple[Any, Any]] = []
    waits = _waits(due.sum(1)) * holding.mean()
    for day in reversed(range(horizon)):
        is_open = [mode.use is not None and mode.use.calendar.is_open(day) for mode in modes]
        may_run = np.column_stack([(left > due[day]) & is_open, np.ones(len(left), dtype=bool)])
        parents, kinds = np.nonzero(may_run)
        left = left[parents] - np.eye(count + 1, count, dtype=int)[kinds]
        runs, late = kinds < count, left - due[day]
        cost = cost[parents] + runs * prices[kinds, following[parents]] + late @ holding
        following = np.where(runs, kinds, following[parents])
        cost += (day == 0) * prices[count, following]
        # Each other product that is already waiting needs a changeover of its own.
        others = (late > 0) & (np.arange(count) != following[:, None])
        total = left.sum(1)
        estimate = cost + others @ cheapest + waits[day, total]
        best = np.argsort(estimate, kind="stable")[: np.count_nonzero(total <= day)]
        _, first = np.unique(
            left[best] @ keys[:count] + following[best] * keys[count], return_index=True
        )
        kept = best[np.sort(first)[:width]]
        left, following, cost = left[kept], following[kept], cost[kept]
        trail.append((parents[kept], kinds[kept]))
        if not (len(kept) and clock.left):
            return []
    state, order = 0, []
    for day, (parents, kinds) in enumerate(reversed(trail)):
        order += [(day, int(kinds[state]))] * bool(kinds[state] < count)
        state = parents[state]
    return order


def _waits(due: Any) -> Any:
    """By day and runs still to be placed before it, the fewest days that they must wait in all."""
    runs = np.arange(due[-1] + 1)
    waits = np.full((len(due), len(runs)), 1e12)
    waits[0, 0] = 0
    for day in range(len(due) - 1):
        after = np.maximum(runs - (runs > due[day]), 0)
        waits[day + 1] = np.maximum(after - due[day], 0) + waits[day, after]
    return waits
