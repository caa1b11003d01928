"""Plan an instance, improve a plan, or set a plan against a bound."""

import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from threading import Event

from dairyplan.model.changes import plan_diff
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.planners.goal import Goal, Keep
from dairyplan.planners.process.limits import (
    DEFAULT_TIME_LIMIT,
    check_limits,
    default_memory_limit,
    usable_cores,
)
from dairyplan.planners.protocol import Planner
from dairyplan.planners.registry import (
    PORTFOLIO,
    Entry,
    PlannerInfo,
    all_entries,
    find_entry,
    options_for,
)
from dairyplan.planners.runner import Progress, Run
from dairyplan.planners.supervised import Given, Search
from dairyplan.validate.result import Result


def list_planners() -> list[PlannerInfo]:
    """Every planner that can be named, installed or not."""
    return [entry.info() for entry in all_entries()]


def solve(
    instance: Instance,
    planner: str | Planner = "milp",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    seed: int = 0,
    raw: bool = False,
    jobs: int | None = None,
    options: Mapping[str, object] | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    objective: str | None = None,
    within: int | None = None,
    gap: float | str | None = None,
    best_effort: bool = False,
    encoding: str | None = None,
    alone: bool = False,
    keep: Plan | None = None,
    change_cost: float | Decimal | None = None,
    freeze: int | None = None,
) -> Result:
    """Plan `instance` in a child process, improve the plan unless `raw`, and check it.

    A planner's failure is a `Result.status`, never an exception. A wrong call raises `InputError`.

    Args:
        instance: What to plan.
        planner: A name from `list_planners`, or an object of your own.
        time_limit: Seconds for all of it.
        memory_limit: Megabytes. By default half of the machine's, and at most 8,192.
        seed: For the planner's random choices.
        raw: Keep the planner's own plan, with no improvement.
        jobs: Cores to use. By default all.
        options: The planner's own settings.
        progress: Is told now and then how the search stands.
        cancel: Setting it from another thread ends the run as Ctrl-C does.
        objective: `makespan`, `cost`, `co2` or `freshness`. By default the instance's.
        within: The most days that the plan may take.
        gap: End this near the bound: a number in the objective's unit, or a share such as "2%".
        best_effort: Let orders be late. `Result.instance` then has them on their new dates.
        encoding: The PDDL for a PDDL planner, `numeric` or `lots`. By default, what suits it.
        alone: Give a PDDL planner one call on the whole problem, and no help.
        keep: A plan, valid or not, to change as little as possible. See `Result.diff`.
        change_cost: With `keep`, make each change that gains more than this.
        freeze: With `keep`, change nothing that starts before this day.
    """
    entry = find_entry(planner) if isinstance(planner, str) else _entry_for(planner)
    search = _search(instance, entry, time_limit, memory_limit, jobs)
    goal = replace(
        Goal.of(instance, objective, within, gap), keep=Keep.of(keep, change_cost, freeze)
    )
    settings = options_for(entry.name, options or {})
    if settings and entry.is_exact:
        from dairyplan.planners.exact.search.parameters import Parameters

        Parameters.of(settings)
    search = replace(search, seed=seed, options=settings, goal=goal, best_effort=best_effort)
    search = replace(search, encoding=encoding, alone=alone, improve=not (raw or alone))
    _check_pddl_settings(search)
    if not entry.is_installed():
        return Result(instance, entry.name, "unavailable", message=entry.absence())
    result = _wait(search, progress, cancel)
    if keep is None or result.plan is None:
        return result
    return replace(result, diff=plan_diff(instance, keep, result.plan))


def improve(
    instance: Instance,
    plan: Plan,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    objective: str | None = None,
    within: int | None = None,
) -> Result:
    """Re-time, resize and drop the steps of a valid plan. An invalid one comes back as it is.

    Args:
        instance: What the plan is for.
        plan: The plan to start from. `Result.raw` has its figures.
        time_limit: Seconds for all of it.
        memory_limit: Megabytes, as for `solve`.
        progress: Is told now and then how the search stands.
        objective: What to make least. By default the instance's objective.
        within: The most days that the plan may take.
    """
    goal = Goal.of(instance, objective, within)
    return _given(instance, plan, goal, time_limit, memory_limit, progress, improve=True)


def assess(
    instance: Instance,
    plan: Plan,
    *,
    bound: bool = True,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Check an existing plan, and set it against a bound.

    Args:
        instance: What the plan is for.
        plan: The plan, valid or not.
        bound: Whether to prove how much better any plan could be.
        time_limit: Seconds for that proof.
        memory_limit: Megabytes, as for `solve`.
        progress: Is told now and then how the proof stands.
    """
    if not bound:
        return Result.of_plan(instance, plan)
    result = _given(
        instance, plan, Goal.of(instance), time_limit, memory_limit, progress, improve=False
    )
    return replace(result, raw=None, strategy="")


def _given(
    instance: Instance,
    plan: Plan,
    goal: Goal,
    time_limit: float,
    memory_limit: int | None,
    progress: Callable[[Progress], None] | None,
    improve: bool,
) -> Result:
    entry = Entry(plan.source or "plan", partial(Given, plan))
    search = _search(instance, entry, time_limit, memory_limit, None)
    checked = Result.of_plan(instance, plan)
    if improve and not checked.valid:
        return replace(checked, message="Only a valid plan can be improved. Mend it first.")
    share = 0.25 if improve else 0.8
    result = _wait(replace(search, improve=improve, goal=goal, bound_share=share), progress, None)
    if result.valid:
        return result
    # A limit came first, or the plan is invalid: the verdict on the plan as given stands.
    message = result.message if checked.valid or result.status == "infeasible" else ""
    return replace(checked, lower_bound=result.lower_bound, message=message, seconds=result.seconds)


def _check_pddl_settings(search: Search) -> None:
    entry, flag = search.entry, "--alone" if search.alone else "--encoding"
    if not entry.reads_pddl and (search.alone or (search.encoding and entry.name != PORTFOLIO)):
        fix = "Add --planner with a PDDL planner, such as kairos."
        raise InputError(Problem(f"{entry.name} is no single PDDL planner.", fix, place=flag))
    if search.alone and search.best_effort:
        message = "a planner alone cannot put orders off."
        raise InputError(Problem(message, "Leave out --alone or --best-effort.", place=flag))
    if entry.reads_pddl or search.encoding:
        from dairyplan.generator.encoding import check_encoding
        from dairyplan.planners.strategy.settings import read_settings

        check_encoding(search.encoding)
        if without_effect := read_settings(search.options).without_effect:
            warnings.warn(f"The strategy no longer has {', '.join(without_effect)}.", stacklevel=3)


def _entry_for(planner: Planner) -> Entry:
    import pickle

    import cloudpickle

    name = str(getattr(planner, "name", type(planner).__name__))
    if isinstance(planner, type) or not callable(getattr(planner, "plan", None)):
        fix = "Pass a planner's name, or an object with a method plan(instance, job)."
        raise InputError(Problem(f"{planner!r} is not a planner.", fix))
    # Unlike pickle, cloudpickle can carry a class that a script or a notebook defines.
    return Entry(name, partial(pickle.loads, cloudpickle.dumps(planner)))


def _search(
    instance: Instance, entry: Entry, time_limit: float, memory_limit: int | None, jobs: int | None
) -> Search:
    check_limits(time_limit, memory_limit, jobs)
    memory = memory_limit or default_memory_limit()
    cores = jobs or usable_cores()
    return Search(instance, entry, time.monotonic(), time_limit, memory, cores=cores)


def _wait(
    search: Search, progress: Callable[[Progress], None] | None, cancel: Event | None
) -> Result:
    def should_stop(now: Progress) -> bool:
        if cancel is not None and cancel.is_set():
            raise KeyboardInterrupt
        if progress is not None:
            progress(now)
        return False

    if search.entry.name != PORTFOLIO:
        run = Run(search)
        return run.wait(lambda: should_stop(run.progress()))
    from dairyplan.planners.portfolio import run_portfolio

    members = [e for e in all_entries() if e.name != PORTFOLIO and e.is_installed()]
    cores = max(1, search.cores // len(members))
    searches = [
        replace(search, entry=entry, cores=cores, options=options_for(entry.name, search.options))
        for entry in members
    ]
    return run_portfolio(searches, should_stop)
