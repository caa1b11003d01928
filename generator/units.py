"""Tonnes as whole numbers, since planners round fractions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO

# Leaves a 32-bit integer room for stock to pile up beyond the largest figure given.
_LARGEST_COUNT = 500_000_000
_FINEST = 9


@dataclass(frozen=True)
class Units:
    """A unit is `10 ** -decimals` tonnes."""

    decimals: int

    def down(self, tonnes: Decimal) -> int:
        return int(tonnes.scaleb(self.decimals).to_integral_value(ROUND_FLOOR))

    def up(self, tonnes: Decimal) -> int:
        return int(tonnes.scaleb(self.decimals).to_integral_value(ROUND_CEILING))

    def tonnes(self, count: int) -> Decimal:
        return Decimal(count).scaleb(-self.decimals)


def exact_units(amounts: Iterable[Decimal]) -> Units:
    """The largest unit that counts every amount exactly, down to a milligram."""
    exponents = (int(amount.normalize().as_tuple().exponent) for amount in amounts)
    return Units(min(_FINEST, max(0, -min(exponents, default=0))))


def fitting_units(amounts: Iterable[Decimal]) -> Units:
    """As `exact_units`, but coarser where the counts would not fit a planner's integers."""
    amounts = list(amounts)
    decimals, largest = exact_units(amounts).decimals, max(amounts, default=ZERO)
    while decimals > 0 and largest.scaleb(decimals) > _LARGEST_COUNT:
        decimals -= 1
    return Units(decimals)


def levels(instance: Instance) -> Iterator[Decimal]:
    """Every figure of the instance that sets or limits a stock."""
    for site in instance.sites.values():
        for table in (site.stock, site.demand, site.storage):
            yield from table.values()
    yield from (arrival.quantity for arrival in instance.arrivals)
    yield from (order.quantity for order in instance.orders)
