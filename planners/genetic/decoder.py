"""From genes, the day on which each product's demand is met, to schedules."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from math import inf
from random import Random
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import FOREVER, Store, Task
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.model.network.windows import parts_of
from dairyplan.model.plan import Plan
from dairyplan.planners.goal import Goal
from dairyplan.planners.schedule.allocation.flows import settle
from dairyplan.planners.schedule.allocation.graph import Graph
from dairyplan.planners.schedule.allocation.routing import Router
from dairyplan.planners.schedule.backward import backward, first_urgencies
from dairyplan.planners.schedule.dispatch import Move, Style, urgencies_of
from dairyplan.planners.schedule.forward import Throttle, forward, tightened
from dairyplan.planners.schedule.legs import Flows
from dairyplan.planners.schedule.moves import judged, schedules_of
from dairyplan.planners.schedule.planner import Packer, is_plain, least_horizon, written

_NEAR_MISS = 3
_REPLAYS = (Style(), *[Style(load=Decimal("0.1"), tidy=False, ration=False)] * 9)


class Decoded(NamedTuple):
    makespan: int
    faults: int
    """0 for a valid schedule."""
    too_early: tuple[tuple[tuple[int, ...], int], ...] = ()
    """For work that would start before time 0: the genes behind it, and the days it lacks."""


class Decoder:
    """Which plant and route serve each need is fixed at the start; the genes decide the timing.

    Where that is not enough, a last gene chooses the rule with which components are inserted.
    """

    def __init__(self, instance: Instance, goal: Goal | None = None, deadline: float = inf) -> None:
        self.instance, self.goal, self.deadline = instance, goal or Goal(), deadline
        self.components = Network(instance).components
        self.has_rule = self.goal.objective != "makespan" or not all(map(is_plain, self.components))
        wanted = {product for _, product in instance.wanted}
        self.products = [product for product in instance.products if product in wanted]
        self._genes = {product: index for index, product in enumerate(self.products)}
        parts = (part for part in parts_of(self.components) if all(f.is_linear for f in part))
        routers = [(part, router) for part in parts if (router := Router(Graph(part))).start()]
        for _, router in routers:
            router.balance(3)
        self.estimate = round(
            max([1, least_horizon(self.components), *(r.span for _, r in routers)])
        )
        """A guess at the makespan."""
        self.earliest = [1] * len(self.products)
        """For each gene, a day before which it cannot be met."""
        self._parts: list[_Part] = []
        self._budget: dict[Task, Decimal] = {}
        self._last: tuple[tuple[int, ...], Schedules | None] = ((), None)
        for part, router in routers:
            if router.span < self.estimate and any(router.free):
                router.patience = self.estimate
                router.balance(1)
            if (flows := settle(router)) is not None:
                self._parts.append(_Part(part, flows, self._genes))
                self._budget |= flows.budget
                for chain in (o.chain for o in router.every if o.amount and o.chain.legs):
                    gene = self._genes[chain.legs[-1].target.product]
                    self.earliest[gene] = max(self.earliest[gene], chain.lead)
        self.has_rule |= sum(len(part.components) for part in self._parts) < len(self.components)
        if self.has_rule:
            self.earliest = [1] * len(self.products)
            for component in self.components:
                for store in (need.store for need in component.demands):
                    gene = self._genes[store.product]
                    self.earliest[gene] = max(self.earliest[gene], component.first.get(store, 0))
                for order in (order for order in component.orders if order.store.customer):
                    gene = self._genes[order.store.product]
                    self.earliest[gene] = max(self.earliest[gene], order.opens)

    def decode(self, genes: Sequence[int]) -> Decoded:
        if self.has_rule:
            found = self._schedules(genes)
            return Decoded(0, 1) if found is None else Decoded(finish_of(found), 0)
        parts = [part.decode(genes) for part in self._parts]
        return Decoded(
            max((part.makespan for part in parts), default=0),
            sum(part.faults for part in parts),
            tuple(entry for part in parts for entry in part.too_early),
        )

    def plan(self, genes: Sequence[int]) -> Plan:
        """The plan of genes that decode without faults."""
        return written(self.instance, self._schedules(genes) or {})

    def _schedules(self, genes: Sequence[int]) -> Schedules | None:
        if self._last[0] != tuple(genes) or not genes:
            self._last = tuple(genes), self._build(genes)
        return self._last[1]

    def _build(self, genes: Sequence[int]) -> Schedules | None:
        rule = genes[-1] if self.has_rule else 0
        draft: Schedules = {}
        # An even rule keeps the list scheduler's work where it is valid; an odd one starts afresh.
        if rule % 2 == (self.goal.objective != "makespan"):
            for part in self._parts:
                draft |= schedules_of(part.components, part.moves(genes))
        if len(draft) == len(self.components) and all(
            s.fits(finish_of(draft)) for s in draft.values()
        ):
            return draft
        criterion = self.goal.measure
        budget = self._budget if draft else None
        packer = Packer(self.components, Random(rule), self.deadline, criterion, budget=budget)
        days = dict(zip(self.products, genes, strict=False))
        packer.due = lambda store: days.get(store.product, FOREVER)
        packer.plain_first = rule < 2
        return packer.fit(max(genes[: len(self.products)], default=0), draft, 1)


class _Part:
    def __init__(
        self, components: Sequence[Component], flows: Flows, genes: dict[str, int]
    ) -> None:
        self.components, self.flows = components, flows
        stores = [
            need.store
            for component in components
            for need in (*component.orders, *component.demands)
        ]
        self.genes = {store.product: genes[store.product] for store in stores}
        self.urgencies = first_urgencies(flows)
        self._known: dict[tuple[int, ...], Decoded] = {}
        self._served: dict[Store | None, set[int]] = defaultdict(set)
        for store in stores:
            self._served[store].add(genes[store.product])
        for leg in reversed(flows.tonnes):
            self._served[leg.source] |= self._served[leg.target]

    def decode(self, genes: Sequence[int]) -> Decoded:
        key = tuple(genes[index] for index in self.genes.values())
        if key not in self._known:
            moves = self.moves(genes)
            lacking = self._lacking(moves)
            blame = tuple((tuple(sorted(self._served[s])), days) for s, days in lacking.items())
            faults = sum(lacking.values()) + bool(self.flows.tonnes and not moves)
            makespan = judged(self.components, self.flows, moves).makespan
            self._known[key] = Decoded(makespan, faults, blame)
        return self._known[key]

    def moves(self, genes: Sequence[int]) -> list[Move]:
        def due(store: Store) -> int:
            return genes[self.genes[store.product]]

        late = backward(self.flows, self.urgencies, Style(), Occupancy(), due) or []
        if late and not all(map(is_plain, self.components)):
            return self._replayed(late)
        if not 0 < max(self._lacking(late).values(), default=0) <= _NEAR_MISS:
            return late
        # Working back leaves gaps. Closing them may save a schedule that only just misses.
        early = self._replayed(late)
        ends = ((move.start + move.leg.days, move.leg.target) for move in early)
        return early if all(end <= due(s) for end, s in ends if s in self.flows.keep) else late

    def _lacking(self, moves: list[Move]) -> dict[Store, int]:
        """The days by which work on each store starts before time 0, or before its supplies."""
        lacking: dict[Store, int] = {}
        for move in (move for move in moves if move.start < 0):
            lacking[move.leg.target] = max(lacking.get(move.leg.target, 0), -move.start)
        for store in {lot.store for lot in self.flows.supplies if lot.at}:
            changes = [(lot.at, lot.tonnes) for lot in store.supplies]
            changes += [(m.start + m.leg.days, m.tonnes) for m in moves if m.leg.target is store]
            changes += [(m.start, -m.tonnes * m.leg.ratio) for m in moves if m.leg.source is store]
            level, before = Decimal(0), 0
            for day, tonnes in sorted(changes):
                if level < 0 and day > before:
                    lacking[store] = lacking.get(store, 0) + day - before
                level, before = level + tonnes, day
        return lacking

    def _replayed(self, late: list[Move]) -> list[Move]:
        """Stock, room and age are only known going forward: run the lots in the same order."""
        order, best, rank = urgencies_of(late), late, (inf, 0)
        if not self._lacking(late):
            makespan, faults, _ = judged(self.components, self.flows, late)
            rank = faults, makespan
        throttle: Throttle = {}
        for style in _REPLAYS:
            if (early := forward(self.flows, order, style, Occupancy(), throttle)) is not None:
                makespan, faults, stale = judged(self.components, self.flows, early)
                if (faults, makespan) < rank:
                    best, rank = early, (faults, makespan)
                before, throttle = throttle, tightened(throttle, stale, self.flows)
                if not faults or (throttle == before and style.load < 1):
                    break
        return best
