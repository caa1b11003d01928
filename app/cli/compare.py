"""`dairyplan compare`."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import dairyplan
from dairyplan.cli import any_pddl, common, studies
from dairyplan.cli.common import FAILED, OK
from dairyplan.model.errors import InputError, Problem


class PlansCommand(TyperCommand):
    """Lets one `--plans` or `--suite` take several words, which options otherwise cannot."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _repeat_list_flags(args))


def _repeat_list_flags(words: list[str]) -> list[str]:
    spread: list[str] = []
    flag = ""
    for index, word in enumerate(words):
        if word == "--":
            return spread + words[index:]
        if word.startswith("-") and word != "-":
            flag = word.partition("=")[0]
        elif flag in ("--plans", "--suite") and spread[-1] != flag:
            spread.append(flag)
        spread.append(word)
    return spread


@studies.with_shared_options
def compare(
    shared: studies.SharedOptions,
    instances: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INSTANCE...]", help="Files, folders or bundled examples."),
    ] = None,
    planners: Annotated[
        list[str] | None,
        typer.Option(
            "--planners",
            "--planner",
            metavar="A,B",
            help="The planners to run, or none. NAME=PLANNER:KEY=VALUE,... is a configuration.",
            show_default="every installed one",
        ),
    ] = None,
    plans: Annotated[
        list[str] | None,
        typer.Option("--plans", metavar="FILE...", help="Existing plans to set beside them."),
    ] = None,
    published: Annotated[
        Path | None,
        typer.Option("--published", metavar="FILE.csv", help="Published figures to show too."),
    ] = None,
    alone: Annotated[
        bool, typer.Option(help="Also run each PDDL planner alone, for the same time again.")
    ] = True,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help=studies.OUT_HELP)] = None,
    domain: Annotated[
        list[Path] | None,
        typer.Option("--domain", metavar="DOMAIN", help="Each INSTANCE is a PDDL problem of this."),
    ] = None,
    anytime: Annotated[
        bool, typer.Option("--anytime", help="For PDDL: search on until the time limit.")
    ] = False,
    suite: Annotated[
        list[str] | None,
        typer.Option(metavar="DIR...", help="Every problem below these, each with its own domain."),
    ] = None,
    plans_dir: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=DIR", help="Another planner's stored plans, as a column."),
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Best known values, for the score.")
    ] = None,
    stored: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="Make the tables again from this --out folder."),
    ] = None,
    epsilon: common.EpsilonOption = None,
    repair: Annotated[
        bool, typer.Option(help="For PDDL: set steps that coincide just apart, if that helps.")
    ] = True,
    improve: Annotated[
        bool, typer.Option("--improve", help="For PDDL: show each plan improved, beside the raw.")
    ] = False,
) -> None:
    """Set planners and existing plans side by side, on a few problems or on a suite."""
    instances, names = (
        instances or [],
        None if planners is None else studies.planner_names(planners),
    )
    for_pddl = {"--anytime": anytime, "--epsilon": epsilon, "--no-repair": not repair}
    for_pddl["--improve"] = improve
    for_dairies = {"--published": published, "--no-alone": not alone}
    scored: dict[str, Any] = {"plans_dirs": _folders(plans_dir), "reference": reference}
    judged: dict[str, Any] = {"anytime": anytime, "epsilon": epsilon, "repair": repair}
    judged["improve"] = improve
    if stored or not (instances or suite or domain):
        running = {"INSTANCE": instances, "--suite": suite, "--domain": domain, "--plans": plans}
        running |= {"--planners": planners, "--plans-dir": plans_dir}
        given = {flag: value or None for flag, value in running.items()} | for_pddl | for_dairies
        study = _from_folder(stored or out, reference, given | shared.run_flags())
    elif domain:
        any_pddl.refuse({"--suite": suite}, "a suite's problems have their own domains.")
        study = _of_domain(shared, domain, instances, names, plans=plans or (), **scored, **judged)
        any_pddl.refuse(for_dairies)
    elif suite or plans_dir or reference:
        any_pddl.refuse({**for_dairies, "--plans": plans}, "this is not for a suite.")
        study = partial(
            dairyplan.compare_suite, [*(suite or ()), *instances], names, **scored, **judged
        )
    elif any(for_pddl.values()) or any(map(any_pddl.is_pddl, instances)):
        fix = "Write it as: dairyplan compare --domain DOMAIN PROBLEM..., or --suite DIR."
        message = f"PDDL problems and {', '.join(for_pddl)} need --domain or --suite."
        raise InputError(Problem(message, fix))
    else:
        more: dict[str, Any] = {"plans": plans or (), "published": published, "alone": alone}
        comparison = shared.run(partial(dairyplan.compare, instances, names, **more), out)
        solved = {row.case for row in comparison.rows if row.result.valid}
        raise typer.Exit(OK if all(row.case in solved for row in comparison.rows) else FAILED)
    comparison = shared.run(study, out)
    raise typer.Exit(OK if len(comparison.best) == len(comparison.problems) else FAILED)


def _of_domain(
    shared: studies.SharedOptions,
    domains: list[Path],
    problems: list[str],
    planners: list[str] | None,
    **more: Any,
) -> Callable[..., Any]:
    if len(set(domains)) > 1:
        fix = "Give one, or use --suite DIR, which finds each problem's own domain."
        raise InputError(Problem("this is given more than once.", fix, place="--domain"))
    aims = {"--objective": shared.objective, "--within": shared.within}
    any_pddl.refuse({**aims, "--encoding": shared.encoding})

    def study(raw: bool, objective: None, within: None, encoding: None, **passed: Any) -> Any:
        return dairyplan.compare_pddl(domains[0], problems, planners, **more, **passed)

    return study


def _from_folder(
    folder: Path | None, reference: Path | None, refused: Mapping[str, object]
) -> Callable[..., Any]:
    if folder is None:
        fix = "Give an INSTANCE, --suite DIR, --domain DOMAIN with problems, or --from DIR."
        raise InputError(Problem("there is nothing to compare.", fix))
    any_pddl.refuse(refused, "this is for making runs, and the tables come from stored ones.")

    def study(out: Path | None, report: Path | None, charts: Path | None, **_: Any) -> Any:
        outputs = {"out": out, "report": report, "charts": charts}
        return dairyplan.read_experiment(folder, reference=reference, **outputs)

    return study


def _folders(pairs: list[str] | None) -> dict[str, str]:
    """With no NAME, a folder's column has the folder's name."""
    folders: dict[str, str] = {}
    for pair in pairs or ():
        name, equals, folder = pair.partition("=")
        name, folder = (name, folder) if equals else (Path(pair).absolute().name, pair)
        if not name or not folder or name in folders:
            fix = "Write it as NAME=DIR, with each NAME once."
            raise InputError(Problem(f"{pair!r} is not a new column.", fix, place="--plans-dir"))
        folders[name] = str(Path(folder).expanduser())
    return folders
