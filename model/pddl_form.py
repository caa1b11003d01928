"""How ids, quantities and steps are spelled in the generated PDDL, and how to read them back.

The generator writes this form and the plan reader reads it, so it sits below both.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal

from dairyplan.model.instance import Instance, fold
from dairyplan.model.quantity import plain

_LEGAL = re.compile(r"[a-z][a-z0-9]*([_-][a-z0-9]+)*")
_QUANTITY = re.compile(r"q(\d+)(?:_(\d+))?", re.ASCII | re.IGNORECASE)
_RESERVED = re.compile(
    "and|or|not|imply|exists|forall|when|either|at|over|start|end|all|define|domain|problem|object"
    "|number|increase|decrease|assign|minimize|maximize|total-time|produce|quarantine|share|send"
)


def quantity_name(quantity: Decimal) -> str:
    return "q" + plain(quantity).replace(".", "_")


def quantity_value(name: str) -> Decimal | None:
    """The tonnes that a quantity object stands for, if `name` is one."""
    match = _QUANTITY.fullmatch(name)
    return Decimal(f"{match[1]}.{match[2] or 0}") if match else None


def short_form(action: str, arguments: Sequence[str]) -> Sequence[str] | None:
    """A step's arguments without those that only the PDDL needs; None for a bookkeeping step."""
    return arguments


class PddlNames:
    """A legal, unique PDDL name for each site, product and vehicle: a function of the instance.

    A made-up name never equals any id, so a plan may mix ids and PDDL names.
    """

    def __init__(self, instance: Instance) -> None:
        kinds = (instance.sites, instance.products, instance.vehicles)
        self._uses = Counter(fold(name) for kind in kinds for name in kind)
        self._taken = set(self._uses)
        self.sites = self._name_all(instance.sites, "site")
        self.products = self._name_all(instance.products, "product")
        self.vehicles = self._name_all(instance.vehicles, "vehicle")

    def _name_all(self, ids: Iterable[str], kind: str) -> dict[str, str]:
        return {name: self._name(fold(name), kind) for name in ids}

    def _name(self, folded: str, kind: str) -> str:
        if self._uses[folded] == 1 and _is_free(folded):
            return folded
        letters = unicodedata.normalize("NFKD", folded).encode("ascii", "ignore").decode()
        stem = "-".join(re.findall(r"[a-z0-9]+", letters[:40]))
        if not _is_free(stem) or stem == folded:
            stem = f"{kind}-{stem or 'x'}"
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}-{number}"
        self._taken.add(name)
        return name


def _is_free(name: str) -> bool:
    return (
        len(name) <= 60
        and bool(_LEGAL.fullmatch(name))
        and not _RESERVED.fullmatch(name)
        and not _QUANTITY.fullmatch(name)
    )
