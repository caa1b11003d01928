"""The constructive planner and the genetic algorithm against known optima and bounds."""

import argparse
import contextlib
import io
import time
from collections.abc import Iterator
from pathlib import Path

import dairyplan
from dairyplan.model.instance import Instance
from dairyplan.planners.genetic.planner import Genetic
from dairyplan.planners.protocol import Job, Score
from dairyplan.planners.schedule.planner import construct

CASES = Path(__file__).parent.parent / "tests" / "cases"
BOUNDS = {
    "case-study": 25,
    "no-stock": 29,
    "reduced-fleet": 27,
    "tight-fleet": 37,
    "two-centres": 58,
    "hard-small": 59,
    "regional": 82,
}
Row = tuple[str, str, str, str, bool | None]


def load(name: str) -> Instance:
    path = CASES / f"{name}.yaml"
    return dairyplan.load(path if path.exists() else name)


def constructed(name: str, instance: Instance, bound: int | None, seconds: float) -> Row:
    start = time.process_time()
    plan = construct(instance, seconds)
    spent = time.process_time() - start
    target = f"valid in {seconds:g} s" + (f", within a day of {bound}" if bound else "")
    if plan is None:
        return name, "constructive", "no plan", target, False
    verdict = dairyplan.check_plan(instance, plan)
    met = verdict.valid and spent <= seconds and (not bound or verdict.makespan <= bound + 1)
    result = f"{verdict.makespan} days, {float(verdict.leftover):g} t left, {spent:.2f} s"
    return name, "constructive", result, target, met


def evolved(instance: Instance, seed: int, seconds: float) -> Score:
    job = Job(instance, time.monotonic() + seconds, Path(), seed=seed)
    with contextlib.redirect_stdout(io.StringIO()):
        Genetic().plan(instance, job)
    assert job.best is not None
    return job.best


def rows(seeds: int, seconds: float) -> Iterator[Row]:
    for name, bound in BOUNDS.items():
        yield constructed(name, load(name), bound, 2)
    yield constructed("400 plants, 600 products", dairyplan.synthesise(400, 600, 10), None, 60)
    study = load("case-study")
    hits = sum(evolved(study, seed, seconds)[:2] == (25, 0) for seed in range(seeds))
    result = f"25 days, 0 t left on {hits} of {seeds} seeds"
    yield "case-study", "ga, raw", result, "on every seed", hits == seeds
    for name, bound in list(BOUNDS.items())[1:]:
        best = evolved(load(name), 0, seconds)
        result = f"{best.makespan} days, {float(best.leftover):g} t left"
        yield name, "ga, raw", result, f"none (the bound is {bound})", None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50, help="GA runs on the case study")
    parser.add_argument("--seconds", type=float, default=30, help="time limit of one GA run")
    arguments = parser.parse_args()
    print("| case | planner | result | target | met |\n| --- | --- | --- | --- | --- |")
    for *cells, met in rows(arguments.seeds, arguments.seconds):
        print("|", " | ".join([*cells, {True: "yes", False: "NO", None: ""}[met]]), "|", flush=True)


if __name__ == "__main__":
    main()
