"""A verdict as plain text."""

from collections.abc import Iterator

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact, plain
from dairyplan.report.text.layout import joined, number, table, unspaced
from dairyplan.report.wording import day_name, figure, moment, money
from dairyplan.validate.verdict import Verdict, Violation
from dairyplan.validate.wording import Wording, counted, tonnes

_MOST_VIOLATIONS = 1_000


@exact
def verdict_text(instance: Instance, plan: Plan, verdict: Verdict) -> str:
    """Each violation with its fix, then the warnings, the verdict and the figures."""
    words = Wording(instance)
    mistakes = [line for v in verdict.violations[:_MOST_VIOLATIONS] for line in _violation(plan, v)]
    if (rest := len(verdict.violations) - _MOST_VIOLATIONS) > 0:
        mistakes.append(f"... and {rest:,} more, which --json lists.")
    sections = [mistakes, [f"warning: {warning}" for warning in verdict.warnings]]
    sections.append(list(_headline(instance, verdict)))
    if verdict.steps or verdict.valid:
        sections[-1] += map(unspaced, _figures(instance, verdict))
        sections += [_demands(instance, words, verdict), _leftover(words, verdict)]
    return joined(sections)


def _violation(plan: Plan, violation: Violation) -> Iterator[str]:
    where = plan.source or "plan"
    if violation.line is not None:
        where += f":{violation.line}"
    elif violation.step is not None:
        where += f": step {violation.step + 1}"
    yield f"{where}: {violation.kind}: {violation.message}"
    if violation.fix:
        yield f"  {violation.fix}"


def _headline(instance: Instance, verdict: Verdict) -> Iterator[str]:
    size = f"{counted(verdict.steps, 'step')}, {counted(verdict.trips, 'trip')}"
    if verdict.valid:
        yield f"Valid plan: {size}."
    else:
        mistakes = counted(len(verdict.violations), "violation")
        if not verdict.steps:
            yield f"Invalid plan: {mistakes}."
            return
        yield f"Invalid plan: {mistakes} in {counted(verdict.steps, 'step')}."
    days, date = (
        counted(verdict.makespan, "day"),
        instance.start_date and day_name(instance, verdict.makespan),
    )
    end = (
        f"Done by {date}, after {days}"
        if date
        else f"Makespan {days} (last day {verdict.last_day})"
    )
    end = end if verdict.valid else f"As written: {end[0].lower()}{end[1:]}"
    yield f"{end}; leftover {tonnes(verdict.leftover)}."


def _figures(instance: Instance, verdict: Verdict) -> Iterator[str]:
    if (cost := verdict.cost) is not None:
        parts = ", ".join(f"{part} {money(instance, q)}" for part, q in vars(cost).items() if q)
        yield f"Cost {money(instance, cost.total)}" + (f": {parts}." if parts else ".")
    driven = [f"{figure(verdict.km, 0)} km"] if verdict.km else []
    driven += [f"{figure(verdict.co2_kg, 0)} kg of CO2"] if verdict.co2_kg else []
    if driven:
        yield f"Driving: {', '.join(driven)}."
    if orders := [order for order in verdict.orders if order.tonnes]:
        met = sum(order.delivered_at is not None for order in orders)
        yield f"Orders: {met} of {len(orders)} are delivered in full."
    fresh = verdict.freshness
    if fresh.mean_age is not None and {"orders", "shelf_life"}.intersection(instance.rules):
        mean = counted(round(fresh.mean_age, 1), "day")
        yield f"Age at delivery: {mean} on average, {number(fresh.max_age)} at most."
    if fresh.least_life_left is not None:
        yield f"Life left at delivery: at least {counted(fresh.least_life_left, 'day')}."
    if verdict.expired:
        yield f"Of the leftover, {tonnes(verdict.expired)} expire and are thrown away."


def _demands(instance: Instance, words: Wording, verdict: Verdict) -> list[str]:
    rows = [
        (
            words.site(site),
            words.product(product),
            plain(instance.sites[site].demand[product]),
            "not met" if time is None else moment(instance, time),
        )
        for site, row in verdict.demand_met.items()
        for product, time in row.items()
    ]
    return table("Demand", ("site", "product", "tonnes", "met from"), rows, "<<><")


def _leftover(words: Wording, verdict: Verdict) -> list[str]:
    rows = [
        (words.site(site), words.product(product), plain(quantity))
        for site, row in verdict.leftover_by_site.items()
        for product, quantity in row.items()
    ]
    return table("Leftover", ("site", "product", "tonnes"), rows, "<<>")
