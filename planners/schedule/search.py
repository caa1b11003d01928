"""Improving one part's plan: allocate, schedule both ways, then relieve what was critical."""

import time
from collections import defaultdict
from decimal import Decimal
from random import Random
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.planners.schedule.backward import Backward, first_timetable
from dairyplan.planners.schedule.dispatch import SMALL, Move, Style, Timetable, timetable_of
from dairyplan.planners.schedule.flows import Flows, settle
from dairyplan.planners.schedule.forward import Forward, tightened
from dairyplan.planners.schedule.loads import Load
from dairyplan.planners.schedule.network import Network, Node
from dairyplan.planners.schedule.routing import Router, State
from dairyplan.planners.schedule.schedule import Schedule

_THROTTLINGS = 16
_SHARES = tuple(map(Decimal, ("1", "1", "0.8", "0.5", "0.1")))


class Trial(NamedTuple):
    schedule: Schedule
    flows: Flows
    style: Style
    state: State
    throttle: dict[Node, Decimal]


class Search:
    """A hill climb over allocations and dispatching styles."""

    def __init__(self, instance: Instance, seed: int, deadline: float) -> None:
        self.deadline = deadline
        self.network = Network(instance)
        self.router = Router(self.network)
        self.random = Random(seed)
        self.best: Trial | None = None
        self.floor = 0
        """A makespan that there is no use in beating."""
        self.work = 0
        """Lots dispatched so far: a clock that is the same on every machine."""
        self._current: Trial | None = None
        self._slack: dict[Load, int] = {}

    def start(self) -> bool:
        """Make a first plan. False if the needs cannot be covered at all."""
        if not self.router.start():
            return False
        self.router.balance(3)
        self._try(Style(), {})
        return True

    def step(self) -> bool:
        """Try one variation. True if it beat the best so far."""
        before, current = self.best and self._score(self.best), self._current
        style = Style()
        throttle: dict[Node, Decimal] = {}
        if current is not None:
            self.router.restore(current.state)
            style, throttle = current.style, current.throttle
        if current is None or self.random.random() < 0.4:
            style = self._other_style()
        self._vary_allocation(current)
        self._try(style, throttle)
        return self.best is not None and (before is None or self._score(self.best)[:3] < before[:3])

    def _other_style(self) -> Style:
        one = self.random.choice
        return Style(
            load=one(_SHARES),
            batch=one(_SHARES[2:]),
            tidy=one((True, True, False)),
            ration=one((True, False)),
            thrift=one((0, 3, 100)),
            matching=one((0, 0, 10, 40, 200)),
        )

    def _vary_allocation(self, current: Trial | None) -> None:
        router, random = self.router, self.random
        makespan = current.schedule.makespan if current else 0
        router.patience = max(self.floor, makespan) * random.choice((0.9, 1.0, 1.2))
        router.frugal = makespan <= self.floor or random.random() < 0.75
        router.favour = [random.uniform(0.6, 1.6) for _ in router.favour]
        critical = [load for load, slack in self._slack.items() if slack <= 0]
        if critical and random.random() < 0.6:
            for load in random.sample(critical, 1 + int(len(critical) * random.random() / 2)):
                load.bias += random.uniform(0.3, 1.5 + makespan / 20)
            router.balance(1, makespan)
            return
        if not critical or random.random() < 0.3:
            for load in router.loads.values():
                load.bias = load.bias / 2 + random.random()
            router.balance(1, makespan)
            return
        sources = [
            option
            for option in router.every
            if option.amount
            and len(router.options[option.need]) > 1
            and any(self._slack.get(load, 1) <= 0 for load in option.usage)
        ]
        for source in random.sample(sources, min(len(sources), random.choice((1, 1, 2)))):
            others = [option for option in router.options[source.need] if option is not source]
            target = min(random.choices(others, k=3), key=lambda option: option.finish())
            router.divert(source, target, source.lot / random.choice((1, 1, 2, 4)))

    def _try(self, style: Style, throttle: dict[Node, Decimal]) -> None:
        flows = settle(self.router)
        if flows is None:
            return
        end = self._current.schedule.makespan if self._current else round(self.router.span)
        spread = self.random.choice((0, 2, end / 4)) if self._current else 0
        first = first_timetable(self.network, flows, lambda: spread * self.random.random())
        late = self._backward(flows, first, style, end)
        trials: list[Trial] = []
        while len(trials) < 2 and (trial := self._forward(flows, late, style, throttle)):
            if self._current and self._score(trial)[:2] > self._hopeless(self._current):
                self._keep(trial)
                return
            trials.append(trial)
            schedule, throttle = trial.schedule, trial.throttle
            end = schedule.makespan + 2 * max(schedule.faults.late.values(), default=0)
            order = timetable_of(schedule.moves, backward=True)
            late = self._backward(flows, order, style, end) or late
        if throttle or all(trial.schedule.faults.size() for trial in trials):
            for schedule in self._just_in_time(flows, style, end):
                self._keep(Trial(schedule, flows, style, self.router.save(), throttle))
        if trials:
            trial = min(trials, key=self._score)
            if self._current is None or self._score(trial) <= self._score(self._current):
                self._current = trial
                self._slack = self._slack_of(trials[-1].schedule, late)
            self._keep(trial)

    def _forward(
        self, flows: Flows, late: list[Move], style: Style, throttle: dict[Node, Decimal]
    ) -> Trial | None:
        """Schedule in the order of `late`; while stock goes stale, throttle it and try again."""
        if flows.tonnes and not late:
            return None
        order, trial = timetable_of(late), None
        for _ in range(2 if self._current else _THROTTLINGS):
            forward = Forward(self.network, flows, order, style, throttle)
            self.work += 2 * len(late) + 10
            if not forward.run():
                break
            schedule = Schedule(self.network, forward.moves)
            trial = Trial(schedule, flows, style, self.router.save(), throttle)
            throttle = tightened(throttle, schedule.faults.stale, flows)
            if throttle == trial.throttle or time.monotonic() > self.deadline:
                break
        return trial

    def _keep(self, trial: Trial) -> None:
        if not trial.schedule.faults.size():
            self.best = min(self.best or trial, trial, key=self._final_score)

    def _just_in_time(self, flows: Flows, style: Style, end: int) -> list[Schedule]:
        """A backward schedule, if it is valid: it keeps limits that leave no time to wait."""
        for _ in range(3):
            moves = self._backward(flows, first_timetable(self.network, flows), style, end)
            self.work += len(moves)
            schedule = Schedule(self.network, moves, everywhere=True)
            faults = schedule.faults
            if not moves or faults.stale or faults.overfull:
                break
            if not faults.late:
                return [schedule]
            end += max(faults.late.values())
        return []

    def _hopeless(self, current: Trial) -> tuple[int, int]:
        faults, makespan = self._score(current)[:2]
        return (faults + 3 if faults else 0), makespan + 2 + makespan // 20

    def _backward(self, flows: Flows, timetable: Timetable, style: Style, end: int) -> list[Move]:
        backward = Backward(self.network, flows, timetable, style, defaultdict(lambda: end))
        return backward.moves if backward.run() else []

    def _slack_of(self, schedule: Schedule, late: list[Move]) -> dict[Load, int]:
        """For each resource, the days by which its tightest leg could be put off."""
        early, latest = timetable_of(schedule.moves), timetable_of(late)
        slack: dict[Load, int] = {}
        for leg, rows in early.items():
            days = min(latest[leg][0][1] - rows[0][1], latest[leg][-1][1] - rows[-1][1])
            load = self.router.loads[leg.resource]
            slack[load] = min(slack.get(load, int(days)), int(days))
        least = max(0, min(slack.values(), default=0))
        return {load: days - least for load, days in slack.items()}

    def _score(self, trial: Trial) -> tuple[int, int, Decimal, float]:
        schedule = trial.schedule
        end = max(schedule.makespan, self.floor)
        # Less arriving on the last days is a step towards a shorter plan.
        tail = sum(
            float(move.tonnes) / 4 ** (end - move.start - move.leg.days)
            for move in schedule.moves
            if move.start + move.leg.days > end - 3
        )
        return schedule.faults.size(), end, trial.flows.leftover, tail

    def _final_score(self, trial: Trial) -> tuple[int, Decimal, int]:
        moves = trial.schedule.moves
        shares = (move.tonnes / move.leg.lot for move in moves)
        clutter = sum(1 if s >= SMALL / 2 else 4 if s >= SMALL / 10 else 50 for s in shares)
        return max(trial.schedule.makespan, self.floor), trial.flows.leftover, clutter
