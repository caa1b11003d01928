"""What `improve` gains on each planner's first plans for the competitions' problems."""

import argparse
import tempfile
import warnings
from decimal import Decimal
from pathlib import Path
from statistics import mean

from commands import header, show

import dairyplan
from dairyplan.validate.pddl.plans import timeline_text
from dairyplan.validate.pddl.result import PddlResult

GAP = Decimal("0.01")


def end_to_end(plan: PddlResult) -> str:
    steps, clock = [], Decimal(0)
    for step in plan.actions:
        steps.append(step._replace(start=clock))
        clock += (step.duration or 0) + GAP
    return timeline_text(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, help="the --out folder of `make bench-competition`")
    parser.add_argument("--time-limit", type=float, default=3, help="seconds for each plan")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # Those on the competitions' files.
    header("planner", "plans", "improved", "mean gain", "valid end to end", "as short again")
    for planner, problems in dairyplan.read_experiment(arguments.runs).columns.items():
        solved = [run for runs in problems.values() for run in runs if run.valid]
        recovered = []
        for run in solved:
            files = [arguments.runs / run.folder / f"{name}.pddl" for name in ("domain", "problem")]
            own = run.result.raw or run.result
            with tempfile.NamedTemporaryFile("w", suffix=".plan") as file:
                print(end_to_end(own), file=file, flush=True)
                again = dairyplan.improve_pddl(*files, file.name, time_limit=arguments.time_limit)
            if again.valid:
                # Planners leave gaps of different sizes between steps.
                slack = 0.001 * len(own.actions)
                recovered.append(run.sign * (again.value - own.value) <= slack)
        gains = [run.gain or 0 for run in solved]
        better, gain = sum(gain > 0.001 for gain in gains), f"{mean(gains or [0]):.1%}"
        show(planner, len(solved), better, gain, len(recovered), sum(recovered))


if __name__ == "__main__":
    main()
