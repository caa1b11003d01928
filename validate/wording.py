"""The user's own words for sites, products, amounts and times."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal

from dairyplan.model.instance import Instance, Order
from dairyplan.model.plan import Step
from dairyplan.model.quantity import plain
from dairyplan.model.text import printable
from dairyplan.model.values import WEEKDAYS

_NOUNS = {"produce": "run", "quarantine": "quarantine", "share": "trip", "send": "trip"}


def weekday(day: date) -> str:
    """As in `Mon`, under every locale."""
    return WEEKDAYS[day.weekday()][:3].title()


def tonnes(quantity: Decimal) -> str:
    """In full, since a gram can decide a verdict."""
    return f"{plain(quantity)} t"


def hours(number: Decimal, up: bool = False) -> str:
    """To a hundredth. With `up`, a need never looks as small as the limit that it passes."""
    return f"{plain(number.quantize(Decimal('0.01'), ROUND_CEILING if up else ROUND_HALF_UP))} h"


def counted(number: int | Decimal, noun: str) -> str:
    """As in `1 day` and `2 days`."""
    return f"{plain(number)} {plural(number, noun)}"


def plural(number: float | Decimal, noun: str) -> str:
    return noun if number == 1 else f"{noun}s"


def listed(words: Sequence[str], most: int = 6, joiner: str = "and") -> str:
    """As in `a, b and c`, cut after `most` words."""
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return f" {joiner} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def noun(step: Step) -> str:
    return _NOUNS[step.action]


def place(step: Step, index: int) -> str:
    """Where to find a step: by its line, or by its position in a plan that came from no file."""
    return f"step {index + 1}" if step.line is None else f"line {step.line}"


class Wording:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    def site(self, name: str) -> str:
        site = self.instance.sites.get(name)
        return printable(site.label if site else name)

    def product(self, name: str) -> str:
        product = self.instance.products.get(name)
        return printable(product.label if product else name)

    def vehicle(self, name: str) -> str:
        kind = self.instance.vehicle_types[self.instance.vehicles[name].type]
        return printable(name if kind.label == kind.id else f"{name} ({kind.label})")

    def amount(self, quantity: Decimal, product: str) -> str:
        return f"{tonnes(quantity)} of {self.product(product)}"

    def date(self, time: int | Decimal) -> str:
        day = self.instance.date_at(time)
        return "" if day is None else f"{weekday(day)} {day.isoformat()}"

    def time(self, time: int | Decimal) -> str:
        """'time 3', with its calendar date where the instance has one."""
        date = self.date(time)
        return f"time {plain(time)} ({date})" if date else f"time {plain(time)}"

    def on_day(self, day: int) -> str:
        date = self.date(day)
        return f"on {date} (time {day})" if date else f"on the day from time {day}"

    def line(self, site: str, line: str) -> str:
        return f"{printable(line)} at {self.site(site)}"

    def order(self, order: Order) -> str:
        return (
            f"the order due at {self.time(order.due)}" if order.id is None else f"order {order.id}"
        )

    def window(self, order: Order) -> str:
        """When a customer takes the order."""
        if order.opens == order.due:
            return f"at {self.time(order.due)}"
        return f"between {self.time(order.opens)} and {self.time(order.due)}"

    def step(self, step: Step) -> str:
        what = self.amount(step.quantity, step.product)
        if not step.is_trip:
            return f"{step.action} {what} at {self.site(step.site)}"
        ends = f"from {self.site(step.site)} to {self.site(step.destination or '')}"
        return f"{step.action} {what} {ends} on {printable(step.vehicle or '')}"
