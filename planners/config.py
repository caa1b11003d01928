"""Planners of the user's own, from a TOML file."""

import json
import os
import re
import shlex
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dairyplan.model.errors import InputError, Problem, nearest
from dairyplan.model.files import read_text

_KEYS = ("command", "class", "planner", "options", "patterns", "version", "licence")


@dataclass(frozen=True)
class OwnPlanner:
    """A command line, a class in a module or a `.py` file, or another planner with options."""

    name: str
    config: Path
    command: tuple[str, ...] = ()
    module: str = ""
    class_name: str = ""
    version: str = ""
    licence: str = ""
    planner: str = ""
    options: dict[str, str] = field(default_factory=dict)
    patterns: dict[str, str] = field(default_factory=dict)
    """By attribute, a regular expression whose one group is its value in the command's log."""


def config_path() -> Path | None:
    """The working folder is not searched: a config file names programs that will be run."""
    if named := os.environ.get("DAIRYPLAN_CONFIG"):
        return Path(named).expanduser().absolute()
    home = os.environ.get("XDG_CONFIG_HOME") or "~/.config"
    usual = Path(os.path.expanduser(home), "dairyplan", "config.toml")  # noqa: PTH111 (never raises)
    return usual if usual.is_file() else None


def own_planners(taken: frozenset[str]) -> list[OwnPlanner]:
    """The planners in the user's config file. Their names may not be among `taken`."""
    if (path := config_path()) is None:
        return []
    import tomllib

    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        fix = "Mend the TOML; text goes in quotes."
        raise InputError(Problem(f"{error}.", fix, str(path))) from None
    tables = document.pop("planners", {})
    if document or not isinstance(tables, dict):
        fix = "Start each planner with a line such as [planners.mine]."
        place = next(iter(document), "planners")
        raise InputError(Problem("this is not a planner.", fix, str(path), place=place))
    problems = [
        Problem(message, fix, str(path), place=f"planners.{name}")
        for name, table in tables.items()
        for message, fix in _faults(name, table, taken)
    ]
    if problems:
        raise InputError(*problems)
    return [_planner(name.lower(), table, path) for name, table in tables.items()]


def _faults(name: str, table: Any, taken: frozenset[str]) -> list[tuple[str, str]]:
    if not isinstance(table, dict):
        return [("this is not a table.", f"Write [planners.{name}] and put its keys below.")]
    faults = [
        (f"unknown key {key!r}.", f"Did you mean {nearest(key, _KEYS) or ', '.join(_KEYS)}?")
        for key in table
        if key not in _KEYS
    ]
    if name.lower() in taken:
        faults.append(("a built-in planner has this name.", "Choose another."))
    for key, partner in (("options", "planner"), ("patterns", "command")):
        if key in table and (partner not in table or not isinstance(table[key], dict)):
            fix = f'Write {key} = {{ name = "..." }}, beside `{partner}`.'
            return [*faults, (f"`{key}` must be a table, and goes with `{partner}`.", fix)]
    for key, pattern in table.get("patterns", {}).items():
        if not _has_one_group(pattern):
            fix = r"Put the number in brackets, as in 'States evaluated: (\d+)'."
            faults.append((f"the pattern {key!r} is no regular expression with one group.", fix))
    if sum(key in table for key in ("command", "class", "planner")) != 1:
        faults.append(("it needs either `command` or `class`, or `planner`.", "Give exactly one."))
    elif "class" in table and not all(str(table["class"]).rpartition(":")):
        faults.append(("`class` names no class.", 'Write "file.py:Class" or "module:Class".'))
    elif "command" in table and not _words(table["command"]):
        fix = 'Write a list of words, such as ["popf", "{domain}", "{problem}"].'
        faults.append(("`command` is not a command line.", fix))
    return faults


def _has_one_group(pattern: Any) -> bool:
    try:
        return re.compile(pattern).groups == 1
    except (re.error, TypeError):
        return False


def _words(command: object) -> list[str]:
    if isinstance(command, list) and all(isinstance(word, str) for word in command):
        return command
    try:
        return shlex.split(command) if isinstance(command, str) else []
    except ValueError:
        return []


def _planner(name: str, table: dict[str, Any], path: Path) -> OwnPlanner:
    def located(word: str) -> str:
        # Planners run in a scratch folder, so files beside the config file need their full path.
        beside = path.parent / (Path.home() / word[2:] if word.startswith("~/") else word)
        return str(beside) if os.path.isfile(beside) else word  # noqa: PTH113 (never raises)

    command = [located(word) for word in _words(table.get("command"))]
    if command and (program := shutil.which(command[0])):
        command[0] = str(Path(program).absolute())
    module, _, class_name = str(table.get("class", "")).rpartition(":")
    version, licence = (str(table.get(key, "")) for key in ("version", "licence"))
    module = located(module) if module.endswith(".py") else module
    given = table.get("options", {}).items()
    options = {key: v if isinstance(v, str) else json.dumps(v, default=str) for key, v in given}
    more = str(table.get("planner", "")).lower(), options, table.get("patterns", {})
    return OwnPlanner(name, path, tuple(command), module, class_name, version, licence, *more)
