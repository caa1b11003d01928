"""How a PDDL planner is used: on the whole, then by component, then in instalments."""

import time
from collections.abc import Mapping, Sequence
from functools import cached_property

from dairyplan.generator.network import shortfalls
from dairyplan.generator.parts import split
from dairyplan.generator.rules import omitted_rules
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan, Step
from dairyplan.model.quantity import exact
from dairyplan.planners.engines.protocol import Engine
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.strategy.calls import Caller
from dairyplan.planners.strategy.courses import Courses
from dairyplan.planners.strategy.goals import WHOLE_GOAL
from dairyplan.planners.strategy.parts import PartPlan, combine
from dairyplan.planners.strategy.settings import read_settings
from dairyplan.validate.check import check_plan

# Sites times products. Beyond this, writing the PDDL would take longer than a first try may.
_LARGEST_WHOLE = 20_000
_MOST_IDLE_ROUNDS = 15
# Once the improved plan is at the bound, fewer rounds and seconds may pass with no gain.
_IDLE_ROUNDS_AT_BOUND, _IDLE_SECONDS_AT_BOUND = 2, 6.0
_RETRIES = 2


class TemporalPlanner:
    def __init__(self, name: str, engine: Engine) -> None:
        self.name, self.engine = name, engine

    @exact
    def plan(self, instance: Instance, job: Job) -> Plan | None:
        """Plans go to `job.offer` as they are found."""
        if omitted := omitted_rules(instance):
            raise NoPlan(
                "unsupported",
                f"{self.name} cannot honour {', '.join(omitted)}, which the PDDL does not express."
                " The planner milp can.",
            )
        caller = Caller(self.name, self.engine, job, read_settings(job.options))
        _Run(instance, caller).search()
        if job.best is None:
            failure = caller.failure
            if failure.status == "timeout" if failure else not job.remaining():
                raise NoPlan("timeout", f"{self.name} found no plan within the time limit.")
            raise failure or NoPlan("error", f"{self.name} found no plan that fits all the rules.")
        return None


class _Run:
    def __init__(self, instance: Instance, caller: Caller) -> None:
        self._instance, self._caller, self._job = instance, caller, caller.job
        self._uses = caller.settings.uses
        self._parts = split(instance)
        self._best: list[PartPlan | None] = [None] * len(self._parts)
        left = self._job.remaining()
        self._first_try = max(0.08 * left, min(4.0, 0.4 * left))
        self._handed_in: set[tuple[Step, ...]] = set()
        self._whole_works = False
        self._whole_needs_time = False

    def search(self) -> None:
        if not shortfalls(self._instance) and check_plan(self._instance, Plan()).valid:
            self._job.offer(Plan(), "no step is needed")
            return
        if self._uses("whole") and not self._done():
            last = not self._splits_goals and not self._by_component
            self._whole(self._job.remaining() if last else self._first_try)
        failure = self._caller.failure
        if self._by_component and not self._done():
            self._components(self._first_try if self._splits_goals else None)
        if self._splits_goals and not self._done():
            self._goal_by_goal()
        if self._job.best is None and failure is not None:
            self._caller.failure = failure
        self._try_again()

    @property
    def _by_component(self) -> bool:
        return self._uses("components") and (len(self._parts) > 1 or not self._uses("whole"))

    @property
    def _splits_goals(self) -> bool:
        return self._uses("goals") or self._uses("instalments")

    @property
    def _quick(self) -> bool:
        """A planner that can do larger pieces at once has the time to try each goal in one call."""
        return self._whole_works or all(self._best)

    def _done(self) -> bool:
        best, bound = self._job.best, self._job.lower_bound
        if best and best.makespan <= bound and best.raw_makespan <= bound + 1 and not best.leftover:
            return True
        return not self._job.remaining()

    def _at_bound(self) -> bool:
        return self._job.best is not None and self._job.best.makespan <= self._job.lower_bound

    def _whole(self, seconds: float, seed: int = 0, below: int | None = None) -> None:
        if _is_too_large(self._instance):
            return
        solved = self._caller.solve(self._instance, seconds, seed=seed, below=below)
        failure = self._caller.failure
        self._whole_works |= solved is not None
        self._whole_needs_time = not solved and failure is not None and failure.status == "timeout"
        if solved is not None:
            self._hand_in(solved.plan, "whole", solved.encoding.files)

    def _components(self, seconds: float | None) -> None:
        """Small parts go first, and leave the time that they do not need to the others."""
        stop = time.monotonic() + (self._job.remaining() if seconds is None else seconds)

        def solve(number: int) -> None:
            part = self._parts[number]
            if not _is_too_large(part) and time.monotonic() < stop:
                solved = self._caller.solve(part, stop - time.monotonic())
                if solved is not None:
                    self._best[number] = PartPlan(solved.plan.steps, solved.makespan, [solved])

        sizes = {n: len(part.products) * len(part.sites) for n, part in enumerate(self._parts)}
        self._caller.each(solve, sorted(sizes, key=sizes.__getitem__))
        self._offer(self._best)

    def _goal_by_goal(self) -> None:
        """Run after run, for as long as that pays."""
        courses = [Courses(part, self._caller) for part in self._parts]
        if self._uses("goals") and (self._quick or not self._uses("instalments")):
            for one in courses:
                one.whole_goals = True
            self._round(courses, self._working())
        idle, paid = 0, time.monotonic()
        while self._uses("instalments") and not self._done():
            score, shortest = self._job.best, list(self._best)
            working = [number for number in self._working() if not courses[number].spent]
            if not working or any(one.spent and not shortest[n] for n, one in enumerate(courses)):
                return
            started = time.monotonic()
            self._round(courses, working * max(1, self._job.cores // len(working)))
            idle += 1
            if self._job.best != score or self._best != shortest:
                idle, paid = 0, time.monotonic()
            if self._job.best and self._job.remaining() < (time.monotonic() - started) / 2:
                return
            content = self._at_bound() and time.monotonic() > paid + _IDLE_SECONDS_AT_BOUND
            if idle >= (_IDLE_ROUNDS_AT_BOUND if content else _MOST_IDLE_ROUNDS):
                return

    def _working(self) -> list[int]:
        return [number for number, best in enumerate(self._best) if not self._will_do(best)]

    def _round(self, courses: Sequence[Courses], numbers: Sequence[int]) -> None:
        """Offer this round's plans even if they are no shorter: they may improve further."""
        runs = [(number, courses[number].next_course()) for number in numbers]
        outcomes = self._caller.each(lambda run: courses[run[0]].run(run[1]), runs)
        fresh: dict[int, list[PartPlan]] = {}
        for (number, course), outcome in zip(runs, outcomes, strict=True):
            if outcome.makespan is not None:
                way = "goal by goal" + ("" if course.loads == WHOLE_GOAL else " in instalments")
                plan = PartPlan(outcome.steps, outcome.makespan, outcome.printed, way)
                fresh.setdefault(number, []).append(plan)
                best = self._best[number]
                self._best[number] = best if best and best.makespan <= plan.makespan else plan
        for turn in range(max(map(len, fresh.values()), default=0)):
            plans = list(self._best)
            for number, new in fresh.items():
                plans[number] = sorted(new, key=lambda plan: plan.makespan)[turn % len(new)]
            self._offer(plans)

    def _will_do(self, plan: PartPlan | None) -> bool:
        """Whether a part needs no more work. While stock is left over, any part may be to blame."""
        best = self._job.best
        if plan is None or (best and self._at_bound() and best.leftover):
            return False
        return plan.makespan <= self._job.lower_bound

    def _offer(self, plans: Sequence[PartPlan | None]) -> None:
        if all(plans):
            plan, strategy, files = combine([plan for plan in plans if plan is not None])
            self._hand_in(plan, strategy, {**self._whole_files, **files})

    @cached_property
    def _whole_files(self) -> Mapping[str, str]:
        """What the planner was given first, whether or not it could solve that."""
        if not self._uses("whole") or _is_too_large(self._instance):
            return {}
        return self._caller.encoding(self._instance).files

    def _hand_in(self, plan: Plan, strategy: str, files: Mapping[str, str]) -> None:
        if plan.steps in self._handed_in:
            return
        self._handed_in.add(plan.steps)
        if score := self._job.offer(plan, strategy, files):
            print(f"== {strategy}: makespan {score.raw_makespan}, then {score.makespan}")

    def _try_again(self) -> None:
        """Give the whole all the time left if there is no plan, or new seeds and deadlines."""
        if self._job.best is None and self._whole_needs_time:
            self._whole(self._job.remaining())
        for seed in range(1, _RETRIES + 1) if self._whole_works and self._uses("retries") else ():
            if self._job.best is not None and not self._at_bound():
                self._whole(self._first_try, seed, self._job.best.raw_makespan)


def _is_too_large(instance: Instance) -> bool:
    return len(instance.sites) * len(instance.products) > _LARGEST_WHOLE
