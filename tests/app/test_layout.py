"""The rules of docs/architecture.md."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx
import pytest

import dairyplan

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "model": set(),
    "generator": {"model", "pddl"},
    "validate": {"model"},
    "planners": {"model", "generator", "validate"},
    "report": {"model", "validate"},
}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    ours = {
        (path.name, module)
        for path in (ROOT / folder).rglob("*.py")
        for module in imported_modules(path)
        if module.startswith("dairyplan.") and not module.endswith(".__version__")
    }
    allowed = MAY_IMPORT[folder] | {folder}
    assert ours
    assert {(name, module) for name, module in ours if module.split(".")[1] not in allowed} == set()


def source_modules():
    """Each module's path, by its name."""
    folders = {"app": ["dairyplan"]} | {folder: ["dairyplan", folder] for folder in MAY_IMPORT}
    return {
        ".".join([*package, *path.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(
            ".__init__"
        ): path
        for folder, package in folders.items()
        for path in (ROOT / folder).rglob("*.py")
    }


def import_graph():
    """Every import counts, also inside a function. The package's own lazy names are its top."""
    modules = source_modules()
    graph = networkx.DiGraph()
    for name, path in modules.items():
        for imported in imported_modules(path):
            target = imported if imported in modules else imported.rpartition(".")[0]
            if target in modules and target not in (name, "dairyplan"):
                graph.add_edge(name, target)
    return graph


def test_no_module_imports_itself_in_a_circle():
    graph = import_graph()
    assert graph.has_edge("dairyplan.model.instance_files", "dairyplan.model.formats.csv_folder")
    assert [sorted(c) for c in networkx.strongly_connected_components(graph) if len(c) > 1] == []


def test_the_validator_shares_nothing_with_the_planners_network():
    graph = import_graph()
    checking = [name for name in graph if name.startswith("dairyplan.validate")]
    reached = set().union(*(networkx.descendants(graph, name) for name in checking))
    assert "dairyplan.model.instance" in reached
    assert {name for name in reached if name.startswith("dairyplan.model.network")} == set()


def test_every_folder_is_packaged():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    setuptools = project["tool"]["setuptools"]
    folders = {
        ".".join((package, *path.parent.relative_to(ROOT / folder).parts))
        for package, folder in setuptools["package-dir"].items()
        for path in (ROOT / folder).rglob("*.*")
        if "__pycache__" not in path.parts
    }
    assert folders == set(setuptools["packages"])
    assert project["project"]["version"] == dairyplan.__version__


def test_every_public_name_is_a_function_or_a_class():
    assert [name for name in dairyplan.__all__ if not callable(getattr(dairyplan, name))] == []


@pytest.mark.parametrize("arguments", [["--help"], ["validate", "small", "-"]])
def test_checking_a_plan_loads_no_solver(arguments):
    command = [sys.executable, "-P", "-X", "importtime", "-m", "dairyplan", *arguments]
    done = subprocess.run(
        command, input="0: (produce dairy block 1)", capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"highspy", "unified_planning", "deap", "matplotlib", "openpyxl", "dask"}
