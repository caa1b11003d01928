"""The paper's genetic algorithm, on DEAP: a gene for each product, the day its demand is met."""

import random
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.genetic.decoder import Decoded, Decoder, Unroutable
from dairyplan.planners.genetic.settings import OPTIONS, Settings, check_options
from dairyplan.planners.protocol import Job, NoPlan

__all__ = ["OPTIONS", "Genetic", "check_options"]

_REPAIRS = 4
_EXTENSIONS = 16
_TOURNAMENT = 3


class Genetic:
    """Uses no solver. The same seed gives the same plan, unless the time limit cuts it short."""

    @exact
    def plan(self, instance: Instance, job: Job) -> Plan | None:
        settings = check_options(job.options)
        try:
            evolution = _Evolution(Decoder(instance), settings, job)
        except Unroutable:
            if found := obstacles(instance):
                raise NoPlan("infeasible", found[0].message) from None
            raise _gave_up(instance) from None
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
            raise _gave_up(instance) if job.remaining() else NoPlan("timeout", _NO_TIME)
        return None


_NO_TIME = "the time limit came before the genetic algorithm had a valid individual."


def _gave_up(instance: Instance) -> NoPlan:
    what = (
        f"the rules {', '.join(instance.rules)}"
        if instance.rules
        else "quantities this tight or large"
    )
    message = f"the genetic algorithm's decoder could not honour {what} here. Use the milp planner."
    return NoPlan("unsupported", message)


class _Stop(Exception):
    """Time is up, or the lower bound is reached."""


class _Individual(list[int]):
    fitness: Any


class _Evolution:
    def __init__(self, decoder: Decoder, settings: Settings, job: Job) -> None:
        self.decoder, self.settings, self.job = decoder, settings, job
        self.horizon = 1
        self.best: int | None = None

    def run(self, horizon: int | None) -> None:
        from deap import algorithms, base, tools

        settings = self.settings
        self._choose_horizon(horizon)
        toolbox = base.Toolbox()
        several = len(self.decoder.products) > 1
        toolbox.register("mate", tools.cxTwoPoint if several else lambda one, other: (one, other))
        toolbox.register("mutate", self._mutate)
        fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0, -1.0)})

        population = [_Individual([self.horizon] * len(self.decoder.products))]
        population += [self._draw() for _ in range(settings.population - 1)]
        for individual in population:
            individual.fitness = fitness()
        hall = tools.HallOfFame(max(1, settings.elite))
        for generation in range(settings.generations + 1):
            if generation:
                places = settings.population - settings.elite
                parents = tools.selTournament(population, places, _TOURNAMENT)
                young = algorithms.varAnd(parents, toolbox, settings.crossover, settings.mutation)
                population = young + list(hall)[: settings.elite]
            for individual in population:
                if not individual.fitness.valid:
                    individual.fitness.values = self._evaluate(individual)
            hall.update(population)
            print(f"generation {generation}: best {self.best}, genes {list(hall[0])}")

    def _choose_horizon(self, hoped: int | None) -> None:
        """Start from the user's horizon, and extend it until everything fits inside."""
        estimate = self.decoder.estimate
        if self.settings.horizon is None:
            hoped = min(hoped or estimate + estimate // 5 + 2, 2 * estimate + 10)
        self.horizon = max([hoped or 1, *self.decoder.earliest])
        for _ in range(_EXTENSIONS):
            if not self._decode([self.horizon] * len(self.decoder.products)).too_early:
                break
            self.horizon += 1 + self.horizon // 5
        print(f"horizon {self.horizon}")

    def _draw(self) -> _Individual:
        # With many genes drawn up to the horizon, every individual would end on the horizon.
        last = random.randint(max(self.decoder.earliest, default=1), self.horizon)
        return _Individual(random.randint(first, last) for first in self.decoder.earliest)

    def _mutate(self, genes: _Individual) -> tuple[_Individual]:
        """Draw one gene anew, or bring the latest genes forward."""
        earliest, last = self.decoder.earliest, max(genes, default=1)
        if genes and random.random() < 0.5:
            index = random.randrange(len(genes))
            genes[index] = random.randint(earliest[index], last)
        else:
            limit = last - random.choice((1, 1, random.randint(1, 1 + last // 5)))
            genes[:] = [
                max(first, min(day, limit)) for first, day in zip(earliest, genes, strict=True)
            ]
        return (genes,)

    def _evaluate(self, genes: _Individual) -> tuple[int, int]:
        """The latest day; ties go to the individual with the fewest genes on it."""
        decoded = self._decode(genes)
        for _ in range(_REPAIRS):
            if not decoded.too_early:
                break
            self._repair(genes, decoded)
            decoded = self._decode(genes)
        if decoded.faults:
            return 2 * max(self.horizon, decoded.makespan), decoded.faults
        return decoded.makespan, sum(day >= decoded.makespan for day in genes)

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
        decoded = self.decoder.decode(genes)
        if not decoded.faults and (self.best is None or decoded.makespan < self.best):
            if self.job.offer(self.decoder.plan(genes)) is None:
                return decoded._replace(faults=1)
            self.best = decoded.makespan
            if self.best <= self.job.lower_bound:
                raise _Stop
        return decoded
