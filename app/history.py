"""What has happened by a given time, rules or no rules: the stock, and what orders still need."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Instance, Order
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.flow.pile import NEVER, Part, Pile, Sink, Take


class History:
    """The steps of `plan` that start before `at` have happened.

    Attributes:
        so_far: The instance, asking only for what has been given by `at`.
        past: The flow of the steps that have happened.
        whole: The flow of all steps.
        open_tonnes: For each order, what it has yet to get.
        on_site: The lots at each place at `at`, with what is left of them.
        on_their_way: The same for those that come later.
        overdrawn: By how much a place's stock would be below zero, and the first take that lacks.
        unordered: What customers have got beyond all their orders.
    """

    def __init__(self, instance: Instance, plan: Plan, at: int) -> None:
        self.instance, self.plan, self.at = instance, plan, at
        self.done = replace(plan, steps=tuple(step for step in plan.steps if step.start < at))
        self.open_tonnes = [ZERO if self._is_taken(o) else o.quantity for o in instance.orders]
        self.so_far = self._asking_only_what_is_past()
        self.past = FlowGraph(self.so_far, self.done)
        while self._reopen_missed_orders():
            self.past = FlowGraph(self._asking_only_what_is_past(), self.done)
        self.whole = FlowGraph(instance, plan)
        self.on_site: dict[Cell, list[Part]] = {}
        self.on_their_way: list[Part] = []
        self.overdrawn: dict[Cell, tuple[Decimal, Take]] = {}
        self.unordered: dict[Cell, Decimal] = defaultdict(Decimal)
        for cell, pile in self.past.piles.items():
            if instance.sites[cell.site].customer:
                self._hand_over(pile)
            else:
                self._take_stock(pile)

    def _is_taken(self, order: Order) -> bool:
        return order.due < self.at and not self.instance.sites[order.site].customer

    def _asking_only_what_is_past(self) -> Instance:
        """Open orders take nothing yet, except at a customer. A demand may get fresher lots yet."""
        instance, orders = self.instance, []
        for order, rest in zip(instance.orders, self.open_tonnes, strict=True):
            tonnes = order.quantity - (ZERO if instance.sites[order.site].customer else rest)
            orders.append(replace(order, quantity=tonnes, min_life=instance.life_needed(order)))
        sites = {key: replace(site, min_life={}) for key, site in instance.sites.items()}
        return replace(instance, sites=sites, orders=tuple(orders))

    def _reopen_missed_orders(self) -> bool:
        """An order takes what is there and fresh enough. Each one that lacks changes the next."""
        is_changed = False
        for cell, pile in self.past.piles.items():
            for take in () if self.instance.sites[cell.site].customer else pile.takes:
                if isinstance(take.taker, Sink) and take.taker.kind == "order":
                    fit = (p for p in take.parts if p[0].kind != "missing" and p not in take.stale)
                    if (lacking := take.tonnes - sum(tonnes for _, tonnes in fit)) > GRAM:
                        self.open_tonnes[take.taker.number] += lacking
                        is_changed = True
                        break
        return is_changed

    def _take_stock(self, pile: Pile) -> None:
        """What a step took before it was there comes off the lots that followed."""
        left = {lot: lot.tonnes for lot in pile.lots if lot.kind != "missing"}
        owed, first = ZERO, None
        for take in (take for take in pile.takes if take.time < NEVER):
            for lot, tonnes in take.parts:
                if lot in left:
                    left[lot] -= tonnes
                else:
                    owed, first = owed + tonnes, first or take
        here = self.on_site[pile.cell] = []
        for lot, tonnes in left.items():
            if int(lot.time) > self.at:
                self.on_their_way += [(lot, tonnes)] * bool(tonnes)
                continue
            if first and owed > GRAM and lot.time >= first.time:
                repaid = min(owed, tonnes)
                owed, tonnes = owed - repaid, tonnes - repaid
            if tonnes and (lot.use_by >= self.at or not pile.discards):
                here.append((lot, tonnes))
        if first and owed > GRAM:
            self.overdrawn[pile.cell] = owed, first

    def _hand_over(self, pile: Pile) -> None:
        """A load that the rules refuse has still been sent. It counts for the earliest orders."""
        orders, cell = self.instance.orders, pile.cell
        coming: dict[int, Decimal] = defaultdict(Decimal)
        numbers = set()
        for take in pile.takes:
            assert isinstance(take.taker, Sink)
            numbers.add(number := take.taker.number)
            for lot, tonnes in (part for part in take.parts if part[0].kind != "missing"):
                if int(lot.time) < self.at:
                    self.open_tonnes[number] -= tonnes
                else:
                    coming[number] += tonnes
        refused = ZERO
        for lot in (lot for lot in pile.lots if lot.kind != "missing"):
            is_coming = int(lot.time) >= self.at
            spare = lot.left if lot.left > GRAM and (lot.kind == "step" or not is_coming) else ZERO
            refused += spare
            self.on_their_way += [(lot, lot.tonnes - spare)] * is_coming
        for number in sorted(numbers, key=lambda number: (orders[number].due, number)):
            part = min(refused, self.open_tonnes[number] - coming[number])
            refused, rest = refused - part, self.open_tonnes[number] - part
            self.open_tonnes[number] = (
                rest if rest > GRAM or rest == orders[number].quantity else ZERO
            )
        if refused > GRAM:
            self.unordered[cell] = refused
