"""Deciding how much goes along each chain, so that the busiest line or fleet is done soonest."""

from collections import defaultdict
from collections.abc import Hashable
from decimal import Decimal
from math import log

from dairyplan.model.quantity import ZERO
from dairyplan.planners.schedule.allocation.chains import chains_to
from dairyplan.planners.schedule.allocation.graph import Graph
from dairyplan.planners.schedule.allocation.loads import Option, Workload, price
from dairyplan.planners.schedule.allocation.matching import Matching

_SHARPNESS = 24.0
_DRIVING = 0.002
"""The price of a vehicle-day, which keeps loads off detours where time does not matter."""

State = tuple[list[Decimal], list[Decimal], list[float]]


class Router:
    """Moves whole loads from dear chains to cheap ones; a resource is dear if it ends late."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.loads: dict[Hashable, Workload] = defaultdict(Workload)
        chains = {store: chains_to(graph, store) for store in {n.store: 0 for n in graph.needs}}
        self.options = [
            [
                Option(graph, self.loads, index, chain)
                for chain in sorted(chains[need.store], key=lambda c: (c.lead, len(c.legs)))
                if need.due is None or chain.lead <= need.due
            ]
            for index, need in enumerate(graph.needs)
        ]
        self.every = [option for options in self.options for option in options]
        self.made = [[o for o in options if o.supply is None] for options in self.options]
        self.from_supply: dict[int, list[Option]] = defaultdict(list)
        for option in self.every:
            if option.supply is not None:
                self.from_supply[option.supply].append(option)
        self.free = [lot.tonnes * graph.weight[lot.store.product] for lot in graph.supplies]
        self.span = 1.0
        """The estimated makespan."""
        self.favour = [1.0] * len(graph.needs)
        """Scales what each need gains from stock, so that a search can vary who gets it."""
        self.frugal = True
        """Whether to use stock at all where making anew is cheaper."""
        self.patience = 0.0
        """Stock is used, even if it costs more than making anew, when it is through by then."""

    def start(self) -> bool:
        """Make a first allocation. False if some need cannot be covered."""
        needs, weight = self.graph.needs, self.graph.weight
        matching = Matching(self._reach(self.every), self.free)
        for index, need in enumerate(needs):
            amount = need.tonnes * weight[need.store.product]
            if self.made[index]:
                min(self.made[index], key=lambda o: o.finish(float(amount))).add(amount)
            elif not self.options[index] or matching.take(index, amount):
                return False
        for supply, takers in matching.given.items():
            for index, amount in takers.items():
                self._move(None, next(o for o in self.options[index] if o.supply == supply), amount)
        self.span = self._estimate()
        for leg in {leg.resource: leg for o in self.every for leg in o.chain.legs}.values():
            if leg.ends is not None:
                self.loads[leg.resource].bias = max(0.0, self.span - leg.ends)
        return True

    def balance(self, passes: int, span: int = 0) -> None:
        """Improve the allocation. `span` is the makespan to expect, if one is known."""
        for _ in range(passes):
            self._advance_orders(span or round(self._estimate(demand_only=True)))
            self.span = self._estimate()
            # An arrival must not count as on time merely because the plan already waits for it.
            for option in self.every:
                late = option.amount and option.chain.lead + 2 > self.span
                if late and option.supply is not None and self.graph.supplies[option.supply].at:
                    self._take_back(option)
            self.span = self._estimate()
            # The most processed stock has the fewest uses, so it chooses first.
            for supply in sorted(self.from_supply, key=lambda s: len(self.from_supply[s])):
                self._place(supply)
            self.span = self._estimate()
            for options in self.options:
                for _ in range(2 * len(options) - 2):
                    if not self._shift(options):
                        break
        if self.frugal and any(self.free[supply] for supply in self.from_supply):
            before, limit = self.save(), max(self._estimate(), self.patience)
            self._use_up_stock(limit)
            if self._estimate() > limit + 0.5:
                self.restore(before)

    def save(self) -> State:
        biases = [load.bias for load in self.loads.values()]
        return [option.amount for option in self.every], list(self.free), biases

    def restore(self, state: State) -> None:
        for option, amount in zip(self.every, state[0], strict=True):
            if amount != option.amount:
                option.add(amount - option.amount)
        self.free = list(state[1])
        for load, bias in zip(self.loads.values(), state[2], strict=True):
            load.bias = bias

    def divert(self, source: Option, target: Option, amount: Decimal) -> None:
        """Move up to `amount` between two options of one need, whatever it costs."""
        self._move(source, target, min(amount, self._movable(source, target)))

    def _estimate(self, demand_only: bool = False) -> float:
        needs = self.graph.needs
        used = [o for o in self.every if o.amount and not (demand_only and needs[o.need].due)]
        return max([1.0, *(option.finish() for option in used)])

    def _advance_orders(self, span: int) -> None:
        for need, options in zip(self.graph.needs, self.options, strict=True):
            if need.due is not None:
                for option in options:
                    amount = option.amount
                    option.add(-amount)
                    # One day in hand: a late order spoils a plan, a late demand only delays it.
                    ahead = max(0, span - need.due + 1)
                    option.lead = option.chain.lead + ahead if option.usage else 0
                    option.add(amount)

    def _cost(self, option: Option, more: float = 0.0) -> float:
        cost = _DRIVING * option.trips
        for load, pace in option.usage.items():
            cost += pace * price(load.finish(option.lead) + pace * more, self.span, _SHARPNESS)
        return cost if option.usage or option.lead < self.span else self._late(option)

    def _late(self, option: Option) -> float:
        return price(option.lead, self.span, _SHARPNESS) - 1

    def _movable(self, source: Option, target: Option) -> Decimal:
        if target.supply is None or target.supply == source.supply:
            return source.amount
        return min(source.amount, self.free[target.supply])

    def _move(self, source: Option | None, target: Option, amount: Decimal) -> None:
        for option, change in ((source, -amount), (target, amount)):
            if option is not None:
                option.add(change)
                if option.supply is not None:
                    self.free[option.supply] -= change

    def _shift(self, options: list[Option]) -> bool:
        """Move some of one need to a cheaper chain. Stock in use stays in use."""
        made = self.made[options[0].need]
        usable = {o.supply for o in options if o.amount or (o.supply is not None and not made)}
        costs = {o: self._cost(o) for o in options if o.supply is None or o.supply in usable}
        ranked = sorted(costs, key=costs.__getitem__)
        for source in [option for option in reversed(ranked) if option.amount]:
            cheaper = [
                target
                for target in ranked[: ranked.index(source)]
                if target.supply == source.supply or (not made and self._movable(source, target))
            ]
            for target in cheaper[:2]:
                if amount := self._worth_moving(source, target):
                    self._move(source, target, amount)
                    return True
        return False

    def _worth_moving(self, source: Option, target: Option) -> Decimal:
        """The whole loads that would about even out the two chains' prices."""
        relief, burden, slope = _DRIVING * source.trips, _DRIVING * target.trips, [1e-12, 1e-12]
        for side, (one, other) in enumerate(((source, target), (target, source))):
            for load, pace in one.usage.items():
                own = price(load.finish(one.lead), self.span, _SHARPNESS) * pace
                if load in other.usage:
                    own -= price(load.finish(other.lead), self.span, _SHARPNESS) * other.usage[load]
                if own > 0:
                    relief, burden = (relief, burden + own) if side else (relief + own, burden)
                    slope[side] = max(slope[side], pace)
        most = self._movable(source, target)
        if not source.usage or not target.usage:
            return most if self._cost(target, float(most)) < self._cost(source) else ZERO
        if relief <= burden:
            return ZERO
        even = log(relief / max(burden, 1e-300)) * self.span / (_SHARPNESS * sum(slope))
        amount = target.lot * round(min(even, float(most)) / float(target.lot))
        if 2 * even > most and most - amount < target.lot / 2:
            return most
        return min(amount, most)

    def _take_back(self, option: Option) -> None:
        if option.amount and self.made[option.need]:
            self._move(option, min(self.made[option.need], key=self._cost), option.amount)

    def _place(self, supply: int) -> None:
        """Take a supply back, then hand it out where it saves the most production and driving."""
        options = [o for o in self.from_supply[supply] if self.made[o.need]]
        for option in options:
            self._take_back(option)
        portion = self.free[supply] / 4
        while self.free[supply] > 0 and options:
            dearest = {
                need: max(used, key=self._cost)
                for need in {option.need for option in options}
                if (used := [o for o in self.made[need] if o.amount])
            }
            saved = {need: self._cost(option) for need, option in dearest.items()}
            offers: list[tuple[float, int, Option, Option, Decimal]] = []
            for option in options:
                if option.need in dearest:
                    source = dearest[option.need]
                    most = self._movable(source, option)
                    loads = option.lot * max(1, int(portion / option.lot)) if option.lot else most
                    amount = most if most < loads * 3 / 2 else loads
                    gain = saved[option.need] - self._cost(option, float(amount) / 2)
                    if gain > 0 or self._in_time(source, option, amount):
                        gain *= self.favour[option.need] if gain > 0 else 1
                        offers.append((gain, -len(offers), source, option, amount))
            if not offers:
                return
            self._move(*max(offers)[2:])

    def _in_time(self, source: Option, target: Option, amount: Decimal) -> bool:
        """Whether the stock is worth using just so that it is not left over."""
        lot = self.graph.supplies[target.supply or 0]
        if lot.store.wait is not None:
            return True
        if not self.frugal:
            return False
        limit = max(self.span, self.patience)
        extra = (
            (load, max(0.0, pace - source.usage.get(load, 0.0)))
            for load, pace in target.usage.items()
        )
        return target.lead <= limit and all(
            not pace or load.finish(target.lead) + pace * float(amount) <= limit
            for load, pace in extra
        )

    def _use_up_stock(self, limit: float) -> None:
        """Free stock that only satisfied needs can use lets them pass their own stock on."""
        stocked = [o for options in self.from_supply.values() for o in options]
        usable = [o for o in stocked if o.amount or o.finish(float(o.lot)) <= limit]
        matching = Matching(self._reach(usable), self.free)
        held: dict[tuple[int, int], list[Option]] = defaultdict(list)
        for option in usable:
            supply = option.supply or 0
            held[supply, option.need].append(option)
            matching.free[supply] += option.amount
            matching.give(supply, option.need, option.amount)
        for need, options in enumerate(self.made):
            for option in options:
                if option.amount:
                    option.add(matching.take(need, option.amount) - option.amount)
        for (supply, need), options in held.items():
            change = matching.given[supply][need] - sum(option.amount for option in options)
            for option in sorted(options, key=lambda o: -o.amount):
                step = max(change, -option.amount)
                self._move(None, option, step)
                change -= step

    @staticmethod
    def _reach(options: list[Option]) -> dict[int, dict[int, None]]:
        reach: dict[int, dict[int, None]] = defaultdict(dict)
        for option in options:
            if option.supply is not None:
                reach[option.need][option.supply] = None
        return reach
