"""From genes, the day on which each product's demand is met, to a schedule."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from dairyplan.generator.parts import split
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.planners.schedule.backward import Backward, first_timetable
from dairyplan.planners.schedule.dispatch import Style, timetable_of
from dairyplan.planners.schedule.flows import Flows, settle
from dairyplan.planners.schedule.forward import Forward, tightened
from dairyplan.planners.schedule.network import Network, Node
from dairyplan.planners.schedule.routing import Router
from dairyplan.planners.schedule.schedule import Schedule

_NEAR_MISS = 3
_REPLAYS = (Style(), *[Style(load=Decimal("0.1"), tidy=False, ration=False)] * 9)


class Decoded(NamedTuple):
    makespan: int
    faults: int
    """0 for a valid schedule."""
    too_early: tuple[tuple[tuple[int, ...], int], ...] = ()
    """For work that would start before time 0: the genes behind it, and the days it lacks."""


class Unroutable(Exception):
    """The needs cannot be covered from what is made and in stock."""


class Decoder:
    """Which plant and route serve each need is fixed at the start; the genes decide the timing."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        parts = [instance] if "max_wait" in instance.rules else split(instance)
        routers = [Router(Network(part)) for part in parts]
        for router in routers:
            if not router.start():
                raise Unroutable
            router.balance(3)
        self.estimate = round(max(router.span for router in routers))
        """A guess at the makespan."""
        wanted = {product for _, product in instance.wanted}
        self.products = [product for product in instance.products if product in wanted]
        self.earliest = [1] * len(self.products)
        """For each gene, a day before which it cannot be met."""
        genes = {product: index for index, product in enumerate(self.products)}
        self._parts = []
        for router in routers:
            if router.span < self.estimate and any(router.free):
                router.patience = self.estimate
                router.balance(1)
            flows = settle(router)
            if flows is None:
                raise Unroutable
            self._parts.append(_Part(router.network, flows, genes))
            for chain, _ in flows.chains:
                if chain.legs:
                    gene = genes[chain.legs[-1].target[1]]
                    self.earliest[gene] = max(self.earliest[gene], chain.lead)

    def decode(self, genes: Sequence[int]) -> Decoded:
        parts = [part.decode(genes) for part in self._parts]
        return Decoded(
            max(part.makespan for part in parts),
            sum(part.faults for part in parts),
            tuple(entry for part in parts for entry in part.too_early),
        )

    def plan(self, genes: Sequence[int]) -> Plan:
        """The plan of genes that decode without faults."""
        schedules = (part.schedule(genes) for part in self._parts)
        steps = [
            step for schedule in schedules if schedule for step in schedule.steps(self.instance)
        ]
        return Plan(tuple(sorted(steps, key=lambda step: step.start)))


class _Part:
    def __init__(self, network: Network, flows: Flows, genes: dict[str, int]) -> None:
        self.network, self.flows = network, flows
        self.genes = {p: genes[p] for p in network.instance.products if p in genes}
        self.timetable = first_timetable(network, flows)
        # Only these rules can be broken by working back from the genes.
        self.replayed = bool(set(network.instance.rules) - {"closed"})
        self._known: dict[tuple[int, ...], Decoded] = {}
        self._served: dict[Node | None, set[int]] = defaultdict(set)
        for need in network.needs:
            self._served[need.node].add(genes[need.node[1]])
        for leg in reversed(flows.tonnes):
            self._served[leg.source] |= self._served[leg.target]

    def decode(self, genes: Sequence[int]) -> Decoded:
        key = tuple(genes[index] for index in self.genes.values())
        if key not in self._known:
            self._known[key] = self._judge(self.schedule(genes))
        return self._known[key]

    def _judge(self, schedule: Schedule | None) -> Decoded:
        if schedule is None:
            return Decoded(0, len(self.flows.tonnes))
        late = {} if self.replayed else schedule.faults.late
        blame = tuple((tuple(sorted(self._served[node])), days) for node, days in late.items())
        return Decoded(schedule.makespan, schedule.faults.size(), blame)

    def schedule(self, genes: Sequence[int]) -> Schedule | None:
        due = defaultdict(int, {product: genes[index] for product, index in self.genes.items()})
        backward = Backward(self.network, self.flows, self.timetable, Style(), due)
        if not backward.run():
            return None
        late = Schedule(self.network, backward.moves, everywhere=True)
        if self.replayed:
            return self._replay(late)
        if not 0 < max(late.faults.late.values(), default=0) <= _NEAR_MISS:
            return late
        # Working back leaves gaps. Closing them may save a timetable that only just misses.
        early = self._replay(late)
        ends = ((move.start + move.leg.days, move.leg.target) for move in early.moves)
        on_time = all(end <= due[node[1]] for end, node in ends if node in self.flows.keep)
        return early if on_time else late

    def _replay(self, late: Schedule) -> Schedule:
        """Stock, room and age are only known going forward: run the lots in the same order."""
        order, best = timetable_of(late.moves), late
        throttle: dict[Node, Decimal] = {}
        for style in _REPLAYS:
            forward = Forward(self.network, self.flows, order, style, throttle)
            if forward.run():
                early = Schedule(self.network, forward.moves)
                best = min(best, early, key=lambda each: (each.faults.size(), each.makespan))
                if not early.faults.size():
                    break
                before, throttle = throttle, tightened(throttle, early.faults.stale, self.flows)
                if throttle == before and style.load < 1:
                    break
        return best
