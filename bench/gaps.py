"""How soon `milp` comes near its bound where components compete for vehicles, and at what size."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from random import Random
from time import monotonic

from commands import header, is_near, show

from dairyplan.generator.synth import synthesise
from dairyplan.model.instance import Instance
from dairyplan.planners.process.limits import usable_cores
from dairyplan.planners.registry import find_entry
from dairyplan.planners.runner import Run
from dairyplan.planners.supervised import Search


def tight(seed: int) -> Instance:
    """Three plants with two or three vehicles each, most of which must drive back."""
    instance, random = synthesise(3, 5, 2, seed), Random(seed)
    fleets = [{"truck": 1, "van": 1}, {"truck": 2, "van": 1}, {"truck": 1, "van": 2}]
    sites = {
        key: replace(site, fleet=random.choice(fleets) if site.fleet else {})
        for key, site in instance.sites.items()
    }
    routes = tuple(
        replace(route, return_days=random.choice((0, route.days, route.days, route.days)))
        for route in instance.routes
    )
    return replace(instance, name=f"tight-{seed}", sites=sites, routes=routes)


KINDS: dict[str, tuple[Callable[[int], Instance], int, float]] = {
    "tight": (tight, 20, 60),
    "40x60": (lambda seed: synthesise(40, 60, 4, seed), 20, 60),
    "40x60-rules": (lambda seed: synthesise(40, 60, 4, seed, ["all"]), 20, 60),
    "400x600": (lambda seed: synthesise(400, 600, 10, seed), 3, 60),
    "4000x5000": (lambda seed: synthesise(4000, 5000, 20, seed), 1, 300),
}
"""Each kind's networks, how many seeds of them are run, and the seconds for each."""


def criterion(kind: str, seed: int) -> bool:
    """The run is ended from outside once it meets its target, which it is not told."""
    make, _, seconds = KINDS[kind]
    instance = make(seed)
    run = Run(
        Search(instance, find_entry("milp"), monotonic(), seconds, 8192, cores=usable_cores())
    )

    def is_met(makespan: int | None, bound: int | None) -> bool:
        return is_near(makespan, bound) or (seconds > 60 and bool(makespan and bound))

    result = run.wait(lambda: is_met(run.progress().makespan, run.lower_bound))
    met = result.valid and is_met(result.makespan, result.lower_bound)
    figures = (str(result.makespan), str(result.lower_bound), f"{result.seconds:.1f}")
    show(kind, seed, *figures, round(result.peak_memory_mb or 0), met)
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", default=",".join(KINDS), help="with commas")
    parser.add_argument("--seeds", help="with commas; by default the first of each kind")
    given = parser.parse_args()
    header("kind", "seed", "makespan", "bound", "seconds", "peak MB", "target")
    lines = []
    for kind in given.kinds.split(","):
        seeds = given.seeds.split(",") if given.seeds else range(1, KINDS[kind][1] + 1)
        lines.append(
            f"{kind}: {sum(criterion(kind, int(seed)) for seed in seeds)} of {len(seeds)} met"
        )
    print("", *lines, sep="\n")


if __name__ == "__main__":
    main()
