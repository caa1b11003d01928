"""What the commands do when they are given PDDL."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

import dairyplan
from dairyplan.cli.common import FAILED, OK, WRONG_INPUT, check_outputs, print_json, say, show
from dairyplan.model.errors import InputError, InputWarning, Problem
from dairyplan.validate.wording import counted

if TYPE_CHECKING:
    from dairyplan.anypddl.checking import Fit
    from dairyplan.validate.pddl.result import PddlResult


def is_pddl(name: str) -> bool:
    """By its ending or by how it begins."""
    from dairyplan.validate.pddl.syntax import kind_of

    return Path(name).suffix.lower() == ".pddl" or bool(kind_of(Path(name))[0])


def check(domain: str, problem: str | None, time_limit: float, json: bool) -> NoReturn:
    found = dairyplan.check_pddl(domain, problem, time_limit=time_limit)
    if json:
        print_json(found.to_json())
        raise typer.Exit(OK if found.ok else FAILED)
    about = f"{found.domain}: {counted(found.actions, 'action')}"
    about += f"; {found.problem}: {counted(found.objects, 'object')}" if problem else ""
    show(about + (f"\nUses {', '.join(found.features)}." if found.features else ""))
    width = max((len(fit.planner) for fit in found.planners), default=0)
    for fit in found.planners:
        show(f"  {fit.planner:{width}}  {_fit_text(fit)}")
    if found.impossible:
        show(f"{problem}: impossible: {found.impossible}")
    else:
        show(
            "No error found, but see the warnings above."
            if found.warnings
            else "Nothing wrong found."
        )
    raise typer.Exit(OK if found.ok else FAILED)


def _fit_text(fit: "Fit") -> str:
    if fit.can_run is None:
        return "does not say what it supports"
    if not fit.can_run:
        return f"cannot run it: lacks {', '.join(fit.lacks)}"
    return "can run it" + (f", rewritten for {', '.join(fit.rewrites)}" if fit.rewrites else "")


def validate(
    files: Sequence[str | None], json: bool, refused: Mapping[str, object], **options: Any
) -> NoReturn:
    domain, problem, plan = _three("validate", files)
    refuse(refused)
    check_outputs([options["report"]], [domain, problem, plan])
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # The verdict has them.
        verdict = dairyplan.validate_pddl(domain, problem, plan, **options)
    for written in filter(None, (options["report"], options["charts"])):
        say(f"Wrote {written}")
    if json:
        print_json(verdict.to_json())
        raise typer.Exit(OK if verdict.valid else FAILED)
    for v in verdict.violations:
        show(str(Problem(v.message, v.fix, "<stdin>" if plan == "-" else plan, v.line, v.kind)))
    for warning in verdict.warnings:
        show(f"warning: {warning}")
    show(f"{verdict.heading}: {verdict.summary}. Judged by {verdict.validator}.")
    raise typer.Exit(OK if verdict.valid else FAILED)


def improve(
    files: Sequence[str | None],
    out: Path | None,
    report: Path | None,
    charts: Path | None,
    json: bool,
    **options: Any,
) -> NoReturn:
    given = _three("improve", files)
    result = planned(
        partial(dairyplan.improve_pddl, *given, **options), given, out, report, charts, json
    )
    finish(result, out, report, charts, json)


def _three(command: str, files: Sequence[str | None]) -> tuple[str, str, str]:
    domain, problem, plan = files
    if domain is None or problem is None or plan is None:
        fix = f"Give three files: dairyplan {command} DOMAIN PROBLEM PLAN."
        raise InputError(Problem("PDDL needs a domain, a problem and a plan.", fix))
    return domain, problem, plan


def planned(
    search: Callable[..., "PddlResult"],
    inputs: Sequence[str | Path],
    out: Path | None,
    report: Path | None,
    charts: Path | None,
    json: bool,
) -> "PddlResult":
    """Make the search. If it is interrupted, its best plan so far is still written and shown."""
    from dairyplan.validate.pddl.result import check_timeline_path

    check_outputs([out, report], inputs)
    if out is not None:
        check_timeline_path(out)
    plans: list[PddlResult] = []
    try:
        return search(report=report, charts=charts, on_plan=plans.append)
    except KeyboardInterrupt:
        if plans:
            _present(plans[-1], out, json)
        raise


def _present(result: "PddlResult", out: Path | None, json: bool) -> None:
    if result.valid and out is not None:
        result.write_plan(out)
    if json:
        print_json(result.to_json())
    elif result.actions or result.valid:
        show(result.plan_text().rstrip())
    if result.valid and out is not None:
        say(f"Wrote {out}")


def finish(
    result: "PddlResult", out: Path | None, report: Path | None, charts: Path | None, json: bool
) -> NoReturn:
    """Write and show the result of `run` or `improve`, and exit."""
    _present(result, out, json)
    for written in filter(None, (report, result.verdict and charts)):
        say(f"Wrote {written}")
    if not result.valid:
        log = "" if result.status in ("infeasible", "no-plan") else result.log_tail
        say(f"{result.outcome}: {result.message}\n{log}".rstrip())
        raise typer.Exit(WRONG_INPUT if result.status == "unavailable" else FAILED)
    raise typer.Exit(OK)


def judges_text() -> str:
    """Who judges plans for any PDDL here, and how to get VAL if it is missing."""
    from dairyplan.anypddl.judge import HOW_TO_GET_VAL, find_val

    if find_val():
        return "\nPlans for any PDDL are judged by VAL and by Kairos's validator."
    return (
        "\nVAL is not installed, so Kairos's validator alone judges plans for any PDDL."
        f"\nTo get it: {HOW_TO_GET_VAL}"
    )


def refuse_for_dairies(flags: Mapping[str, object]) -> None:
    """Refuse those of these flags that have a value."""
    refuse(flags, "this is for PDDL files, not for dairy instances.")


def refuse(
    flags: Mapping[str, object], message: str = "this is for dairy instances, not for PDDL files."
) -> None:
    """Raise `InputError` for each of these flags that has a value."""
    if given := [flag for flag, value in flags.items() if value is not None and value is not False]:
        raise InputError(*(Problem(message, "Leave it out.", place=flag) for flag in given))
