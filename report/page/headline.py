"""The verdict in a sentence, and the figures that go under it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Literal

from dairyplan.model.instance import Objective
from dairyplan.report import objective
from dairyplan.report.late import late_summary
from dairyplan.report.orders import outcomes
from dairyplan.report.tables.alone import encoding_bound_of
from dairyplan.report.tables.factors import finding
from dairyplan.report.tables.rows import Rows
from dairyplan.report.tables.tradeoff import tradeoff_finding
from dairyplan.report.wording import (
    STATUS_WORDS,
    count,
    days,
    figure,
    long_date,
    short_date,
    tonnes,
    weekday,
)
from dairyplan.validate.flow.graph import graph_of
from dairyplan.validate.result import Result
from dairyplan.validate.verdict import Verdict
from dairyplan.validate.wording import plural


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Headline:
    mood: Literal["good", "bad", "none"]
    verdict: str
    detail: str
    tiles: Sequence[Tile] = ()


def headline(result: Result) -> Headline:
    """For one result, with or without a plan."""
    verdict = result.verdict
    if verdict is None:
        tiles = [Tile("Status", result.status), Tile("Time", figure(result.seconds, 1), "s")]
        if result.lower_bound is not None:
            tiles.append(_bound(result))
        return Headline("none", f"No plan: {STATUS_WORDS[result.status]}", result.message, tiles)
    if not verdict.valid:
        words = f"Invalid plan: {count(len(verdict.violations), 'violation')}"
        detail = "It cannot be carried out. The figures take each step as it is written."
        return Headline("bad", words, detail, _tiles(result))
    name = objective.objective_of(result)
    words = f"Valid plan{_proven(result, name)}"
    day = result.instance.date_at(verdict.makespan)
    last = f"day {figure(verdict.last_day)}" if day is None else long_date(day)
    detail = f"Everything is in place on {last}"
    detail += f", with {tonnes(verdict.leftover) if verdict.leftover else 'nothing'} left over."
    if name != "makespan":
        detail += f" {objective.standing(result)}"
    elif result.gap:
        detail += f" No plan can be more than {count(result.gap, 'day')} shorter."
    if result.late is not None:
        detail = f"{late_summary(result.late, result.late_bound)}\n{detail}"
    if result.late:
        words = f"A plan with {count(len(result.late), 'late order')}"
    return Headline("none" if result.late else "good", words, detail, _tiles(result))


def _proven(result: Result, name: Objective) -> str:
    if name == "makespan":
        return ", proven shortest" if result.gap == 0 else ""
    is_best = objective.objective_of(result) == name and objective.gap_of(result) == 0
    return f", proven {objective.BEST[name]}{objective.within(result)}" if is_best else ""


def comparison_headline(results: Sequence[Result]) -> Headline:
    """For the results of one instance."""
    valid = sum(result.valid for result in results)
    invalid = sum(result.verdict is not None for result in results) - valid
    parts = [count(valid, "valid plan")] + [f"{invalid} invalid"] * (invalid > 0)
    parts += [f"{len(results) - valid - invalid} without a plan"] * (valid + invalid < len(results))
    tally = f"Of {count(len(results), 'result')}: {', '.join(parts)}."
    name = objective.objective_of(*results)
    ranked = sorted(results, key=partial(objective.full_rank, name=name))
    best = ranked[0]
    if best.verdict is None or not best.valid:
        return Headline("bad" if invalid else "none", "No valid plan", tally)
    tied = [r for r in ranked if objective.rank(r, name) == objective.rank(best, name)]
    words = f"Best plan: {_value(best, name)}{_proven(best, name)}"
    detail = f"Reached by {_some(map(_credit, tied))}. {tally}"
    level = [r for r in ranked[len(tied) :] if r.valid and _value(r, name) == _value(best, name)]
    if level:
        noun = objective.noun(best.instance, name)
        detail += f" Equal in {noun}, but behind in tonnes, cost or driving: "
        detail += f"{_some(result.planner for result in level)}."
    detail += _without_help([result for result in ranked if result.valid], name)
    if len({result.planner for result in tied}) > 1:
        detail += f" The figures below are those of {best.planner}."
    return Headline("good", words, detail, _tiles(best))


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:6]) + (f" and {len(distinct) - 6} more" if distinct[6:] else "")


def _without_help(ranked: Sequence[Result], name: Objective) -> str:
    """Who leads by the planners' own plans, where help has changed that."""
    own = min(map(objective.own_result, ranked), key=partial(objective.rank, name=name))
    words = ""
    if objective.rank(own, name) != objective.rank(objective.own_result(ranked[0]), name) or _value(
        own, name
    ) != _value(ranked[0], name):
        words = f" Before improvement the best plan is that of {own.planner}: {_value(own, name)}."
    tries = (
        (r, r.alone.makespan if name == "makespan" else r.alone.value) for r in ranked if r.alone
    )
    if alone := [(Decimal(value), result) for result, value in tries if value is not None]:
        value, best = min(alone, key=lambda pair: pair[0])
        amount = objective.amount(own.instance, name, value)
        words += f" With no help at all, the best PDDL planner is {best.planner}: {amount}."
        if name == "makespan" and (bound := encoding_bound_of(best)) is not None:
            words += f" Its PDDL allows no less than {days(bound)}."
    return words


def sweep_headline(sweep: Rows) -> Headline:
    """The range of the objective, and the factor that matters most."""
    results = sweep.results
    spans = [r.verdict.makespan for r in results if r.verdict is not None and r.valid]
    tally = f"Runs with a valid plan: {len(spans)} of {len(results)}."
    if not spans:
        return Headline("none", "No valid plan", tally)
    least, most, name = min(spans), max(spans), objective.objective_of(*results)
    if name != "makespan":
        ranked = sorted((r for r in results if r.valid), key=partial(objective.rank, name=name))
        ends = dict.fromkeys(_value(result, name) for result in (ranked[0], ranked[-1]))
        words = f"{objective.TITLES[name]}: {' to '.join(ends)}"
    elif all(result.instance.start_date for result in results):
        words = f"From {least} to {most} days" if least < most else f"Every plan takes {days(most)}"
    elif least == most:
        words = f"Every plan takes {count(most, 'day')} (last day {most + 1})"
    else:
        words = f"From {least} to {most} days (last day {least + 1} to {most + 1})"
    return Headline(
        "good" if len(spans) == len(results) else "none", words, f"{tally} {finding(sweep)}".strip()
    )


def tradeoff_headline(results: Sequence[Result]) -> Headline:
    """From the first deadline with a plan to the best one."""
    name, valid = objective.objective_of(*results), [result for result in results if result.valid]
    if not valid:
        return Headline("none", "No valid plan", f"None for {count(len(results), 'deadline')}.")
    first, best = valid[0], min(valid, key=lambda result: objective.value_of(result, name) or 0)
    quick, slow = (f"{_value(r, name)}{objective.within(r)}" for r in (first, best))
    span = quick if best is first else f"from {quick} to {slow}"
    return Headline("good", f"{objective.TITLES[name]}: {span}", tradeoff_finding(results))


def _value(result: Result, name: Objective) -> str:
    value = objective.value_of(result, name)
    return "unknown" if value is None else objective.amount(result.instance, name, value)


def _credit(result: Result) -> str:
    """A planner is not credited with what improvement did."""
    raw, verdict = result.raw, result.verdict
    if raw is not None and verdict is not None:
        name = objective.objective_of(result)
        own = objective.raw_value_of(result, name)
        if own is not None and own != objective.value_of(result, name):
            return (
                f"{result.planner} (improved from {objective.amount(result.instance, name, own)})"
            )
        if raw.makespan != verdict.makespan:
            return f"{result.planner} (improved from {count(raw.makespan, 'day')})"
        if raw.leftover != verdict.leftover:
            return f"{result.planner} (improved from {tonnes(raw.leftover, 1)} left over)"
        if objective.rank(objective.own_result(result), name) != objective.rank(result, name):
            return f"{result.planner} (improved in tonnes, cost or driving)"
    return result.planner


def _tiles(result: Result) -> list[Tile]:
    verdict, raw = result.verdict, result.raw
    assert verdict is not None
    name, fresh = objective.objective_of(result), verdict.freshness
    hauled = [] if verdict.km is None else [f"{figure(verdict.km, 0)} km"]
    hauled += [] if verdict.tonne_km is None else [f"{figure(verdict.tonne_km, 0)} t·km"]
    raw_left = "beyond demand"
    if raw is not None and not (result.instance.start_date and raw.leftover == verdict.leftover):
        raw_left = f"{_before(result)}: {tonnes(raw.leftover, 1)}"
    if verdict.expired:
        raw_left = f"{tonnes(verdict.expired, 1)} thrown away"
    tiles = [] if name == "makespan" else _objective_tiles(result, name)
    tiles += [
        *_order_tiles(result, verdict),
        *_end_tiles(result, verdict),
        *([] if result.lower_bound is None or name != "makespan" else [_bound(result)]),
        Tile("Leftover", figure(verdict.leftover, 1), "t", raw_left),
        Tile("Trips", figure(verdict.trips), "", ", ".join(hauled)),
    ]
    if verdict.cost is not None and name != "cost":
        total = figure(verdict.cost.total, 0)
        tiles.append(Tile("Cost", total, result.instance.currency, "in all"))
    if verdict.co2_kg is not None and name != "co2":
        tiles.append(Tile("CO2", figure(verdict.co2_kg, 0), "kg", "from driving"))
    if (life := fresh.least_life_left) is not None:
        tiles.append(Tile("Least life left", figure(life), plural(life, "day"), "at delivery"))
    elif fresh.mean_age is not None and result.instance.orders and name != "freshness":
        oldest = f"oldest: {days(fresh.max_age or 0)}"
        tiles.append(Tile("Mean age", figure(fresh.mean_age, 1), "days", oldest))
    return tiles


def _before(result: Result) -> str:
    return "before improvement" if result.instance.start_date else "raw plan"


def _order_tiles(result: Result, verdict: Verdict) -> list[Tile]:
    if result.plan is None or not any(order.tonnes for order in verdict.orders):
        return []
    found = outcomes(graph_of(result.instance, result.plan), verdict, result.late or ())
    tally = Counter(outcome.status for outcome in found)
    good = tally.pop("on time", 0) + tally["tight"]
    note = ", ".join(f"{number} {status}" for status, number in tally.items())
    return [Tile("Orders met", figure(good), f"of {figure(len(found))}", note or "all on time")]


def _end_tiles(result: Result, verdict: Verdict) -> list[Tile]:
    raw, span = result.raw, verdict.makespan
    before = None if raw is None else f"{_before(result)}: {count(raw.makespan, 'day')}"
    if (day := result.instance.date_at(span)) is not None:
        note = f"after {count(span, 'day')}" + f"; {before}" * bool(raw and raw.makespan != span)
        return [Tile("Done by", f"{weekday(day)} {short_date(day)}", "", note)]
    return [
        Tile("Makespan", figure(span), plural(span, "day"), before or "elapsed"),
        Tile("Last day", figure(verdict.last_day), "", "the first is day 1"),
    ]


def _objective_tiles(result: Result, name: Objective) -> list[Tile]:
    instance, value = result.instance, objective.value_of(result, name)
    if value is None:
        return []
    unit, places = objective.unit_of(instance, name), 0 if value >= 1000 else objective.PLACES[name]
    own = objective.raw_value_of(result, name) if result.raw else None
    before = f"{_before(result)}: {figure(own or 0, places)}"
    note = "the objective" if own in (None, value) else before
    tiles = [Tile(objective.TITLES[name], figure(value, places), unit, note)]
    if (bound := objective.bound_of(result)) is not None:
        gap = objective.gap_of(result)
        title, note = "Lower bound", "proven" if gap is None else f"gap: {figure(gap, 1)}%"
        if instance.start_date and gap is not None:
            title, note = "No plan is below", f"at most {figure(gap, 1)}% to gain"
        tiles.append(Tile(title, figure(bound, places), unit, note))
    return tiles


def _bound(result: Result) -> Tile:
    bound = result.lower_bound or 0
    note = "proven" if result.gap is None else f"gap: {count(result.gap, 'day')}"
    if (day := result.instance.date_at(bound)) is not None:
        return Tile("No plan ends before", f"{weekday(day)} {short_date(day)}", "", "proven")
    return Tile("Lower bound", figure(bound), plural(bound, "day"), note)
