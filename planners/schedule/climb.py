"""A hill climb for a short schedule: allocate, dispatch both ways, relieve what was critical."""

import time
from collections.abc import Sequence
from decimal import Decimal
from random import Random
from typing import NamedTuple

from dairyplan.model.network.components import Component
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.planners.schedule.allocation.flows import settle
from dairyplan.planners.schedule.allocation.graph import Graph
from dairyplan.planners.schedule.allocation.loads import Workload
from dairyplan.planners.schedule.allocation.routing import Router, State
from dairyplan.planners.schedule.backward import backward, first_urgencies
from dairyplan.planners.schedule.dispatch import (
    SMALL,
    Move,
    Style,
    Urgencies,
    urgencies_of,
)
from dairyplan.planners.schedule.forward import Throttle, forward, tightened
from dairyplan.planners.schedule.legs import Flows
from dairyplan.planners.schedule.moves import judged

_THROTTLINGS = 16


class Trial(NamedTuple):
    moves: list[Move]
    makespan: int
    faults: int
    flows: Flows
    style: Style
    state: State
    throttle: Throttle


class Climb:
    """Over allocations and dispatching styles, for components of which none is `branching`."""

    def __init__(self, components: Sequence[Component], seed: int, deadline: float) -> None:
        self.components, self.deadline = components, deadline
        self.router = Router(Graph(components))
        self.random = Random(seed)
        self.best: Trial | None = None
        self.floor = 0
        """A makespan that there is no use in beating."""
        self.work = 0
        """Lots dispatched so far: a clock that is the same on every machine."""
        self._current: Trial | None = None
        self._slack: dict[Workload, int] = {}

    def start(self) -> bool:
        """Make a first schedule. False if the needs cannot be covered at all."""
        if not self.router.start():
            return False
        self.router.balance(3)
        self._try(Style(), {})
        return True

    def step(self) -> bool:
        """Try one variation. True if it beat the best so far."""
        before, current, style = self.best and self._score(self.best), self._current, Style()
        if current is not None:
            self.router.restore(current.state)
            style = current.style
        if current is None or self.random.random() < 0.4:
            style = Style.drawn(self.random)
        self._vary_allocation(current.makespan if current else 0)
        self._try(style, current.throttle if current else {})
        return self.best is not None and (before is None or self._score(self.best)[:3] < before[:3])

    def _backward(self, flows: Flows, order: Urgencies, style: Style, end: int) -> list[Move]:
        return backward(flows, order, style, Occupancy(), lambda _: end) or []

    def _vary_allocation(self, makespan: int) -> None:
        router, random = self.router, self.random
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

    def _try(self, style: Style, throttle: Throttle) -> None:
        flows, current = settle(self.router), self._current
        if flows is None:
            return
        end = current.makespan if current else round(self.router.span)
        spread = self.random.choice((0, 2, end / 4)) if current else 0
        first = first_urgencies(flows, lambda: spread * self.random.random())
        late = self._backward(flows, first, style, end)
        trials: list[Trial] = []
        while len(trials) < 2 and (trial := self._forward(flows, late, style, throttle)):
            self.best = min(self.best or trial, trial, key=self._final_score)
            if current and self._score(trial)[:2] > self._hopeless(current):
                return
            trials.append(trial)
            order, throttle = urgencies_of(trial.moves, backwards=True), trial.throttle
            late = self._backward(flows, order, style, trial.makespan) or late
        if trials:
            trial = min(trials, key=self._score)
            if current is None or self._score(trial) <= self._score(current):
                self._current, self._slack = trial, self._slack_of(trials[-1].moves, late)

    def _forward(
        self, flows: Flows, late: list[Move], style: Style, throttle: Throttle
    ) -> Trial | None:
        """Schedule in the order of `late`; while stock goes stale, throttle it and try again."""
        if flows.tonnes and not late:
            return None
        order, trial = urgencies_of(late), None
        for _ in range(2 if self._current else _THROTTLINGS):
            self.work += 2 * len(late) + 10
            if (moves := forward(flows, order, style, Occupancy(), throttle)) is None:
                break
            makespan, faults, stale = judged(self.components, flows, moves)
            trial = Trial(moves, makespan, faults, flows, style, self.router.save(), throttle)
            throttle = tightened(throttle, stale, flows)
            if throttle == trial.throttle or time.monotonic() > self.deadline:
                break
        return trial

    def _hopeless(self, current: Trial) -> tuple[int, int]:
        faults, makespan = self._score(current)[:2]
        return (faults + 3 if faults else 0), makespan + 2 + makespan // 20

    def _slack_of(self, early: list[Move], late: list[Move]) -> dict[Workload, int]:
        """For each resource, the days by which its tightest leg could be put off."""
        latest = urgencies_of(late)
        slack: dict[Workload, int] = {}
        for leg, rows in urgencies_of(early).items():
            if leg.resource and leg in latest:
                days = int(min(latest[leg][0][1] - rows[0][1], latest[leg][-1][1] - rows[-1][1]))
                load = self.router.loads[leg.resource]
                slack[load] = min(slack.get(load, days), days)
        least = max(0, min(slack.values(), default=0))
        return {load: days - least for load, days in slack.items()}

    def _score(self, trial: Trial) -> tuple[int, int, Decimal, float]:
        end = max(trial.makespan, self.floor)
        # Less arriving on the last days is a step towards a shorter plan.
        tail = sum(
            float(move.tonnes) / 4 ** (end - move.start - move.leg.days)
            for move in trial.moves
            if move.start + move.leg.days > end - 3
        )
        return trial.faults, end, trial.flows.leftover, tail

    def _final_score(self, trial: Trial) -> tuple[int, int, Decimal, int]:
        shares = (move.tonnes / move.leg.lot for move in trial.moves if move.leg.busy)
        clutter = sum(1 if s >= SMALL / 2 else 4 if s >= SMALL / 10 else 50 for s in shares)
        return trial.faults, max(trial.makespan, self.floor), trial.flows.leftover, clutter
