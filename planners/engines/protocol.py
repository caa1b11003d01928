"""The protocol of a PDDL planner: two files in, console text out."""

import json
import re
import time
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from dairyplan.planners.process.child import Finished, Limits, Watch, scratch

_ALLOCATION_FAILED = re.compile(r"bad_alloc|MemoryError|memory allocation of \d+ bytes failed")
REWRITE_MARK = "; rewritten: "

_OFFERS = count(1)

Ending = Literal["finished", "timeout", "out-of-memory", "crashed", "unsupported", "unsolvable"]


class FoundPlan(NamedTuple):
    """A plan, as text for `parse_timeline`, and how long into the attempt it came."""

    plan: str
    seconds: float


@dataclass(frozen=True)
class Attempt:
    """One call of a PDDL planner."""

    domain: str
    problem: str
    seconds: float
    memory_limit: int = 4096
    seed: int = 0
    anytime: bool = False
    """Go on after the first plan, for better ones, until the time is up."""
    below: float | None = None
    """Look only for plans with a metric under this, if the planner can be told so."""
    settings: Mapping[str, str] = field(default_factory=dict)
    patience: float | None = None
    """Give up after these seconds with no plan, if the engine has another way to try."""
    linger: float | None = None
    """End an anytime search once these seconds have passed with no better plan."""
    on_plan: Callable[[FoundPlan], None] | None = None
    """Hears of each plan as it comes. The planner searches on meanwhile, but its limits wait."""
    epsilon: float | None = None
    """The gap to leave between steps that depend on each other, if the planner can be told."""

    @property
    def limits(self) -> Limits:
        return Limits(self.seconds, self.memory_limit)


@dataclass(frozen=True)
class EngineAnswer:
    """`plan` is text for `parse_timeline`, or None if the planner gave no plan."""

    ending: Ending
    plan: str | None
    log: str
    seconds: float
    message: str = ""
    plans: tuple[FoundPlan, ...] = ()
    """Every plan in order, each better than the one before by the planner's own measure."""
    peak_memory_mb: float | None = None


class Plans:
    """The plans of one attempt, noted as they appear."""

    def __init__(self, attempt: Attempt, restore: Callable[[str], str] = str) -> None:
        """`restore` undoes in a plan what the engine changed in the files."""
        self._restore = restore
        self.found: list[FoundPlan] = []
        self.started = time.time()
        self._attempt = attempt

    def add(self, plan: str, at: float | None = None) -> None:
        self.found.append(
            FoundPlan(self._restore(plan), max(0.0, (at or time.time()) - self.started))
        )
        if self._attempt.on_plan:
            self._attempt.on_plan(self.found[-1])

    def are_overdue(self) -> bool:
        """Whether the wait for the first plan, or for a better one, has been too long."""
        wait = self._attempt.linger if self.found else self._attempt.patience
        since = self.found[-1].seconds if self.found else 0
        return wait is not None and time.time() - self.started > since + wait

    def from_files(self, folder: Path, name: str, ending: str = "") -> Watch:
        """Watch for files whose `name` is numbered from 1. One is whole if it has this `ending`."""

        def watch(_: str) -> bool:
            while (path := folder / name.format(len(self.found) + 1)).exists():
                if not (text := path.read_text(errors="replace")).endswith(ending):
                    return False
                self.add(text, path.stat().st_mtime)
            return self.are_overdue()

        return watch


class Engine(Protocol):
    def attempt(self, attempt: Attempt) -> EngineAnswer:
        """Run the planner under the attempt's limits. Safe to call from several threads."""


def write_files(attempt: Attempt, folder: Path) -> tuple[str, str]:
    """Put the attempt's PDDL in `folder`; return the two names, relative to it."""
    (folder / "domain.pddl").write_text(attempt.domain, encoding="utf-8")
    (folder / "problem.pddl").write_text(attempt.problem, encoding="utf-8")
    return "domain.pddl", "problem.pddl"


def holds_plan(text: str) -> bool:
    from dairyplan.validate.reading.timeline import parse_timeline

    return parse_timeline(text).found


def answer_from(
    finished: Finished, plans: Plans, clean_codes: Container[int] = (0,)
) -> EngineAnswer:
    """Sum up a finished process. An `Answer.message` reads on from the planner's name."""
    plan = plans.found[-1].plan if plans.found else None
    ending: Ending
    if finished.stop in ("timeout", "stopped"):
        ending, message = "timeout", "reached the time limit"
    elif finished.stop == "out-of-memory" or _ALLOCATION_FAILED.search(finished.output[-2000:]):
        ending, message = "out-of-memory", "reached the memory limit"
    elif finished.code is not None and finished.code not in clean_codes:
        ending, message = "crashed", finished.how
    else:
        ending, message = "finished", "" if plan is not None else "ended without a plan"
    found, peak = tuple(plans.found), finished.peak_memory_mb
    return EngineAnswer(ending, plan, finished.output, finished.seconds, message, found, peak)


def ask_child(
    attempt: Attempt, start: Callable[[Path, Limits, Watch], Finished], **more: object
) -> EngineAnswer:
    """Hand an attempt to a Python child, which will `offer` each plan and then `reply`."""
    request = {**asdict(replace(attempt, domain="", problem="", on_plan=None)), **more}
    plans = Plans(attempt)
    with scratch() as folder:
        write_files(attempt, folder)
        (folder / "request.json").write_text(json.dumps(request))
        finished = start(folder, attempt.limits, plans.from_files(folder, "plan-{}"))
        answer = answer_from(finished, plans)
        if (said := folder / "reply.json").exists():
            return replace(answer, **json.loads(said.read_text()))
    if answer.ending == "finished":
        return replace(answer, ending="crashed", message="crashed")
    return answer


def offer(plan: str, rewrites: Sequence[str] = ()) -> None:
    """Comments in the plan name what the child compiled away."""
    _publish(f"plan-{next(_OFFERS)}", "".join(f"{REWRITE_MARK}{r}\n" for r in rewrites) + plan)


def _publish(name: str, text: str) -> None:
    """Write a child's file whole, since a limit may end the child at any moment."""
    Path("draft").write_text(text)
    Path("draft").replace(name)


def reply(ending: Ending, message: str) -> None:
    _publish("reply.json", json.dumps({"ending": ending, "message": message}))


def refusal(settings: Mapping[str, str], why: str = "") -> tuple[Ending, str]:
    """The reply of a child whose planner does not take its settings."""
    given = " ".join(f"--option {key}={value}" for key, value in settings.items())
    return (
        "unsupported",
        f"cannot take {given}: {why or 'a key or a value is not one that it knows'}",
    )


def typed(setting: str) -> object:
    try:
        return json.loads(setting)
    except ValueError:
        return setting
