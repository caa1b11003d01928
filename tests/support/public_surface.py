"""What programs rely on: functions, classes, commands, flags, exit codes and JSON keys.

Run with a release's Python, this file prints that release's record for tests/compatibility.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import typer.main

import dairyplan

PLAN = """
0: (produce dairy block 20)
5: (quarantine dairy block 20)
8: (share dairy-van-1 dairy packer block 10)
8: (send dairy-van-2 dairy depot block 10)
9: (produce packer sliced 10)
10: (send packer-van-1 packer depot sliced 10)
"""
DOMAIN = """(define (domain lamp) (:requirements :durative-actions) (:predicates (lit))
  (:durative-action light :parameters () :duration (= ?duration 1)
    :condition (and) :effect (at end (lit))))"""
PRICED = """
products: {milk: {shelf_life: 5, holding_cost: 1}}
vehicle_types: {van: {capacity: {milk: 5}, cost_per_trip: 9, co2_per_km: 1}}
sites: {dairy: {produces: {milk: 5}, run_cost: {milk: 3}, fleet: {van: 1}}, shop: {}}
routes: [{from: dairy, to: shop, days: 1, km: 10}]
orders: [{site: shop, product: milk, quantity: 5, due: 3}]
"""
FILES = {
    "slow.plan": PLAN,
    "wrong.plan": PLAN.replace("5:", "7:"),
    "wrong.yaml": "products: {a: {quarantine: -1}}\nsites: {s: {}}",
    "impossible.yaml": "products: {a: {}}\nsites: {s: {demand: {a: 1}}}",
    "late.yaml": "products: {a: {}}\nsites: {s: {produces: {a: 1}}}\n"
    "orders: [{site: s, product: a, quantity: 5, due: 2}]",
    "domain.pddl": DOMAIN,
    "problem.pddl": "(define (problem dark) (:domain lamp) (:init) (:goal (lit)))",
    "lit.plan": "0: (light) [1]",
    "dark.plan": "0: (light) [2]",
    "priced.yaml": PRICED,
}
CALLS = (
    "init mine.yaml",
    "check small",
    "check wrong.yaml",
    "check impossible.yaml",
    "check late.yaml",
    "generate small --out pddl --for-plan slow.plan",
    "solve small --time-limit 20",
    "solve impossible.yaml",
    "validate small slow.plan --bound",
    "validate small wrong.plan",
    "improve small slow.plan --out better.plan",
    "compare small --planners milp --plans slow.plan --seeds 2 --jobs 1 --out study",
    "sweep small --vary sites.dairy.fleet.van=2 --out sweep",
    "replan small slow.plan --at 6 --out later.yaml",
    "run domain.pddl problem.pddl --planner tamer",
    "synth --plants 2 --products 2 --out synth.yaml",
    "planners",
    "solve priced.yaml --objective cost --within 4 --out priced.xlsx --report priced.html",
    "solve late.yaml --best-effort --out-instance moved.yaml",
    "solve priced.yaml --planner kairos --alone --encoding lots --time-limit 20",
    "tradeoff priced.yaml --objective cost --out curve",
    "generate priced.yaml --encoding lots --out lots",
    "check domain.pddl problem.pddl",
    "validate domain.pddl problem.pddl lit.plan",
    "validate domain.pddl problem.pddl dark.plan",
    "compare --domain domain.pddl problem.pddl --planners kairos --jobs 1 --out suite",
)
TYPES = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def parameters(function):
    """Each parameter's position, if it has one, and its default."""
    found = {}
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else index
        is_required = parameter.default is parameter.empty and "VAR" not in parameter.kind.name
        found[parameter.name] = f"{place}, {'required' if is_required else repr(parameter.default)}"
    return found


def classes_within(kind, seen):
    """A public class, and our classes that its fields hand out."""
    if kind.__name__ not in seen:
        seen[kind.__name__] = kind
        pending = (
            [f.type for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
        while pending:
            inner = pending.pop()
            pending += getattr(inner, "__args__", ())
            if dataclasses.is_dataclass(inner):
                classes_within(inner, seen)
    return seen


def python_surface():
    surface, classes = {}, {}
    for name in dairyplan.__all__:
        thing = getattr(dairyplan, name)
        if not inspect.isclass(thing) or dataclasses.is_dataclass(thing):
            surface[name] = parameters(thing)
        if inspect.isclass(thing):
            classes_within(thing, classes)
    for name, kind in classes.items():
        fields = (
            [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
        ours = [base for base in kind.__mro__ if base.__module__.startswith("dairyplan")]
        for member in sorted(set(fields).union(*map(vars, ours))):
            value = getattr(kind, member, None)
            if not member.startswith("_"):
                is_method = callable(value) and member not in fields
                surface[f"{name}.{member}"] = parameters(value) if is_method else {}
    return surface


def command_surface():
    surface = {}
    commands = typer.main.get_command(import_module("dairyplan.cli").app).commands
    for name, command in commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        surface[name] = {
            f"argument {arguments.index(p)}" if p in arguments else flag: (
                "required" if p.required else repr(p.default)
            )
            for p in command.params
            for flag in p.opts
        }
    return surface


def json_keys(value, path=""):
    """The type at each path. `null` says only that the key is there."""
    found = {path: TYPES.get(type(value), "null")}
    inner = value.items() if isinstance(value, dict) else ()
    if isinstance(value, list):
        inner = [("[]", item) for item in value]
    for key, item in inner:
        for deeper, kind in json_keys(item, f"{path}.{key}".lstrip(".")).items():
            found[deeper] = found.get(deeper, kind) if kind == "null" else kind
    return found


def call_surface(call, folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    command = [sys.executable, "-P", "-m", "dairyplan", *call.split(), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    # A stored run's folder is named after a checksum.
    written = {"/".join(p[:2] + p[3:] if "runs" in p else p) for p in (f.parts for f in files)}
    keys = json_keys(json.loads(done.stdout))
    return {"exit": done.returncode, "files": sorted(written - set(FILES)), "json": keys}


if __name__ == "__main__":
    record = {"python": python_surface(), "commands": command_surface(), "calls": {}}
    for call in CALLS:
        with tempfile.TemporaryDirectory() as scratch:
            record["calls"][call] = call_surface(call, Path(scratch))
    print(json.dumps(record, indent=1))
