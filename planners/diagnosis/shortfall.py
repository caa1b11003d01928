"""Which orders cannot be met, by how many tonnes, and when they could be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from dairyplan.model.instance import Instance, Order
from dairyplan.model.quantity import exact, json_number, plain
from dairyplan.planners.exact.impossible import moment, order_text, tonnes_of
from dairyplan.planners.exact.network import Family, families_of, fleets_of, parts_of
from dairyplan.planners.exact.program import Clock, Term
from dairyplan.planners.exact.proofs import LONGEST
from dairyplan.planners.exact.timetable import Timetable, affordable
from dairyplan.planners.exact.windows import FOREVER, Scope, windows
from dairyplan.planners.schedule import construct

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
    family: Family
    index: int
    """Of the order in its family's orders."""
    short: Decimal

    @property
    def order(self) -> Order:
        return self.family.orders[self.index]


@exact
def order_shortfalls(instance: Instance, seconds: float) -> list[Shortfall]:
    """The orders that fall short when as many tonnes as possible are on time, earlier orders first.

    Any result is a proof that the orders cannot all be met. An empty one is no promise: demand and
    `max_wait` are left aside, and so is whatever could not be settled within `seconds`.
    """
    if not instance.orders:
        return []
    clock = Clock.after(seconds)
    if _surely_met(instance, clock.share(0.2)):
        return []
    families = [replace(f, demand={}) for f in families_of(instance) if f.orders]
    parts = parts_of({f: fleets_of(windows(f, FOREVER, Scope.NEEDED)) for f in families})
    groups: list[list[Family]] = []
    for part in parts:
        whole = affordable(part, _last_due(part), clock.share(0.2))
        groups += [part] if whole else [[family] for family in part]
    found: list[Shortfall] = []
    for number, group in enumerate(groups):
        share = clock.share(min(1.0, 2 / (len(groups) - number)))
        gaps, least = _gaps(group, share.share(0.5))
        found += _Postponer(group, gaps, share).shortfalls(instance, least)
    return sorted(found, key=lambda s: (s.order.due, s.order.site, s.order.product))


def _surely_met(instance: Instance, clock: Clock) -> bool:
    """A plan for the orders alone settles the usual case without a solver."""
    sites = {key: replace(site, demand={}) for key, site in instance.sites.items()}
    products = {key: replace(p, max_wait=None) for key, p in instance.products.items()}
    orders_only = replace(instance, sites=sites, products=products)
    return clock.left > 0 and construct(orders_only, clock.left, effort=0) is not None


def _last_due(families: Sequence[Family]) -> int:
    return max(order.due for family in families for order in family.orders)


def _gaps(families: Sequence[Family], clock: Clock) -> tuple[list[_Gap], bool]:
    """The shortfalls, and whether they are proven least rather than only a lower bound."""
    horizon = _last_due(families)
    while horizon and not affordable(families, horizon, clock):
        horizon //= 2  # Later orders then count as due at the end of time.
    table = Timetable(families, horizon, strict=0, open_ended=True)
    columns: dict[tuple[Family, int], int] = {}
    costs: list[Term] = []
    for family in families:
        for index, order in enumerate(family.orders):
            column = columns[family, index] = table.program.column(order.quantity)
            table.ledgers[family].waive(order, column)
            costs.append((column, 1 - 0.01 * min(order.due, horizon) / (horizon + 1)))
    program = table.finish()
    program.minimise(costs)
    relaxed = program.relax(clock)
    if not relaxed.optimal:
        return [], False
    whole = program.solve(clock, slack=1e-5)
    values = (whole if whole.optimal else relaxed).values or ()
    return [
        _Gap(family, index, min(tonnes_of(values[column]), family.orders[index].quantity))
        for (family, index), column in columns.items()
        if values[column] > _NOTHING
    ], whole.optimal


class _Postponer:
    """Finds a day for each missing rest in turn, keeping the days that it has already given."""

    def __init__(self, families: Sequence[Family], gaps: list[_Gap], clock: Clock) -> None:
        self.families = families
        self.clock = clock
        self.days: dict[_Gap, int | None] = dict.fromkeys(sorted(gaps, key=lambda g: g.order.due))
        self.sure = True

    def shortfalls(self, instance: Instance, least: bool) -> Iterator[Shortfall]:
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
            yield Shortfall(order, gap.short, day, text)

    def _earliest(self, gap: _Gap) -> int | None:
        if self._refuted(gap, FOREVER):
            return None
        lower, upper, step = gap.order.due + 1, LONGEST, 1
        while lower < upper:
            day = min(lower + step - 1, (lower + upper) // 2)
            if self._refuted(gap, day):
                lower, step = day + 1, step * 2
            else:
                upper = day
        return lower

    def _refuted(self, gap: _Gap, day: int) -> bool:
        days = self.days | {gap: day}
        horizon = max([_last_due(self.families), *(d for d in days.values() if d and d < FOREVER)])
        if not affordable(self.families, horizon, self.clock):
            self.sure = False
            return False
        families = {family: _postponed(family, days) for family in self.families}
        table = Timetable(list(families.values()), horizon, strict=0, open_ended=True)
        for other in days:
            # Each shortfall was rounded to the kilogram, so that much may come later too.
            on_time = replace(other.order, quantity=other.order.quantity - other.short)
            column = table.program.column(min(_ROUNDED, on_time.quantity))
            table.ledgers[families[other.family]].waive(on_time, column, days[other])
        program = table.finish()
        program.minimise(table.trips)
        answer = program.solve(self.clock.share(0.5), first=True)
        self.sure = self.sure and (answer.impossible or answer.values is not None)
        return answer.impossible


def _postponed(family: Family, days: Mapping[_Gap, int | None]) -> Family:
    orders = list(family.orders)
    for gap, day in days.items():
        if gap.family is family:
            orders[gap.index] = replace(gap.order, quantity=gap.order.quantity - gap.short)
            if day is not None:
                orders.append(replace(gap.order, quantity=gap.short, due=day))
    return replace(family, orders=orders)
