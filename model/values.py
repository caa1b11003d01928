"""The kinds of single value in an instance. Each function returns one, or raises `BadValue`."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from itertools import groupby
from typing import Literal, TypeVar

from dairyplan.model.limits import MAX_DAYS, MAX_ID_LENGTH, MAX_LABEL_LENGTH, MAX_VEHICLES
from dairyplan.model.notation import POINT, BadValue, describe, looks_like_date
from dairyplan.model.quantity import plain
from dairyplan.model.text import UNPRINTABLE, fold, printable, quoted, trimmed

Objective = Literal["makespan", "cost", "co2", "freshness"]
OBJECTIVES: tuple[Objective, ...] = ("makespan", "cost", "co2", "freshness")
Hours = Decimal | tuple[Decimal, ...]
"""The same every day, or for each weekday from Monday."""

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PORTUGUESE = ("segunda", "terça", "quarta", "quinta", "sexta", "sábado", "domingo")
_YES = ("true", "yes", "y", "1", "x", "sim", "s", "verdadeiro")
_NO = ("false", "no", "n", "0", "não", "nao", "falso")
_DAYS_AND_HOURS = re.compile(r"([^\W\d][^\d:=]*+)[:=]?\s*+(\d++(?:[.,]\d++)?)(?: ?h\b)?")

_T = TypeVar("_T")


def attempt(parse: Callable[[object], _T], value: object) -> _T | BadValue | None:
    """A cell's parsed value or, in its stead, what is wrong with it, to be reported in turn."""
    if value is None or isinstance(value, BadValue):
        return value
    try:
        return parse(value)
    except BadValue as bad:
        return bad.with_traceback(None)


def _text(value: object, limit: int) -> str:
    if isinstance(value, dict | list | tuple) or value is None:
        fix = "Put it in quotes if it holds brackets, commas or a colon."
        raise BadValue(f"this should be text, not {describe(value)}.", fix)
    if isinstance(value, datetime):
        fix = "Format the cell as text and type it again."
        raise BadValue(f"this should be text, but it was stored as the date {value.date()}.", fix)
    if isinstance(value, int) and value.bit_length() > 4 * limit:
        raise BadValue("this number is too long to be a name.", "Shorten it.")
    text = trimmed(str(value).lower() if isinstance(value, bool) else str(value))
    if len(text) > limit:
        raise BadValue(f"{quoted(text)} is over the limit of {limit} characters.", "Shorten it.")
    return text


def identifier(value: object, limit: int = MAX_ID_LENGTH) -> str:
    """An id: visible text on one line."""
    text = _text(value, limit)
    if not text:
        raise BadValue("this id is empty.", "Give it a name.")
    if UNPRINTABLE.search(text):
        message = f"{quoted(text)} holds a line break or a control character."
        raise BadValue(message, "Write the id on one line, in visible characters.")
    return text


def vehicle_name(value: object) -> str:
    """An id that may be as long as `SITE-TYPE-NUMBER`."""
    return identifier(value, 3 * MAX_ID_LENGTH)


def label(value: object) -> str:
    """Display text, on one line and with nothing in it that a terminal would obey."""
    one_line = re.sub(r"\s*[\n\r\t]\s*", " ", _text(value, MAX_LABEL_LENGTH))
    return _text(printable(one_line), MAX_LABEL_LENGTH)


def amount(value: object, least: str = "0 or more") -> Decimal:
    """A number from 0 up. `least` is what the fix asks for."""
    if value is None:
        fix = "Give a number. Between { and }, write decimals with a point: a comma ends the entry."
        raise BadValue("this has no value.", fix)
    number = POINT.number(value)
    if number < 0:
        raise BadValue(f"{plain(number)} is negative.", f"Write {least}.")
    return number


def ratio(value: object) -> Decimal:
    """Tonnes of input for a tonne made, which cannot be 0."""
    number = amount(value, "more than 0")
    if not number:
        fix = "Give the tonnes of input for each tonne made, or leave out made_from."
        raise BadValue("a ratio must be more than 0.", fix)
    return number


def positive(value: object) -> Decimal:
    """A number above 0."""
    if not (number := amount(value, "more than 0")):
        raise BadValue("this must be more than 0.", "Give the figure, or leave the entry out.")
    return number


def _whole(value: object, unit: str, limit: int, least: int = 0) -> int:
    number = amount(value, f"{least} or more")
    if number > limit:
        message = f"{plain(number)} is beyond the limit of {limit:,} {unit}."
        raise BadValue(message, "Check the number.")
    if number != int(number):
        message = f"{plain(number)} is not a whole number of {unit}."
        choices = (n for n in (int(number), int(number) + 1) if n >= least)
        raise BadValue(message, f"Write {' or '.join(map(str, choices))}.")
    return int(number)


def days(value: object, least: int = 0) -> int:
    """Whole days. `least` only shapes the advice: the caller knows why 0 will not do."""
    return _whole(value, "days", MAX_DAYS, least)


def travel_days(value: object) -> int:
    """The whole days of a trip, from 1."""
    if not days(value, least=1):
        raise BadValue("a trip takes at least 1 day.", "Write 1 for a trip within the day.")
    return days(value)


def vehicles(value: object) -> int:
    """The size of a fleet."""
    return _whole(value, "vehicles", MAX_VEHICLES)


def sequence(value: object) -> int:
    """A run's place in its line's day, from 1."""
    if not (place := _whole(value, "runs", MAX_DAYS, least=1)):
        raise BadValue("a day's runs count from 1.", "Write 1 for the first.")
    return place


def switch(value: object) -> bool:
    """Yes or no, as people write them."""
    word = fold(_text(value, MAX_ID_LENGTH))
    if word not in _YES + _NO:
        raise BadValue(f"{quoted(value)} is neither true nor false.", "Write true or false.")
    return word in _YES


def objective(value: object) -> Objective:
    """The name of an objective."""
    word = fold(_text(value, MAX_ID_LENGTH)).replace("₂", "2")
    for name in OBJECTIVES:
        if name == word:
            return name
    raise BadValue(f"{quoted(value)} is not an objective.", f"Use one of {', '.join(OBJECTIVES)}.")


def identifiers(value: object) -> list[str]:
    """A list of at least one id."""
    if not isinstance(value, list | tuple) or not value:
        what = "an empty one" if value == [] else describe(value)
        raise BadValue(f"this should be a list of ids, not {what}.", "Write it like [a, b].")
    return [identifier(item) for item in value]


def stops(value: object) -> list[str]:
    """One site, or the list of a round."""
    return identifiers(value) if isinstance(value, list | tuple) else [identifier(value)]


def alone(items: Sequence[str]) -> str | list[str]:
    """The inverse of `stops`: a single item without its list."""
    return items[0] if len(items) == 1 else list(items)


def moment(value: object) -> int | date:
    """A time in days from 0, or a calendar date."""
    return POINT.day(value) if looks_like_date(value) else days(value)


def weekdays(value: object) -> frozenset[int]:
    """Days of the week from a list or a phrase, such as `Sat, Sun` or `mon-fri`. Monday is 0."""
    items = value if isinstance(value, list | tuple) else [value]
    phrase = " ".join(_text(item, 200) for item in items[:100]).casefold().replace("-feira", "")
    phrase = re.sub(r" ?[-–] ?| to ", "-", phrase)
    found: set[int] = set()
    for word in re.findall(r"[^\s,;/+&.]+", phrase):
        if word not in ("and", "e"):
            first, dash, last = word.partition("-")
            start, end = _weekday(first), _weekday(last if dash else first)
            found.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    if not found:
        raise BadValue("no weekday is named.", "Name some, such as sat, sun, or leave this out.")
    return frozenset(found)


def _weekday(word: str) -> int:
    for names in (WEEKDAYS, _PORTUGUESE):
        for number, name in enumerate(names):
            if len(word) >= 3 and f"{name}s".startswith(word):
                return number
    raise BadValue(f"{quoted(word)} is not a weekday.", "Use mon, tue, wed, thu, fri, sat or sun.")


def weekday_names(numbers: frozenset[int]) -> list[str]:
    """The inverse of `weekdays`."""
    return [WEEKDAYS[day][:3] for day in sorted(numbers)]


def day_hours(value: object) -> Decimal:
    """Hours from 0 to 24."""
    if (number := amount(value)) > 24:
        raise BadValue(f"a day has 24 hours, not {plain(number)}.", "Give the hours of one day.")
    return number


def week_hours(value: object) -> Hours:
    """One number, a mapping by weekdays, or text such as `mon-fri: 16, sat: 8`."""
    if isinstance(value, str) and (pairs := _DAYS_AND_HOURS.findall(value[:300])):
        if _DAYS_AND_HOURS.sub("", value).strip(" ,;{}"):
            raise BadValue(f"cannot read {quoted(value)}.", "Write it like mon-fri: 16, sat: 8.")
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        return day_hours(value)
    week: dict[int, Decimal] = {}
    for names, hours in pairs:
        for day in weekdays(names):
            if day in week:
                fix = "Name each weekday once, as in {mon-thu: 16, fri: 12}."
                raise BadValue(f"{WEEKDAYS[day]} is given twice.", fix)
            week[day] = day_hours(hours)
    if not week:
        raise BadValue("no weekday is named.", "Write it like {mon-fri: 16, sat: 8}.")
    each = tuple(week.get(day, Decimal(0)) for day in range(7))
    return each if len(set(each)) > 1 else each[0]


def by_weekday(hours: Hours) -> Decimal | dict[str, Decimal]:
    """The inverse of `week_hours`."""
    if isinstance(hours, Decimal):
        return hours
    spans = (
        (h, [day[:3] for day, _ in same])
        for h, same in groupby(zip(WEEKDAYS, hours, strict=True), lambda pair: pair[1])
    )
    return {"-".join(dict.fromkeys((days[0], days[-1]))): h for h, days in spans if h}


def clock(value: object) -> time:
    """A time of day, such as `06:30` or `6h`."""
    text = f"{value:%H:%M}" if isinstance(value, time) else _text(value, MAX_ID_LENGTH)
    if not (match := re.fullmatch(r"([01]?\d|2[0-3])(?:[:h]([0-5]\d)(?::00)?|h)?", text)):
        raise BadValue(f"{quoted(value)} is not a time of day.", "Write it like 06:30.")
    return time(int(match[1]), int(match[2] or 0))
