"""How a PDDL planner is used: alone, or on the whole and then in instalments."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import cached_property

from dairyplan.generator.encoding import ENCODINGS
from dairyplan.generator.terms import GRACE, NARROWED, Terms
from dairyplan.model.errors import InputError
from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.plans import to_plan
from dairyplan.model.network.windows import parts_of
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, exact
from dairyplan.planners.engines.features import Rewrite
from dairyplan.planners.engines.protocol import Engine
from dairyplan.planners.protocol import ALONE, Job, NoPlan
from dairyplan.planners.strategy.calls import Caller, Solved, files_of
from dairyplan.planners.strategy.decomposition import Outcome
from dairyplan.planners.strategy.encoding_bound import encoding_bound
from dairyplan.planners.strategy.forms import Form, forms_of
from dairyplan.planners.strategy.restarts import Restarts
from dairyplan.planners.strategy.settings import read_settings
from dairyplan.planners.strategy.sizing import SIZING_SECONDS, sized_pddl
from dairyplan.validate.check import check_plan

# Sites times products. Beyond this, writing the PDDL would take longer than a first try may.
_LARGEST_WHOLE = 20_000
# With numbers, no planner has a first plan for more loads than this in the time of a first try.
_MOST_NUMERIC_LOADS = 20
_LINGER = 1.5
_BOUND_SECONDS = 5.0
_MOST_IDLE_ROUNDS = 15
# Once the improved plan is at the bound, fewer rounds and seconds may pass with no gain.
_IDLE_ROUNDS_AT_BOUND, _IDLE_SECONDS_AT_BOUND = 2, 6.0


class TemporalPlanner:
    def __init__(self, name: str, engine: Engine) -> None:
        self.name, self.engine = name, engine

    @exact
    def plan(self, instance: Instance, job: Job) -> None:
        """Plans go to `job.offer` as they are found."""
        settings = read_settings(job.options)
        caller = Caller(self.name, self.engine, job, settings.engine)
        search = _Search(instance, caller, settings.stages)
        if job.alone:
            search.alone()
        elif check_plan(instance, Plan()).valid:
            job.offer(Plan(), "no step is needed")
        else:
            search.with_strategy()
        if job.best is None and not search.has_plan and (caller.failure or job.remaining()):
            other = NoPlan("error", f"{self.name} found no plan that fits all the rules.")
            failure = caller.failure or other
            if failure.status == "error" and (
                rules := [r for r in instance.rules if r in NARROWED]
            ):
                why = f"The PDDL allows only some plans under {' and '.join(rules)}. Try milp."
                raise NoPlan("unsupported", f"{failure.message} {why}")
            raise failure


class _Search:
    def __init__(self, instance: Instance, caller: Caller, stages: set[str]) -> None:
        self._instance, self._caller, self._stages = instance, caller, stages
        self._job = job = caller.job
        goal, self.has_plan = job.goal, False
        hidden = job.alone or goal.objective == "makespan"
        self._terms = Terms(
            goal.objective, goal.within if hidden else goal.deadline(job.lower_bound), GRACE
        )
        self._terms = self._terms._replace(
            pooled=getattr(caller.engine, "lots_pooled", self._terms.pooled)
        )
        omitted = {name: self._terms.omitted(instance, name) for name in ENCODINGS}
        names = [name for name in omitted if not omitted[name] and job.encoding in (None, name)]
        suits = getattr(caller.engine, "encoding", "lots")
        self._names = sorted(names, key=lambda name: name != suits)
        if not self._names:
            lacking = omitted[job.encoding or "lots"]
            fix = "The planner milp can." if omitted["lots"] else "--encoding lots does."
            message = f"{caller.name} cannot honour {', '.join(lacking)}, which the PDDL does not"
            raise NoPlan("unsupported", f"{message} express. {fix}")

    def alone(self) -> None:
        """In the encoding that suits the planner, and then by lots if it gets them rewritten."""

        def hand_in(solved: Solved) -> bool:
            self._hand_in(solved.plan, _stage(ALONE, solved), solved.form.encoding.files)
            return False

        forms = next(filter(None, map(self._forms, self._names)), [])
        if forms and forms[0].name == "numeric" and self._names[-1] == "lots":
            others = [form for form in self._forms("lots") if form.rewritten]
            forms = others if others and self._is_hopeless("numeric") else forms + others
        reserve = min(_BOUND_SECONDS, self._job.remaining() / 10)
        solved = self._ask(forms, self._job.remaining() - reserve, hand_in)
        for form in [solved.form] if solved else forms[-1:]:
            seconds = min(_BOUND_SECONDS, self._job.remaining())
            self._job.tell_encoding(
                form.name, encoding_bound(self._instance, form.encoding, seconds)[0]
            )

    def with_strategy(self) -> None:
        """An instalment has no dates and one chain of inputs, and is planned for speed."""
        job, network, names = self._job, self._network, list(self._names)
        plain = not any(
            component.branching or component.perishable for component in network.components
        )
        plain &= {*self._instance.rules}.isdisjoint(NARROWED)
        splits = plain and "instalments" in self._stages
        if (
            "whole" not in self._stages
            or len(network.instance.sites) * len(network.instance.products) > _LARGEST_WHOLE
        ):
            names = []
        if splits and not self._terms.priced:
            seconds = max(0.08 * job.remaining(), min(4.0, 0.4 * job.remaining()))
            for name in names[:1]:
                if not self._is_hopeless(name):
                    self._whole(name, seconds, _LINGER)
        else:
            while names and not self._at_bound():
                self._whole(names.pop(0), job.remaining() / (len(names) + 1 + splits))
        if splits and not (self._terms.priced and job.best):
            self._instalments(network)
        while names and job.best is None:
            self._whole(names.pop(), job.remaining() / (len(names) + 1), _LINGER)

    @cached_property
    def _network(self) -> Network:
        return Network(self._instance)

    def _is_hopeless(self, name: str) -> bool:
        is_asked_for = self._job.encoding is not None
        return (
            name == "numeric" and not is_asked_for and _loads(self._network) > _MOST_NUMERIC_LOADS
        )

    def _ask(
        self,
        forms: Sequence[Form],
        seconds: float,
        enough: Callable[[Solved], bool],
        linger: float | None = None,
    ) -> Solved | None:
        """The whole problem. A form that gives no plan in half the time yields to the next."""
        ends = time.monotonic() + seconds
        for form in forms:
            self._job.tell_encoding(form.name)
            left = ends - time.monotonic()
            patience = None if form is forms[-1] else left / 2
            if solved := self._caller.solve(
                self._instance, form, left, 0, enough, linger, patience
            ):
                return solved
        return None

    def _forms(self, name: str) -> list[Form]:
        try:
            seconds = min(SIZING_SECONDS, self._job.remaining() / 2)
            encoding = sized_pddl(self._instance, name, self._terms, seconds)
        except InputError as error:
            self._caller.failure = NoPlan("unsupported", str(error))
            return []
        if encoding.unsolvable:
            self._caller.failure = NoPlan("error", " ".join(encoding.caveats))
            return []
        return forms_of(name, encoding, self._caller.engine)

    def _whole(self, name: str, seconds: float, linger: float | None = None) -> None:
        def is_optimal(solved: Solved) -> bool:
            bound = self._job.value_bound if self._terms.priced else self._job.lower_bound
            return bound is not None and self._job.goal.value(solved.verdict) <= bound

        forms = self._forms(name) if self._job.remaining() else []
        if solved := self._ask(forms, seconds, is_optimal, linger):
            self._hand_in(solved.plan, _stage("whole", solved), solved.form.encoding.files)

    def _instalments(self, network: Network) -> None:
        """Round after round, for as long as that pays. Parts that share nothing go apart."""
        job, terms = self._job, Terms(self._terms.objective)
        parts = [
            Restarts(network, part, self._caller, terms) for part in parts_of(network.components)
        ]
        idle, paid = 0, time.monotonic()
        while job.remaining() and not self._is_done():
            # While stock is left over, any part may be to blame.
            untidy = self._at_bound() and job.best and job.best.leftover
            working = [p for p in parts if not p.spent and (untidy or p.shortest > job.lower_bound)]
            if not working or any(part.spent and not part.best for part in parts):
                return
            started, before = time.monotonic(), (job.best, [part.shortest for part in parts])
            self._round(parts, working * max(1, job.cores // len(working)))
            idle += 1
            if before != (job.best, [part.shortest for part in parts]):
                idle, paid = 0, time.monotonic()
            content = self._at_bound() and time.monotonic() > paid + _IDLE_SECONDS_AT_BOUND
            if "retries" not in self._stages or idle >= (
                _IDLE_ROUNDS_AT_BOUND if content else _MOST_IDLE_ROUNDS
            ):
                return
            if job.best and job.remaining() < (time.monotonic() - started) / 2:
                return

    def _round(self, parts: list[Restarts], working: list[Restarts]) -> None:
        """Offer this round's plans even if they are no shorter: they may improve further."""
        self._caller.at_once = min(self._job.cores, len(working))
        with ThreadPoolExecutor(self._caller.at_once) as pool:
            outcomes = list(pool.map(Restarts.run, working, [p.next_rule() for p in working]))
        self._caller.at_once = 1
        fresh: dict[Restarts, list[Outcome]] = {part: [] for part in parts}
        for part, outcome in sorted(
            zip(working, outcomes, strict=True), key=lambda p: p[1].makespan
        ):
            fresh[part] += [outcome] if outcome.schedules else []
        for turn in range(max(map(len, fresh.values())) if all(p.best for p in parts) else 0):
            chosen = [
                new[turn % len(new)] if new else p.best or Outcome() for p, new in fresh.items()
            ]
            calls = [solved for outcome in chosen for solved in outcome.calls]
            plan = to_plan(self._instance, (s for outcome in chosen for s in outcome.schedules))
            self._job.tell_encoding("numeric")
            strategy = f"goal by goal in instalments ({len(calls)} calls, starts shifted to fit)"
            self._hand_in(plan, strategy, files_of(calls))

    def _at_bound(self) -> bool:
        best = self._job.best
        return (
            not self._terms.priced and best is not None and best.makespan <= self._job.lower_bound
        )

    def _is_done(self) -> bool:
        best, bound = self._job.best, self._job.lower_bound
        return bool(
            best and self._at_bound() and best.raw_makespan <= bound + 1 and not best.leftover
        )

    def _hand_in(self, plan: Plan, strategy: str, files: dict[str, str]) -> None:
        if score := self._job.offer(plan, strategy, files):
            self.has_plan = True
            print(f"== {strategy}: makespan {score.raw_makespan}, then {score.makespan}")


def _stage(name: str, solved: Solved) -> str:
    return f"{name}, {Rewrite.SEQUENCE}" if solved.form.in_sequence else name


def _loads(network: Network) -> Decimal:
    """How many of the largest loads or runs the needs amount to."""
    loads = (
        need.tonnes / max(mode.size for task in need.store.entering for mode in task.modes)
        for need in network.needs
        if need.store.entering
    )
    return sum(loads, ZERO)
