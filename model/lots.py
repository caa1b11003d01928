"""How a step names its lots, in text and in a cell: `6 t milk use by 8, 4 t milk no use-by`."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_START
from dairyplan.model.notation import POINT, BadValue, Notation, looks_like_date
from dairyplan.model.plan import Lot, Step
from dairyplan.model.quantity import exact, plain
from dairyplan.model.text import plan_word, quoted, unquoted

_LOT = re.compile(
    r"""\s*(?:(?P<amount>\d[\d.,]*+)\s*+(?P<unit>t|tonnes?|kg)\s++(?:of\s++)?)?
    (?:(?P<product>"(?:\\.|[^"\\])*+"|“[^“”]*+”|[^\s,;"][^,;"]*?)\s++)??
    (?:use[ _-]?by:?\s++(?P<when>(?:[^,;+]|,(?=\d++\s*+(?:$|[,;+])))++)|no\s++use[ _-]?by\s*+)
    (?:[,;+]|$)""",
    re.VERBOSE | re.IGNORECASE,
)
_LONGEST = 100_000
_FORM = "Write each lot like '6 t milk use by 8' or '4 t milk no use-by', with commas between."


def lots_text(lots: Iterable[Lot], instance: Instance | None = None) -> str:
    """With an instance that has a `start_date`, a use-by is written as a date."""
    return ", ".join(
        f"{plain(lot.tonnes)} t {plan_word(lot.product)} {_use_by_text(lot.use_by, instance)}"
        for lot in lots
    )


def _use_by_text(time: Decimal | None, instance: Instance | None) -> str:
    if time is None:
        return "no use-by"
    day = instance.date_at(time) if instance and time == int(time) else None
    return f"use by {day or plain(time)}"


@exact
def read_lots(
    text: str, step: Step, instance: Instance, product_id: Callable[[str], str]
) -> tuple[Lot, ...]:
    """A lot may leave out its product if the step takes one, and its tonnes to mean all."""
    if len(text) > _LONGEST:
        raise BadValue("this list of lots is far too long.", _FORM)
    takes = {step.product: step.quantity}
    if step.action == "produce" and step.product in instance.products:
        recipe = instance.products[step.product].recipe
        takes = {name: step.quantity * share for name, share in recipe.items()}
    text = text.strip()
    lots: list[Lot] = []
    position = 0
    while position < len(text) or not lots:
        match = _LOT.match(text, position, position + 1000)
        if match is None:
            raise BadValue(f"cannot read the lot {quoted(text[position:].strip())}.", _FORM)
        position = match.end()
        if match["product"]:
            product = product_id(unquoted(match["product"]))
        elif len(takes) == 1:
            (product,) = takes
        else:
            raise BadValue(f"the lot {quoted(match[0].strip())} names no product.", _FORM)
        if product not in takes and step.product in instance.products:
            fix = f"It takes {', '.join(map(quoted, takes)) or 'nothing'}. {_FORM}"
            raise BadValue(f"this step takes no {quoted(product)}.", fix)
        tonnes = takes.get(product, step.quantity)
        if match["amount"]:
            tonnes = POINT.number(match["amount"]) / (1000 if match["unit"].lower() == "kg" else 1)
        lots.append(Lot(product, _use_by(match["when"], instance), tonnes))
    return tuple(lots)


def _use_by(text: str | None, instance: Instance) -> Decimal | None:
    if text is None:
        return None
    if looks_like_date(text):
        return Decimal(time_of(text, instance, POINT))
    time = POINT.number(text)
    if time > MAX_START:
        raise BadValue(f"{quoted(text)} is not a use-by.", "Give a time from 0, or a date.")
    return time


def time_of(day: object, instance: Instance, notation: Notation) -> int:
    """The time at which a date, as written in a plan, begins."""
    if instance.start_date is None:
        fix = "Add start_date to the instance, or give a time from 0 in place of the date."
        raise BadValue("a date needs the instance's start_date.", fix)
    return (notation.day(day) - instance.start_date).days
