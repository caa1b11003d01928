"""Lines with hours, by lots: each run names its day, and takes its hours from that day's."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import product as pairs

from dairyplan.generator.layout import FactRow, Numbers
from dairyplan.generator.lots.elements import Lot
from dairyplan.generator.lots.problem import NOTHING, LotsProblem
from dairyplan.model.instance import Line
from dairyplan.model.pddl_form import day_name
from dairyplan.model.quantity import GRAM, ZERO, kilos

_STARTS_WITHIN = Decimal("0.3")
"""The share of a day in which its runs and changeovers start, each just after the one before."""
_WHOLE_DAY = Decimal(24)


def line_facts(problem: LotsProblem, number: Numbers) -> Iterator[FactRow]:
    """A line without hours has one whole day a day, and no changeover takes any of it."""
    instance, products, days = problem.instance, problem.names.products, problem.days
    for day in days:
        today = f"(today {day_name(day)})"
        yield FactRow(
            [f"(at {day} {today})" if day else today, f"(at {day + _STARTS_WITHIN} (not {today}))"]
        )
    runs: dict[tuple[str, str, Line | None], list[Lot]] = {}
    yield FactRow([f"(unbooked {problem.name[run]})" for run in problem.cut.lots])
    for run in problem.cut.lots:
        for site, name, line in problem.makers(run):
            runs.setdefault((site, name, line), []).append(run)
    for (site, name, line), own in runs.items():
        made = list(dict.fromkeys(run.product for run in own))
        first = line.set_up_for if line else None
        yield FactRow(
            [f"(set-up-for {name} {products[first] if first else NOTHING})", f"(has-run {name})"]
        )
        hours = (instance.line_hours(site, line.id, day) if line else _WHOLE_DAY for day in days)
        yield FactRow(
            [number(h, "hours-left", name, day_name(d)) for d, h in zip(days, hours, strict=True)]
        )
        yield FactRow(
            [f"(yet-to-run {name} {products[p]} {day_name(d)})" for p, d in pairs(made, days)]
        )
        yield FactRow(
            [number(_hours(run, line), "run-hours", name, problem.name[run]) for run in own]
        )
        yield FactRow([f"(to-book {problem.name[run]} {name})" for run in own])
        for before, after in pairs(dict.fromkeys([first, *made]), made):
            if before != after:
                change = (name, products[before] if before else NOTHING, products[after])
                length, cost = line.changeover(before, after) if line else (ZERO, ZERO)
                facts = [
                    f"(can-change {' '.join(change)})",
                    number(length, "change-hours", *change),
                ]
                if problem.terms.priced:
                    facts.append(
                        number(cost * (problem.terms.objective == "cost"), "change-cost", *change)
                    )
                yield FactRow(facts)
        for run in own if problem.terms.priced else ():
            prices = ((_price(problem, run, site, line, day), day_name(day)) for day in days)
            yield FactRow(
                [number(p, "run-cost", name, problem.name[run], day) for p, day in prices]
            )


def _hours(run: Lot, line: Line | None) -> Decimal:
    if line is None:
        return _WHOLE_DAY
    making = line.makes[run.product]
    return making.setup_hours - kilos(-run.tonnes / making.rate, GRAM)


def _price(problem: LotsProblem, run: Lot, site: str, line: Line | None, day: int) -> Decimal:
    """Of holding, only the part that depends on the run's day."""
    instance, terms = problem.instance, problem.terms
    if terms.objective != "cost":
        return ZERO
    changes = [(lot.product, lot.tonnes) for lot in (run, *run.byproducts)]
    changes += [(parcel.product, -parcel.tonnes) for parcel in run.inputs]
    daily = sum((instance.products[name].holding_cost or ZERO) * q for name, q in changes) + ZERO
    holding = daily * (problem.days[-1] - day) if daily > 0 else -daily * day
    setup = line.makes[run.product].setup_cost if line else ZERO
    return terms.run_price(instance, site, run.product, run.tonnes) + setup + holding
