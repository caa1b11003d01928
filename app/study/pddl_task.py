"""One run to make on PDDL files."""

import hashlib
import json
import shlex
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

from dairyplan.anypddl.search import PddlSearch
from dairyplan.model.text import file_stem
from dairyplan.planners.configurations import Configuration
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.fork_server import ForkServer
from dairyplan.planners.process.limits import default_memory_limit
from dairyplan.planners.process.served import run_served
from dairyplan.running import pddl_planner, plan_and_improve, plan_pddl
from dairyplan.study.task import FinishedTask, StudySettings, machine_record, own_version
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.result import PddlResult

served = partial(run_served, ForkServer("dairyplan.anypddl.server"))


@dataclass(frozen=True)
class PddlCase:
    """A problem with its domain."""

    pddl: Pddl
    label: str

    @cached_property
    def digests(self) -> dict[str, str]:
        """Of the texts that planners get, in which comments do not count."""
        texts = {"domain_sha256": self.pddl.domain, "problem_sha256": self.pddl.problem}
        return {name: _sha256(text) for name, text in texts.items()}

    @cached_property
    def stem(self) -> str:
        return file_stem(self.pddl.name("problem"))

    def task(
        self, column: Configuration, version: str, seed: int, settings: StudySettings
    ) -> "PddlTask":
        return PddlTask(self, column.planner, version, seed, settings, column.name)


@dataclass(frozen=True)
class PddlTask:
    case: PddlCase
    planner: str
    planner_version: str
    seed: int
    settings: StudySettings
    column: str

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """All that decides the result."""
        return {
            "dairyplan": own_version(),
            **self.case.digests,
            "planner": self.planner,
            "planner_version": self.planner_version,
            "seed": self.seed,
            "time_limit": float(self.settings.time_limit),
            "memory_limit": self.settings.memory_limit,
            "anytime": self.settings.anytime,
            "options": dict(self.settings.options),
            **self.settings.judging,
        }

    @cached_property
    def key(self) -> str:
        return _sha256(json.dumps(self.inputs, sort_keys=True))

    @property
    def label(self) -> str:
        return f"{self.column} on {self.case.label}" + (f", seed {self.seed}" if self.seed else "")

    def run(self, cores: int, cancel: threading.Event) -> FinishedTask:
        _start_server()
        settings, entry = self.settings, pddl_planner(self.planner)
        memory = settings.memory_limit or default_memory_limit()
        limits = (settings.time_limit, memory, self.seed, settings.anytime)
        attempt = Attempt("", "", *limits, epsilon=settings.epsilon)
        options, now = settings.options, time.monotonic()
        # A planner's row is its own, so Kairos looks for no proof beside it.
        search = PddlSearch(entry, self.case.pddl, attempt, options, now, settings.repair, False)
        plan = plan_and_improve if settings.improve else plan_pddl
        result = plan(search, cancel.is_set, served)
        is_lasting = result.status != "unavailable" and not cancel.is_set()
        return FinishedTask(result, machine_record(cores), is_lasting)

    def failed(self, message: str) -> PddlResult:
        return PddlResult(self.planner, "error", message=message)

    def command(self, cores: int) -> str:
        """Repeats the run, from inside its folder."""
        settings = self.settings
        words = ["dairyplan", "run", "domain.pddl", "problem.pddl", "--planner", self.planner]
        words += ["--seed", str(self.seed), *settings.flags()]
        words += ["--epsilon", str(settings.epsilon)] if settings.epsilon else []
        words += ["--anytime"] * settings.anytime + ["--no-repair"] * (not settings.repair)
        return shlex.join(words + ["--improve"] * settings.improve)


@cache
def _start_server() -> None:
    """So that the first run's time does not include the server's imports."""
    idle: Callable[[object], Any] = bool
    served(idle, Limits(60, default_memory_limit()), print, bool)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
