"""The rules of docs/architecture.md."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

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
