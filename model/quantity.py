"""Exact decimal quantities and times."""

from collections.abc import Callable
from decimal import ROUND_FLOOR, Context, Decimal, localcontext
from functools import wraps
from typing import ParamSpec, TypeVar

ZERO = Decimal(0)
KILO = Decimal("0.001")
GRAM = Decimal("0.000001")
"""How far, in tonnes, a quantity may miss a limit and still be valid."""

# Far more digits than any sum or product of numbers within the input limits can need.
_EXACT = Context(prec=200)

_FINEST = Decimal("1e-9")
_NOISE = Decimal("1e-20")

_P = ParamSpec("_P")
_R = TypeVar("_R")


def exact(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run `function` without decimal rounding, whatever the caller's decimal context is."""

    @wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with localcontext(_EXACT):
            return function(*args, **kwargs)

    return wrapper


def kilos(tonnes: Decimal, step: Decimal = KILO) -> Decimal:
    """A quotient as it is if it has few decimals, otherwise rounded down to a `step`."""
    short = tonnes.quantize(_FINEST)
    return (
        short.normalize() + 0
        if abs(tonnes - short) < _NOISE
        else tonnes.quantize(step, ROUND_FLOOR)
    )


def plain(number: Decimal | int) -> str:
    """Spell a number in full, with no exponent and no trailing zeros."""
    text = format(Decimal(number), "f")
    if "." in text:
        text = text.rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def json_number(number: Decimal | int) -> int | float:
    """A figure for JSON output: whole numbers stay whole."""
    whole = int(number)
    return whole if whole == number else float(number)
