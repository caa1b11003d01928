"""An instance as a PDDL domain and problem."""

import re
from collections.abc import Iterator, Set
from dataclasses import dataclass
from decimal import Decimal

from dairyplan.generator.facts import Facts
from dairyplan.generator.layout import render
from dairyplan.generator.objects import declare
from dairyplan.generator.offer import Measures, Offer, choose_offer
from dairyplan.generator.rules import calendar_end, omitted_rules, open_books
from dairyplan.generator.task import Task
from dairyplan.generator.units import Units, exact_units, fitting_units, levels
from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO, exact


@dataclass(frozen=True)
class Encoding:
    domain: str
    problem: str
    omitted: tuple[str, ...] = ()
    """The instance's plant rules that these files do not express."""

    @property
    def files(self) -> dict[str, str]:
        return {"domain.pddl": self.domain, "problem.pddl": self.problem}


@exact
def encode(
    instance: Instance,
    *,
    measures: Measures | None = None,
    grace: Decimal = ZERO,
    trips: Set[tuple[str, str]] | None = None,
) -> Encoding:
    """The PDDL for `instance`. Unless a rule is omitted, its plans are valid as they are printed.

    A `grace` of under a day keeps each deadline open that much longer, for the epsilons by which
    planners space their steps. Plans are then valid once their starts are rounded down.
    With `trips`, only those pairs of vehicle and destination are on offer.
    """
    offer = choose_offer(instance, measures or Measures(), trips)
    tables = (offer.batches, offer.loads)
    quantities = sorted({q for table in tables for amounts in table.values() for q in amounts})
    fitting = fitting_units([*quantities, *amounts_in(instance, offer)])
    task = Task(
        instance,
        offer,
        open_books(instance),
        Units(max(fitting.decimals, exact_units(quantities).decimals)),
        tuple(dict.fromkeys(vehicle for vehicle, _ in offer.loads)),
        tuple(quantities),
        calendar_end(instance),
        grace,
    )
    return write(task)


def amounts_in(instance: Instance, offer: Offer) -> Iterator[Decimal]:
    """The tonnes that a problem must count, other than its quantities."""
    yield from levels(instance)
    for (_, product), amounts in offer.batches.items():
        yield from (tonnes * instance.products[product].ratio for tonnes in amounts)


def write(task: Task) -> Encoding:
    objects = declare(task)
    facts = Facts(task, objects)
    domain = render(
        "domain",
        parking=task.parking,
        always_leaves=task.always_leaves,
        storage=task.storage,
        line_windows=task.line_windows,
        trip_windows=task.trip_windows,
        timed=task.timed,
    )
    problem = render(
        "problem",
        title=task.instance.name,
        name="-".join(["plan", *re.findall(r"[a-z0-9]+", task.instance.name.lower()[:40])]),
        units_per_tonne=10**task.units.decimals,
        notes=list(notes(task)),
        objects=objects,
        sections=facts.sections(),
        goals=facts.goals(),
    )
    return Encoding(domain, problem, omitted_rules(task.instance))


def notes(task: Task) -> Iterator[str]:
    """What a reader must know of where the files and the instance differ."""
    for rule in omitted_rules(task.instance):
        yield f"NOT EXPRESSED: the rule {rule}. A plan that is valid here may break it."
    if any(closure.weekdays for closure in task.instance.closed):
        yield f"Weekly closures are written out to time {task.calendar_end}, and then stay shut."
    if task.slack:
        yield "Stocks and stores start with a gram to spare, which the rules allow a plan."
    elif exact_units(amounts_in(task.instance, task.offer)).decimals > task.units.decimals:
        yield "Finer amounts are rounded: supplies down and needs up."
