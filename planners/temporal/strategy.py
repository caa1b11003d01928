"""How a PDDL planner is used: on the whole, then by component, then in instalments."""

import time
from collections.abc import Mapping, Sequence

from dairyplan.generator.network import shortfalls
from dairyplan.generator.parts import split
from dairyplan.generator.rules import omitted_rules
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan, Step
from dairyplan.model.quantity import exact
from dairyplan.planners.engine import Engine
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.temporal.calls import Caller
from dairyplan.planners.temporal.parts import PartPlan, combine, in_instalments, in_one_call
from dairyplan.planners.temporal.rounds import Rounds
from dairyplan.planners.temporal.settings import read_settings

# Sites times products. Beyond this, writing the PDDL would take longer than a first try may.
_LARGEST_WHOLE = 20_000
_IDLE_ROUNDS_AT_BOUND, _IDLE_ROUNDS = 2, 5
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
            if caller.failure is None or caller.failure.status == "timeout":
                raise NoPlan("timeout", f"{self.name} found no plan within the time limit.")
            raise caller.failure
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
        if not shortfalls(self._instance):
            self._job.offer(Plan(), "no step is needed")
        if self._uses("whole") and not self._done():
            last = not self._uses("instalments") and not self._by_component
            self._whole(self._job.remaining() if last else self._first_try)
        failure = self._caller.failure
        if self._by_component and not self._done():
            self._components(self._first_try if self._uses("instalments") else None)
        if self._uses("instalments") and not self._done():
            self._instalments()
        if self._job.best is None and failure is not None:
            self._caller.failure = failure
        self._try_again()

    @property
    def _by_component(self) -> bool:
        return self._uses("components") and (len(self._parts) > 1 or not self._uses("whole"))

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
                self._best[number] = solved and in_one_call(solved)

        sizes = {n: len(part.products) * len(part.sites) for n, part in enumerate(self._parts)}
        self._caller.each(solve, sorted(sizes, key=sizes.__getitem__))
        self._offer(self._best)

    def _instalments(self) -> None:
        rounds = [Rounds(part, self._caller) for part in self._parts]
        idle = 0
        while idle < (_IDLE_ROUNDS_AT_BOUND if self._at_bound() else _IDLE_ROUNDS):
            score, shortest = self._job.best, list(self._best)
            working = {n: rounds[n] for n, best in enumerate(shortest) if not self._will_do(best)}
            self._round(working)
            if self._done() or all(part.spent for part in working.values()):
                return
            if self._job.best != score or self._best != shortest:
                idle = 0
            elif self._at_bound() or not any(part.growing for part in working.values()):
                idle += 1

    def _round(self, working: Mapping[int, Rounds]) -> None:
        """Offer this round's plans even if they are no shorter: they may improve further."""
        latest, fresh = list(self._best), False
        for number, rounds in working.items():
            if merged := rounds.play(self._job.lower_bound):
                plan = latest[number] = in_instalments(self._parts[number], merged)
                best, fresh = self._best[number], True
                if best is None or plan.makespan < best.makespan:
                    self._best[number] = plan
        if fresh:
            self._offer(latest)

    def _will_do(self, plan: PartPlan | None) -> bool:
        """Whether a part needs no more work. While stock is left over, any part may be to blame."""
        best = self._job.best
        if plan is None or (best and self._at_bound() and best.leftover):
            return False
        return plan.makespan <= self._job.lower_bound

    def _offer(self, plans: Sequence[PartPlan | None]) -> None:
        if all(plans):
            self._hand_in(*combine([plan for plan in plans if plan is not None]))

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
        for seed in range(1, _RETRIES + 1):
            best = self._job.best
            if (
                best is None
                or self._at_bound()
                or not (self._whole_works and self._uses("retries"))
            ):
                return
            self._whole(self._first_try, seed, best.raw_makespan)


def _is_too_large(instance: Instance) -> bool:
    return len(instance.sites) * len(instance.products) > _LARGEST_WHOLE
