"""The options of a PDDL planner: which measures and stages to use, and the engine's own."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from dairyplan.generator.offer import Measures
from dairyplan.model.errors import InputError, Problem, nearest

STAGES = ("whole", "components", "goals", "instalments")
_ENCODING = tuple(field.name for field in fields(Measures))
_STRATEGY = ("goal-order", "deadline", "reserve", "largest", "retries")


@dataclass(frozen=True)
class Settings:
    off: frozenset[str]
    engine: Mapping[str, str]

    def uses(self, measure: str) -> bool:
        return measure not in self.off

    @property
    def measures(self) -> Measures:
        return Measures(**{name: self.uses(name) for name in _ENCODING})


def read_settings(options: Mapping[str, str]) -> Settings:
    """`without` lists what to switch off, with commas. Every other option is the engine's."""
    off = frozenset(options.get("without", "").replace(",", " ").split())
    known = (*STAGES, *_ENCODING, *_STRATEGY)
    for word in sorted(off - set(known)):
        guess = nearest(word, known)
        fix = f"Did you mean {guess}?" if guess else f"Choose from {', '.join(known)}."
        raise InputError(Problem(f"there is no measure called {word!r}.", fix, place="without"))
    if off >= set(STAGES):
        fix = f"Keep one of {', '.join(STAGES)}."
        raise InputError(Problem("this leaves no way to use the planner.", fix, place="without"))
    return Settings(off, {key: value for key, value in options.items() if key != "without"})
