"""Plan dairy production, quarantine and transport, and check every plan.

The imports below are the public interface, and `__all__` is read from them. Each is made when its
name is first used, so that a program that only checks plans loads no solver.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from dairyplan.anypddl.checking import check_pddl as check_pddl
    from dairyplan.anypddl.improving import improve_pddl as improve_pddl
    from dairyplan.anypddl.validating import validate_pddl as validate_pddl
    from dairyplan.checking import Diagnosis as Diagnosis
    from dairyplan.checking import check_instance as check_instance
    from dairyplan.generating import generate as generate
    from dairyplan.generator.synth import synthesise as synthesise
    from dairyplan.model.changes import Diff as Diff
    from dairyplan.model.errors import InputError as InputError
    from dairyplan.model.instance import Instance as Instance
    from dairyplan.model.instance_files import load as load
    from dairyplan.model.instance_files import save_instance as save_instance
    from dairyplan.model.plan import Plan as Plan
    from dairyplan.model.plan import Step as Step
    from dairyplan.planners.engines.optic_up import register_optic as register_optic
    from dairyplan.planners.protocol import Job as Job
    from dairyplan.planners.protocol import NoPlan as NoPlan
    from dairyplan.planners.protocol import Planner as Planner
    from dairyplan.replanning import RolledForward as RolledForward
    from dairyplan.replanning import diff as diff
    from dairyplan.replanning import replan as replan
    from dairyplan.replanning import roll_forward as roll_forward
    from dairyplan.report.charts.files import write_charts as write_charts
    from dairyplan.report.page.write import write_report as write_report
    from dairyplan.report.tables import Comparison as Comparison
    from dairyplan.report.workbook.write import write_plan as write_plan
    from dairyplan.running import run_pddl as run_pddl
    from dairyplan.solving import assess as assess
    from dairyplan.solving import improve as improve
    from dairyplan.solving import list_planners as list_planners
    from dairyplan.solving import solve as solve
    from dairyplan.study.compare import compare as compare
    from dairyplan.study.experiment import compare_pddl as compare_pddl
    from dairyplan.study.experiment import compare_suite as compare_suite
    from dairyplan.study.experiment import read_experiment as read_experiment
    from dairyplan.study.store import read_run as read_run
    from dairyplan.study.sweep import sweep as sweep
    from dairyplan.study.tradeoff import tradeoff as tradeoff
    from dairyplan.validate.check import check_plan as check_plan
    from dairyplan.validate.explain import explain as explain
    from dairyplan.validate.flow.export import flow_graph as flow_graph
    from dairyplan.validate.flow.export import write_graphml as write_graphml
    from dairyplan.validate.pddl.result import PddlResult as PddlResult
    from dairyplan.validate.reading.reader import parse_plan as parse_plan
    from dairyplan.validate.reading.reader import read_plan as read_plan
    from dairyplan.validate.result import Result as Result
    from dairyplan.validate.verdict import Verdict as Verdict
else:
    _HOMES = {
        alias.name: node.module
        for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dairyplan.")
        for alias in node.names
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'dairyplan' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
