"""A planner's result, in plain text."""

from dairyplan.model.quantity import plain
from dairyplan.report.text.verdict import verdict_text
from dairyplan.validate.result import Result


def bound_text(result: Result) -> str:
    """The bound and the gap, as the end of a sentence."""
    if result.lower_bound is None:
        return "none proven"
    if result.gap is None:
        return f"{result.lower_bound} (no plan has a smaller makespan)"
    if result.gap == 0:
        return f"{result.lower_bound}, gap 0 (optimal: no plan is shorter)"
    days = "1 day" if result.gap == 1 else f"{result.gap} days"
    return f"{result.lower_bound}, gap {result.gap} (no plan is more than {days} shorter)"


def result_text(result: Result) -> str:
    head = f"{result.instance.name}, {result.planner}: {result.status}, in {result.seconds:.1f} s"
    if result.plan is None or result.verdict is None:
        return _failure_text(head, result)
    verdict = verdict_text(result.instance, result.plan, result.verdict).rstrip()
    if not result.valid:
        return f"{verdict}\n{result.message}".rstrip()
    rows = [("Strategy", result.strategy)]
    if (raw := result.raw) is not None:
        rows.append(("Raw plan", _figures(raw.makespan, plain(raw.leftover))))
        if result.changes:
            improved = _figures(result.verdict.makespan, plain(result.verdict.leftover))
            rows += [("Improved", improved), *(("", change) for change in result.changes)]
    rows += [("Lower bound", bound_text(result)), ("Note", result.message)]
    table = "\n".join(f"  {name:<13}{value}" for name, value in rows if value)
    return f"{head}\n{table}\n\n{verdict}"


def _figures(makespan: int, leftover: str) -> str:
    return f"makespan {makespan} (last day {makespan + 1}), {leftover} t left over"


def _failure_text(head: str, result: Result) -> str:
    if result.status == "unavailable":
        return result.message
    lines = [head, result.message]
    if result.lower_bound is not None:
        lines.append(f"Lower bound: {bound_text(result)}")
    if result.log_tail and result.status not in ("infeasible", "unsupported"):
        lines += ["The end of its log:", *(f"  {line}" for line in result.log_tail.splitlines())]
    return "\n".join(lines)
