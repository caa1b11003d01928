"""One call of a Unified Planning engine, inside a child of the fork server."""

import json
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any

from pyparsing import ParserElement
from unified_planning.engines import PlanGenerationResultStatus as Outcome
from unified_planning.engines import compilers
from unified_planning.environment import get_environment
from unified_planning.io import PDDLReader

from dairyplan.planners.engines.features import Rewrite
from dairyplan.planners.engines.protocol import Ending, offer, refusal, reply, typed

warnings.simplefilter("ignore")
# Made once, in the server: the factory imports every engine and the reader builds its grammar.
_ENVIRONMENT = get_environment()
_ENVIRONMENT.credits_stream = None
_ENVIRONMENT.error_used_name = False
_FACTORY = _ENVIRONMENT.factory
_READER = PDDLReader()
# The reader turns this cache on, though its grammar parses faster without.
ParserElement.disable_memoization()

_FAILURES: dict[Any, tuple[Ending, str]] = {
    Outcome.TIMEOUT: ("timeout", "reached the time limit"),
    Outcome.MEMOUT: ("out-of-memory", "ran out of memory"),
    Outcome.INTERNAL_ERROR: ("crashed", "reported an internal error"),
    Outcome.UNSUPPORTED_PROBLEM: ("unsupported", "refused the problem"),
}
# Aries declares numeric features in general, and names an operator that it lacks only in its log.
_LACKING = re.compile(r"Unsupported operator up:(\w+)")
_OPERATORS = {"div": "division", "times": "multiplication"}
_TAMERS_HEURISTICS = ("hadd", "hff", "hmax", "hlandmarks", "blind")
"""It takes any other name in silence."""
_COMPILERS = (
    (Rewrite.WHEN, "CONDITIONAL_EFFECTS", compilers.ConditionalEffectsRemover),
    (Rewrite.NEGATION, "NEGATIVE_CONDITIONS", compilers.NegativeConditionsRemover),
    (Rewrite.DISJUNCTION, "DISJUNCTIVE_CONDITIONS", compilers.DisjunctiveConditionsRemover),
)


def work() -> None:
    reply(*_solve(json.loads(Path("request.json").read_text())))


def _solve(request: dict[str, Any]) -> tuple[Ending, str]:
    name = request["engine"]
    parameters = {key: typed(value) for key, value in request["settings"].items()}
    engine_class = _FACTORY.engine(name)
    supported = engine_class.supported_kind()
    try:
        problem = _read(whole_numbers=supported.has_int_fluents() > supported.has_real_fluents())
    except Exception as error:
        return "unsupported", f"needs Unified Planning's reader, which says: {error}"
    if name.startswith("aries"):
        parameters = {**_prepare_aries(problem), **parameters}
    if name == "tamer":
        if parameters.get("heuristic", "hadd") not in _TAMERS_HEURISTICS:
            return refusal(request["settings"], f"it has {', '.join(_TAMERS_HEURISTICS)}")
        _keep_tamers_order()
    _set_unset_numbers(problem)
    problem, compiled = _compile(problem, supported)
    if missing := _missing_features(problem, supported):
        return "unsupported", f"does not support {', '.join(missing)}"
    try:
        engine = engine_class(**parameters)
    except (TypeError, ValueError, AssertionError):
        return refusal(request["settings"])
    engine.skip_checks = True
    if request["anytime"] and engine.is_anytime_planner() and problem.quality_metrics:
        results = engine.get_solutions(problem, request["seconds"], sys.stdout)
    else:
        results = [engine.solve(problem, output_stream=sys.stdout)]
    outcome: tuple[Ending, str] = "finished", "ended without a plan"
    for result in results:
        print(f"{name}: {result.status.name}")
        log = "".join(f"{entry.message}\n" for entry in result.log_messages or ())
        print(log, end="")
        if lacking := _LACKING.search(log):
            return "unsupported", f"does not support {_OPERATORS.get(lacking[1], lacking[1])}"
        if result.plan is not None:
            plan = result.plan
            for step in reversed(compiled.values()):
                plan = plan.replace_action_instances(step.map_back_action_instance)
            offer(_plan_text(plan), list(compiled))
            outcome = "finished", ""
        outcome = _FAILURES.get(result.status, outcome)
    return outcome


def _read(whole_numbers: bool) -> Any:
    """The reader makes every function real-valued; some engines take integer ones only."""
    domain, problem = (Path(f"{n}.pddl").read_text("utf-8") for n in ("domain", "problem"))
    if whole_numbers:
        types = _ENVIRONMENT.type_manager
        types.RealType = types.IntType
        try:
            return _READER.parse_problem_string(domain, problem)
        except Exception:
            print("The problem has fractions, so its functions stay real-valued.")
        finally:
            del types.RealType
    return _READER.parse_problem_string(domain, problem)


def _set_unset_numbers(problem: Any) -> None:
    """Any value will do: the rewrite for unset numbers keeps actions from reading them."""
    for fluent in problem.fluents:
        if not fluent.type.is_bool_type() and fluent not in problem.fluents_defaults:
            problem.fluents_defaults[fluent] = _ENVIRONMENT.expression_manager.Int(1)


def _compile(problem: Any, supported: Any) -> tuple[Any, dict[str, Any]]:
    compiled = {}
    lacking = problem.kind.features - supported.features
    for name, feature, make in _COMPILERS:
        if feature in lacking:
            compiler = make()
            compiler.skip_checks = True
            compiled[name.value] = compiler.compile(problem)
            problem = compiled[name.value].problem
            lacking = problem.kind.features - supported.features
    return problem, compiled


def _keep_tamers_order() -> None:
    """up-tamer has Tamer loosen its plan's order, and that breaks `over all` conditions."""
    import pytamer

    set_option = pytamer.tamer_env_set_boolean_option
    pytamer.tamer_env_set_boolean_option = lambda environment, name, value: set_option(
        environment, name, 0 if name == "ftp-deordering-plan" else value
    )


def _missing_features(problem: Any, supported: Any) -> list[str]:
    missing = problem.kind.features - supported.features
    if missing & {"MAKESPAN", "FINAL_VALUE", "ACTIONS_COST", "PLAN_LENGTH"}:
        print("The engine takes no such metric, so it looks for any plan.")
        problem.clear_quality_metrics()
        missing = problem.kind.features - supported.features
    if "STATIC_FLUENTS_IN_NUMERIC_ASSIGNMENTS" in supported.features:
        # The library counts a change by a static function as general; to the engine it is constant.
        missing -= {"GENERAL_NUMERIC_PLANNING"}
    return sorted(feature.lower().replace("_", " ") for feature in missing)


def _prepare_aries(problem: Any) -> dict[str, str]:
    """Keep its server on loopback, and give it a path with no spaces, on which it splits."""
    from up_aries.solver import _find_executable

    os.environ.pop("UP_ARIES_DEV", None)
    os.environ["no_grpc_proxy"] = "127.0.0.1"  # noqa: SIM112 (gRPC reads it in lower case)
    os.environ.setdefault("ARIES_ROLL", "false")  # That step panics on many small domains.
    if not any(fluent.signature for fluent in problem.fluents):
        # This step tries every pair of predicates: on 300 ground ones, for a quarter of a minute.
        os.environ.setdefault("ARIES_PLANNING_PREPRO_STATE_VARS", "false")
    Path("aries").symlink_to(_find_executable())
    return {"executable": "./aries"}


def _plan_text(plan: Any) -> str:
    if hasattr(plan, "timed_actions"):
        steps = sorted(plan.timed_actions, key=lambda step: step[0])
    else:
        steps = [(start, action, None) for start, action in enumerate(plan.actions)]
    lines = []
    for start, action, duration in steps:
        words = " ".join([action.action.name, *map(str, action.actual_parameters)])
        length = "" if duration is None else f" [{float(duration):.12g}]"
        lines.append(f"{float(start):.12g}: ({words}){length}\n")
    return "".join(lines)
