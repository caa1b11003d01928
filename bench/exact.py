"""Time whole `dairyplan solve` commands with the `milp` planner against their targets."""

import argparse
import gzip
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from commands import CASES, Run, header, saved, show, solve

from dairyplan.generator.synth import synthesise
from dairyplan.model.instance_files import load

Row = tuple[str, str, Run, bool | None]
PLAIN_KM = 19_560
"""What a plain MILP drives in `plant-month`."""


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
    run = solve("plant-month", limit=19.5)
    km = run.result["km"]
    met = run.proves(23) and km <= 1.05 * PLAIN_KM and run.within(20)
    yield "plant-month", f"23, within 5% of {PLAIN_KM:,} km, in 20 s: {km:,} km", run, met
    for seed in range(1, seeds + 1):
        run = solve(saved(synthesise(4, 6, 1, seed, ["all"]), folder))
        name = f"synth 4 x 6, all rules, seed {seed}"
        yield name, "proven in 10 s", run, run.proves() and run.within(10)


def table(rows: Iterator[Row]) -> None:
    for name, target, run, met in rows:
        result = run.result
        left = result["leftover"] and result["leftover"]["total"]
        figures = (result["makespan"], result["lower_bound"], left, result["trips"])
        show(name, target, *map(str, figures), f"{run.seconds:.2f}", run.megabytes, met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, help="the authors' published-milp.lp.gz")
    parser.add_argument("--seeds", type=int, default=3, help="synthetic networks of each kind")
    options = parser.parse_args()
    if options.baseline is not None and not options.baseline.is_file():
        parser.error(f"no such file: {options.baseline}")
    header("case", "target", "makespan", "bound", "leftover (t)", "trips", "seconds", "peak MB", "")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        table(published(options.baseline, folder))
        table(synthetic())
        table(plant_rules(folder, options.seeds))


if __name__ == "__main__":
    main()
