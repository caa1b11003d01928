"""The exact planner: the least makespan or the best value within a deadline, with a proof."""

from decimal import Decimal
from functools import partial
from math import inf
from random import Random
from typing import TYPE_CHECKING

from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.plans import from_plan
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.bottleneck import Bottleneck
from dairyplan.planners.exact.search.first_plan import FirstPlan
from dairyplan.planners.exact.search.leftover import break_ties, least_leftover, trim
from dairyplan.planners.exact.search.makespan import Shortening
from dairyplan.planners.exact.search.state import Search
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.schedule.planner import Packer, shortest, written

if TYPE_CHECKING:
    from dairyplan.planners.exact.search.parallel import Peer

_LARGE = 300
"""With more tasks than this, a first plan comes before the first bound."""
_TIE_SECONDS, _TIE_SECONDS_WITH_GAP = 15.0, 1.0


class Milp:
    @exact
    def plan(self, instance: Instance, job: Job) -> None:
        _Run(instance, job).run()


class _Run:
    def __init__(self, instance: Instance, job: Job) -> None:
        self.instance, self.job, self.goal = instance, job, job.goal
        self.network = Network(instance)
        self.clock = Clock(job.deadline)
        self.peer: Peer | None = None
        self.is_first = True
        self._heard: list[Plan | int] = []
        self._told = proofs.LONGEST
        self.prover = proofs.Prover(self.network.components, job.lower_bound, report=self._prove)
        self.search = Search(self.prover, job.goal, job.seed, self._found)

    def run(self) -> None:
        search, prover, clock, goal = self.search, self.prover, self.clock, self.goal
        search.review()
        if self.job.start is not None:
            self._hear(self.job.start)
        elif goal.objective != "makespan" and (goal.within or goal.last_due):
            packer = Packer(
                prover.components, search.random, clock.share(0.5).deadline, goal.measure
            )
            if found := packer.fit(goal.deadline(prover.lower), {}, 2):
                search.adopt(found)
        if sum(prover.sizes.values()) > _LARGE:
            self._construct(0, clock)
        prover.start(clock.share(0.4 if search.is_open else 0.05))
        self._construct(0, clock)
        if search.best is None:
            self._find_first(clock.share(0.95))
        self._shorten(clock.share(0.85 if goal.objective == "makespan" or goal.within else 0.5))
        if goal.within is not None and search.makespan > goal.within:
            raise self._no_plan()
        if goal.objective != "makespan":
            self._optimise(max(search.makespan, goal.deadline(prover.lower)))
            return
        trim(search, clock.share(0.3))
        proven = least_leftover(search, clock)
        print(f"Leftover is {'proven' if proven else 'not proven to be'} least for this makespan.")
        seconds = _TIE_SECONDS_WITH_GAP if any(goal.gap) else _TIE_SECONDS
        break_ties(search, clock.share(0.9), seconds, self.job.cores)

    def _optimise(self, deadline: int) -> None:
        from dairyplan.planners.exact.search.objective import BestValue

        def judge(schedules: Schedules) -> float:
            self._offer(schedules)
            return inf if self.job.latest is None else float(self.goal.value(self.job.latest))

        def prove(bound: float) -> None:
            self.job.prove_value(Decimal(f"{bound:.6f}"), deadline)

        best = BestValue(self.search, deadline, judge, prove, self.job.cores)
        prove(0)
        best.run(self.clock.share(0.9))
        best.break_ties(self.clock.share(0.8))

    def _find_first(self, clock: Clock) -> None:
        search, effort = self.search, 0
        self._check_orders(0.3)
        while search.best is None and search.is_open and clock.left:
            FirstPlan(search, effort, clock).run()
            effort += 1
            if search.best is None:
                self._construct(effort, clock.within(effort))
        if search.best is None:
            raise self._no_plan()

    def _shorten(self, clock: Clock) -> None:
        search = self.search
        Shortening(search, 0, clock).redraw()
        if not search.is_open:
            return
        from dairyplan.planners.exact.search.parallel import forked

        # A second process doubles the memory, which a very large instance may not have to spare.
        roomy = sum(self.prover.sizes.values()) < 10 * self.job.memory_limit
        with forked(lambda first: self._assist(first, clock), self.job.cores > 1 and roomy) as peer:
            self.prover.share, search.proves = 0.1 if peer.is_there else 0.35, not peer.is_there
            self._rounds(peer, clock, Bottleneck(search, clock))
        self.peer = None

    def _assist(self, first: "Peer", clock: Clock) -> None:
        """The second core starts with the long, unbroken solves that proofs need."""
        self.is_first, self.peer = False, first
        self.search.random, self.search.is_second = Random(self.job.seed + 1), True
        bottleneck = Bottleneck(self.search, clock)
        Shortening(bottleneck.narrowed() or self.search, 6, clock.share(0.8)).prove()
        self._rounds(first, clock, bottleneck)

    def _rounds(self, peer: "Peer", clock: Clock, bottleneck: Bottleneck) -> None:
        effort = 0
        while True:
            self._listen(peer)
            if not self.search.is_open or not clock.left:
                return
            narrowed = bottleneck.narrowed()
            watched = Clock(clock.deadline, partial(self._is_settled, peer, bottleneck))
            Shortening(narrowed or self.search, effort, watched).run()
            effort += bool(watched.left)
            if self.is_first and (watched.left or bottleneck.has_to_grow):
                self._construct(1 + effort, clock.within(0.5 + effort / 4))
                if narrowed is not None and narrowed.makespan < self.search.makespan:
                    Shortening(self.search, effort, clock.within(5 + effort)).squeeze()

    def _is_settled(self, peer: "Peer", bottleneck: Bottleneck) -> bool:
        """Whether news has made the work in hand needless. Plans are kept for between rounds."""
        self._heard += peer.news()
        lower = max([self.prover.lower, *(n for n in self._heard if isinstance(n, int))])
        self.peer = None
        self.prover.prove(lower)
        self.peer = peer
        if bottleneck.search is not None:
            bottleneck.search.prover.prove(lower)
        has_plan = any(isinstance(news, Plan) for news in self._heard)
        return not self.search.is_open or has_plan or bottleneck.has_to_grow

    def _listen(self, peer: "Peer") -> None:
        self.peer = None  # What it has just heard is no news to the other process.
        for news in [*self._heard, *peer.news()]:
            self._hear(news)
        self.peer, self._heard = peer, []

    def _hear(self, news: Plan | int) -> None:
        if isinstance(news, int):
            self.prover.prove(news)
        else:
            self.search.adopt(from_plan(self.network, news))

    def _construct(self, effort: int, clock: Clock) -> None:
        """The constructive planner's plan, as a first answer and an upper bound."""
        search = self.search
        if search.is_open and clock.left and (effort or search.best is None):
            seed = search.random.getrandbits(30) if effort else self.job.seed
            # Where there is no plan, only time ends its search.
            first = min(0.1 * clock.left, 0.5 + sum(self.prover.sizes.values()) / 100)
            seconds, floor = 0.5 * clock.left if effort else first, self.prover.lower
            if (
                found := shortest(self.prover.components, seconds, seed, floor, effort)
            ) is not None:
                search.adopt(found)

    def _found(self, schedules: Schedules) -> None:
        if self.peer is not None and self.search.makespan < self._told:
            self.peer.tell(written(self.instance, schedules))
        self._told = self.search.makespan
        if self.is_first:
            self._offer(schedules)

    def _offer(self, schedules: Schedules) -> None:
        parts = len(self.search.parts)
        plan = written(self.instance, schedules)
        self.job.offer(plan, "whole" if parts < 2 else f"by component ({parts})")

    def _prove(self, bound: int) -> None:
        if self.peer is not None:
            self.peer.tell(bound)
        if self.is_first:
            self.job.prove(bound)

    def _check_orders(self, share: float) -> None:
        from dairyplan.planners.diagnosis.shortfall import check_orders

        check_orders(self.instance, self.clock.left * share)

    def _no_plan(self) -> NoPlan:
        from dairyplan.planners.diagnosis.impossible import refusal

        lower, within = self.prover.lower, self.goal.within
        if self.prover.hopeless is not None:
            self._check_orders(0.5)
            return refusal(self.instance, *self.prover.hopeless, lower, self.clock.within(5))
        if within is not None and (lower > within or self.search.best is not None):
            return self.job.too_long(None if self.search.best is None else self.search.makespan)
        if lower >= proofs.LONGEST:
            return NoPlan("unsupported", f"No plan ends within {lower:,} days, where milp stops.")
        hint = " If some orders may be late, add --best-effort." * bool(self.instance.orders)
        return NoPlan(
            "timeout", f"milp found no plan in time. None ends before time {lower}.{hint}"
        )
