"""Operators that work on the time-indexed model."""

import time

from dairyplan.planners.exact.models.plunging import plunge
from dairyplan.planners.exact.models.program import Answer
from dairyplan.planners.exact.search.bounding import timed_allocation
from dairyplan.planners.exact.search.diving import dive_by_day, round_by_day
from dairyplan.planners.exact.search.fix_and_optimise import FixAndOptimise
from dairyplan.planners.exact.search.neighbourhood import Neighbourhood
from dairyplan.planners.exact.search.stage import NOISE, ValueStage
from dairyplan.planners.goal import AGREEMENT
from dairyplan.planners.schedule.planner import is_plain

_RELAXATIONS, _FEW_CHANGES = 3, 30
_LATE_DAYS = 3
"""So many last days of a plan are made dear, to empty them."""


def decide(free: Neighbourhood, tiny: bool = False) -> None:
    """Branch and bound at the bound on the makespan, for either a plan or a better bound."""
    stage, prover, parameters = free.stage, free.state.prover, free.parameters
    most = parameters.tiny_model // 3 if tiny else parameters.tiny_model
    if not (tiny or free.effort or stage.latest <= stage.horizon):
        return
    if not tiny and (free.effort > 1 or free.state.shortest is None or stage.held):
        most = parameters.small_model << min(free.effort // 2, 10)
    horizon, lower = stage.horizon, prover.lower
    while free.is_open and free.extent(horizon) <= most:
        trying = free.within(max(2 * free.seconds, 1.0 if tiny else 4.0))
        if (model := trying.model(horizon)) is None:
            return
        program = trying.finished(model).program
        # With a plan in hand the bound is as likely to be short as the plan is to be long.
        heuristics = free.state.shortest is None or free.effort % 2 == 1
        answer = dive_by_day(model, trying.clock.share(0.3), free.random)
        if answer.values is None and not answer.impossible:
            seed = free.random.getrandbits(30)
            answer = program.solve(trying.clock, first=True, heuristics=heuristics, seed=seed)
        if not answer.impossible:
            found = free.solution(model, answer, horizon)
            if answer.values is not None and not found:  # It has no exact quantities.
                answer = program.solve(trying.clock, first=True, seed=free.random.getrandbits(30))
                found = free.solution(model, answer, horizon)
            free.offer(found)
            return
        # Where stock may not wait, a failure says nothing about the days before.
        covers = horizon == lower or not any(component.limited for component in free.components)
        if covers and free.is_alone and not stage.held:
            prover.prove(lower := horizon + 1)
        if (horizon := max(horizon + 1, stage.horizon)) > stage.latest:
            return


def branch_and_bound(free: Neighbourhood, tiny: bool = False) -> None:
    """For the stage's value. Alone, its bound counts too."""
    stage, members = free.stage, frozenset(free.components)
    assert isinstance(stage, ValueStage)
    alone, size = free.is_alone, free.extent(stage.horizon)
    # With few changes to a plan, most of it is settled at once.
    is_easy = size <= free.parameters.tiny_model // 2 or stage.criteria.counts_changes
    if (alone and members in stage.solved) or (tiny and not is_easy):
        return
    if not free.is_whole or (len(free.state.subproblems) > 1 and not tiny):
        count = sum(
            len(stage.above(each)) if len(members) == 1 else bool(stage.above(each))
            for each in free.state.subproblems
        )
        free = free.within(max(1.0, 2 * free.seconds, free.clock.left * 0.7 / max(1, count)))
    elif not free.state.is_second:
        # A solve that is started again loses its tree, so the later ones get long.
        free = free.within(max(1.0, free.seconds * (1 + free.effort) ** 2))
    if (model := free.model(stage.horizon)) is None:
        return
    program = free.finished(model).program
    is_count = stage.criterion in ("changes", "frozen")
    gap = (
        0
        if is_count or stage.criterion in ("made", "gain")
        else max(AGREEMENT / 3, 0.8 * stage.gap.share)
    )

    def take(answer: Answer) -> None:
        if answer.objective < stage.total(stage.criterion, members) - NOISE:
            free.offer(free.solution(model, answer, stage.horizon))

    answer = program.solve(
        free.clock,
        gap=gap,
        start=model.start(free.bookings) if len(free.current) == len(members) else None,
        seed=free.random.getrandbits(30),
        proved=(lambda bound: stage.prove(members, bound)) if alone and free.is_whole else None,
    )
    take(answer)
    if alone and not (stage.held and answer.impossible):
        stage.prove(members, answer.bound)
    if alone and (answer.optimal or answer.impossible):
        stage.solved.add(members)


def linear_value(free: Neighbourhood) -> None:
    """The linear program's bound, by an interior-point method, which is quick on a large one."""
    stage = free.stage
    if ("linear", free.subproblem) in stage.notes:
        return
    if (model := free.model(stage.horizon)) is not None:
        answer = free.finished(model).program.estimate(free.clock.share(0.8))
        if answer.optimal:
            stage.notes["linear", free.subproblem] = True
            stage.prove(free.components, answer.objective - 1e-6 * abs(answer.objective))


def mend(free: Neighbourhood) -> None:
    """Solve with only those changes allowed that the plan or some linear relaxation makes.

    This is relaxation-induced neighbourhood search (Danna, Rothberg and Le Pape, 2005). A
    relaxation with other prices on the changes makes other ones.
    """
    stage, free = free.stage, free.within(3 * free.seconds)
    if (model := free.model(stage.horizon)) is None:
        return
    program, start = free.finished(model).program, model.start(free.bookings)
    costs, columns = list(enumerate(program.cost)), list(model.changes.values())
    while free.is_open:
        allowed = {column for column in columns if start[column]}
        allowed = allowed if len(allowed) <= _FEW_CHANGES else set()
        for _ in range(_RELAXATIONS):
            program.minimise([*costs, *((c, 4 * free.random.random() ** 2) for c in columns)])
            values = program.relax(free.clock).values
            allowed.update(column for column in columns if values and values[column] > NOISE)
        program.minimise(costs)
        for column in columns:
            program.bound(column, 0, int(column in allowed))
        answer = plunge(
            program, stage.total(stage.criterion, free.components) - 1e-3, 500, free.clock
        )
        for column in columns:
            program.bound(column, 0, 1)
        if not free.offer(free.solution(model, answer, stage.horizon)):
            return
        start = model.start(free.bookings)


def fix_and_optimise(free: Neighbourhood) -> None:
    """For the stage's value."""
    stage = free.stage
    assert isinstance(stage, ValueStage)
    if len(free.current) < len(free.components):
        return
    if not free.is_whole or len(free.state.subproblems) > 1:
        free = free.within(4 * free.seconds)
    free = free.within(max(1.0, free.clock.left / 2))
    search: FixAndOptimise | None = stage.notes.get(free.subproblem) if free.is_whole else None
    if search is None:
        if (model := free.model(stage.horizon)) is None:
            return
        search = FixAndOptimise(free.finished(model), free.random, cuts=False)
        if free.is_whole:
            stage.notes[free.subproblem] = search
    value, due, pending = stage.total(stage.criterion, free.components), 0.0, None
    search.start_from(free.bookings, value)
    patience = (1 + free.effort) * max(8, len(search.model.units) // 15)
    for pending in search.answers(
        free.clock, patience, 2e-5 * abs(value), 100 << min(free.effort, 4)
    ):
        # Sizing a large plan takes longer than a step of the search.
        if (now := time.monotonic()) > due and pending.objective < value - NOISE:
            free.offer(free.solution(search.model, pending, stage.horizon))
            due, pending = now + 6 * (time.monotonic() - now), None
            if not free.is_open:
                return
    if pending is not None and pending.objective < value - NOISE:
        free.offer(free.solution(search.model, pending, stage.horizon))


def empty_last_days(free: Neighbourhood) -> None:
    """Fix and optimise for less work in a plan's last days, and if possible none on the last."""
    stage, free = free.stage, free.within(2 * free.seconds)
    days = stage.latest + 1
    if len(free.current) < len(free.components) or free.state.shortest is None:
        return
    if (model := free.model(days, free.tasks_in_use(days))) is None:
        return
    end = free.hurried(model, max(stage.horizon, days - _LATE_DAYS), days)
    search = FixAndOptimise(model, free.random, cuts=not model.lines)
    search.start_from(free.bookings)
    answers = search.answers(free.clock, 3 + 4 * free.effort, 0.1)
    answer = next((each for each in answers if end(each) < days), None) or search.best
    free.offer(free.solution(model, answer, end(answer)) or free.solution(model, answer, days))


def round_linear(free: Neighbourhood) -> None:
    """Round the time-indexed linear program day by day, on the tasks that it uses."""
    if all(map(is_plain, free.components)):
        return  # The list scheduler does better.
    flows, horizon = timed_allocation(free)
    free, latest = free.within(6 + 3 * free.seconds), free.stage.latest
    # Days to spare keep the early choices from leading to a dead end.
    days = horizon + max(7, min(latest + 1 - horizon, 14))
    if flows is not None and (model := free.model(days, flows.budget)) is not None:
        end = free.hurried(model, horizon - 1, horizon + 2)
        if end(answer := round_by_day(model, free.clock)) <= latest:
            free.offer(free.solution(model, answer, end(answer)))
