"""How the page and the charts spell figures, times and the user's own text."""

from datetime import date
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.text import printable

Number = Decimal | float | int

# Not strftime: a report reads the same under every locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

STATUS_WORDS = {
    "optimal": "optimal",
    "feasible": "feasible",
    "infeasible": "impossible",
    "timeout": "time ran out",
    "out-of-memory": "memory ran out",
    "unsupported": "not supported",
    "unavailable": "not installed",
    "error": "failed",
}


def printable_lines(text: str) -> str:
    """The text with its control characters spelled out, which XML could not hold at all."""
    return "\n".join(printable(line) for line in text.replace("\t", " ").split("\n"))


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
    return f"{figure(number)} {noun}{'' if number == 1 else 's'}"


def short_date(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]}"


def long_date(day: date) -> str:
    return f"{_WEEKDAYS[day.weekday()]} {short_date(day)} {day.year}"


def moment(instance: Instance, time: Number) -> str:
    """A time, with its date if the instance has a calendar."""
    day = instance.date_at(int(time // 1))
    return f"time {figure(time)}" + ("" if day is None else f" ({long_date(day)})")


def site_name(instance: Instance, site: str | None) -> str:
    known = instance.sites.get(site or "")
    return (site or "?") if known is None else known.label


def product_name(instance: Instance, product: str | None) -> str:
    known = instance.products.get(product or "")
    return (product or "?") if known is None else known.label
