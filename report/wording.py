"""How the page and the charts spell figures, times and the user's own text."""

import re
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Lot
from dairyplan.model.quantity import plain
from dairyplan.model.text import printable
from dairyplan.validate.wording import listed, plural
from dairyplan.validate.wording import weekday as weekday

if TYPE_CHECKING:
    from dairyplan.validate.figures.critical import Link
    from dairyplan.validate.figures.deliveries import Delivery

Number = Decimal | float | int

# Not strftime: a report reads the same under every locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ORIGINS = {"run": "made at", "stock": "in stock at", "arrival": "arriving at"}

_WAITS = {
    "stock": "the step before",
    "line": "its line",
    "vehicle": "its vehicle",
    "arrival": "an arrival",
}
_DATE = r"(?:[A-Z][a-z]{2} )?\d{4}-\d\d-\d\d"
_TIME_AND_DATE = re.compile(rf"(\bat )?\btime \d+ \(({_DATE})\)|({_DATE}) \(time \d+\)")
_WEEKDAY_AND_DATE = re.compile(r"([A-Z][a-z]{2}) (\d{4})-(0[1-9]|1[0-2])-(\d\d)")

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


def spelled_dates(message: str) -> str:
    """`dated`, with the months by name as elsewhere on a page."""
    return _WEEKDAY_AND_DATE.sub(
        lambda m: f"{m[1]} {int(m[4])} {_MONTHS[int(m[3]) - 1]} {m[2]}", dated(message)
    )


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
    """To the kilogram, unless `places` says otherwise."""
    return f"{figure(number, places)} t"


def count(number: int, noun: str) -> str:
    """As in `1 trip` and `2 trips`."""
    return f"{figure(number)} {plural(number, noun)}"


def days(number: Number) -> str:
    return f"{figure(number, 2)} {plural(number, 'day')}"


def money(instance: Instance, amount: Number) -> str:
    """Cents show only where there are any."""
    whole, point, cents = figure(round(float(amount), 2), 2).partition(".")
    return f"{whole}{point}{cents.ljust(2 * len(point), '0')} {instance.currency}".strip()


def short_date(day: date) -> str:
    """As in `3 Mar`."""
    return f"{day.day} {_MONTHS[day.month - 1]}"


def long_date(day: date) -> str:
    """As in `Wed 3 Mar 2027`."""
    return f"{weekday(day)} {short_date(day)} {day.year}"


def moment(instance: Instance, time: Number) -> str:
    """A time, or with a calendar its date. A fraction of a day needs both."""
    day = instance.date_at(int(time // 1))
    if day is None:
        return f"time {figure(time)}"
    return long_date(day) if time == time // 1 else f"time {figure(time)} ({long_date(day)})"


def when(instance: Instance, time: Number) -> str:
    """`moment`, after "at" or "on"."""
    text = moment(instance, time)
    return f"{'at' if text.startswith('time') else 'on'} {text}"


def finish(instance: Instance, makespan: int) -> str:
    """When a plan is over: its date or, without a calendar, its makespan and last day."""
    if instance.start_date:
        return f"done by {day_name(instance, makespan)}"
    return f"makespan {figure(makespan)}, last day {figure(makespan + 1)}"


def hours(number: Number) -> str:
    return f"{figure(number, 2)} h"


def day_name(instance: Instance, time: Number) -> str:
    """The day in which a time falls: its date, or its number counted from 1."""
    day = instance.date_at(int(time))
    return f"day {figure(int(time) + 1)}" if day is None else long_date(day)


def lot_text(instance: Instance, lot: Lot) -> str:
    """As in `2 t Cream, use by Wed 3 Mar 2027`."""
    use_by = "" if lot.use_by is None else f", use by {day_name(instance, lot.use_by)}"
    return f"{tonnes(lot.tonnes)} {product_name(instance, lot.product)}{use_by}"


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


def waits_for(link: "Link") -> str:
    """What a step of the critical chain could not start before."""
    idle = link.idle_days - link.closed_days
    waits = [_WAITS.get(link.waits_for or "", "")]
    waits += [f"a closure of {count(link.closed_days, 'day')}"] * (link.closed_days > 0)
    waits += [count(idle, "idle day")] * (idle > 0)
    return ", then ".join(filter(None, waits))


def site_name(instance: Instance, site: str | None) -> str:
    """A site's label, or the word as written if it names none."""
    known = instance.sites.get(site or "")
    return (site or "?") if known is None else known.label


def product_name(instance: Instance, product: str | None) -> str:
    """A product's label, or the word as written if it names none."""
    known = instance.products.get(product or "")
    return (product or "?") if known is None else known.label
