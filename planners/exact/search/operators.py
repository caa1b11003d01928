"""The operators of the search, in the order in which each round tries them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dairyplan.planners.exact.search import bounding, discrete, scheduling, solving
from dairyplan.planners.exact.search.neighbourhood import Neighbourhood
from dairyplan.planners.exact.search.selection import (
    Selection,
    components,
    each_around,
    everything,
    groups,
    last,
    subproblems,
)
from dairyplan.planners.exact.search.stage import Stage


class Operator(NamedTuple):
    """`select` frees some components, and `apply` plans them anew or raises their bound."""

    name: str
    select: Selection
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


def _changes(stage: Stage) -> bool:
    return _value(stage) and stage.criteria.counts_changes


def _totals(stage: Stage) -> bool:
    """Whether the aggregate relaxation can say anything of the criterion."""
    return stage.criterion in ("made", "gain", "cost", "km", "co2", "trips")


def _totals_after_makespan(stage: Stage) -> bool:
    return _totals(stage) and "makespan" in stage.held[:1]


OPERATORS = (
    Operator("construct", everything, scheduling.construct, _makespan_first),
    Operator("aggregate-bound", everything, bounding.aggregate_makespan, _makespan_first),
    Operator("infeasibility", everything, bounding.late_orders, _makespan_first),
    Operator("complete", each_around, scheduling.complete, _makespan_first),
    Operator("dispatch", subproblems, scheduling.dispatch, _makespan_first),
    Operator("infeasibility", subproblems, bounding.infeasibility, _makespan_first, True),
    Operator("decide", subproblems, partial(solving.decide, tiny=True), _makespan),
    Operator("sequence", subproblems, scheduling.sequence, _makespan_first),
    Operator("round", subproblems, solving.round_linear, _makespan_first),
    Operator("redispatch", last, scheduling.dispatch, _makespan_first),
    Operator("linear-bound", subproblems, bounding.linear_makespan, _makespan_first, True),
    Operator("whole-trips", subproblems, bounding.whole_trips, _makespan_first, True),
    Operator("decide", subproblems, solving.decide, _makespan, True),
    Operator("fix-and-optimise", partial(last, least=3), solving.empty_last_days, _makespan),
    Operator("mend", subproblems, solving.mend, _changes),
    Operator("aggregate-bound", components, bounding.aggregate_value, _totals),
    Operator("aggregate-bound", subproblems, bounding.aggregate_value, _totals),
    Operator("reallocate", groups, scheduling.reallocate, _totals_after_makespan),
    Operator("reorder", each_around, discrete.reorder, _value_first),
    Operator("branch-and-bound", subproblems, partial(solving.branch_and_bound, tiny=True), _value),
    Operator("component-bound", components, solving.branch_and_bound, _value),
    Operator("fix-and-optimise", groups, solving.fix_and_optimise, _value),
    Operator("linear-bound", subproblems, solving.linear_value, _value_first, True),
    Operator("branch-and-bound", subproblems, solving.branch_and_bound, _value, True),
)
