"""The operators of the search, in the order in which each round tries them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dairyplan.planners.exact.search import bounding, discrete, scheduling, selection, solving
from dairyplan.planners.exact.search.neighbourhood import Neighbourhood
from dairyplan.planners.exact.search.stage import Stage


class Operator(NamedTuple):
    """`select` frees some components, and `apply` plans them anew or raises their bound."""

    name: str
    select: selection.Selection
    apply: Callable[[Neighbourhood], None]
    serves: Callable[[Stage], bool]
    proves: bool = False
    """Whether it is mainly for the bound. A second process starts with these."""


def _makespan(stage: Stage) -> bool:
    return stage.criterion == "makespan"


def _makespan_first(stage: Stage) -> bool:
    return _makespan(stage) and not stage.held


def _value(stage: Stage) -> bool:
    return not _makespan(stage)


def _value_first(stage: Stage) -> bool:
    return _value(stage) and not stage.held


def _totals(stage: Stage) -> bool:
    """Whether the aggregate relaxation can say anything of the criterion."""
    return stage.criterion in ("made", "gain", "cost", "km", "co2", "trips")


def _totals_after_makespan(stage: Stage) -> bool:
    return _totals(stage) and "makespan" in stage.held[:1]


_s = selection
OPERATORS = (
    Operator("construct", _s.everything, scheduling.construct, _makespan_first),
    Operator("aggregate-bound", _s.everything, bounding.aggregate_makespan, _makespan_first),
    Operator("complete", _s.each_around, scheduling.complete, _makespan_first),
    Operator("infeasibility", _s.everything, bounding.late_orders, _makespan_first),
    Operator("dispatch", _s.subproblems, scheduling.dispatch, _makespan_first),
    Operator("infeasibility", _s.subproblems, bounding.infeasibility, _makespan_first, True),
    Operator("decide", _s.subproblems, partial(solving.decide, tiny=True), _makespan),
    Operator("sequence", _s.subproblems, scheduling.sequence, _makespan_first),
    Operator("redispatch", _s.last, scheduling.dispatch, _makespan_first),
    Operator("linear-bound", _s.subproblems, bounding.linear_makespan, _makespan_first, True),
    Operator("whole-trips", _s.subproblems, bounding.whole_trips, _makespan_first, True),
    Operator("hasten", partial(_s.last, least=3), solving.hasten, _makespan),
    Operator("round", _s.subproblems, partial(solving.rebuild, way="round"), _makespan_first),
    Operator("rebuild", _s.subproblems, partial(solving.rebuild, way="dive"), _makespan_first),
    Operator("relax-and-fix", _s.subproblems, partial(solving.rebuild, way="fix"), _makespan_first),
    Operator("decide", _s.subproblems, solving.decide, _makespan, True),
    Operator("reinsert", _s.each_around, scheduling.reinsert, _value_first),
    Operator("aggregate-bound", _s.components, bounding.aggregate_value, _totals),
    Operator("aggregate-bound", _s.subproblems, bounding.aggregate_value, _totals),
    Operator("reallocate", _s.groups, scheduling.reallocate, _totals_after_makespan),
    Operator(
        "branch-and-bound", _s.subproblems, partial(solving.branch_and_bound, tiny=True), _value
    ),
    Operator("component-bound", _s.components, solving.branch_and_bound, _value),
    Operator("reorder", _s.each_around, discrete.reorder, _value_first),
    Operator("dive", _s.groups, solving.dive, _value),
    Operator("fix-and-optimise", _s.groups, solving.fix_and_optimise, _value),
    Operator("linear-bound", _s.subproblems, solving.linear_value, _value_first, True),
    Operator("branch-and-bound", _s.subproblems, solving.branch_and_bound, _value, True),
)
