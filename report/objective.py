"""What a plan was made for, in words, and which of several plans serves that best."""

from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Instance, Objective
from dairyplan.model.quantity import ZERO
from dairyplan.report.wording import count, day_name, days, figure, money
from dairyplan.validate.check import check_plan
from dairyplan.validate.result import Result

NOUNS: dict[Objective, str] = {
    "makespan": "makespan",
    "cost": "cost",
    "co2": "CO2",
    "freshness": "mean age",
}
TITLES: dict[Objective, str] = {name: noun[0].upper() + noun[1:] for name, noun in NOUNS.items()}
BEST: dict[Objective, str] = {
    "makespan": "shortest",
    "cost": "cheapest",
    "co2": "lowest in CO2",
    "freshness": "freshest",
}
PLACES: dict[Objective, int] = {"makespan": 0, "cost": 2, "co2": 1, "freshness": 2}
"""The decimals that are shown."""


def noun(instance: Instance, name: Objective) -> str:
    """A plant that plans by the calendar does not say "makespan"."""
    return "plan's length" if name == "makespan" and instance.start_date else NOUNS[name]


def objective_of(*results: Result) -> Objective:
    """A plan file names none, and is judged as the plans beside it are."""
    return next((r.objective.name for r in results if r.objective is not None), "makespan")


def value_of(result: Result, name: Objective) -> Decimal | None:
    """The plan's value by that objective; None without a plan, or without the data."""
    verdict, attained = result.verdict, result.objective
    if verdict is None:
        return None
    if attained is not None and attained.name == name and attained.value is not None:
        return attained.value
    return {
        "makespan": Decimal(verdict.makespan),
        "cost": None if verdict.cost is None else verdict.cost.total,
        "co2": verdict.co2_kg,
        "freshness": verdict.freshness.mean_age,
    }[name]


def raw_value_of(result: Result, name: Objective) -> Decimal | None:
    """Of the planner's own plan."""
    if result.raw is None or result.raw.plan == result.plan:
        return value_of(result, name)
    return Decimal(result.raw.makespan) if name == "makespan" else result.raw.value


def bound_of(result: Result) -> Decimal | None:
    """The proven bound on the objective that the result was planned for."""
    return None if result.objective is None else result.objective.bound


def gap_of(result: Result) -> Decimal | None:
    """The most percent of its value that any plan could save."""
    value, bound = value_of(result, objective_of(result)), bound_of(result)
    if not result.valid or value is None or bound is None:
        return None
    if result.status == "optimal" or value <= max(bound, ZERO):
        return ZERO
    return 100 * (value - bound) / value


def unit_of(instance: Instance, name: Objective) -> str:
    return {"cost": instance.currency, "co2": "kg"}.get(name, "days")


def amount(instance: Instance, name: Objective, value: Decimal) -> str:
    """A value of an objective, with its unit."""
    if name == "cost":
        return money(instance, value)
    return f"{figure(value, 1)} kg" if name == "co2" else days(value)


def within(result: Result) -> str:
    """The deadline, as the end of a phrase."""
    deadline = None if result.objective is None else result.objective.within
    if deadline is not None and result.instance.start_date:
        return f" by {day_name(result.instance, deadline)}"
    return "" if deadline is None else f" within {count(deadline, 'day')}"


def standing(result: Result) -> str:
    """How far a plan may be from the best, as a sentence. For any objective but the makespan."""
    name, bound, gap = objective_of(result), bound_of(result), gap_of(result)
    if gap == 0:
        return f"No plan{within(result)} has a lower {NOUNS[name]}."
    if bound is None:
        return f"No bound on the {NOUNS[name]} is proven."
    least = amount(result.instance, name, bound)
    saving = "" if gap is None else f", so at most {figure(gap, 1)}% can be saved"
    return f"No plan{within(result)} can bring the {NOUNS[name]} below {least}{saving}."


def rank(result: Result, name: Objective) -> tuple[Decimal | int, ...]:
    """Less is better: valid plans, then invalid ones, then results without a plan.

    Plans go by the whole objective, as the planners have it: late tonnes, a missed deadline, the
    value, and then what breaks ties.
    """
    if (verdict := result.verdict) is None:
        return (2,)
    late = sum((order.tonnes for order in result.late or ()), ZERO)
    deadline = None if result.objective is None else result.objective.within
    overrun = 0 if deadline is None else max(0, verdict.makespan - deadline)
    effort = verdict.cost.total if verdict.cost else verdict.km or ZERO
    ties = (verdict.leftover, verdict.makespan)[:: -1 if name == "freshness" else 1]
    figures = (value_of(result, name) or ZERO, verdict.made, *ties, effort, verdict.trips)
    return int(not verdict.valid), late, overrun, *(round(Decimal(f), 5) for f in figures)


def own_result(result: Result) -> Result:
    """The result as it was before improvement."""
    if result.raw is None or result.raw.plan == result.plan:
        return result
    plan, aim = result.raw.plan, result.objective and replace(result.objective, value=None)
    return replace(result, plan=plan, verdict=check_plan(result.instance, plan), objective=aim)


def full_rank(result: Result, name: Objective) -> tuple[object, ...]:
    """Of equal plans, that which needed the least improvement comes first."""
    return rank(result, name), rank(own_result(result), name)
