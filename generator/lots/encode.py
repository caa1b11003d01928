"""An instance as a PDDL domain and problem, by lots."""

from collections.abc import Iterator

from dairyplan.generator.encoding import Encoding, common_notes, problem_name
from dairyplan.generator.layout import render, slots
from dairyplan.generator.lots.cut import cut
from dairyplan.generator.lots.elements import Cut
from dairyplan.generator.lots.facts import LotsFacts
from dairyplan.generator.lots.problem import LotsProblem
from dairyplan.generator.rules import calendar_end, network_of, open_books
from dairyplan.generator.terms import GRACE, SHORTEST, Terms
from dairyplan.model.instance import Instance
from dairyplan.model.network.elements import FOREVER
from dairyplan.model.quantity import exact, plain

_CLOCK_SHARE = 5
"""A run can be early by its clock's grace, so that is a fifth of a window's."""


@exact
def encode_lots(instance: Instance, terms: Terms = SHORTEST, found: Cut | None = None) -> Encoding:
    """With the lots and parcels that were `found`, or else those of the greedy cut."""
    timed = {key: site for key, site in instance.sites.items() if site.lines}
    # A day's runs start just after each other, so the last ends just after the day.
    terms = terms._replace(grace=GRACE) if timed else terms
    deadline = FOREVER if terms.deadline is None else terms.deadline
    found = found or cut(network_of(instance), deadline, timed=timed)
    for lot in found.run_of:
        lot.keeps = None if lot.keeps is None else lot.keeps + terms.grace / _CLOCK_SHARE
    return write(LotsProblem(instance, found, terms, open_books(instance), calendar_end(instance)))


def write(problem: LotsProblem) -> Encoding:
    instance, features, facts = problem.instance, problem.features, LotsFacts(problem)
    domain = render(
        "lots-domain",
        **features,
        inputs=slots(max(map(len, problem.inputs.values()), default=1)),
        extras=slots(max(map(len, problem.extras.values()), default=0)),
        cargo=slots(max((len(names) for _, names in problem.cargoes), default=1)),
        entry_days=plain(problem.entry_days),
    )
    text = render(
        "problem",
        domain="dairy-lots",
        metric=features["metric"],
        title=instance.name,
        name=problem_name(instance),
        units_per_tonne=10**facts.units.decimals if features["storage"] else None,
        notes=list(notes(problem)),
        objects=problem.objects,
        sections=facts.sections(),
        goals=facts.goals(),
    )
    gaps = tuple(_gaps(problem))
    omitted = problem.terms.omitted(instance, "lots")
    return Encoding(domain, text, omitted, gaps, bool(gaps), problem.cut)


def notes(problem: LotsProblem) -> Iterator[str]:
    yield from common_notes(problem.instance, "lots", problem.terms, problem.calendar_end)
    yield from _gaps(problem)


def _gaps(problem: LotsProblem) -> Iterator[str]:
    for site, product, tonnes in () if problem.exported else problem.cut.uncut[:1]:
        yield (
            f"The cut into lots found no source for {plain(tonnes)} t of {product!r} at {site!r},"
            " so these files have no plan."
        )
