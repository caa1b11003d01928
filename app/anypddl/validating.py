"""The verdict on a plan file for any PDDL."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial

from dairyplan.anypddl.judge import checked_epsilon, judge
from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, check_limits, default_memory_limit
from dairyplan.planners.process.worker import Report, Runner, run_task
from dairyplan.planners.runner import unplanned_ending
from dairyplan.validate.pddl.files import Pddl, read_pddl
from dairyplan.validate.pddl.plans import read_timelines
from dairyplan.validate.pddl.verdict import PddlVerdict
from dairyplan.validate.reading.timeline import Timeline
from dairyplan.validate.verdict import Violation


def validate_pddl(
    domain: StrPath,
    problem: StrPath,
    plan: StrPath,
    *,
    report: StrPath | None = None,
    charts: StrPath | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    epsilon: float | None = None,
) -> PddlVerdict:
    """Have a plan judged by VAL and by Kairos's validator. The plan is never changed.

    Args:
        domain: The PDDL domain file.
        problem: The PDDL problem file.
        plan: The plan in any dialect that is read, or `-` for standard input.
        report: An HTML page to write.
        charts: A folder for the charts as SVG files.
        time_limit: Seconds for the judges.
        memory_limit: Megabytes for the judges.
        epsilon: The least gap between steps that depend on each other. By default any will do.
    """
    check_limits(time_limit, memory_limit)
    gap = checked_epsilon(epsilon)
    pddl = read_pddl(domain, problem)
    limits = Limits(time_limit, memory_limit or default_memory_limit())
    verdict = judge_file(pddl, plan, limits, gap)
    warn_of(verdict.warnings)
    if report or charts:
        from dairyplan.report.pddl import pages

        pages.write_outputs(pddl, verdict, report, charts)
    return verdict


def judge_file(
    pddl: Pddl,
    plan: StrPath,
    limits: Limits,
    epsilon: Decimal | None = None,
    runner: Runner = run_task,
) -> PddlVerdict:
    """The verdict on a plan file, reached in a child process under the limits."""
    heard: list[object] = []
    task = partial(_judge, pddl, read_timelines(plan, pddl.task), limits, epsilon)
    finished = runner(task, limits, heard.append, bool)
    if heard and isinstance(heard[0], PddlVerdict):
        return heard[0]
    message = unplanned_ending("the validator", finished, limits).message
    raise InputError(Problem(message, "Try a higher --time-limit or --memory-limit.", str(plan)))


def _judge(
    pddl: Pddl, plans: Sequence[Timeline], limits: Limits, epsilon: Decimal | None, report: Report
) -> None:
    """Of a planner's several plans, the latest that is valid."""
    verdicts = []
    for plan in plans:
        verdict = judge(pddl, plan.actions, limits, epsilon)
        unread = tuple(Violation("syntax", u.message, u.fix, u.line) for u in plan.unreadable)
        notes = (*pddl.notes, *plan.notes, *verdict.warnings)
        # Whatever else goes wrong may be for want of the step that could not be read.
        verdicts.append(replace(verdict, violations=unread or verdict.violations, warnings=notes))
        if verdicts[-1].valid:
            break
    report(verdicts[-1] if verdicts[-1].valid else verdicts[0])
