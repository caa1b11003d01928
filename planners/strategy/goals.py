"""One complete run, goal by goal. Each instalment is planned on the state left by the last."""

import time
from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal
from math import ceil
from statistics import median
from typing import NamedTuple

from dairyplan.generator.network import Network, Node, all_links, fed_from, supplies
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Step, days_of
from dairyplan.model.quantity import exact
from dairyplan.planners.strategy.calendar import END, Calendar
from dairyplan.planners.strategy.calls import Caller, Solved
from dairyplan.planners.strategy.fitting import fit
from dairyplan.planners.strategy.openings import (
    SMALLEST_SCRAP,
    Means,
    Outlook,
    means_towards,
    sized_to_supply,
)
from dairyplan.planners.strategy.pieces import Piece, cut_piece
from dairyplan.planners.strategy.pressure import committed_days

WHOLE_GOAL = 10_000
_FIRST_TRY_SECONDS, _LAST_TRY_SECONDS = 1.0, 4.0
_MOST_FAILURES = 2
_FIRST_CALLS = 3
_MOST_LOADS_WHEN_SHORT_OF_TIME = 6
_QUICK = 0.1


@dataclass(frozen=True)
class Course:
    """What differs from one run to the next."""

    goals: tuple[Node, ...]
    deadline: int = 0
    loads: int = 1
    """The size of an instalment."""
    in_turn: bool = False
    """Serve the goals an instalment each in turn, instead of one after the other."""
    scraps: bool = False
    """Offer ends of opening stock that fill no vehicle."""
    late_arrivals: bool = True
    seed: int = 0
    toll: int = 0
    """How much a long absence counts against a vehicle being free soon."""
    reserve: int = 0
    """How much it counts that other goals cannot do without the vehicle."""
    largest: bool = False
    """Offer only the largest of the vehicles that are open on a route."""


@dataclass
class Outcome:
    steps: list[Step] = field(default_factory=list)
    printed: list[Solved] = field(default_factory=list)
    finished: Counter[Node] = field(default_factory=Counter)
    """When each goal's last instalment arrives; `END` for a goal that could not be served."""
    makespan: int | None = None
    planner_failed: bool = False


class _Need(NamedTuple):
    due: int
    goal: Node
    tonnes: Decimal


class GoalByGoal:
    def __init__(self, instance: Instance, caller: Caller) -> None:
        self.instance, self.caller = instance, caller
        links = list(all_links(instance))
        self.renewable = fed_from(links, ())
        self.supplies = supplies(instance)
        network = Network(links, self.supplies)
        self.means = {goal: means_towards(instance, network, goal) for goal in instance.wanted}
        self.committed = committed_days(instance, self.means)

    @exact
    def run(self, course: Course, bound: int) -> Outcome:
        return _Run(self, course, bound).outcome()


class _Run:
    def __init__(self, setting: GoalByGoal, course: Course, bound: int) -> None:
        self._setting, self._course, self._caller = setting, course, setting.caller
        self._instance = instance = setting.instance
        self._calendar = Calendar(instance, END if course.late_arrivals else bound)
        self._bound = bound
        self._outcome = Outcome()
        self._failures: Counter[Node] = Counter()
        self._started = time.monotonic()
        needs = [_Need(o.due, (o.site, o.product), o.quantity) for o in instance.orders]
        for site in instance.sites.values():
            needs += [_Need(END, (site.id, p), q) for p, q in site.demand.items() if q > 0]
        self._needs = sorted(needs)
        self._missing = [need.tonnes for need in self._needs]

    def outcome(self) -> Outcome:
        outcome = self._outcome
        while open_needs := self._claim():
            number = min(open_needs, key=self._turn)
            if not self._serve(self._needs[number], self._missing[number]):
                outcome.finished[self._needs[number].goal] = END
                return outcome
        ends = [int(step.start) + (days_of(self._instance, step) or 0) for step in outcome.steps]
        demands = (need for need in self._needs if need.due == END)
        ends += [self._calendar.stock[need.goal].met_from(need.tonnes) for need in demands]
        outcome.makespan = max(ends, default=0)
        return outcome

    def _claim(self) -> list[int]:
        """Set aside what is there in time for each need; return the needs that lack something."""
        for number, need in enumerate(self._needs):
            if self._missing[number]:
                stock = self._calendar.stock[need.goal]
                taken = min(self._missing[number], stock.spare_at(need.due))
                stock.add(need.due, -taken)
                self._missing[number] -= taken
        return [number for number, missing in enumerate(self._missing) if missing]

    def _turn(self, number: int) -> tuple[int, bool, Decimal, int]:
        """Orders by date. Goals that live on stock go before those that could take it from them."""
        need, goals = self._needs[number], self._course.goals
        share_left = self._missing[number] / need.tonnes if self._course.in_turn else Decimal(0)
        place = goals.index(need.goal) if need.goal in goals else len(goals)
        return need.due, need.goal in self._setting.renewable, -share_left, place

    def _plan(self, need: _Need, missing: Decimal) -> Solved | None:
        """If the planner fails, it gets the least that can be asked: one step at each stage."""
        course, piece = self._course, self._piece(need, missing, self._course.loads)
        if piece is None:
            return None
        easy = piece.direct or (self._usual_seconds() < _QUICK and not self._failures[need.goal])
        if course.loads == 1 and easy and (loads := self._loads_for_pace()) > 1:
            piece = self._piece(need, missing, loads) or piece
        solved = None
        if self._failures[need.goal] < _MOST_FAILURES or piece.direct:
            solved = self._ask(piece, self._patience(), course.seed)
        if not solved and course.loads == 1:
            self._failures[need.goal] += 1
            least = self._piece(need, missing, 1, soonest=True) or piece
            seconds = max(_LAST_TRY_SECONDS, self._caller.job.remaining() / 15)
            solved = self._ask(least._replace(exact=True), seconds, course.seed + 1)
        self._outcome.planner_failed = not solved
        return solved

    def _patience(self) -> float:
        """Seconds for a call: a few times the usual, unless nothing smaller is to follow."""
        if not self._caller.settings.uses("instalments"):
            return self._caller.job.remaining()
        return max(_FIRST_TRY_SECONDS, 4 * self._usual_seconds())

    def _usual_seconds(self) -> float:
        return median([solved.seconds for solved in self._outcome.printed[-15:]] or [0.5])

    def _serve(self, need: _Need, missing: Decimal) -> bool:
        solved = self._plan(need, missing)
        steps = fit(self._calendar, solved.plan.steps) if solved else None
        if not solved or not steps:
            return False
        self._outcome.steps += steps
        self._outcome.printed.append(solved)
        end = max(int(step.start) + (days_of(self._instance, step) or 0) for step in steps)
        self._outcome.finished[need.goal] = max(end, self._outcome.finished[need.goal])
        return self._calendar.stock[need.goal].spare_at(need.due) > 0

    def _piece(
        self, need: _Need, missing: Decimal, loads: int, soonest: bool = False
    ) -> Piece | None:
        setting, course = self._setting, self._course
        means = offered = sized_to_supply(self._calendar, setting.means[need.goal])
        if missing < _smallest_load(means, need.goal):
            means = [replace(one, size=min(one.size, missing)) for one in means]
        deadline = 0 if soonest or need.due < END else course.deadline
        outlook = Outlook(self._calendar, means, need.goal, tolls=self._toll)
        if scraps := self._scraps(means, last_resort=outlook.soonest > need.due - 1):
            frugal = Outlook(self._calendar, means, need.goal, scraps, self._toll)
            if frugal.soonest <= max(deadline, outlook.soonest):
                outlook = frugal
        openings = outlook.open_by(deadline)
        if openings is None:
            return None
        if course.largest and loads == 1:
            openings = openings.largest_only()
        sizes = dict(zip(means, offered, strict=True))
        openings = replace(openings, means=[(sizes[one], free) for one, free in openings.means])
        piece = cut_piece(self._calendar, openings, need.goal, missing, loads)
        sparing = need.goal not in setting.renewable or loads == WHOLE_GOAL
        return piece and piece._replace(exact=piece.exact or sparing)

    def _toll(self, means: Means) -> int:
        """A vehicle counts as less free for a long absence, or if other goals depend on it."""
        if means.link.source is None or not means.link.is_lane:
            return 0
        pressure = min(1.0, self._setting.committed[means.link.source[0]] / max(1, self._bound))
        reserved = self._course.reserve * pressure**4 * means.busy_days
        return self._course.toll * (means.busy_days - 1) + round(reserved)

    def _scraps(self, means: list[Means], last_resort: bool) -> set[Node]:
        """Where opening stock is left that fills no step; as a last resort, where any stock is."""
        least: dict[Node, Decimal] = {}
        for one in means:
            if node := one.link.source:
                least[node] = min(one.size * one.link.ratio, least.get(node, Decimal("Infinity")))
        stock = self._calendar.stock
        if last_resort:
            return {node for node in least if stock[node].final >= SMALLEST_SCRAP}
        ends = (node for node in least if SMALLEST_SCRAP <= stock[node].spare_at(0) < least[node])
        return set(ends) if self._course.scraps else set()

    def _ask(self, piece: Piece, seconds: float, seed: int) -> Solved | None:
        measures = self._caller.settings.measures
        parts = piece.exact and self._course.loads > 1 and measures.remainders
        return self._caller.solve(
            piece.instance,
            seconds,
            measures=replace(measures, fit=piece.exact, remainders=parts),
            seed=seed,
            trips=piece.trips,
            recall=True,
        )

    def _loads_for_pace(self) -> int:
        """How large instalments must be for the time to last."""
        calls, left = len(self._outcome.printed), self._caller.job.remaining()
        if calls < _FIRST_CALLS or not left:
            return 1
        to_go = sum(
            float(missing / _smallest_load(self._setting.means[need.goal], need.goal))
            for need, missing in zip(self._needs, self._missing, strict=True)
        )
        needed = ceil(1.1 * to_go * (time.monotonic() - self._started) / calls / left)
        return min(needed, _MOST_LOADS_WHEN_SHORT_OF_TIME)


def _smallest_load(means: list[Means], goal: Node) -> Decimal:
    return min((one.size for one in means if one.link.target == goal), default=Decimal(1))
