"""Seeded networks of 3 to 6 plants, with shuffled names and with loose or tight fleets."""

import json
import re
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

import dairyplan
from dairyplan.model.instance import Instance

TUNING = tuple(f"net-{seed}" for seed in range(16))
HELD_OUT = tuple(f"net-{seed}" for seed in (*range(200, 212), *range(300, 307), 311))
PUBLISHED = ("case-study", "no-stock", "reduced-fleet")


@cache
def instance_called(name: str) -> Instance:
    """`net-N` is seed N's network. If N is odd, each plant has one truck and one van."""
    if not re.fullmatch(r"net-\d+", name):
        return dairyplan.load(name)
    seed = int(name[4:])
    instance = dairyplan.synthesise(3 + seed // 2 % 4, 4 + seed % 3, 1 + seed // 4 % 2, seed)
    if seed % 2:
        sites = instance.sites.items()
        tight = {key: replace(site, fleet=dict.fromkeys(site.fleet, 1)) for key, site in sites}
        instance = replace(instance, sites=tight)
    return shuffled(replace(instance, name=name), Random(seed))


def shuffled(instance: Instance, random: Random) -> Instance:
    """With other ids, and with its sites, products, vehicle types and routes in another order."""
    ids = [*instance.sites, *instance.products, *instance.vehicle_types]
    new = {old: "".join(random.sample("bcdfghjklmnpstvwz", 4)) for old in ids}
    with tempfile.TemporaryDirectory() as folder:
        dairyplan.save_instance(instance, path := Path(folder, "instance.json"))
        text = re.sub(r'"([^"]*)"', lambda word: f'"{new.get(word[1], word[1])}"', path.read_text())
        document = json.loads(text)
        for key in ("sites", "products", "vehicle_types"):
            document[key] = dict(sorted(document[key].items()))
        random.shuffle(document["routes"])
        path.write_text(json.dumps(document))
        return dairyplan.load(path)


@cache
def optimum(name: str, seconds: float) -> tuple[int, bool]:
    """The least makespan and True, or a lower bound on it and False."""
    result = dairyplan.solve(instance_called(name), "milp", time_limit=seconds, gap=0.5)
    return result.lower_bound or 0, result.status == "optimal"
