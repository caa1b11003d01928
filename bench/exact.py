"""Time whole `dairyplan solve` commands with the `milp` planner against their targets."""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dairyplan.generator.synth import synthesise
from dairyplan.model.instance import Instance
from dairyplan.model.instance_files import load, save_instance

CASES = Path(__file__).resolve().parent.parent / "tests" / "cases"
COMMAND = Path(sys.executable).with_name("dairyplan")
# An installed package has its bytecode, so compiling is not part of a command's time.
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}

Row = tuple[str, str, "Run", bool | None]


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]
    seconds: float

    def proves(self, makespan: int | None = None) -> bool:
        return self.result["status"] == "optimal" and makespan in (None, self.result["makespan"])

    @property
    def is_clean(self) -> bool:
        return bool(self.result["valid"]) and self.result["leftover"]["total"] == 0

    @property
    def is_close(self) -> bool:
        result = self.result
        return bool(result["valid"]) and result["gap"] <= max(1, 0.02 * result["lower_bound"])

    def within(self, seconds: float, megabytes: float = float("inf")) -> bool:
        return self.seconds <= seconds and (self.result["peak_memory_mb"] or 0) <= megabytes


def solve(instance: str | Path, limit: float = 60, megabytes: int = 2048, repeats: int = 1) -> Run:
    """The median of `repeats` commands."""
    limits = ["--time-limit", str(limit), "--memory-limit", str(megabytes)]
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        done = subprocess.run(
            [COMMAND, "solve", instance, "--json", *limits],
            capture_output=True,
            env=ENVIRONMENT,
            timeout=limit + 60,
        )
        if not done.stdout:
            sys.exit(done.stderr.decode())
        runs.append(Run(json.loads(done.stdout), time.perf_counter() - started))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def baseline_seconds(path: Path, folder: Path) -> float:
    """How long the same HiGHS, with its own settings, takes on the authors' model."""
    import highspy

    model = folder / "baseline.lp"
    data = path.read_bytes()
    model.write_bytes(gzip.decompress(data) if path.suffix == ".gz" else data)
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", 600.0)
    started = time.perf_counter()
    highs.readModel(str(model))
    highs.run()
    return time.perf_counter() - started


def saved(instance: Instance, folder: Path) -> Path:
    path = folder / f"{instance.name}.json"
    save_instance(instance, path)
    return path


def published(baseline: Path | None, folder: Path) -> Iterator[Row]:
    for name, makespan in (("case-study", 25), ("no-stock", 29), ("reduced-fleet", 27)):
        run = solve(name, repeats=3)
        yield name, f"{makespan}, proven, nothing left", run, run.proves(makespan) and run.is_clean
    theirs = None if baseline is None else baseline_seconds(baseline, folder)
    run = solve("case-study", repeats=7)
    target = "100 times faster than the authors' MILP"
    if theirs is None:
        yield "case-study", f"{target} (needs --baseline)", run, None
    else:
        ratio = theirs / run.seconds
        yield "case-study", f"{target}: {theirs:.1f} s, {ratio:.0f} times", run, ratio >= 100


def synthetic() -> Iterator[Row]:
    for name, makespan in (("tight-fleet", 37), ("two-centres", 58)):
        run = solve(CASES / f"{name}.yaml")
        yield name, f"{makespan}, proven, in 5 s", run, run.proves(makespan) and run.within(5)
    for name in ("hard-small", "regional"):
        yield close(name, CASES / f"{name}.yaml")
        run = solve(CASES / f"{name}.yaml", limit=4.5)
        yield name, "a first plan in 5 s", run, run.result["valid"] and run.within(5)


def close(name: str, path: Path) -> Row:
    run = solve(path)
    target = "within a day or 2% of the bound, in 60 s and 2 GB"
    return name, target, run, run.is_close and run.within(60, 2048)


def plant_rules(folder: Path, seeds: int) -> Iterator[Row]:
    study = load("case-study")
    fresh = {key: replace(product, max_wait=7) for key, product in study.products.items()}
    run = solve(saved(replace(study, name="max-wait-7", products=fresh), folder))
    yield "case-study, max_wait 7", "day 26, as the authors found", run, run.proves(25)
    cases: dict[str, str | Path] = {"plant-month": "plant-month"}
    for seed in range(1, seeds + 1):
        instance = synthesise(4, 6, 1, seed, ["all"])
        cases[f"synth 4 x 6, all rules, seed {seed}"] = saved(instance, folder)
    for name, source in cases.items():
        run = solve(source)
        yield name, "proven in 10 s", run, run.proves() and run.within(10)


def large(folder: Path, seeds: int) -> Iterator[Row]:
    for seed in range(1, seeds + 1):
        yield close(f"synth 40 x 60, seed {seed}", saved(synthesise(40, 60, 4, seed), folder))
    run = solve(saved(synthesise(400, 600, 10, 1), folder), limit=295, megabytes=8192)
    met = run.result["valid"] and run.result["lower_bound"] and run.within(300, 8192)
    yield "synth 400 x 600", "a plan and a bound in 5 minutes and 8 GB", run, bool(met)


def show(rows: Iterator[Row]) -> None:
    for name, target, run, met in rows:
        result = run.result
        cells = [
            name,
            target,
            result["makespan"],
            result["lower_bound"],
            result["leftover"] and result["leftover"]["total"],
            result["trips"],
            f"{run.seconds:.2f}",
            f"{result['peak_memory_mb'] or 0:.0f}",
            {True: "yes", False: "no", None: "not run"}[met],
        ]
        print("|", " | ".join("" if cell is None else str(cell) for cell in cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, help="the authors' published-milp.lp.gz")
    parser.add_argument("--seeds", type=int, default=3, help="synthetic networks of each kind")
    parser.add_argument("--quick", action="store_true", help="leave out the large networks")
    options = parser.parse_args()
    if options.baseline is not None and not options.baseline.is_file():
        parser.error(f"no such file: {options.baseline}")
    print("| case | target | makespan | bound | leftover (t) | trips | seconds | peak MB | met |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        show(published(options.baseline, folder))
        show(synthetic())
        show(plant_rules(folder, options.seeds))
        if not options.quick:
            show(large(folder, options.seeds))


if __name__ == "__main__":
    main()
