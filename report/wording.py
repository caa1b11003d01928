"""How the page and the charts spell figures, times and the user's own text."""

import re
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import plain
from dairyplan.model.text import printable
from dairyplan.validate.wording import listed, plural

if TYPE_CHECKING:
    from dairyplan.validate.figures.deliveries import Delivery

Number = Decimal | float | int

# Not strftime: a report reads the same under every locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_ORIGINS = {"run": "made at", "stock": "in stock at", "arrival": "arriving at"}

_DATE = r"(?:[A-Z][a-z]{2} )?\d{4}-\d\d-\d\d"
_TIME_AND_DATE = re.compile(rf"(\bat )?\btime \d+ \(({_DATE})\)|({_DATE}) \(time \d+\)")

STATUS_WORDS = {
    "optimal": "optimal",
    "feasible": "feasible",
    "infeasible": "impossible",
    "no-plan": "none found",
    "timeout": "time ran out",
    "out-of-memory": "memory ran out",
    "unsupported": "not supported",
    "unavailable": "not installed",
    "error": "failed",
}


def printable_lines(text: str) -> str:
    """The text with its control characters spelled out, which XML could not hold at all."""
    return "\n".join(printable(line) for line in text.replace("\t", " ").split("\n"))


def dated(message: str) -> str:
    """A message for a reader. Where it gives a whole time with its date, the date is enough."""
    return _TIME_AND_DATE.sub(lambda m: f"{'on ' if m[1] else ''}{m[2] or m[3]}", message)


def figure(number: Number, places: int = 3) -> str:
    """A number to read: rounded, without trailing zeros, and never 0 unless it is 0."""
    value = float(number)
    if not abs(value) < 1e15:
        return f"{value:.3g}"
    if value and round(value, places) == 0:
        places = 9
    text = f"{value:,.{places}f}" if abs(value) >= 10_000 else f"{value:.{places}f}"
    # A comma is the decimal mark to many readers, so thousands are set apart by a space.
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace(",", "\u202f")


def tonnes(number: Number, places: int = 3) -> str:
    return f"{figure(number, places)} t"


def count(number: int, noun: str) -> str:
    return f"{figure(number)} {plural(number, noun)}"


def days(number: Number) -> str:
    return f"{figure(number, 2)} {plural(number, 'day')}"


def money(instance: Instance, amount: Number) -> str:
    """Cents show only where there are any."""
    whole, point, cents = figure(round(float(amount), 2), 2).partition(".")
    return f"{whole}{point}{cents.ljust(2 * len(point), '0')} {instance.currency}".strip()


def short_date(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]}"


def long_date(day: date) -> str:
    return f"{_WEEKDAYS[day.weekday()]} {short_date(day)} {day.year}"


def moment(instance: Instance, time: Number) -> str:
    """A time, with its date if the instance has a calendar."""
    day = instance.date_at(int(time // 1))
    return f"time {figure(time)}" + ("" if day is None else f" ({long_date(day)})")


def day_name(instance: Instance, time: Number) -> str:
    """The day in which a time falls: its date, or its number counted from 1."""
    day = instance.date_at(int(time))
    return f"day {figure(int(time) + 1)}" if day is None else long_date(day)


def origins(instance: Instance, delivery: "Delivery") -> str:
    """Where a delivery's tonnes go back to."""
    totals: dict[str, Decimal] = {}
    for origin in delivery.origins:
        where = "missing"
        if origin.kind in _ORIGINS:
            where = f"{_ORIGINS[origin.kind]} {site_name(instance, origin.site)}"
            if origin.product != delivery.product:
                where = f"from {product_name(instance, origin.product)} {where}"
        totals[where] = totals.get(where, Decimal(0)) + origin.tonnes
    return listed([f"{plain(round(amount, 3))} t {where}" for where, amount in totals.items()])


def site_name(instance: Instance, site: str | None) -> str:
    known = instance.sites.get(site or "")
    return (site or "?") if known is None else known.label


def product_name(instance: Instance, product: str | None) -> str:
    known = instance.products.get(product or "")
    return (product or "?") if known is None else known.label
