"""Which orders cannot be met, by how many tonnes, and when they could be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import inf
from random import Random
from typing import Any

from dairyplan.model.instance import Instance, Order
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import FOREVER, Need
from dairyplan.model.network.windows import parts_of
from dairyplan.model.quantity import exact, json_number, plain
from dairyplan.planners.diagnosis.blockers import blockers, order_model
from dairyplan.planners.diagnosis.impossible import moment, order_text, tonnes_of
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable, extent
from dairyplan.planners.exact.proofs import LONGEST
from dairyplan.planners.protocol import NoPlan
from dairyplan.planners.schedule.planner import Packer

BEST_EFFORT = "To plan anyway, with as few tonnes late as possible, add --best-effort."
_TOGETHER = 4000
"""The extent up to which components that compete are judged together."""
_MOST_SECONDS = 12.0
_MOST_DAYS = 256
"""About how far ahead a day for a missing rest is looked for."""
_NOTHING = 1e-6
_ROUNDED = Decimal("0.0005")


@dataclass(frozen=True)
class Shortfall:
    order: Order
    short: Decimal
    """Tonnes that cannot be there when the order is due."""
    earliest: int | None
    """The first time by which they could be; None if never. If time ran out, a lower bound."""
    message: str

    def to_json(self) -> dict[str, Any]:
        return {
            "site": self.order.site,
            "product": self.order.product,
            "quantity": json_number(self.order.quantity),
            "due": self.order.due,
            "short": json_number(self.short),
            "earliest": self.earliest,
            "message": self.message,
        }


@dataclass(frozen=True)
class _Gap:
    component: Component
    order: Need
    short: Decimal


def check_orders(instance: Instance, seconds: float, search: float = inf) -> None:
    """Raise `NoPlan` on proof that the orders cannot all be met."""
    if short := order_shortfalls(instance, min(seconds, _MOST_SECONDS), search):
        raise NoPlan("infeasible", "\n".join([*(each.message for each in short), BEST_EFFORT]))


@exact
def order_shortfalls(instance: Instance, seconds: float, search: float = inf) -> list[Shortfall]:
    """The orders that fall short when as many tonnes as possible are on time, earlier orders first.

    Any result is a proof that the orders cannot all be met. An empty one is no promise: demand and
    waits are left aside, and so is whatever could not be settled within `seconds`.
    Only `search` of those go on finding a shortfall; the rest are for explaining it.
    """
    clock = Clock.after(seconds)
    if not instance.orders or not clock.left:
        return []
    components = [replace(f, demands=[]) for f in Network(instance).components if f.orders]
    # A quick plan clears most components without a solver.
    finding = clock.share(0.75).within(search)
    packer = Packer(components, Random(0), finding.share(0.5).deadline)
    cleared = packer.most(_last_due(components))
    groups: list[tuple[list[Component], bool]] = []
    for part in parts_of(components):
        suspects = [component for component in part if component not in cleared]
        if suspects and (len(part) == 1 or extent(part, _last_due(part)) <= _TOGETHER):
            groups.append((part, True))
        elif suspects:
            groups += [([component], False) for component in suspects] + [(part, True)]
    gaps: list[tuple[list[Component], list[_Gap], bool]] = []
    for number, (group, whole) in enumerate(groups):
        if not any(set(group) & set(known) for known, _, _ in gaps):
            found, _, least = _gaps(group, finding.share(min(1.0, 3 / (len(groups) - number))))
            gaps += [(group, found, least and whole)] * bool(found)
    shortfalls: list[Shortfall] = []
    for number, (group, found, least) in enumerate(gaps):
        share = clock.share(min(1.0, 2 / (len(gaps) - number)))
        reasons = blockers(instance, group, {g.order: g.short for g in found}, share.share(0.5))
        shortfalls += _Postponer(group, found, share).shortfalls(instance, least, reasons)
    return sorted(shortfalls, key=lambda s: (s.order.due, s.order.site, s.order.product))


def least_late(components: Sequence[Component], clock: Clock, together: bool = False) -> float:
    """Tonnes of these components' orders that are late in any plan."""
    ordered = [replace(component, demands=[]) for component in components if component.orders]
    groups = parts_of(ordered) if together else [[component] for component in ordered]
    shares = ((g, clock.share(min(1.0, 3 / (len(groups) - n)))) for n, g in enumerate(groups))
    return sum(_gaps(group, share, preference=0)[1] for group, share in shares)


def _last_due(components: Sequence[Component]) -> int:
    return max(
        (order.due or 0 for component in components for order in component.orders), default=0
    )


def _gaps(
    components: Sequence[Component], clock: Clock, preference: float = 0.01
) -> tuple[list[_Gap], float, bool]:
    """The shortfalls, a bound on their sum, and whether they are proven least."""
    horizon = _last_due(components)
    while horizon and not affordable(components, horizon, clock):
        horizon //= 2  # Later orders then count as due at the end of time.
    model = order_model(components, horizon)
    waived = model.order_slacks()
    program = model.finish()
    days = ((column, min(order.due or 0, horizon)) for column, order in waived)
    program.minimise((column, 1 - preference * day / (horizon + 1)) for column, day in days)
    relaxed = program.relax(clock)
    if not relaxed.optimal:
        return [], 0, False
    whole = program.solve(clock, slack=1e-5)
    values = (whole if whole.optimal else relaxed).values or ()
    component_of = {order: component for component in components for order in component.orders}
    gaps = [
        _Gap(component_of[order], order, min(tonnes_of(values[column]), order.tonnes))
        for column, order in waived
        if values[column] > _NOTHING
    ]
    return gaps, max(0.0, relaxed.bound, whole.bound), whole.optimal


class _Postponer:
    """Finds a day for each missing rest in turn, keeping the days that it has already given."""

    def __init__(self, components: Sequence[Component], gaps: list[_Gap], clock: Clock) -> None:
        self.components = components
        self.clock = clock
        self.days: dict[_Gap, int | None] = dict.fromkeys(
            sorted(gaps, key=lambda g: g.order.due or 0)
        )
        self.sure = True

    def shortfalls(
        self, instance: Instance, least: bool, reasons: Mapping[Need, str]
    ) -> Iterator[Shortfall]:
        for gap in self.days:
            self.sure, order = least, gap.order
            day = self.days[gap] = self._earliest(gap)
            short = f"{'at least ' * (not least)}{plain(gap.short)} t short"
            text = f"{order_text(instance, order)} is {short}. "
            if day is None:
                text += "It can never be met in full."
            elif self.sure:
                text += f"It could be met in full at {moment(instance, day)} at the earliest."
            else:
                text += f"It cannot be met in full before {moment(instance, day)}."
            text = f"{text} {reasons.get(order, '')}".strip()
            yield Shortfall(instance.orders[order.index], gap.short, day, text)

    def _earliest(self, gap: _Gap) -> int | None:
        if self._refuted(gap, FOREVER):
            return None
        lower, upper, step = (gap.order.due or 0) + 1, LONGEST, 1
        while lower < upper:
            if upper == LONGEST and step > _MOST_DAYS:
                self.sure = False
                break
            day = min(lower + step - 1, (lower + upper) // 2)
            if self._refuted(gap, day):
                lower, step = day + 1, step * 2
            else:
                upper = day
        return lower

    def _refuted(self, gap: _Gap, day: int) -> bool:
        days = self.days | {gap: day}
        horizon = max(
            [_last_due(self.components), *(d for d in days.values() if d and d < FOREVER)]
        )
        if not affordable(self.components, horizon, self.clock):
            self.sure = False
            return False
        components = {component: _postponed(component, days) for component in self.components}
        model = TimeIndexed(list(components.values()), horizon, strict=0, open_ended=True)
        for other in days:
            # Each shortfall was rounded to the kilogram, so that much may come later too.
            on_time = replace(other.order, tonnes=other.order.tonnes - other.short)
            column = model.program.column(min(_ROUNDED, on_time.tonnes))
            model.inventories[components[other.component]].defer(on_time, column, days[other])
        program = model.finish()
        program.minimise(model.busy_days)
        answer = program.solve(self.clock.share(0.5), first=True)
        self.sure = self.sure and (answer.impossible or answer.values is not None)
        return answer.impossible


def _postponed(component: Component, days: Mapping[_Gap, int | None]) -> Component:
    orders = list(component.orders)
    for gap, day in days.items():
        if gap.component is component:
            orders[component.orders.index(gap.order)] = replace(
                gap.order, tonnes=gap.order.tonnes - gap.short
            )
            if day is not None:
                orders.append(
                    replace(
                        gap.order,
                        tonnes=gap.short,
                        due=day,
                        early=(day - gap.order.opens) * gap.order.store.customer,
                    )
                )
    return replace(component, orders=orders)
