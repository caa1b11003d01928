"""A verdict and its explanation as plain text, with no control character of the user's in it."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, exact, plain
from dairyplan.model.text import printable
from dairyplan.validate.verdict import Verdict, Violation
from dairyplan.validate.wording import Wording, counted, listed, place, tonnes

if TYPE_CHECKING:
    from dairyplan.validate.explain import Explanation
    from dairyplan.validate.figures.critical import Link
    from dairyplan.validate.figures.deliveries import Delivery

_MOST_VIOLATIONS = 1_000
_MOST_ROWS = 1_000
_WAITS = {
    None: "",
    "stock": "the step before",
    "line": "its line",
    "vehicle": "its vehicle",
    "arrival": "an arrival",
}
_ORIGINS = {"run": "made at", "stock": "in stock at", "arrival": "arriving at"}


@exact
def verdict_text(instance: Instance, plan: Plan, verdict: Verdict) -> str:
    """Each violation with its fix, then the warnings, the verdict and the figures."""
    words = Wording(instance)
    mistakes = [line for v in verdict.violations[:_MOST_VIOLATIONS] for line in _violation(plan, v)]
    if (rest := len(verdict.violations) - _MOST_VIOLATIONS) > 0:
        mistakes.append(f"... and {rest:,} more, which --json lists.")
    sections = [mistakes, [f"warning: {warning}" for warning in verdict.warnings]]
    sections.append(list(_headline(words, verdict)))
    if verdict.steps or verdict.valid:
        sections += [_demands(instance, words, verdict), _leftover(words, verdict)]
    return _joined(sections)


def _violation(plan: Plan, violation: Violation) -> Iterator[str]:
    where = plan.source or "plan"
    if violation.line is not None:
        where += f":{violation.line}"
    elif violation.step is not None:
        where += f": step {violation.step + 1}"
    yield f"{where}: {violation.kind}: {violation.message}"
    if violation.fix:
        yield f"  {violation.fix}"


def _headline(words: Wording, verdict: Verdict) -> Iterator[str]:
    size = f"{counted(verdict.steps, 'step')}, {counted(verdict.trips, 'trip')}"
    if verdict.valid:
        yield f"Valid plan: {size}."
    else:
        mistakes = counted(len(verdict.violations), "violation")
        if not verdict.steps:
            yield f"Invalid plan: {mistakes}."
            return
        yield f"Invalid plan: {mistakes} in {counted(verdict.steps, 'step')}."
    date = words.date(verdict.makespan)
    last_day = f"last day {verdict.last_day}" + (f", {date}" if date else "")
    label = "Makespan" if verdict.valid else "As written: makespan"
    days = counted(verdict.makespan, "day")
    yield f"{label} {days} ({last_day}); leftover {tonnes(verdict.leftover)}."


def _demands(instance: Instance, words: Wording, verdict: Verdict) -> list[str]:
    rows = [
        (
            words.site(site),
            words.product(product),
            plain(instance.sites[site].demand[product]),
            "not met" if time is None else words.time(time),
        )
        for site, row in verdict.demand_met.items()
        for product, time in row.items()
    ]
    return _table("Demand", ("site", "product", "tonnes", "met from"), rows, "<<><")


def _leftover(words: Wording, verdict: Verdict) -> list[str]:
    rows = [
        (words.site(site), words.product(product), plain(quantity))
        for site, row in verdict.leftover_by_site.items()
        for product, quantity in row.items()
    ]
    return _table("Leftover", ("site", "product", "tonnes"), rows, "<<>")


@exact
def explanation_text(instance: Instance, plan: Plan, explanation: "Explanation") -> str:
    """The critical chain, slack, deliveries, the use of lines and vehicles, and transport."""
    words = Wording(instance)
    return _joined(
        [
            _chain(words, plan, explanation),
            _deliveries(words, explanation),
            _lines(words, explanation),
            _vehicles(instance, explanation),
            [_transport(explanation)],
            _slack(words, plan, explanation),
        ]
    )


def _chain(words: Wording, plan: Plan, explanation: "Explanation") -> list[str]:
    if not explanation.links:
        if not explanation.makespan:
            return []
        time = words.time(explanation.makespan)
        return [f"No step sets the makespan: a demand waits for an arrival at {time}."]
    rows = [
        (
            place(plan.steps[link.step], link.step),
            f"{link.start} {words.date(link.start)}".strip(),
            str(link.end),
            words.step(plan.steps[link.step]),
            _wait(link),
        )
        for link in explanation.links
    ]
    title = f"Critical chain: what sets the makespan of {counted(explanation.makespan, 'day')}"
    return _table(title, ("", "start", "end", "step", "waits for"), rows, "<>><<")


def _wait(link: "Link") -> str:
    idle = link.idle_days - link.closed_days
    parts = (
        _WAITS[link.waits_for],
        f"a closure ({counted(link.closed_days, 'day')})" if link.closed_days else "",
        f"{counted(idle, 'idle day')}" if idle else "",
    )
    return ", then ".join(filter(None, parts))


def _slack(words: Wording, plan: Plan, explanation: "Explanation") -> list[str]:
    rows = (
        (place(step, index), plain(step.start), str(days), words.step(step))
        for index, (step, days) in enumerate(zip(plan.steps, explanation.slack, strict=True))
        if days is not None
    )
    title = "Slack: days by which each step could start later, with the same makespan"
    return _table(title, ("", "start", "slack", "step"), rows, "<>><")


def _deliveries(words: Wording, explanation: "Explanation") -> list[str]:
    rows = (
        (
            words.site(delivery.site),
            words.product(delivery.product),
            "demand" if delivery.due is None else f"order, {words.time(delivery.due)}",
            plain(delivery.tonnes),
            _number(delivery.mean_age, 1),
            _number(delivery.max_age),
            _origins(words, delivery),
        )
        for delivery in explanation.deliveries
    )
    header = ("site", "product", "for", "tonnes", "mean age", "oldest", "traced back to")
    return _table("Deliveries, with their age in days", header, rows, "<<<>>><")


def _origins(words: Wording, delivery: "Delivery") -> str:
    totals: dict[str, Decimal] = {}
    for origin in delivery.origins:
        where = "missing"
        if origin.kind in _ORIGINS:
            where = f"{_ORIGINS[origin.kind]} {words.site(origin.site)}"
            if origin.product != delivery.product:
                where = f"from {words.product(origin.product)} {where}"
        totals[where] = totals.get(where, ZERO) + origin.tonnes
    return listed([f"{_number(amount, 3)} t {where}" for where, amount in totals.items()])


def _lines(words: Wording, explanation: "Explanation") -> list[str]:
    rows = (
        (
            words.site(use.site),
            words.product(use.product),
            str(use.runs),
            plain(use.tonnes),
            _percent(use.busy),
            _percent(use.fill),
        )
        for use in explanation.lines
    )
    return _table("Lines", ("site", "product", "runs", "tonnes", "busy", "full"), rows, "<<>>>>")


def _vehicles(instance: Instance, explanation: "Explanation") -> list[str]:
    columns = 7 if explanation.co2_kg is None else 8
    rows = (
        (
            use.vehicle,
            instance.vehicle_types[use.type].label,
            str(use.trips),
            plain(use.tonnes),
            _percent(use.busy),
            _percent(use.fill),
            _number(use.km),
            _number(use.co2_kg),
        )[:columns]
        for use in explanation.vehicles
    )
    header = ("vehicle", "type", "trips", "tonnes", "busy", "full", "km", "kg CO2")[:columns]
    return _table("Vehicles", header, rows, "<<>>>>>>"[:columns])


def _transport(explanation: "Explanation") -> str:
    parts = [counted(explanation.trips, "trip")]
    if explanation.tonne_km is not None:
        parts.append(f"{_number(explanation.tonne_km)} tonne-kilometres")
    if explanation.co2_kg is not None:
        uncounted = sum(use.trips for use in explanation.vehicles if use.co2_kg is None)
        caveat = f" (without {counted(uncounted, 'trip')} lacking a factor or a length)"
        parts.append(f"{_number(explanation.co2_kg)} kg of CO2{caveat if uncounted else ''}")
    return f"Transport: {', '.join(parts)}."


def _number(value: Decimal | None, decimals: int = 0) -> str:
    return "-" if value is None else plain(round(value, decimals))


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def _table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], align: str
) -> list[str]:
    """Nothing at all if there are no rows."""
    remaining = iter(rows)
    shown = [
        list(map(printable, row)) for _, row in zip(range(_MOST_ROWS), remaining, strict=False)
    ]
    if not shown:
        return []
    widths = [max(map(len, column)) for column in zip(header, *shown, strict=True)]
    lines = [title]
    for row in (header, *shown):
        cells = (f"{cell:{a}{w}}" for cell, a, w in zip(row, align, widths, strict=True))
        lines.append(("  " + "  ".join(cells)).rstrip())
    if next(remaining, None):
        lines.append(f"  ... only the first {_MOST_ROWS:,} are shown; --json lists them all.")
    return lines


def _joined(sections: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)
