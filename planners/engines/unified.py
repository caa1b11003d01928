"""Any Unified Planning engine, by its name, in a child process."""

from collections.abc import Mapping

from dairyplan.planners.engines.features import (
    LOGIC,
    Abilities,
    Feature,
    Rewrite,
    Try,
    name_missing_features,
)
from dairyplan.planners.engines.protocol import Attempt, EngineAnswer, ask_child
from dairyplan.planners.process.fork_server import ForkServer

_SERVER = ForkServer("dairyplan.planners.engines.unified_child")
_READER_LACKS = (Feature.EITHER, Feature.DERIVED, Feature.PREFERENCES, Feature.OWN_DURATION)
_FOR_READER = (Rewrite.METRIC, Rewrite.OWN_DURATION, Rewrite.UNSET, Rewrite.EITHER)
BEYOND_TEMPORAL = (Feature.CONTINUOUS, Feature.CONSTRAINTS, Feature.PROCESSES, *_READER_LACKS)


def tries(*own: Rewrite) -> tuple[Try, ...]:
    """The library's compilers have the first go at conditions and effects."""
    first = (*_FOR_READER, Rewrite.QUANTIFIERS, Rewrite.SHIFTS, *own)
    return Try(first), Try((*first, *LOGIC, Rewrite.SPELLING))


class UnifiedEngine:
    """An attempt's settings are the engine's parameters."""

    abilities = Abilities(tries=tries(Rewrite.HIERARCHY))
    encoding = "numeric"
    """These engines try every tuple of objects, and the encoding by lots has many."""
    lots_rewrites = (Rewrite.GROUNDING, Rewrite.SEQUENCE)
    """So they get lots ground or, if that is too large or too slow, one action at a time."""

    def __init__(self, name: str, defaults: Mapping[str, str] | None = None) -> None:
        self.name = name
        self.defaults = dict(defaults or {})

    def attempt(self, attempt: Attempt) -> EngineAnswer:
        settings = {**self.defaults, **attempt.settings}
        answer = ask_child(attempt, _SERVER.run, engine=self.name, settings=settings)
        return name_missing_features(answer, attempt, self.abilities.lacks or _READER_LACKS)


def installed_engines() -> list[str]:
    """The names of the Unified Planning engines that can plan. Slow: it imports them all."""
    import warnings

    with warnings.catch_warnings(action="ignore"):
        from unified_planning.environment import get_environment

        factory = get_environment().factory
    return [
        name
        for name in factory.engines
        if "[" not in name and factory.engine(name).is_oneshot_planner()
    ]
