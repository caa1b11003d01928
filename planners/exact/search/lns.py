"""Large-neighbourhood search (Shaw, 1998): free a part, plan it anew, keep it if no worse.

Each round tries every operator that serves the stage, with more time than the round before.
"""

import time
from contextlib import ExitStack
from random import Random

from dairyplan.model.errors import InputError, Problem
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.operators import OPERATORS, Operator
from dairyplan.planners.exact.search.parallel import Peer, forked
from dairyplan.planners.exact.search.parameters import Parameters
from dairyplan.planners.exact.search.stage import NOISE, Stage
from dairyplan.validate.result import OperatorStatistics


def operators_for(parameters: Parameters) -> list[Operator]:
    without, names = set(parameters.without.split("+")), {op.name: None for op in OPERATORS}
    if unknown := without - {"", *names}:
        fix = f"Its operators are {', '.join(names)}."
        raise InputError(Problem(f"milp has no operator {min(unknown)!r}.", fix, place="without"))
    return [operator for operator in OPERATORS if operator.name not in without]


def minimise(stage: Stage, clock: Clock, patience: int | None = None, gain: float = 0.0) -> None:
    """Until the stage is closed or time is up, or `patience` rounds in a row gain under a share."""
    state, started, idle = stage.state, time.monotonic(), 0
    operators = [op for op in operators_for(state.parameters) if op.serves(stage)]
    operators = [op for op in operators if op.name.endswith("bound") or not state.only_bounds]
    peer = None
    with ExitStack() as stack:
        while True:
            before = stage.value
            for operator in operators:
                if not (stage.is_open and clock.left):
                    return
                waited = time.monotonic() - started > state.parameters.second_core_after
                if peer is None and waited and state.cores > 1 and state.shortest is not None:
                    peer = stack.enter_context(
                        forked(stage, lambda p: _assist(stage, operators, clock, p))
                    )
                if not (
                    peer and peer.is_there and operator.proves and stage.criterion != "makespan"
                ):
                    _apply(operator, stage, clock, peer)
            idle = 0 if stage.value + gain * abs(stage.value) < before - NOISE else idle + 1
            if patience is not None and idle >= patience:
                return
            stage.effort += 1


def _assist(stage: Stage, operators: list[Operator], clock: Clock, first: Peer) -> None:
    """The second process starts with the long, unbroken solves that proofs need."""
    state = stage.state
    state.is_second, state.random, state.statistics = True, Random(state.seed + 1), {}
    proving = [operator for operator in operators if operator.proves]
    if stage.criterion == "makespan" or len(state.components) <= state.parameters.few_components:
        effort, stage.effort = stage.effort, stage.effort + 3
        for operator in proving:
            _apply(operator, stage, clock, first)
        stage.effort = effort
    while stage.is_open and clock.left:
        for operator in operators:
            _apply(operator, stage, clock, first)
        stage.effort += 1


def _apply(operator: Operator, stage: Stage, clock: Clock, peer: Peer | None) -> None:
    state, started = stage.state, time.monotonic()
    if peer is not None:
        peer.listen()
        clock = Clock(clock.deadline, lambda: peer.interrupts(operator.proves))
    calls, gains, marks = 0, stage.gains, (state.prover.lower, sum(stage.bounds.values()))
    for neighbourhood in operator.select(stage, clock) if stage.is_open else ():
        if not clock.left or (stage.criterion == "makespan" and not stage.is_open):
            break
        operator.apply(neighbourhood)
        calls += 1
        if peer is not None and stage.criterion != "makespan":
            peer.listen()
    state.review(stage.current)
    bounds = marks != (state.prover.lower, sum(stage.bounds.values()))
    new = OperatorStatistics(
        operator.name, calls, time.monotonic() - started, stage.gains - gains, bounds
    )
    if calls:
        state.count(new)
        if peer is not None and state.is_second:
            peer.tell(new)
