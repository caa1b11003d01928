"""The task of running one planner on any PDDL and having its plan judged."""

import time
from dataclasses import dataclass, replace
from typing import cast

from dairyplan.planners.engines.judge import judge
from dairyplan.planners.engines.protocol import Attempt, Engine
from dairyplan.planners.process.worker import Report
from dairyplan.planners.registry import Entry
from dairyplan.planners.supervised import Ended
from dairyplan.validate.reading.timeline import parse_timeline
from dairyplan.validate.result import Status

_STATUS: dict[str, Status] = {
    "timeout": "timeout",
    "out-of-memory": "out-of-memory",
    "unsupported": "unsupported",
}


@dataclass(frozen=True)
class GeneralRun:
    entry: Entry
    attempt: Attempt
    started: float

    def __call__(self, report: Report) -> None:
        limit = self.attempt.seconds
        # The rest of the time is the validator's, and the engine's to start up in.
        search = self.started + limit - min(6.0, 0.2 * limit) - time.monotonic()
        engine = cast(Engine, self.entry.make())
        answer = engine.attempt(replace(self.attempt, seconds=search))
        print(answer.log)
        if answer.plan is None:
            status = _STATUS.get(answer.ending, "error")
            report(Ended(status, f"{self.entry.name} {answer.message.rstrip('.')}."))
            return
        timeline = parse_timeline(answer.plan)
        if timeline.unreadable:
            bad = timeline.unreadable[0]
            report(Ended("error", f"Line {bad.line} of the plan cannot be read: {bad.message}"))
            return
        report(judge(self.attempt, timeline.actions))
