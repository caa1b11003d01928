"""The kinds of single value in an instance. Each function returns one, or raises `BadValue`."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar

from dairyplan.model.instance import OBJECTIVES, Objective, fold
from dairyplan.model.limits import MAX_DAYS, MAX_ID_LENGTH, MAX_LABEL_LENGTH, MAX_VEHICLES
from dairyplan.model.notation import POINT, BadValue, describe, looks_like_date
from dairyplan.model.quantity import plain
from dairyplan.model.text import UNPRINTABLE, printable, quoted, trimmed

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PORTUGUESE = ("segunda", "terça", "quarta", "quinta", "sexta", "sábado", "domingo")
_YES = ("true", "yes", "y", "1", "x", "sim", "s", "verdadeiro")
_NO = ("false", "no", "n", "0", "não", "nao", "falso")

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
    text = _text(value, limit)
    if not text:
        raise BadValue("this id is empty.", "Give it a name.")
    if UNPRINTABLE.search(text):
        message = f"{quoted(text)} holds a line break or a control character."
        raise BadValue(message, "Write the id on one line, in visible characters.")
    return text


def vehicle_name(value: object) -> str:
    return identifier(value, 3 * MAX_ID_LENGTH)


def label(value: object) -> str:
    """Display text, on one line and with nothing in it that a terminal would obey."""
    one_line = re.sub(r"\s*[\n\r\t]\s*", " ", _text(value, MAX_LABEL_LENGTH))
    return _text(printable(one_line), MAX_LABEL_LENGTH)


def amount(value: object, least: str = "0 or more") -> Decimal:
    if value is None:
        fix = "Give a number. Between { and }, write decimals with a point: a comma ends the entry."
        raise BadValue("this has no value.", fix)
    number = POINT.number(value)
    if number < 0:
        raise BadValue(f"{plain(number)} is negative.", f"Write {least}.")
    return number


def ratio(value: object) -> Decimal:
    number = amount(value, "more than 0")
    if not number:
        fix = "Give the tonnes of input for each tonne made, or leave out made_from."
        raise BadValue("a ratio must be more than 0.", fix)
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
    if not days(value, least=1):
        raise BadValue("a trip takes at least 1 day.", "Write 1 for a trip within the day.")
    return days(value)


def vehicles(value: object) -> int:
    return _whole(value, "vehicles", MAX_VEHICLES)


def switch(value: object) -> bool:
    word = fold(_text(value, MAX_ID_LENGTH))
    if word not in _YES + _NO:
        raise BadValue(f"{quoted(value)} is neither true nor false.", "Write true or false.")
    return word in _YES


def objective(value: object) -> Objective:
    word = fold(_text(value, MAX_ID_LENGTH)).replace("₂", "2")
    for name in OBJECTIVES:
        if name == word:
            return name
    raise BadValue(f"{quoted(value)} is not an objective.", f"Use one of {', '.join(OBJECTIVES)}.")


def identifiers(value: object) -> list[str]:
    if not isinstance(value, list | tuple) or not value:
        what = "an empty one" if value == [] else describe(value)
        raise BadValue(f"this should be a list of products, not {what}.", "Write it like [a, b].")
    return [identifier(item) for item in value]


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
