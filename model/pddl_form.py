"""How ids, quantities and steps are spelled in the generated PDDL, and how to read them back.

The generator writes this form and the plan reader reads it, so it sits below both.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import plain
from dairyplan.model.text import fold

_LEGAL = re.compile(r"[a-z][a-z0-9]*([_-][a-z0-9]+)*")
_QUANTITY = re.compile(r"q(\d+)(?:_(\d+))?", re.ASCII | re.IGNORECASE)
_BOOKKEEPING = re.compile(r"empty|entry-\d+", re.ASCII | re.IGNORECASE)
_PORTION = re.compile(r"(.+)-(q\d+(?:_\d+)?)-(lot\d+|by\d+|stock)(-\d+)?", re.ASCII | re.IGNORECASE)
BOOKKEEPING_ACTIONS = (
    "drive-back",
    "keep-fresh",
    "book-entry",
    "allow-vehicle",
    "changeover",
    "book-hours",
)
"""The actions of the encoding by lots that are no steps of a plan."""
_KEYWORDS = (
    "and|or|not|imply|exists|forall|when|either|at|over|start|end|all|define|domain|problem|object"
    "|number|increase|decrease|assign|scale-up|scale-down|minimize|maximize|total-time|total-cost"
    "|duration|preference|is-violated|always|sometime|within|at-most-once|sometime-after"
    "|sometime-before|always-within|hold-during|hold-after|undefined|true|false"
)
# Unified Planning wants objects, types, predicates, functions and actions all named apart.
_DOMAIN_WORDS = (
    "dairy-plan|produce|quarantine|share|send|site|product|vehicle|quantity"
    "|line-idle|parked|made-from\\d*|comes-out-as|matures-from|batch|lot|load|share-lane|send-lane"
    "|vehicle-idle|moves|may-run|may-go|stock|size|uses\\d*|quarantine-days|travel-days|room|space"
    r"|dairy-lots|production-line|parcel|lot-(state|at|of|size)|calendar-entry|on-hold|released"
    r"|parcel-(in|of|size)|(yard|(input|byproduct|cargo)\d*)-of|parks-at|way-home|cut-from"
    r"|may-(make|use|book)|clock-unset|is-fresh|entry-(for|open|booked)|can-(make|carry)"
    r"|(run|trip)-cost|room-taken|fresh-days|drive-back|keep-fresh|book-entry|in-time"
    r"|may-lie-in|accepts|fit-of|(load|good|poor)-fit|allow-vehicle|runs-on|(brings|yields)\d*"
    r"|changeover|working-day(-\d+)?|today|set-up-for|has-run|can-change|yet-to-run|hours-left"
    r"|(run|change)-hours|change-cost|book-hours|to-book|(un)?booked"
)
_OWN_OBJECTS = (
    r"nothing((-raw|-no-lot)?-\d+)?|nowhere|empty|outside|held-.*|unknown-(site|product|vehicle)"
    r"|(entry|days-away|arrival|order|take-room|free-room)-\d+"
    r"|(raw|no-lot)-\d+|(yard|line)_.*|every-site|" + _PORTION.pattern
)
_RESERVED = re.compile(f"{_KEYWORDS}|{_DOMAIN_WORDS}|{_OWN_OBJECTS}")
# LPG keeps a whole step, with up to seven names, in a buffer of 256 characters.
_LONGEST_NAME = 30
# For each action, the arguments of its short form and of its form in the PDDL.
_ARITIES = {"produce": (3, 5), "quarantine": (3, 4), "share": (5, 7), "send": (5, 7)}


def quantity_name(quantity: Decimal) -> str:
    return "q" + plain(quantity).replace(".", "_")


def day_name(day: int) -> str:
    return f"working-day-{day}"


def whole_day(time: Decimal) -> Decimal:
    """A step may be late by a window's grace, or early by that of a few lots' clocks."""
    return Decimal(int(time + Decimal("0.45")))


def quantity_value(name: str) -> Decimal | None:
    """The tonnes that a quantity object stands for, if `name` is one."""
    match = _QUANTITY.fullmatch(name)
    return Decimal(f"{match[1]}.{match[2] or 0}") if match else None


class Portion(NamedTuple):
    """A lot or a parcel, as its name tells of it."""

    product: str
    tonnes: Decimal
    origin: str
    """`lot3` for what a run makes, `by8` for a supply with that use-by, or `stock`."""
    number: int | None = None
    """Of a parcel."""

    @property
    def name(self) -> str:
        number = "" if self.number is None else f"-{self.number}"
        return f"{self.product}-{quantity_name(self.tonnes)}-{self.origin}{number}"


def portion_called(name: str) -> Portion | None:
    match = _PORTION.fullmatch(name) if len(name) < 200 else None
    if match is None or (tonnes := quantity_value(match[2])) is None:
        return None
    return Portion(match[1], tonnes, match[3].lower(), int(match[4][1:]) if match[4] else None)


def short_form(action: str, arguments: Sequence[str]) -> Sequence[str] | None:
    """A step's arguments without those that only the PDDL needs; None for a bookkeeping step.

    The PDDL's form is known by its quantity object, so a surplus argument in a step written by
    hand stays where it is and gets reported.
    """
    short, long = _ARITIES.get(action.lower(), (0, -1))
    if len(arguments) != long and not (action.lower() == "produce" and len(arguments) > long):
        return arguments
    quantity = arguments[short - 1]
    if action.lower() == "share" and _BOOKKEEPING.fullmatch(quantity):
        return None
    return arguments[:short] if _QUANTITY.fullmatch(quantity) else arguments


class PddlNames:
    """A legal, unique PDDL name for each site, product and vehicle: a function of the instance.

    A made-up name never equals any id, so a plan may mix ids and PDDL names.
    """

    def __init__(self, instance: Instance) -> None:
        kinds = (instance.sites, instance.products, instance.vehicles)
        self._uses = Counter(fold(name) for kind in kinds for name in kind)
        self._taken = set(self._uses)
        self._numbered: Counter[str] = Counter()
        self.sites = self._name_all(instance.sites, "site")
        self.products = self._name_all(instance.products, "product")
        self.vehicles = self._name_all(instance.vehicles, "vehicle")

    def _name_all(self, ids: Iterable[str], kind: str) -> dict[str, str]:
        return {name: self._name(fold(name), kind) for name in ids}

    def _name(self, folded: str, kind: str) -> str:
        if self._uses[folded] == 1 and _is_free(folded):
            return folded
        letters = unicodedata.normalize("NFKD", folded).encode("ascii", "ignore").decode()
        stem = "-".join(re.findall(r"[a-z0-9]+", letters[:18]))
        if stem == folded or not (_is_free(stem) and _is_free(f"{stem}-2")):
            stem = f"{kind}-{stem or 'x'}"
        name = stem
        while name in self._taken:
            self._numbered[stem] += 1
            name = f"{stem}-{self._numbered[stem] + 1}"
        self._taken.add(name)
        return name


def _is_free(name: str) -> bool:
    return (
        len(name) <= _LONGEST_NAME
        and bool(_LEGAL.fullmatch(name))
        and not _RESERVED.fullmatch(name)
        and not _QUANTITY.fullmatch(name)
    )
