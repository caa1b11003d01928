"""The genetic algorithm's settings. The defaults are the paper's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dairyplan.model.errors import InputError, Problem, nearest

OPTIONS: Mapping[str, str] = {
    "population": "individuals in a generation (default 50)",
    "generations": "generations after the first (default 20)",
    "crossover": "probability of two-point crossover, 0 to 1 (default 0.8)",
    "mutation": "probability that an individual mutates, 0 to 1 (default 0.3)",
    "elite": "best individuals carried over unchanged (default 1)",
    "horizon": "latest day that a gene can hold; extended if too short (default: the instance's)",
}

_RANGES: dict[str, tuple[type[int] | type[float], int, int]] = {
    "population": (int, 2, 100_000),
    "generations": (int, 0, 1_000_000),
    "crossover": (float, 0, 1),
    "mutation": (float, 0, 1),
    "elite": (int, 0, 100_000),
    "horizon": (int, 1, 100_000),
}


@dataclass(frozen=True)
class GeneticSettings:
    population: int = 50
    generations: int = 20
    crossover: float = 0.8
    mutation: float = 0.3
    elite: int = 1
    horizon: int | None = None


def check_options(options: Mapping[str, str]) -> GeneticSettings:
    """The settings that `options` spell, or an `InputError` with all that is wrong in them."""
    values: dict[str, Any] = {}
    problems = []
    for name, text in options.items():
        if name not in _RANGES:
            guess = nearest(name, OPTIONS)
            fix = f"Did you mean {guess}?" if guess else f"Its options are {', '.join(OPTIONS)}."
            problems.append(Problem("the ga planner has no such option.", fix, place=name))
        elif (value := _number(name, str(text))) is not None:
            values[name] = value
        else:
            kind, least, most = _RANGES[name]
            fix = f"Give a {'whole ' if kind is int else ''}number from {least} to {most}."
            problems.append(Problem(f"{text!r} is not a usable value.", fix, place=name))
    settings = GeneticSettings(**values)
    if not problems and settings.elite >= settings.population:
        message = f"an elite of {settings.elite} leaves no room for offspring."
        fix = f"Keep it below the population, {settings.population}."
        problems.append(Problem(message, fix, place="elite"))
    if problems:
        raise InputError(*problems)
    return settings


def _number(name: str, text: str) -> float | None:
    kind, least, most = _RANGES[name]
    try:
        value = kind(text)
    except ValueError:
        return None
    return value if least <= value <= most else None
