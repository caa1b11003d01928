"""Adds given steps to a draft, each on the first day that its stock, a unit and room allow."""

from collections.abc import Sequence
from decimal import Decimal

from dairyplan.model.network.elements import FOREVER, Mode, Store
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Booking, Peg
from dairyplan.planners.schedule.draft import Draft

_MOST_DELAYS = 200


def fit(
    draft: Draft, taken: Occupancy, steps: Sequence[tuple[Mode, Decimal]]
) -> list[Booking] | None:
    """The steps come in an order that works. None, and nothing booked, if they do not fit."""
    before = {mode.task.target: draft.levels(mode.task.target) for mode, _ in steps}
    not_before, mark = [0] * len(steps), draft.mark()
    for _ in range(_MOST_DELAYS):
        tried = [
            _book(draft, taken, *step, day) for step, day in zip(steps, not_before, strict=True)
        ]
        booked = [booking for booking in tried if booking]
        full = next(filter(None, (_overflow(draft, *pair) for pair in before.items())), None)
        if full is None and len(booked) == len(steps):
            return booked
        draft.undo(mark)
        if full is None or len(booked) < len(steps):
            break
        store, day = full
        ends = ((n, b.mode.task, b.day + b.mode.task.days) for n, b in enumerate(booked))
        last = max(n for n, task, end in ends if task.target is store and end <= day)
        not_before[last] = day + 1 - steps[last][0].task.days
    return None


def _book(draft: Draft, taken: Occupancy, mode: Mode, tonnes: Decimal, day: int) -> Booking | None:
    task, use = mode.task, mode.use
    day = max([day, *(draft.ready(store, tonnes * ratio) for store, ratio in task.inputs)])
    start = taken.first_idle(use, day) if use and day < draft.horizon else None
    if use is None or start is None:
        return None
    taken.book(use, start)
    draft.on_undo(taken.book, use, start, -1)
    for store, ratio in task.inputs:
        draft.take(store, tonnes * ratio, start, 0, start, newest=True)
    for output in task.outputs:
        draft.give(Peg(output.store, FOREVER, tonnes * output.ratio), start, output)
    return Booking(mode, start, tonnes)


def _overflow(draft: Draft, store: Store, before: list[Decimal]) -> tuple[Store, int] | None:
    """The first day on which the new steps take a store over its capacity."""
    pairs = enumerate(zip(draft.levels(store), before, strict=True))
    return next(
        ((store, day) for day, (new, old) in pairs if new > max(old, store.capacity or 0)), None
    )
