"""Shifts the steps of one instalment in time, so that they clash with nothing booked before.

Nothing else about a step changes, and steps that depend on each other keep their order.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.generator.network import Node
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Step, days_of
from dairyplan.model.quantity import ZERO
from dairyplan.planners.strategy.calendar import Calendar, Ledger, Resource

_MOST_DELAYS = 200


class _Move(NamedTuple):
    """A step, as what it takes, gives and occupies."""

    step: Step
    source: tuple[str, ...] | None
    taken: Decimal
    target: tuple[str, ...]
    days: int
    resource: Resource | None
    busy_days: int


def fit(calendar: Calendar, steps: Sequence[Step]) -> list[Step] | None:
    """Book the steps, each as early as it can go. None, and nothing booked, if they do not fit."""
    moves = [_move(calendar.instance, step) for step in sorted(steps, key=lambda step: step.start)]
    not_before = [0] * len(moves)
    for _ in range(_MOST_DELAYS):
        booked = _book(calendar, moves, not_before)
        complete = len(booked) == len(moves)
        overflow = _overflow(calendar, booked) if complete else None
        if complete and overflow is None:
            return [replace(move.step, start=Decimal(start), line=None) for move, start in booked]
        for move, start in booked:
            _apply(calendar, move, start, -1)
        if overflow is None or (until := overflow[1]) is None:
            break
        filling = (
            n for n, (move, start) in enumerate(booked) if _fills(move, start, overflow[0], until)
        )
        last = max(filling)
        not_before[last] = until - moves[last].days
    return None


def _fills(move: _Move, start: int, node: Node, before: int) -> bool:
    return move.resource is not None and move.target[:2] == node and start + move.days < before


def _move(instance: Instance, step: Step) -> _Move:
    node, held = (step.site, step.product), (step.site, step.product, "held")
    product, days = instance.products[step.product], days_of(instance, step) or 0
    if step.vehicle is not None and step.destination is not None:
        away = instance.route_between[step.site, step.destination].round_trip
        target = (step.destination, step.product)
        return _Move(step, node, step.quantity, target, days, step.vehicle, away)
    if step.action == "quarantine":
        return _Move(step, held, step.quantity, node, days, None, 0)
    source = None if product.made_from is None else (step.site, product.made_from)
    taken = step.quantity * product.ratio
    return _Move(step, source, taken, held if product.quarantine else node, 1, node, 1)


def _book(calendar: Calendar, moves: list[_Move], not_before: list[int]) -> list[tuple[_Move, int]]:
    """As many of the moves as can be booked, with their starts."""
    booked: list[tuple[_Move, int]] = []
    for move, earliest in zip(moves, not_before, strict=True):
        before = (at for other, at in booked if _comes_first(other, move))
        start: int | None = max([earliest, *before])
        if move.source is not None and start is not None:
            stock = calendar.stock[move.source]
            start = max(start, stock.spare_from(move.taken)) if stock.final >= move.taken else None
        if move.resource is not None and start is not None:
            start = calendar.first_gap(move.resource, start, move.busy_days)
        if start is None:
            break
        _apply(calendar, move, start, 1)
        booked.append((move, start))
    return booked


def _comes_first(earlier: _Move, later: _Move) -> bool:
    same_means = later.resource is not None and earlier.resource == later.resource
    return same_means or earlier.target == later.source


def _apply(calendar: Calendar, move: _Move, start: int, sign: int) -> None:
    if move.source is not None:
        calendar.stock[move.source].add(start, -sign * move.taken)
    calendar.stock[move.target].add(start + move.days, sign * move.step.quantity)
    if move.resource is not None:
        calendar.toggle(move.resource, start, move.busy_days)
    for node, time, tonnes in _stored(calendar, move, start):
        calendar.stored[node].add(time, sign * tonnes)


def _stored(calendar: Calendar, move: _Move, start: int) -> list[tuple[Node, int, Decimal]]:
    """What the move changes in stores that have a limit."""
    if move.resource is None:
        return []
    changes = [((move.target[0], move.target[1]), start + move.days, move.step.quantity)]
    if move.source is not None:
        changes.append(((move.source[0], move.source[1]), start, -move.taken))
    return [change for change in changes if change[0] in calendar.stored]


def _overflow(
    calendar: Calendar, booked: list[tuple[_Move, int]]
) -> tuple[Node, int | None] | None:
    """A store that these moves overfill, and until when; None is for good."""
    own: dict[Node, Ledger] = defaultdict(Ledger)
    for move, start in booked:
        for node, time, tonnes in _stored(calendar, move, start):
            own[node].add(time, tonnes)
    for node, ledger in own.items():
        limit = calendar.instance.sites[node[0]].storage[node[1]]
        total, added = dict(calendar.stored[node].levels()), dict(ledger.levels())
        level, ours, over = ZERO, ZERO, False
        for time in sorted({*total, *added}):
            if over:
                return node, time
            level, ours = total.get(time, level), added.get(time, ours)
            over = level > limit and ours > 0
        if over:
            return node, None
    return None
