"""Plan dairy production, quarantine and transport, and check every plan.

The names in `__all__` are the public interface. Each is imported when it is first used, so that a
program that only checks plans loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from dairyplan.checking import Diagnosis, check_instance
    from dairyplan.generating import generate
    from dairyplan.generator.synth import synthesise
    from dairyplan.model.errors import InputError
    from dairyplan.model.instance import Instance
    from dairyplan.model.instance_files import load, save_instance
    from dairyplan.model.plan import Plan, Step
    from dairyplan.model.plan_files import write_plan
    from dairyplan.planners.engines.optic_up import register_optic
    from dairyplan.planners.protocol import Job, NoPlan, Planner
    from dairyplan.replanning import replan
    from dairyplan.report.charts import write_charts
    from dairyplan.report.page import write_report
    from dairyplan.report.tables import Comparison
    from dairyplan.running import PddlResult, run_pddl
    from dairyplan.solving import assess, improve, list_planners, solve
    from dairyplan.study.compare import compare
    from dairyplan.study.store import read_run
    from dairyplan.study.sweep import sweep
    from dairyplan.validate.check import check_plan
    from dairyplan.validate.explain import explain
    from dairyplan.validate.flow.export import flow_graph, write_graphml
    from dairyplan.validate.reading.reader import parse_plan, read_plan
    from dairyplan.validate.result import Result
    from dairyplan.validate.verdict import Verdict

__all__ = [
    "Comparison",
    "Diagnosis",
    "InputError",
    "Instance",
    "Job",
    "NoPlan",
    "PddlResult",
    "Plan",
    "Planner",
    "Result",
    "Step",
    "Verdict",
    "assess",
    "check_instance",
    "check_plan",
    "compare",
    "explain",
    "flow_graph",
    "generate",
    "improve",
    "list_planners",
    "load",
    "parse_plan",
    "read_plan",
    "read_run",
    "register_optic",
    "replan",
    "run_pddl",
    "save_instance",
    "solve",
    "sweep",
    "synthesise",
    "write_charts",
    "write_graphml",
    "write_plan",
    "write_report",
]

_HOMES = {
    "checking": ("Diagnosis", "check_instance"),
    "generating": ("generate",),
    "generator.synth": ("synthesise",),
    "model.errors": ("InputError",),
    "model.instance": ("Instance",),
    "model.instance_files": ("load", "save_instance"),
    "model.plan": ("Plan", "Step"),
    "model.plan_files": ("write_plan",),
    "planners.engines.optic_up": ("register_optic",),
    "planners.protocol": ("Job", "NoPlan", "Planner"),
    "replanning": ("replan",),
    "report.charts": ("write_charts",),
    "report.page": ("write_report",),
    "report.tables": ("Comparison",),
    "running": ("PddlResult", "run_pddl"),
    "solving": ("assess", "improve", "list_planners", "solve"),
    "study.compare": ("compare",),
    "study.store": ("read_run",),
    "study.sweep": ("sweep",),
    "validate.check": ("check_plan",),
    "validate.explain": ("explain",),
    "validate.flow.export": ("flow_graph", "write_graphml"),
    "validate.reading.reader": ("parse_plan", "read_plan"),
    "validate.result": ("Result",),
    "validate.verdict": ("Verdict",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"dairyplan.{module}"), name)
        raise AttributeError(f"module 'dairyplan' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
