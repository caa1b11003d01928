"""An instance as a PDDL domain and problem, with a number for each stock."""

from collections.abc import Iterator, Set
from decimal import Decimal

from dairyplan.generator.encoding import Encoding, common_notes, problem_name
from dairyplan.generator.layout import render, slots
from dairyplan.generator.numeric.facts import NumericFacts
from dairyplan.generator.numeric.objects import declare
from dairyplan.generator.numeric.offer import Measures, Offer, choose_offer
from dairyplan.generator.numeric.task import NumericTask
from dairyplan.generator.rules import calendar_end, network_of, open_books
from dairyplan.generator.terms import SHORTEST, Terms
from dairyplan.generator.units import Units, exact_units, fitting_units, levels
from dairyplan.model.instance import Instance
from dairyplan.model.quantity import exact


@exact
def encode_numeric(
    instance: Instance,
    terms: Terms = SHORTEST,
    measures: Measures | None = None,
    trips: Set[tuple[str, str]] | None = None,
) -> Encoding:
    """With `trips`, only those pairs of vehicle and destination are on offer."""
    offer = choose_offer(network_of(instance), measures or Measures(), trips)
    tables = (offer.batches, offer.lots, offer.loads)
    quantities = sorted({q for table in tables for amounts in table.values() for q in amounts})
    fitting = fitting_units([*quantities, *amounts_in(instance, offer)])
    task = NumericTask(
        instance,
        offer,
        open_books(instance),
        Units(max(fitting.decimals, exact_units(quantities).decimals)),
        tuple(dict.fromkeys(vehicle for vehicle, _ in offer.loads)),
        tuple(quantities),
        calendar_end(instance),
        terms,
    )
    return write(task)


def amounts_in(instance: Instance, offer: Offer) -> Iterator[Decimal]:
    """The tonnes that a problem must count, other than its quantities."""
    yield from levels(instance)
    for (_, name), amounts in offer.batches.items():
        product = instance.products[name]
        for ratio in (*product.recipe.values(), *product.byproducts.values()):
            yield from (tonnes * ratio for tonnes in amounts)


def write(task: NumericTask) -> Encoding:
    objects = declare(task)
    facts = NumericFacts(task, objects)
    domain = render(
        "domain",
        parking=task.parking,
        always_leaves=task.always_leaves,
        storage=task.storage,
        line_windows=task.line_windows,
        trip_windows=task.trip_windows,
        timed=task.timed,
        deadline=task.terms.deadline is not None,
        metric=task.terms.priced,
        shared=task.shared,
        inputs=["", *slots(task.input_slots)[1:]],
        extras=slots(task.extra_slots),
    )
    problem = render(
        "problem",
        domain="dairy-plan",
        metric=task.terms.priced,
        title=task.instance.name,
        name=problem_name(task.instance),
        units_per_tonne=10**task.units.decimals,
        notes=list(notes(task)),
        objects=objects,
        sections=facts.sections(),
        goals=facts.goals(),
    )
    return Encoding(domain, problem, task.terms.omitted(task.instance, "numeric"), offer=task.offer)


def notes(task: NumericTask) -> Iterator[str]:
    yield from common_notes(task.instance, "numeric", task.terms, task.calendar_end)
    if task.slack:
        yield "Stocks and stores start with a gram to spare, which the rules allow a plan."
    elif exact_units(amounts_in(task.instance, task.offer)).decimals > task.units.decimals:
        yield "Finer amounts are rounded: supplies down and needs up."
