"""Numbers and dates as people write them. What could be read in two ways is never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal, InvalidOperation

from dairyplan.model.limits import MAX_DAYS, MAX_DECIMALS, MAX_QUANTITY
from dairyplan.model.text import quoted

_SIMPLE = re.compile(r"[+-]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([., _'’\xa0\u202f\u2009])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII
)
_CLOCK = re.compile(
    r"(?:T|,? +(?:at |às )?)"
    r"(?:(?P<hour>\d\d?)(?P<rest>[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|h|(?= ?[AP]M)))"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII | re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", re.ASCII)
_MONTH_NAMED = re.compile(
    r"(?:(\d\d?)(?: de |[-/. ]+)([^\W\d]{3,9})|([^\W\d]{3,9})[. ]+(\d\d?))(?: de |[-/., ]+)(\d{4})"
)
_MONTHS = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
)
_OTHER_MARK = {".": ",", ",": "."}
_TO_ASCII = str.maketrans("−０１２３４５６７８９．，", "-0123456789.,")
_LONGEST = 200


class BadValue(ValueError):
    """One value is wrong. Whoever catches this knows the place."""

    def __init__(self, message: str, fix: str) -> None:
        super().__init__(message, fix)
        self.message = message
        self.fix = fix

    def __str__(self) -> str:
        return f"{self.message} {self.fix}"


class Undecided(BadValue):
    """A value that may well be right, but cannot be taken as it stands."""


class CutDate(date):
    """A date that was written with a time of day."""


@dataclass(frozen=True)
class Notation:
    """What a file's plain cases show about its doubtful ones, such as `1,200` and `01/02/2027`."""

    decimal_marks: frozenset[str] = frozenset()
    thousands_marks: frozenset[str] = frozenset()
    day_first: frozenset[bool] = frozenset()

    @classmethod
    def shown_by(cls, values: Iterable[object]) -> "Notation":
        decimal, thousands, day_first = set(), set(), set()
        for text in {value for value in values if isinstance(value, str)}:
            if len(text) > _LONGEST or _TWO_WAYS.fullmatch(text):
                continue
            if match := _SIMPLE.fullmatch(text):
                decimal.add(match[1] or match[2])
            elif match := _GROUPED.fullmatch(text):
                thousands.add(match[1])
                decimal.add(match[2] or _OTHER_MARK.get(match[1]))
            elif (match := _YEAR_LAST.match(text)) and max(int(match[1]), int(match[3])) > 12:
                day_first.add(int(match[1]) > 12)
        marks = frozenset(mark for mark in _OTHER_MARK if mark in decimal)
        return cls(marks, frozenset(thousands), frozenset(day_first))

    def otherwise(self, other: "Notation") -> "Notation":
        """This notation, with `other` deciding what it leaves open."""
        numbers = self if self.decimal_marks else other
        day_first = self.day_first or other.day_first
        return Notation(numbers.decimal_marks, numbers.thousands_marks, day_first)

    def number(self, value: object) -> Decimal:
        """The exact number that `value` stands for, within the limits."""
        if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
            raise _not_a_number(value)
        if isinstance(value, str):
            try:
                number = Decimal(self._with_point(value.strip().translate(_TO_ASCII)))
            except InvalidOperation:
                raise _too_large(value) from None
        elif isinstance(value, int) and value.bit_length() > 200:
            raise _too_large("this number")
        else:
            number = Decimal(repr(value) if isinstance(value, float) else value)
        return _within_limits(number, value)

    def _with_point(self, text: str) -> str:
        if len(text) > _LONGEST:
            raise BadValue(f"{quoted(text)} is too long to be a number.", "Write a shorter one.")
        if match := _TWO_WAYS.fullmatch(text):
            return self._settle(text, match[1])
        if _SIMPLE.fullmatch(text):
            return text.replace(",", ".")
        if match := _GROUPED.fullmatch(text):
            return text.replace(match[1], "").replace(",", ".")
        raise _not_a_number(text)

    def _settle(self, text: str, mark: str) -> str:
        whole, fraction = text.replace(mark, ""), text.replace(mark, ".")
        if self.decimal_marks == {mark}:
            return fraction
        if mark in self.thousands_marks and mark not in self.decimal_marks:
            return whole
        name = "comma" if mark == "," else "point"
        raise Undecided(
            f"{quoted(text)} is ambiguous: the {name} could mark thousands or decimals.",
            f"Write {whole} for the whole number, or {text}0 for the decimal one.",
        )

    def day(self, value: object) -> date:
        readings = self.days(value)
        if len(readings) > 1:
            raise Undecided(
                f"{quoted(value)} is ambiguous: the day or the month could come first.",
                f"Write {readings[0]} or {readings[1]} (year-month-day).",
            )
        return readings[0]

    def days(self, value: object) -> list[date]:
        """Each calendar day that `value` could mean: one or two."""
        if isinstance(value, datetime):
            kind = date if value.time() == time() else CutDate
            return [kind(value.year, value.month, value.day)]
        if isinstance(value, date):
            return [value]
        readings = set()
        text, kind = _without_clock(str(value).strip())
        for year, month, day in self._date_parts(text):
            try:
                readings.add(kind(int(year), int(month), int(day)))
            except ValueError:
                continue
        if not readings:
            fix = "Write year-month-day, such as 2027-03-01."
            if re.fullmatch(r"[3-6]\d{4}", describe(value).strip("'")):
                fix = f"It may be a date that has lost its cell format. {fix}"
            raise BadValue(f"{describe(value)} is not a date.", fix)
        return sorted(readings)

    def _date_parts(self, text: str) -> list[tuple[str, ...]]:
        if match := _YEAR_FIRST.fullmatch(text):
            return [match.groups()]
        if match := _MONTH_NAMED.fullmatch(text.lower()):
            return [
                (match[5], str(number), match[1] or match[4])
                for names in _MONTHS
                for number, name in enumerate(names.split(), 1)
                if name.startswith(match[2] or match[3])
            ]
        if not (match := _YEAR_LAST.fullmatch(text)):
            return []
        first, mark, second, year = match.groups()
        orders = self.day_first or ({True} if mark == "." else {True, False})
        return [
            (year, second, first) if day_first else (year, first, second) for day_first in orders
        ]


POINT = Notation(frozenset("."))
"""YAML, JSON and TOML define the point as the decimal mark."""


def _without_clock(text: str) -> tuple[str, type[date]]:
    clock = _CLOCK.search(text) if len(text) <= _LONGEST else None
    if clock is None or int(clock["hour"]) > 23:
        return text, date
    midnight = 12 if (clock["half"] or "").upper() == "AM" else 0
    is_midnight = int(clock["hour"]) == midnight and not clock["rest"].strip("0:.,hH")
    return text[: clock.start()], date if is_midnight else CutDate


def looks_like_date(value: object) -> bool:
    """Whether a value is meant as a date, be it a right one or not."""
    if isinstance(value, str):
        in_digits = re.match(r"\s*(\d{4}|\d\d?)([-/.])\d\d?\2\d", value)
        return bool(in_digits or _MONTH_NAMED.fullmatch(_without_clock(value.strip())[0]))
    return isinstance(value, date)


def lost_date(number: object, start: object) -> BadValue | None:
    """A date near `start` that has lost its cell format shows as the days since 1900."""
    if not isinstance(number, Decimal) or not isinstance(start, date):
        return None
    serial = (start - date(1899, 12, 30)).days
    if not max(serial - 366, 30_000) <= number <= min(serial + 3660, MAX_DAYS):
        return None
    message = f"{number} looks like a date that has lost its format."
    return BadValue(message, "Format the cell as a date, or write it as year-month-day.")


def describe(value: object) -> str:
    """A wrong value, as a message names it."""
    if isinstance(value, dict):
        return "a table of keys"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    return "an empty value" if value is None or value == "" else quoted(value)


def _within_limits(number: Decimal, written: object) -> Decimal:
    if not number.is_finite():
        raise _not_a_number(written)
    if number.is_zero():
        return Decimal(0)
    if number.copy_abs() > MAX_QUANTITY:
        raise _too_large(written)
    exponent = int(number.as_tuple().exponent)
    if exponent < -MAX_DECIMALS:
        message = f"{quoted(written)} has more than {MAX_DECIMALS} decimals, which is the limit."
        raise BadValue(message, "Round it.")
    return Decimal(int(number)) if exponent > 0 else number


def _not_a_number(value: object) -> BadValue:
    fix = "Write digits only, such as 12 or 12.5, with no unit."
    return BadValue(f"{describe(value)} is not a number.", fix)


def _too_large(value: object) -> BadValue:
    message = f"{quoted(value)} is beyond the limit of {MAX_QUANTITY:,}."
    return Undecided(message, "Check the number and its unit.")
