"""The exact planner: least makespan with proof, then least leftover, then few trips."""

from random import Random
from typing import TYPE_CHECKING

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.first_plan import FirstPlan
from dairyplan.planners.exact.network import families_of
from dairyplan.planners.exact.part import Pieces
from dairyplan.planners.exact.piece import from_plan, to_plan
from dairyplan.planners.exact.polish import polish, trim
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.search import Search
from dairyplan.planners.exact.shorten import Round
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.schedule import construct

if TYPE_CHECKING:
    from dairyplan.planners.exact.colleague import Colleague

_LARGE = 300
"""With more moves than this, a first plan comes before the first bound."""


class Milp:
    @exact
    def plan(self, instance: Instance, job: Job) -> None:
        _Run(instance, job).run()


class _Run:
    def __init__(self, instance: Instance, job: Job) -> None:
        self.instance = instance
        self.job = job
        self.clock = Clock(job.deadline)
        self.other: Colleague | None = None
        self.is_first = True
        self._told = proofs.LONGEST
        self.prover = proofs.Prover(
            list(families_of(instance)), job.lower_bound, report=self._prove
        )
        self.search = Search(self.prover, job.seed, self._offer)

    def run(self) -> None:
        search, prover, clock = self.search, self.prover, self.clock
        search.review()
        if sum(prover.sizes.values()) > _LARGE:
            self._construct(0, clock)
        prover.start(clock.share(0.4))
        self._construct(0, clock)
        if search.best is None:
            self._find_first(clock.share(0.95))
        self._shorten(clock.share(0.85))
        trim(search, clock.share(0.3))
        proven = polish(search, clock, trip_seconds=1.0)
        print(f"Leftover is {'proven' if proven else 'not proven to be'} least for this makespan.")

    def _find_first(self, clock: Clock) -> None:
        search, effort = self.search, 0
        self._check_orders(0.2)
        while search.best is None and search.is_open and clock.left:
            FirstPlan(search, effort, clock).run()
            effort += 1
            if search.best is None:
                self._construct(effort, clock.within(effort))
        if search.best is None:
            raise self._no_plan()

    def _shorten(self, clock: Clock) -> None:
        search = self.search
        Round(search, 0, clock).redraw()
        if not search.is_open:
            return
        from dairyplan.planners.exact.colleague import colleague

        # A second process doubles the memory, which a very large instance may not have to spare.
        roomy = sum(self.prover.sizes.values()) < 10 * self.job.memory_limit
        wanted = self.job.cores > 1 and roomy
        with colleague(lambda first: self._assist(first, clock), wanted) as second:
            self.prover.share = 0.1 if second.is_there else 0.35
            self._rounds(second, clock)

    def _assist(self, first: "Colleague", clock: Clock) -> None:
        """The second core starts with the long, unbroken solves that proofs need."""
        self.is_first = False
        self.other = first
        self.search.random = Random(self.job.seed + 1)
        Round(self.search, 6, clock.share(0.5)).prove()
        self._rounds(first, clock)

    def _rounds(self, other: "Colleague", clock: Clock) -> None:
        self.other, effort = other, 0
        listening = Clock(clock.deadline, other.has_news)
        while True:
            self.other = None  # What it has just heard is no news to the other process.
            for news in other.news():
                self._hear(news)
            self.other = other
            if not self.search.is_open or not clock.left:
                return
            if listening.left and self.is_first:
                self._construct(1 + effort, clock.within(1 + effort))
            Round(self.search, effort, listening).run()
            effort += not other.has_news()

    def _hear(self, news: Plan | int) -> None:
        if isinstance(news, Plan):
            self.search.adopt(from_plan(self.prover.families, news))
        else:
            self.prover.prove(news)

    def _construct(self, effort: int, clock: Clock) -> None:
        """The constructive planner's plan, as a first answer and an upper bound."""
        if self.search.is_open and clock.left and (effort or self.search.best is None):
            plan = construct(
                self.instance,
                clock.left * (0.5 if effort else 0.2),
                self.search.random.getrandbits(30) if effort else self.job.seed,
                lower_bound=self.prover.lower,
                effort=effort,
            )
            if plan is not None:
                self._hear(plan)

    def _offer(self, pieces: Pieces) -> None:
        plan, parts = to_plan(self.instance, pieces.values()), len(self.search.parts)
        if self.other is not None and self.search.makespan < self._told:
            self.other.tell(plan)
        self._told = self.search.makespan
        if self.is_first:
            self.job.offer(plan, "whole" if parts < 2 else f"by component ({parts})")

    def _prove(self, bound: int) -> None:
        if self.other is not None:
            self.other.tell(bound)
        if self.is_first:
            self.job.prove(bound)

    def _check_orders(self, share: float) -> None:
        from dairyplan.planners.diagnosis.shortfall import order_shortfalls

        if short := order_shortfalls(self.instance, self.clock.left * share):
            raise NoPlan("infeasible", "\n".join(shortfall.message for shortfall in short))

    def _no_plan(self) -> NoPlan:
        from dairyplan.planners.exact.impossible import reasons

        lower = self.prover.lower
        if self.prover.hopeless is not None:
            self._check_orders(0.5)
            found = reasons(*self.prover.hopeless, lower, self.clock.within(5))
            return NoPlan("infeasible", "\n".join(found))
        if lower >= proofs.LONGEST:
            return NoPlan("unsupported", f"No plan ends within {lower:,} days, where milp stops.")
        return NoPlan("timeout", f"milp found no plan in time. None ends before time {lower}.")
