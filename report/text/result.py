"""A planner's result, in plain text."""

from decimal import Decimal

from dairyplan.model.quantity import exact, plain
from dairyplan.model.text import printable
from dairyplan.report import objective
from dairyplan.report.late import by_due, late_summary
from dairyplan.report.text.layout import joined, table, unspaced
from dairyplan.report.text.verdict import verdict_text
from dairyplan.report.wording import count, dated, day_name, finish, product_name, site_name
from dairyplan.validate.result import Result


def bound_text(result: Result) -> str:
    """The bound and the gap, as the end of a sentence."""
    if result.lower_bound is None:
        return "none proven"
    if result.instance.start_date:
        soonest = f"no plan is done before {day_name(result.instance, result.lower_bound)}"
        is_best = result.gap == 0 and objective.objective_of(result) == "makespan"
        return f"{soonest}, so this one is the shortest" if is_best else soonest
    if result.gap is None or objective.objective_of(result) != "makespan":
        return f"{result.lower_bound} (no plan has a smaller makespan)"
    if result.gap == 0:
        return f"{result.lower_bound}, gap 0 (optimal: no plan is shorter)"
    days = "1 day" if result.gap == 1 else f"{result.gap} days"
    return f"{result.lower_bound}, gap {result.gap} (no plan is more than {days} shorter)"


@exact
def result_text(result: Result) -> str:
    """The status and the bound, any late orders, and then the verdict."""
    name, status = objective.objective_of(result), str(result.status)
    if name != "makespan" and result.valid:
        status += f" for {objective.NOUNS[name]}{objective.within(result)}"
    if result.late:
        status += f", with {count(len(result.late), 'late order')}"
    head = f"{result.instance.name}, {result.planner}: {status}, in {result.seconds:.1f} s"
    if result.plan is None or result.verdict is None:
        return _failure_text(head, result)
    verdict = verdict_text(result.instance, result.plan, result.verdict).rstrip()
    if not result.valid:
        return f"{verdict}\n{result.message}".rstrip()
    # A plant that plans by the calendar has no use for the words of a benchmark.
    is_dated = result.instance.start_date is not None
    rows = [("Strategy", result.strategy), ("Encoding", _encoding_text(result))]
    rows = [] if is_dated and not result.alone else rows
    value = objective.value_of(result, name)
    if (raw := result.raw) is not None and (result.changes or not is_dated):
        own = objective.raw_value_of(result, name)
        first = _figures(result, own, raw.makespan, raw.leftover)
        rows.append(("First found" if is_dated else "Raw plan", first))
        if result.changes:
            improved = _figures(result, value, result.verdict.makespan, result.verdict.leftover)
            rows += [("Improved", improved), *(("", change) for change in result.changes)]
    if name == "makespan":
        rows.append(("At best" if is_dated else "Lower bound", bound_text(result)))
    elif value is not None:
        amount = objective.amount(result.instance, name, value)
        rows.append((objective.TITLES[name], f"{amount}. {objective.standing(result)}"))
    rows.append(("Note", result.message))
    facts = "\n".join(f"  {label:<13}{unspaced(dated(text))}" for label, text in rows if text)
    return "\n\n".join(filter(None, (f"{head}\n{facts}", _late_text(result), verdict)))


def _encoding_text(result: Result) -> str:
    bound = result.alone.encoding_bound if result.alone else None
    limit = "" if bound is None else f", which allows no makespan below {bound}"
    return f"{result.encoding or ''}{limit}"


def _figures(result: Result, value: Decimal | None, makespan: int, leftover: Decimal) -> str:
    said = f"makespan {makespan} (last day {makespan + 1})"
    said = finish(result.instance, makespan) if result.instance.start_date else said
    said += f", {plain(leftover)} t left over"
    name = objective.objective_of(result)
    if name == "makespan" or value is None:
        return said
    return f"{objective.NOUNS[name]} {objective.amount(result.instance, name, value)}, {said}"


def _late_text(result: Result) -> str:
    if result.late is None:
        return ""
    instance, summary = result.instance, unspaced(late_summary(result.late, result.late_bound))
    rows = (
        (
            site_name(instance, order.site),
            product_name(instance, order.product),
            day_name(instance, order.due),
            plain(order.tonnes),
            day_name(instance, order.met_at),
            order.reason,
        )
        for order in by_due(result.late)
    )
    header = ("site", "product", "due", "tonnes late", "new date", "what holds it up")
    return joined([table(summary, header, rows, "<<<><<") or [summary]])


def _failure_text(head: str, result: Result) -> str:
    if result.status == "unavailable":
        return result.message
    notes = (f"warning: {printable(note)}" for note in result.instance.notes)
    lines = [head, dated(result.message), *notes]
    if result.encoding:
        lines.append(f"Encoding: {_encoding_text(result)}")
    if result.lower_bound is not None:
        label = "At best" if result.instance.start_date else "Lower bound"
        lines.append(f"{label}: {bound_text(result)}")
    if result.log_tail and result.status not in ("infeasible", "unsupported"):
        lines += ["The end of its log:", *(f"  {line}" for line in result.log_tail.splitlines())]
    return "\n".join(lines)
