"""What each operator of `milp`'s search is worth: the same runs with that one left out."""

import argparse
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from random import Random
from statistics import mean
from time import monotonic

from commands import CASES, header, show
from gaps import tight

import dairyplan
from dairyplan.model.instance import Changeover, Instance, Line, Making, Order, Product, Site
from dairyplan.planners.goal import Goal
from dairyplan.planners.process.limits import usable_cores
from dairyplan.planners.registry import find_entry
from dairyplan.planners.runner import Run
from dairyplan.planners.supervised import Search
from dairyplan.validate.result import Result


def discrete(seed: int) -> Instance:
    """One line that makes one lot a day of eight products, for 60 days."""
    random, names, one = Random(seed), "abcdefgh", Decimal(1)
    changeovers = (
        Changeover(a, b, cost=Decimal(random.randint(100, 200)))
        for a in names
        for b in names
        if a != b
    )
    line = Line(
        "line", dict.fromkeys(names, Making(one, batch=one)), one, changeovers=tuple(changeovers)
    )
    dues = sorted(min(60, day + random.randint(0, 6)) for day in random.sample(range(1, 61), 54))
    return Instance(
        f"discrete-{seed}",
        {name: Product(name, holding_cost=Decimal(10)) for name in names},
        {},
        {"plant": Site("plant", lines={"line": line})},
        orders=tuple(Order("plant", random.choice(names), one, due) for due in dues),
        objective="cost",
    )


def varied(name: str, seed: int) -> Instance:
    """An instance with each order up to a quarter smaller."""
    instance, random = dairyplan.load(name), Random(seed)
    orders = (
        replace(o, quantity=round(o.quantity * random.randint(75, 100) / 100, 1))
        for o in instance.orders
    )
    return replace(instance, name=f"{instance.name}-{seed}", orders=tuple(orders))


def priced(seed: int) -> Instance:
    return replace(dairyplan.synthesise(8, 12, 2, seed, ["costs"]), objective="cost")


KINDS: dict[str, tuple[Callable[[int], Instance], ...]] = {
    "makespan": (
        tight,
        lambda seed: dairyplan.synthesise(40, 60, 4, seed),
        lambda seed: dairyplan.synthesise(12, 18, 2, seed, ["all"]),
        lambda seed: dairyplan.synthesise(5, 7, 2, seed, ["everything"]),
    ),
    "cost": (
        lambda seed: varied(str(CASES / "town-dairy.yaml"), seed),
        lambda seed: varied("fresh-dairy", seed),
        discrete,
        priced,
    ),
}
"""The search was not tuned on these with the seeds from 101 up."""


def run(instance: Instance, seconds: float, without: str) -> Result:
    """On one core. Its seconds are those until the makespan is proven, where that is the aim."""
    start, proven = monotonic(), list[float]()
    options, goal = {"without": without}, Goal.of(instance)
    search = Search(
        instance, find_entry("milp"), start, seconds, 4096, cores=1, goal=goal, options=options
    )
    running = Run(search)

    def is_over() -> bool:
        now = running.progress()
        if instance.objective == "makespan" and now.makespan and now.makespan == now.lower_bound:
            proven.append(monotonic() - start)
        # A whole run goes on, for only its end gives all the statistics.
        return bool(proven and without)

    result = running.wait(is_over)
    return replace(result, seconds=min([*proven, result.seconds]))


def gap(result: Result) -> float:
    """The share of the value that is above the bound; all of it without a plan."""
    aim = result.objective
    return 1.0 if aim is None or not aim.value else 1 - float((aim.bound or 0) / aim.value)


def table(kind: str, seeds: list[int], seconds: float) -> None:
    instances = [make(seed) for make in KINDS[kind] for seed in seeds]
    with ThreadPoolExecutor(usable_cores()) as pool:
        whole = list(pool.map(lambda instance: run(instance, seconds, ""), instances))
        show(kind, "nothing", "", f"{mean(map(gap, whole)):.1%}", "", "")
        # An operator that gained nothing in a run can only have cost it time.
        useful = [{s.name for s in result.statistics if s.gains or s.bounds} for result in whole]
        for name in dict.fromkeys(s.name for result in whole for s in result.statistics):
            own = [number for number, names in enumerate(useful) if name in names]
            again = pool.map(
                run, (instances[n] for n in own), [seconds] * len(own), [name] * len(own)
            )
            results = dict(enumerate(whole)) | dict(zip(own, again, strict=True))
            worst = max((gap(results[n]) - gap(whole[n]) for n in own), default=0)
            longer = sum(results[n].seconds - whole[n].seconds for n in own)
            show(
                kind,
                name,
                len(own),
                f"{mean(map(gap, results.values())):.1%}",
                f"{worst:+.1%}",
                f"{longer:+.0f}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", default=",".join(KINDS), help="with commas")
    parser.add_argument("--seeds", default="101,102", help="with commas")
    parser.add_argument("--seconds", type=float, default=10)
    given = parser.parse_args()
    header(
        "objective", "without", "runs that it helped", "mean gap", "worst change", "more seconds"
    )
    for kind in given.kinds.split(","):
        table(kind, [int(seed) for seed in given.seeds.split(",")], given.seconds)


if __name__ == "__main__":
    main()
