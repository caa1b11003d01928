"""The days on which a run or a trip can be of any use. All other days are left out of a model."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from dairyplan.planners.exact.network import Cell, Family, Line, Move

FOREVER = 10**9


class Scope(IntEnum):
    """Which steps a model may take."""

    USEFUL = 0
    """Those that can serve a demand or an order."""
    NEEDED = 1
    """Also those that clear stock for `storage` or `max_wait`: no makespan is lost."""
    ALL = 2
    """Also those that use up spare stock at a ratio above 1: no leftover is lost."""


class Window(NamedTuple):
    """The first and the last day on which a step may start."""

    first: int
    last: int


def windows(family: Family, horizon: int, scope: Scope = Scope.USEFUL) -> dict[Move, Window]:
    """The moves that can matter in a plan that ends by `horizon`."""
    ends = [(horizon, cell) for cell in family.demand]
    ends += [(min(order.due, horizon), (order.site, order.product)) for order in family.orders]
    found = _leading_to(family, ends, family.first)
    for move, spare in spare_windows(family, horizon, scope).items():
        useful = found.get(move, spare)
        found[move] = Window(min(useful.first, spare.first), max(useful.last, spare.last))
    return found


def spare_windows(family: Family, horizon: int, scope: Scope) -> dict[Move, Window]:
    """Moves of stock that nobody wants. Only supplies count: unwanted production can be dropped."""
    first = family.first_supplied
    if scope >= Scope.NEEDED and family.restless:
        last_steps = [move for cell in first for move in family.leaving[cell]]
    elif scope == Scope.ALL:
        moves = (move for cell in first for move in family.leaving[cell])
        last_steps = [move for move in moves if isinstance(move, Line) and move.gain < 0]
    else:
        return {}
    # What a last run makes may stay held, so it needs no time for its quarantine.
    last = {m: horizon - (1 if isinstance(m, Line) else m.days) for m in last_steps}
    found = _leading_to(family, [(day, m.source) for m, day in last.items() if m.source], first)
    found = {move: window for move, window in found.items() if move.source is not None}
    for move, day in last.items():
        if move.source is not None and first[move.source] <= day:
            found[move] = Window(first[move.source], day)
    return found


def _leading_to(
    family: Family, ends: Iterable[tuple[int, Cell]], first: Mapping[Cell, int]
) -> dict[Move, Window]:
    queue = [(-day, cell) for day, cell in ends]
    heapify(queue)
    seen: set[Cell] = set()
    found: dict[Move, Window] = {}
    while queue:
        negated, cell = heappop(queue)
        if cell in seen:
            continue
        seen.add(cell)
        for move in family.entering.get(cell, ()):
            start = 0 if move.source is None else first.get(move.source)
            last = -negated - move.days
            if start is not None and start <= last:
                found[move] = Window(start, last)
                if move.source is not None and move.source not in seen:
                    heappush(queue, (-last, move.source))
    return found
