"""`dairyplan compare`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from dairyplan.cli import any_pddl, common, studies


class PlansCommand(TyperCommand):
    """Lets one `--plans` take several files, which options otherwise cannot."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _repeat_plans_flag(args))


def _repeat_plans_flag(words: list[str]) -> list[str]:
    spread: list[str] = []
    in_plans = False
    for index, word in enumerate(words):
        if word == "--":
            return spread + words[index:]
        if word.startswith("-") and word != "-":
            in_plans = word.partition("=")[0] == "--plans"
        elif in_plans and spread[-1] != "--plans":
            spread.append("--plans")
        spread.append(word)
    return spread


@studies.with_shared_options
def compare(
    shared: studies.SharedOptions,
    instances: Annotated[
        list[str],
        typer.Argument(metavar="INSTANCE...", help="Files, folders or bundled examples."),
    ],
    planners: Annotated[
        list[str] | None,
        typer.Option(
            "--planners",
            "--planner",
            metavar="A,B",
            help="The planners to run, or none.",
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
        Path | None,
        typer.Option("--domain", metavar="DOMAIN", help="Each INSTANCE is a PDDL problem of this."),
    ] = None,
    anytime: Annotated[
        bool, typer.Option("--anytime", help="With --domain: search on until the time limit.")
    ] = False,
) -> None:
    """Set planners and existing plans side by side in one table."""
    from dairyplan.study.compare import compare as run

    names = None if planners is None else studies.planner_names(planners)
    if domain is not None or anytime or any(map(any_pddl.is_pddl, instances)):
        refused = {"--published": published, "--no-alone": not alone}
        any_pddl.compare(
            shared, domain, instances, names, out, refused, plans=plans or (), anytime=anytime
        )
    study = partial(run, instances, names, plans=plans or (), published=published, alone=alone)
    comparison = shared.run(study, out)
    solved = {row.case for row in comparison.rows if row.result.valid}
    raise typer.Exit(common.OK if all(r.case in solved for r in comparison.rows) else common.FAILED)
