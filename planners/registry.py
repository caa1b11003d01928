"""Every planner by name: whether it is there, and how to make one. Imports none of them."""

import hashlib
import shutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from dairyplan.model.errors import InputError, Problem, nearest
from dairyplan.planners.config import OwnPlanner, own_planners
from dairyplan.planners.protocol import Planner

if TYPE_CHECKING:
    from dairyplan.planners.engines.protocol import Engine

PORTFOLIO = "portfolio"


@dataclass(frozen=True)
class PlannerInfo:
    name: str
    installed: bool
    version: str | None
    licence: str
    description: str
    how_to_get: str

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Entry:
    """One planner. `make` gives an `Engine` if it reads PDDL and a `Planner` if not."""

    name: str
    make: Callable[[], object]
    reads_pddl: bool = False
    is_exact: bool = False
    """It proves its own bound and polishes its own plan, so neither is done for it."""
    description: str = ""
    licence: str = ""
    how_to_get: str = ""
    is_installed: Callable[[], bool] = field(default=partial(bool, True))
    version: Callable[[], str | None] = field(default=partial(str, ""))

    def info(self) -> PlannerInfo:
        installed = self.is_installed()
        version = (self.version() or None) if installed else None
        how = self.how_to_get
        if self.name == "optic":
            how = _call("engines.optic", "how_to_get_optic")
        return PlannerInfo(self.name, installed, version, self.licence, self.description, how)

    def absence(self) -> str:
        return f"{self.name} is not installed. {self.info().how_to_get}"


def _call(module: str, name: str, *arguments: object) -> Any:
    return getattr(import_module(f"dairyplan.planners.{module}"), name)(*arguments)


def _has_module(*names: str) -> bool:
    try:
        return all(find_spec(name) is not None for name in names)
    except (ImportError, ValueError):
        return False


def _finds(module: str, finder: str) -> bool:
    return _call(module, finder) is not None


def _package_version(package: str) -> str | None:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return None


def _fingerprint(*parts: str) -> str:
    """Stands in for the version of a program that states none: it changes when the files do."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(Path(part).read_bytes() if Path(part[:4000]).is_file() else part.encode())
    return f"sha256 {digest.hexdigest()[:12]}"


def _optic_version() -> str:
    return _fingerprint(str(_call("engines.optic", "find_optic")))


def _packaged(
    name: str,
    factory: str,
    package: str,
    description: str,
    licence: str,
    *,
    extra: str = "",
    reads_pddl: bool = False,
    is_exact: bool = False,
    is_installed: Callable[[], bool] | None = None,
) -> Entry:
    module, _, maker = factory.rpartition(".")
    return Entry(
        name,
        partial(_call, module, maker),
        reads_pddl,
        is_exact,
        description,
        licence,
        f'pip install ".[{extra}]"' if extra else "Installed with dairyplan.",
        is_installed or partial(_has_module, package.replace("-", "_")),
        partial(_package_version, package),
    )


_BUILT_IN = (
    _packaged("milp", "exact.planner.Milp", "highspy", "Exact, on HiGHS", "MIT", is_exact=True),
    _packaged(
        "ga", "genetic.planner.Genetic", "deap", "Genetic algorithm, on DEAP", "LGPL-3.0 (DEAP)"
    ),
    _packaged(
        "kairos",
        "engines.kairos.Kairos",
        "kairos-planner",
        "Temporal PDDL, anytime forward search",
        "Apache-2.0",
        reads_pddl=True,
        is_installed=partial(_has_module, "kairos"),
    ),
    Entry(
        "optic",
        partial(_call, "engines.optic", "Optic"),
        reads_pddl=True,
        description="Temporal PDDL, forward search",
        licence="GPL-2.0-or-later",
        is_installed=partial(_finds, "engines.optic", "find_optic"),
        version=_optic_version,
    ),
    Entry(
        "tamer",
        partial(_call, "engines.tamer", "Tamer"),
        reads_pddl=True,
        description="Temporal PDDL, forward search",
        licence="Free For Educational Use (pytamer)",
        how_to_get="pip install up-tamer. It needs pytamer, which has no wheel for some systems, "
        "such as Python 3.14 and ARM Linux.",
        is_installed=partial(_has_module, "up_tamer", "pytamer"),
        version=partial(_package_version, "up-tamer"),
    ),
    _packaged(
        "lpg",
        "engines.lpg.Lpg",
        "up-lpg",
        "Temporal PDDL, local search",
        "Apache-2.0 (up-lpg); LPG itself states none",
        reads_pddl=True,
        extra="lpg",
        is_installed=partial(_finds, "engines.lpg", "find_lpg"),
    ),
    _packaged(
        "aries",
        "engines.aries.Aries",
        "up-aries",
        "Temporal PDDL, constraint solving",
        "MIT",
        reads_pddl=True,
        extra="aries",
    ),
    Entry(
        PORTFOLIO,
        object,
        description="The installed planners side by side",
        licence="those of its members",
        how_to_get="Installed with dairyplan.",
        version=partial(_package_version, "dairyplan"),
    ),
)


def _load_class(module: str, name: str) -> object:
    spec = spec_from_file_location("own_planner", module) if module.endswith(".py") else None
    if spec is None or spec.loader is None:
        return getattr(import_module(module), name)()
    sys.path.append(str(Path(module).parent))
    sys.modules[spec.name] = loaded = module_from_spec(spec)
    spec.loader.exec_module(loaded)
    return getattr(loaded, name)()


def _own_is_installed(own: OwnPlanner) -> bool:
    if own.command:
        return shutil.which(own.command[0]) is not None
    return Path(own.module).is_file() if own.module.endswith(".py") else _has_module(own.module)


def _own_version(own: OwnPlanner) -> str:
    parts = (*own.command, own.module, own.class_name, *map("=".join, own.patterns.items()))
    return f"{own.version} {_fingerprint(*parts)}".strip()


def _own_entry(own: OwnPlanner) -> Entry:
    command = partial(_call, "engines.command", "Command", own.command, own.patterns)
    return Entry(
        own.name,
        command if own.command else partial(_load_class, own.module, own.class_name),
        reads_pddl=bool(own.command),
        description="Your own",
        licence=own.licence,
        how_to_get=f"{own.config} names {own.module or own.command[0]}, which must exist.",
        is_installed=partial(_own_is_installed, own),
        version=partial(_own_version, own),
    )


def _unified_entries(taken: Mapping[str, Entry]) -> dict[str, Entry]:
    return {
        name.lower(): Entry(
            name,
            partial(_call, "engines.unified", "UnifiedEngine", name),
            reads_pddl=True,
            description="A Unified Planning engine",
            version=partial(_package_version, "unified-planning"),
        )
        for name in _call("engines.unified", "installed_engines")
        # Those that only vary a planner of ours, like lpg-anytime, are left to that one.
        if name.partition("-")[0] not in taken
    }


def known_entries() -> dict[str, Entry]:
    """The built-in planners and the user's own, which are quick to list."""
    entries = {entry.name: entry for entry in _BUILT_IN}
    owns = own_planners(frozenset(entries))
    return entries | {own.name: _own_entry(own) for own in owns if not own.planner}


def all_entries() -> list[Entry]:
    from pkgutil import iter_modules

    entries = known_entries()
    # Asking Unified Planning takes seconds, so ask only if a package of another engine is there.
    packages = {module.name[3:] for module in iter_modules() if module.name.startswith("up_")}
    if packages - {*entries, "test_cases"}:
        entries |= _unified_entries(entries)
    return list(entries.values())


def find_entry(name: str) -> Entry:
    entries = known_entries()
    if name.lower() not in entries:
        entries = _unified_entries({}) | entries
    if name.lower() in entries:
        return entries[name.lower()]
    close = nearest(name, entries)
    fix = f"Did you mean {close}? " if close else ""
    fix += "`dairyplan planners` lists them all."
    raise InputError(Problem(f"no planner is called {name!r}.", fix))


def options_for(planner: str, options: Mapping[str, object]) -> dict[str, str]:
    """A planner's share of `options`: a key written `ga.population` is for that planner alone."""
    if planner == PORTFOLIO:
        return {key: str(value) for key, value in options.items()}
    shared = {key: str(value) for key, value in options.items() if "." not in key}
    scoped = ((*key.partition("."), value) for key, value in options.items())
    own = {key: str(value) for name, _, key, value in scoped if key and name.lower() == planner}
    return shared | own


def make_planner(entry: Entry) -> Planner:
    if not entry.reads_pddl:
        return cast(Planner, entry.make())
    from dairyplan.planners.strategy.planner import TemporalPlanner

    return TemporalPlanner(entry.name, cast("Engine", entry.make()))
