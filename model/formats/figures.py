"""The number in a cell: its unit, a dash for none, and the noise that formulas leave."""

import re
from datetime import time, timedelta
from decimal import ROUND_DOWN, Context, Decimal

from dairyplan.model.notation import BadValue, Notation, Undecided
from dairyplan.model.quantity import exact, plain
from dairyplan.model.text import fold, quoted

DASHES = frozenset(("-", "--", "---", "–", "—", "−"))
_NOTHING = DASHES | {"n/a", "n.a.", "na", "n/d", "none", "null", "nil", "nenhum", "nenhuma"}

_KG = r"kgs?|kilos?|kilogram(?:me)?s?|quilos?|quilogramas?"
_TONNES = r"t|tons?|tonnes?|toneladas?"
_HOURS = r"h|hrs?|hours?|horas?"
_MINUTES = r"mins?|minutes?|minutos?"
_OTHER_UNITS = (
    r"g|grams?|gramas?|lbs?|pounds|l|litres|liters|litros|pallets?|paletes|kt|000|x?1000?|thousands?|mil"
    r"|weeks?|semanas?|months?|m[eê]s|meses|years?|anos?|mi|miles?|m|percent"
    r"|boxes|cases|caixas|%"
)
_UNIT = re.compile(
    rf"(?P<kg>{_KG})|(?P<t>{_TONNES})|(?P<h>{_HOURS})|(?P<min>{_MINUTES})|(?P<other>{_OTHER_UNITS})"
)
_UNIT_PARTS = ("d", "day", "days", "dia", "dias", "km", "per", "por", "trip", "viagem")
_CURRENCIES = ("$", "€", "£", "r", "eur", "usd", "gbp", "brl")
_WITH_UNIT = re.compile(
    rf"(?P<number>.*\d)\s*(?:(?P<kg>{_KG})|(?P<t>{_TONNES})|(?P<days>d|days?|dias?)|(?P<km>km)"
    rf"|(?P<h>{_HOURS})|(?P<min>{_MINUTES}))(?: ?(?:/|per ) ?(?P<per>[^\W\d]+))?\.?",
    re.IGNORECASE,
)
_MONEY = re.compile(r"(?:R?\$|[€£])\s*(\d.*)|(.*\d)\s*[$€£]")
_NOISE = re.compile(r"\d*(?:0{7}|9{7})\d{1,3}")
_KILOGRAM = Decimal("0.001")
_MINUTE = Context(prec=60).divide(1, 60)
_SMALLER = {"kg": ("t", _KILOGRAM), "min": ("h", _MINUTE)}
_SIGNIFICANT = Context(prec=12)

ONE = Decimal(1)
WEIGHT = rf"\b(?:{_KG}|{_TONNES})\b"
"""A pattern for a unit of weight."""


class Measured(Decimal):
    """A number whose cell's format shows it with a unit, as `0" kg"` does."""

    shown = ""


def is_nothing(value: object) -> bool:
    """Whether a cell is empty, or says so."""
    return value is None or (isinstance(value, str) and value.lower() in _NOTHING)


def is_unit(value: object) -> bool:
    """Whether a cell holds a unit alone, such as `kg/day`, `(t)` or `€`."""
    words = re.findall(r"[^\W_]+|[%$€£]", fold(value[:200])) if isinstance(value, str) else []
    return bool(words) and all(
        _UNIT.fullmatch(word) or word in _UNIT_PARTS + _CURRENCIES for word in words
    )


def scale_in(text: str, unit: str) -> Decimal | None:
    """What turns figures headed `text` into `unit`. None if it names no unit; 0 for no way."""
    # Outside brackets, a word such as "m" or "000" may be part of a name.
    name, *bracketed = re.split(r"[(\[]", fold(text[:200]), maxsplit=1)
    weight_above, weight_below = unit.split()[:1] == ["t"], " per t " in f" {unit} "
    for part in (*bracketed, name):
        scale, below = None, False
        for word in re.findall(r"[^\W_]+|[%/]", part):
            below |= word in ("per", "por", "/")
            if word in unit.split() and word not in ("t", "h"):
                continue
            kind = match.lastgroup if (match := _UNIT.fullmatch(word)) else None
            if kind == "min" and unit == "h":
                return _MINUTE
            if kind == "h" and "h" in unit.split():
                scale = scale or (ONE if unit == "h" else None)
                continue
            is_daily = unit == "t per h" and word in ("d", "day", "dia")
            if is_daily or (kind in ("h", "min", "other") and part is not name):
                return Decimal(0)
            if kind in ("kg", "t") and (weight_above or weight_below):
                divides = weight_below and (below or not weight_above)
                factor = ONE if kind == "t" else ONE / _KILOGRAM if divides else _KILOGRAM
                if unit == "t per t" and not below and not re.search(r"\bp[eo]r\b|/", part):
                    return Decimal(0) if kind == "kg" else ONE  # For each tonne, or each kilogram?
                scale = (scale or ONE) * factor
            elif part is not name and (kind == "kg" or (kind == "t" and unit == "kg")):
                return Decimal(0)
        if scale:
            return scale
    return None


@exact
def figure(value: object, unit: str, scale: Decimal, notation: Notation) -> Decimal:
    """A cell's number in `unit`. A unit in the cell itself goes before its column's `scale`."""
    if unit == "h" and (minutes := _clock_minutes(value)) is not None:
        value, scale = minutes, _MINUTE
    elif isinstance(value, Measured):
        if (shown := scale_in(f"({value.shown})", unit)) == 0:
            message = f"this cell's format gives it in {quoted(value.shown)}."
            raise BadValue(message, f"Give it in {unit}." if unit else "Format it as a number.")
        scale = scale if shown is None else shown
    elif unit.partition(" ")[0] in ("", "per") and (priced := _with_currency(value)):
        value = priced
    elif match := _with_unit(value):
        written = next(name for name in ("kg", "t", "days", "km", "h", "min") if match[name])
        own, scale = _SMALLER.get(written, (written, ONE))
        per = "h" if re.fullmatch(_HOURS, fold(match["per"] or "")) else fold(match["per"] or "")
        if own != unit.partition(" ")[0] or unit == "t per t" or per not in ("", *unit.split()[2:]):
            fix = f"Give it in {unit}." if unit else "Write the number alone."
            raise BadValue(f"{quoted(value)} is not a number in the unit that is needed.", fix)
        value = match["number"]
    number = _without_noise(notation.number(value))
    if scale == _MINUTE:  # Rounded down, so that three times 40 minutes still fit in two hours.
        return Decimal(plain((number / 60).quantize(Decimal("1e-9"), ROUND_DOWN)))
    return number if scale == ONE else notation.number(Decimal(plain(number * scale)))


def _clock_minutes(value: object) -> Decimal | None:
    """The minutes in a time cell, or in text such as `1:30`."""
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    elif isinstance(value, str) and (clock := re.fullmatch(r"(\d\d?):([0-5]\d)(?::00)?", value)):
        value = timedelta(hours=int(clock[1]), minutes=int(clock[2]))
    return Decimal(round(value.total_seconds() / 60)) if isinstance(value, timedelta) else None


def _with_unit(value: object) -> re.Match[str] | None:
    may_have = isinstance(value, str) and len(value) < 200 and not value[-1:].isdigit()
    return _WITH_UNIT.fullmatch(str(value)) if may_have else None


def _with_currency(value: object) -> str | None:
    """The number in text such as `€ 12.50`, which a spreadsheet saves for a cell of money."""
    match = _MONEY.fullmatch(value) if isinstance(value, str) and len(value) < 200 else None
    return match and (match[1] or match[2])


def bare(value: object) -> object:
    """A cell without the unit or the currency beside its number."""
    match = _with_unit(value)
    return match["number"] if match else _with_currency(value) or value


def row_scale(word: object, unit: str) -> Decimal | None:
    """What the cell in a column of units says of its row's weight."""
    if is_nothing(word):
        return None
    if scale := scale_in(f"({word})", unit):
        return scale
    raise Undecided(f"{quoted(word)} is not a unit that can be read.", "Give the row in t or kg.")


def _without_noise(number: Decimal) -> Decimal:
    """Binary arithmetic leaves a long run of 0s or 9s that ends near the 16th digit."""
    digits = number.as_tuple().digits
    if 15 <= len(digits) <= 17 and _NOISE.fullmatch("".join(map(str, digits))):
        return Decimal(plain(_SIGNIFICANT.plus(number)))
    return number


def exact_text(number: Decimal) -> str:
    """A number as a cell's text, with zeros after it if it would otherwise be taken for noise."""
    text = plain(number)
    return text if len(text) < 15 or _without_noise(Decimal(text)) == number else f"{text}000"
