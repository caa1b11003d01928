"""Published lot-sizing problems: `milp` beside the textbook facility-location model in HiGHS."""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import highspy
from commands import header, show, solve

import dairyplan
from dairyplan.model.instance import Instance

SECONDS = 30
OPTIMA = {"pigment15a": 1195, "pigment20b": 2101, "pigment30a": 1119, "PSP_100_1": 10088}
"""As published with CSPLib problem 58."""


def textbook(instance: Instance) -> tuple[float, bool, float]:
    """The cost, whether it is proven to 0.01%, and the seconds. For one line without changeovers.

    Each order has a share from each earlier day, which is at most that day's setup.
    """
    started = time.perf_counter()
    ((line,),) = (site.lines.values() for site in instance.sites.values())
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    highs.setOptionValue("time_limit", float(SECONDS))
    setups, hours = {}, defaultdict(list)
    for day in range(max(order.due for order in instance.orders)):
        for name, making in line.makes.items():
            setups[name, day] = highs.addBinary(float(making.setup_cost))
            hours[day].append(float(making.setup_hours) * setups[name, day])
    for order in instance.orders:
        tonnes, rate = float(order.quantity), float(line.makes[order.product].rate)
        holding = tonnes * float(instance.products[order.product].holding_cost or 0)
        shares = [highs.addVariable(obj=holding * (order.due - 1 - d)) for d in range(order.due)]
        highs.addConstr(highs.qsum(shares) == 1)
        for day, share in enumerate(shares):
            highs.addConstr(share <= setups[order.product, day])
            hours[day].append(tonnes / rate * share)
    for terms in hours.values():
        highs.addConstr(highs.qsum(terms) <= float(line.most_hours))
    highs.run()
    is_proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue(), is_proven, time.perf_counter() - started


def row(path: Path) -> None:
    instance, run = dairyplan.load(path), solve(path, limit=SECONDS)
    value, bound = (run.result["objective"][key] or float("inf") for key in ("value", "bound"))
    ours = (f"{value:,.1f}", f"{bound:,.1f}", f"{run.seconds:.1f}")
    if any(line.changeovers for site in instance.sites.values() for line in site.lines.values()):
        best, share = OPTIMA.get(path.stem, bound), 0 if path.stem.startswith("pigment") else 0.02
        target = f"within {share:.0%} of the optimum" if share else "the optimum"
        show(path.stem, *ours, f"{best:,.0f}", target, value <= best * (1 + share) + 1e-6)
        return
    theirs, is_proven, seconds = textbook(instance)
    baseline = f"{theirs:,.1f}, {'proven' if is_proven else 'open'} after {seconds:.1f} s"
    target = "within 0.2% of it" if is_proven else "ahead of it"
    show(path.stem, *ours, baseline, target, value <= theirs * (1.002 if is_proven else 1) + 1e-6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the problems as instances")
    paths = sorted(parser.parse_args().folder.glob("*.yaml"))
    if not paths:
        parser.error("that folder has no .yaml instances")
    header("problem", "cost", "bound", "seconds", "optimum or textbook model", "target", "")
    for path in paths:
        row(path)


if __name__ == "__main__":
    main()
