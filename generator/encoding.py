"""What both encodings give: two files, and what must be said of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from dairyplan.generator.lots.elements import Cut
from dairyplan.generator.numeric.offer import Offer
from dairyplan.generator.terms import Terms
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO

ENCODINGS = ("numeric", "lots")


@dataclass(frozen=True)
class Encoding:
    domain: str
    problem: str
    omitted: tuple[str, ...] = ()
    """The rules, and the parts of the objective, that these files do not express."""
    caveats: tuple[str, ...] = ()
    """Sentences on what else they leave out."""
    unsolvable: bool = False
    """Whether the generator knows that they have no plan. The instance may have one."""
    offer: Cut | Offer | None = field(default=None, repr=False, compare=False)
    """The quantities among which a planner chooses."""

    @property
    def files(self) -> dict[str, str]:
        return {"domain.pddl": self.domain, "problem.pddl": self.problem}


@dataclass(frozen=True)
class PlanEncoding(Encoding):
    plan: str = field(default="", kw_only=True)
    tolerance: Decimal = field(default=ZERO, kw_only=True)
    """What to pass to VAL's `-t`."""

    @property
    def files(self) -> dict[str, str]:
        return {**super().files, "plan.pddl": self.plan}


def check_encoding(name: str | None) -> None:
    if name is not None and name not in ENCODINGS:
        fix = f"Choose {' or '.join(ENCODINGS)}."
        raise InputError(Problem(f"there is no encoding called {name!r}.", fix, place="--encoding"))


def problem_name(instance: Instance) -> str:
    return "-".join(["plan", *re.findall(r"[a-z0-9]+", instance.name.lower()[:40])])


def common_notes(instance: Instance, encoding: str, terms: Terms, until: int) -> Iterator[str]:
    """What a reader must know of where the files and the instance differ."""
    for name in terms.omitted(instance, encoding):
        if name in instance.rules:
            yield f"NOT EXPRESSED: the rule {name}. A plan that is valid here may break it."
        else:
            yield f"NOT EXPRESSED: {name}, which the metric leaves out."
    if "same_day" in instance.rules:
        yield "No step takes from a run of its own day, although same_day would allow it."
    if any(closure.weekdays for closure in instance.closed):
        yield f"Weekly closures are written out to time {until}, and then stay shut."
    if terms.objective == "co2":
        yield "The total-cost is in kilograms of CO2."
