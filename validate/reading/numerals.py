"""Numbers in plan text: exact, and refused when they are too large or too long to work with."""

import re
from decimal import Context, Decimal
from functools import lru_cache

from dairyplan.model.limits import MAX_DECIMALS
from dairyplan.model.text import quoted
from dairyplan.validate.reading.grammar import LineError

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e([+-]?\d+))?", re.ASCII | re.IGNORECASE)
_FRACTION = re.compile(r"(-?\d{1,30})/([1-9]\d{0,29})", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+", re.ASCII)
_COMMA_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_MOST_DIGITS = 15
"""Before the point, in any domain. Our own plans have the tighter limits of `model.limits`."""
_ROUNDED = Context(prec=20)
_UNROUNDED = Context(prec=10_000)


@lru_cache(maxsize=4096)
def read_number(text: str, what: str) -> Decimal:
    """The value of `text`, which is the step's `what`. Raises `LineError`."""
    word = text.strip().replace("−", "-")
    if _COMMA_EITHER_WAY.fullmatch(word):
        raise LineError(
            f"the comma in the {what} {quoted(word)} could mark decimals or thousands",
            f"Write {word.replace(',', '.')} or {word.replace(',', '')}.",
        )
    if _DECIMAL_COMMA.fullmatch(word):
        word = word.replace(",", ".")
    if fraction := _FRACTION.fullmatch(word):
        word = str(_ROUNDED.divide(Decimal(fraction[1]), Decimal(fraction[2])))
    match = _NUMBER.fullmatch(word)
    if match is None:
        raise LineError(
            f"the {what} {quoted(word)} is not a number", "Write it in digits, such as 2 or 21.5."
        )
    number = Decimal(word).normalize(_UNROUNDED) if len(match[1] or "") <= 5 else None
    if number is None or number.adjusted() >= _MOST_DIGITS or _decimals(number) > MAX_DECIMALS:
        raise LineError(
            f"the {what} {quoted(word)} is out of range",
            f"Use a smaller number, with at most {MAX_DECIMALS} decimals.",
        )
    return Decimal(format(number, "f"))


def _decimals(number: Decimal) -> int:
    return -int(number.as_tuple().exponent)
