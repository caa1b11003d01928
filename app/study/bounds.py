"""Setting every row of a study against the best bound that any run proved for its problem."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TypeVar

from dairyplan.planners.runner import with_status
from dairyplan.report.tables import Row, grouped
from dairyplan.validate.result import Result

_Figure = TypeVar("_Figure", int, Decimal)


def share_bounds(rows: Sequence[Row]) -> tuple[Row, ...]:
    shared: list[Row] = []
    for case in grouped(rows, lambda row: row.case):
        results = [row.result for row in case]
        days = _best((r.lower_bound for r in results), (r.makespan for r in results if r.valid))
        shared += [replace(row, result=_against(row.result, days, results)) for row in case]
    return tuple(shared)


def _best(bounds: Iterable[_Figure | None], reached: Iterable[_Figure | None]) -> _Figure | None:
    """A user's own planner may claim a bound that another's valid plan disproves."""
    least = min((value for value in reached if value is not None), default=None)
    sound = (b for b in bounds if b is not None and (least is None or b <= least))
    return max(sound, default=None)


def _against(result: Result, days: int | None, others: Sequence[Result]) -> Result:
    result = replace(result, lower_bound=days)
    if (aim := result.objective) and aim.name != "makespan":
        # A bound holds for one deadline, and says nothing of a plan that takes longer.
        alike = [
            r.objective
            for r in others
            if r.objective and r.objective.within == aim.within and _is_in_time(r)
        ]
        bound = _best((a.bound for a in alike), (a.value for a in alike))
        bound = aim.bound if bound is None else bound
        result = replace(result, objective=replace(aim, bound=bound))
    if result.valid and result.status in ("optimal", "feasible"):
        return with_status(result)
    if aim and aim.name == "makespan":
        return replace(
            result, objective=replace(aim, bound=None if days is None else Decimal(days))
        )
    return result


def _is_in_time(result: Result) -> bool:
    within = result.objective.within if result.objective else None
    return within is None or (result.makespan or 0) <= within
