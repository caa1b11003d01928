"""Planning with few changes to a plan that is in use."""

from collections.abc import Callable
from dataclasses import replace

from dairyplan.model.changes import Change, plan_diff, tonnes_by_change
from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.plans import from_plan
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.network.vehicles import with_names_of
from dairyplan.model.plan import days_of
from dairyplan.model.quantity import plain
from dairyplan.planners.diagnosis.impossible import moment
from dairyplan.planners.diagnosis.reasons import listed
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.lexicographic import break_ties, delivered, least_value
from dairyplan.planners.exact.search.lns import minimise
from dairyplan.planners.exact.search.stage import MakespanStage
from dairyplan.planners.exact.search.state import Listener, State
from dairyplan.planners.goal import Keep
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.schedule.planner import written
from dairyplan.validate.check import check_plan

_MORE_DAYS = range(7, 31)
"""For the makespan, a plan with fewer changes may take as long again, within these limits."""


def is_kept_whole(job: Job, keep: Keep) -> bool:
    """Whether the plan needs no change, and none has a price that could make it worth while."""
    verdict, within = check_plan(job.instance, keep.plan), job.goal.within
    in_time = within is None or verdict.makespan <= within
    return verdict.valid and in_time and keep.change_cost is None


def deadline_for(fresh: State, keep: Keep) -> int:
    """A kept plan is never too long, unless a deadline is given."""
    goal, instance = fresh.goal, fresh.network.instance
    if goal.within is not None:
        return goal.within
    steps = (step for step in keep.plan.steps if step.start.is_finite())
    ends = (int(step.start) + (days_of(instance, step) or 0) for step in steps)
    days = max(fresh.makespan, fresh.deadline, *ends)
    if goal.objective != "makespan":
        return days
    return days + min(max(days, _MORE_DAYS[0]), _MORE_DAYS[-1])


def saving(job: Job, keep: Keep, fresh: State) -> str:
    """What the best plan of a fresh search would gain over the kept one."""
    instance, goal, plan = job.instance, job.goal, written(job.instance, fresh.best or {})
    old, new = (goal.value(check_plan(instance, each)) for each in (keep.plan, plan))
    if new >= old:
        return "Nothing has to change, and no fresh plan that was found does better."
    unit = {"cost": instance.currency, "co2": "kg of CO2", "freshness": "days of mean age"}
    amount = (
        f"{plain(round(old - new, 2))} {unit.get(goal.objective, 'day' + 's' * (old - new != 1))}"
    )
    count = plan_diff(instance, keep.plan, plan).count
    return f"Nothing has to change. A fresh plan would save {amount.strip()}, with {count} changes."


def change_least(job: Job, keep: Keep, fresh: State, deadline: int, clock: Clock) -> str:
    """Offer ever better plans, from the `fresh` one on. Returns a remark on the last."""
    instance, goal = job.instance, job.goal

    def found(schedules: Schedules) -> None:
        if not state.values.get("frozen"):
            job.offer(with_names_of(keep.plan, network, written(instance, schedules)))

    network = Network(instance, kept=tonnes_by_change(instance, keep.plan))
    main: Criterion = goal.criteria[0]
    order: tuple[Criterion, ...] = ("changes", *goal.criteria)
    if keep.change_cost is not None:
        main = "days" if main == "makespan" else main
        order = (main, "changes", *goal.criteria[1:])
    frozen: tuple[Criterion, ...] = ("frozen",) if keep.freeze else ()
    settings = fresh.parameters, job.seed, fresh.cores
    within = replace(goal, within=deadline)
    state = State(network, within, frozen + order, fresh.prover.lower, Listener(found), *settings)
    state.statistics, unit = fresh.statistics, delivered(state, main)
    price = None if keep.change_cost is None else (main, float(keep.change_cost) * unit)
    state.criteria = state.criteria._replace(freeze=keep.freeze, change_cost=price)
    for plan in (written(instance, fresh.best or {}), keep.plan):
        if check_plan(instance, plan).valid:
            state.review(from_plan(network, plan))
    if frozen:
        _thaw(job, keep, state, least_value(state, "frozen", deadline, clock.share(0.5)))
    remark = ""
    if keep.change_cost is None:
        least = round(least_value(state, "changes", deadline, clock.share(0.7)) + 0.49)
        remark = "No valid plan has fewer changes."
        if least < state.values["changes"]:
            remark = f"A plan with fewer changes may exist, but none with fewer than {least}."
    if main == "makespan":
        minimise(
            MakespanStage(state, (*frozen, "changes")),
            clock.share(0.7),
            state.parameters.patience + 2,
        )
    else:
        least_value(state, main, deadline, clock.share(0.8))
    break_ties(state, clock.share(0.9), deadline, after=main)
    return remark


def _thaw(job: Job, keep: Keep, state: State, bound: float) -> None:
    """Raise `NoPlan` if the best plan changes a frozen day."""
    if not state.values["frozen"]:
        return
    instance = job.instance
    changes = plan_diff(instance, keep.plan, written(instance, state.best or {})).changes
    steps = [_told(instance, change) for change in changes if change.key.day < keep.freeze]
    first = min(change.key.day for change in changes)
    when = moment(instance, keep.freeze)
    lead = f"No plan leaves all as it is before {when}"
    if bound <= 0:
        lead = f"No plan was found in time that leaves all as it is before {when}"
    text = f"{lead}. It is enough to {listed(steps)}.\n  Give --freeze {first} or less."
    raise NoPlan("infeasible" if bound > 0 else "timeout", text)


def _told(instance: Instance, change: Change) -> str:
    key, label = change.key, _labels(instance)
    product, when = label(key.product, "products"), moment(instance, key.day)
    step = f"run of {product} at {label(key.site, 'sites')} at {when}"
    if key.destination is not None:
        ends = " to ".join(label(site, "sites") for site in (key.site, key.destination))
        step = f"load of {product} from {ends} at {when}"
    if not change.old:
        return f"add a {step} ({plain(change.new)} t)"
    if not change.new:
        return f"drop the {step} ({plain(change.old)} t)"
    return f"change the {step} from {plain(change.old)} t to {plain(change.new)} t"


def _labels(instance: Instance) -> Callable[[str, str], str]:
    """A kept plan may name what the instance no longer has."""
    return lambda name, table: getattr(getattr(instance, table).get(name), "label", name)
