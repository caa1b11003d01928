"""The paper's genetic algorithm, on DEAP: a gene for each product, the day its demand is met."""

import random
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.genetic.decoder import Decoded, Decoder
from dairyplan.planners.genetic.settings import OPTIONS, GeneticSettings, check_options
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.validate.check import check_plan

__all__ = ["OPTIONS", "Genetic", "check_options"]

_REPAIRS = 4
_EXTENSIONS = 16
_TOURNAMENT = 3
_RULES = 2**20
_PATIENCE = 5
"""How many times its generations a run may go on for while no individual is valid."""
_NO_TIME = "the time limit came before the genetic algorithm had a valid individual."
_GAVE_UP = (
    "the genetic algorithm ran out of generations before it had a valid individual. "
    "The milp planner finds a plan, or proves that there is none."
)


class Genetic:
    """Uses no solver. The same seed gives the same plan, unless the time limit cuts it short."""

    supports = Network.supports

    @exact
    def plan(self, instance: Instance, job: Job) -> Plan | None:
        settings = check_options(job.options)
        if found := obstacles(instance):
            raise NoPlan("infeasible", found[0].message)
        evolution = _Evolution(Decoder(instance, job.goal, job.deadline), settings, job)
        # DEAP's operators draw from the global generator.
        state = random.getstate()
        random.seed(job.seed)
        try:
            evolution.run(settings.horizon or instance.horizon)
        except _Stop:
            pass
        finally:
            random.setstate(state)
        if evolution.best is None:
            raise NoPlan("timeout", _GAVE_UP if job.remaining() else _NO_TIME)
        return None


class _Stop(Exception):
    """Time is up, or the lower bound is reached."""


class _Individual(list[int]):
    fitness: Any


class _Evolution:
    def __init__(self, decoder: Decoder, settings: GeneticSettings, job: Job) -> None:
        self.decoder, self.settings, self.job = decoder, settings, job
        self.horizon = 1
        self.best: tuple[float, ...] | None = None
        self._count = len(decoder.products)
        self._known: dict[tuple[int, ...], Decoded] = {}
        self._ranks: dict[tuple[int, ...], tuple[float, ...]] = {}

    def run(self, horizon: int | None) -> None:
        from deap import algorithms, base, tools

        settings = self.settings
        self._choose_horizon(horizon)
        toolbox = base.Toolbox()
        several = len(self._latest()) > 1
        toolbox.register("mate", tools.cxTwoPoint if several else lambda one, other: (one, other))
        toolbox.register("mutate", self._mutate)
        fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * 3})

        population = [_Individual(self._latest())]
        population += [self._draw() for _ in range(settings.population - 1)]
        for individual in population:
            individual.fitness = fitness()
        hall = tools.HallOfFame(max(1, settings.elite))
        for generation in range(_PATIENCE * (settings.generations + 5)):
            if generation > settings.generations and self.best is not None:
                break
            if generation:
                places = settings.population - settings.elite
                parents = tools.selTournament(population, places, _TOURNAMENT)
                young = algorithms.varAnd(parents, toolbox, settings.crossover, settings.mutation)
                if self.best is None and self.decoder.has_rule:
                    young = [self._draw() for _ in young]  # Failures have nothing to pass on.
                    for individual in young:
                        individual.fitness = fitness()
                population = young + list(hall)[: settings.elite]
            for individual in population:
                if not individual.fitness.valid:
                    individual.fitness.values = self._evaluate(individual)
            hall.update(population)
            print(f"generation {generation}: best {self.best}, genes {list(hall[0])}")

    def _choose_horizon(self, hoped: int | None) -> None:
        """Start from the user's horizon, and extend it until everything fits inside."""
        estimate, goal = self.decoder.estimate, self.job.goal
        if goal.objective != "makespan" or goal.within is not None:
            hoped, estimate = goal.deadline(self.job.lower_bound), goal.deadline(estimate)
        if self.settings.horizon is None:
            hoped = min(hoped or estimate + estimate // 5 + 2, 2 * estimate + 10)
        self.horizon = max([hoped or 1, self.job.lower_bound, *self.decoder.earliest])
        for _ in range(_EXTENSIONS):
            if not self._decode(self._latest()).faults:
                break
            self.horizon = max(self.horizon + 1 + self.horizon // 5, goal.last_due)
        print(f"horizon {self.horizon}")

    def _draw(self) -> _Individual:
        # With many genes drawn up to the horizon, every individual would end on the horizon.
        last = random.randint(max([1, self.job.lower_bound, *self.decoder.earliest]), self.horizon)
        days = [random.randint(first, last) for first in self.decoder.earliest]
        if not self.decoder.has_rule:
            return _Individual(days)
        # Under tight rules, any early day is likely to be one too many.
        return _Individual([*random.choice((days, [last] * len(days))), random.randrange(_RULES)])

    def _latest(self) -> list[int]:
        return [self.horizon] * self._count + [0] * self.decoder.has_rule

    def _mutate(self, genes: _Individual) -> tuple[_Individual]:
        """Draw one gene anew, or bring the latest genes forward."""
        earliest, last = self.decoder.earliest, max(genes[: self._count], default=1)
        if self.decoder.has_rule and random.random() < 0.4:
            genes[-1] = random.randrange(_RULES)
        elif earliest and random.random() < 0.5:
            index = random.randrange(self._count)
            genes[index] = random.randint(earliest[index], last)
        else:
            limit = last - random.choice((1, 1, random.randint(1, 1 + last // 5)))
            genes[: self._count] = [
                max(first, min(day, limit)) for first, day in zip(earliest, genes, strict=False)
            ]
        return (genes,)

    def _evaluate(self, genes: _Individual) -> tuple[float, ...]:
        """The goal's rank. Equal makespans go to the individual with the fewest genes on it."""
        decoded = self._decode(genes)
        for _ in range(_REPAIRS):
            if not decoded.too_early:
                break
            self._repair(genes, decoded)
            decoded = self._decode(genes)
        if decoded.faults:
            return 2 * max(self.horizon, decoded.makespan), decoded.faults, 0
        if self.job.goal.objective != "makespan":
            return self._ranks[tuple(genes)]
        return decoded.makespan, sum(day >= decoded.makespan for day in genes[: self._count]), 0

    def _repair(self, genes: _Individual, decoded: Decoded) -> None:
        """Draw a later day for a gene whose work would start before time 0."""
        before, last = list(genes), max(genes)
        for suspects, days in decoded.too_early:
            movable = [index for index in suspects if before[index] < last] or suspects
            index = random.choice(movable)
            first = min(before[index] + days, self.horizon)
            genes[index] = max(genes[index], random.randint(first, max(first, last)))

    def _decode(self, genes: list[int]) -> Decoded:
        if not self.job.remaining():
            raise _Stop
        if (key := tuple(genes)) not in self._known:
            decoded = self.decoder.decode(genes)
            is_valid = not decoded.faults and self._judge(key, decoded)
            self._known[key] = decoded._replace(faults=decoded.faults or not is_valid)
        return self._known[key]

    def _judge(self, genes: tuple[int, ...], decoded: Decoded) -> bool:
        """Hand in the plan if it is the best so far. False if it turns out to be invalid."""
        job, goal = self.job, self.job.goal
        rank: tuple[float, ...] = (decoded.makespan,)
        if goal.objective != "makespan":
            verdict = check_plan(self.decoder.instance, self.decoder.plan(genes))
            if not verdict.valid:
                return False
            rank = self._ranks[genes] = tuple(map(float, goal.rank(verdict, job.lower_bound)[:3]))
        if self.best is None or rank < self.best:
            if job.offer(self.decoder.plan(genes)) is None:
                return False
            self.best = rank
            if self._is_enough(rank):
                raise _Stop
        return True

    def _is_enough(self, rank: tuple[float, ...]) -> bool:
        goal, lower, bound = self.job.goal, self.job.lower_bound, self.job.value_bound
        if goal.objective == "makespan":
            return rank[0] <= min(goal.gap.around(lower), goal.within or rank[0])
        near = bound is not None and rank[1] <= goal.gap.around(float(bound)) + 1e-6
        return near and rank[0] <= goal.deadline(lower)
