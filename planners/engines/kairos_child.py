"""One call of Kairos, inside a child of the fork server. Its API gives times in full precision."""

import json
from pathlib import Path
from typing import Any

import kairos

from dairyplan.planners.engines.protocol import Ending, offer, refusal, reply, typed

_ENDINGS: dict[str, tuple[Ending, str]] = {
    "SOLVED": ("finished", ""),
    "UNSOLVABLE": ("unsolvable", "proved that no plan exists"),
    "NO_PLAN_FOUND": ("finished", "ended without a plan"),
    "TIMEOUT": ("timeout", "reached the time limit"),
    "OUT_OF_MEMORY": ("out-of-memory", "reached the memory limit"),
    "GROUNDING_TOO_LARGE": ("out-of-memory", "cannot ground the problem in the memory limit"),
    "UNSUPPORTED": ("unsupported", "refused the problem"),
}
_REASONS = ("orchestrator.why", "orchestrator.deadlines", "orchestrator.unreachable_goal")
# It stops by itself a little inside our limits, so that it can say why.
_TIME_SHARE, _MEMORY_SHARE = 0.97, 0.85


def work() -> None:
    reply(*_solve(json.loads(Path("request.json").read_text())))


def _solve(request: dict[str, Any]) -> tuple[Ending, str]:
    def keep(plan: kairos.Plan, index: int, seconds: float, optimal: bool) -> None:
        print(f"Plan {index} at {seconds:.2f} s: cost {plan.cost:g}{', optimal' * optimal}")
        offer("".join(_line(step, plan.temporal) for step in plan.steps))

    options = {
        "timeout": max(0.01, request["seconds"] * _TIME_SHARE),
        "memory_limit_mb": max(1, int(request["memory_limit"] * _MEMORY_SHARE)),
        "seed": request["seed"] % 2**31,
        "anytime": request["anytime"],
        **({"epsilon": request["epsilon"]} if request["epsilon"] else {}),
        **{key: typed(value) for key, value in request["settings"].items()},
    }
    try:
        problem = kairos.load_problem("problem.pddl", kairos.load_domain("domain.pddl"))
    except kairos.PddlError as error:
        return "unsupported", f"cannot read the PDDL: {error}"
    try:
        result = kairos.Planner().start(problem, on_plan=keep, **options).wait()
    except (TypeError, KeyError, ValueError):
        return refusal(request["settings"])
    print(f"States evaluated: {result.stats.evaluated}")
    print(*result.diagnostics, f"Kairos: {result.status.name}", sep="\n")
    ending, message = _ENDINGS.get(result.status.name, ("crashed", "reported an internal error"))
    reasons = [said.message for said in result.diagnostics if said.code in _REASONS]
    if refused := [said for said in result.diagnostics if said.code.endswith("unknown_search")]:
        return refusal(request["settings"], refused[0].message)
    if ending != "unsolvable" or not reasons:
        return ending, message
    summary, *details = reasons[0].splitlines()
    return ending, "\n".join(
        [f"{message}, as {summary.removeprefix('no plan: ').rstrip('.')}.", *details]
    )


def _line(step: Any, temporal: bool) -> str:
    length = f" [{step.duration:.12g}]" if temporal and step.duration is not None else ""
    return f"{step.time:.12g}: ({' '.join((step.name, *step.args))}){length}\n"
