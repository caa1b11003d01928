"""Any Unified Planning engine, by its name, in a child process."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace

from dairyplan.planners.engines.features import Feature, name_missing_features
from dairyplan.planners.engines.protocol import Answer, Attempt, answer_from, write_files
from dairyplan.planners.process.child import scratch
from dairyplan.planners.process.fork_server import ForkServer

_SERVER = ForkServer("dairyplan.planners.engines.unified_child")
_READER_LACKS = (Feature.EITHER, Feature.DERIVED, Feature.PREFERENCES, Feature.OWN_DURATION)


class UnifiedEngine:
    """An attempt's settings are the engine's parameters."""

    def __init__(self, name: str, defaults: Mapping[str, str] | None = None) -> None:
        self.name = name
        self.defaults = dict(defaults or {})

    def attempt(self, attempt: Attempt) -> Answer:
        request = {
            **asdict(replace(attempt, domain="", problem="")),
            "engine": self.name,
            "settings": {**self.defaults, **attempt.settings},
        }
        with scratch() as folder:
            write_files(attempt, folder)
            (folder / "request.json").write_text(json.dumps(request))
            finished = _SERVER.run(folder, attempt.limits)
            plan, reply = folder / "plan", folder / "reply.json"
            answer = answer_from(finished, plan.read_text() if plan.exists() else None)
            if reply.exists():
                answer = replace(answer, **json.loads(reply.read_text()))
                return name_missing_features(answer, attempt, _READER_LACKS)
        if answer.ending == "finished":
            return replace(answer, ending="crashed", message="crashed")
        return answer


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
