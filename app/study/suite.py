"""Finding the problems of a suite, each with its domain file, and the plans that others made."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath
from dairyplan.model.formats.csv_folder import tables_in
from dairyplan.validate.pddl.syntax import kind_of

MANIFEST = "experiment.json"

_OURS = (MANIFEST, "results.json")
_DAIRY_SUFFIXES = (".yaml", ".yml", ".toml", ".json", ".xlsx")
_PLAN_ENDING = re.compile(r"(?i)(?:\.pddl)?(?:\.(?:plan|soln?|txt|out|log|json|csv))?(?:\.(\d+))?$")
_PLAN_NAMES = ("plan", "sas_plan", "final")


@dataclass(frozen=True)
class Member:
    """A problem of a suite. `domain_file` is None for a dairy, or if none was found."""

    domain: str
    name: str
    path: Path
    domain_file: Path | None = None
    is_dairy: bool = False


def natural(text: str) -> tuple[object, ...]:
    """A key for the order 1, 2, 10."""
    pieces = re.split(r"([0-9]+)", text.casefold())
    return *((int(p),) if n % 2 else (0, p) for n, p in enumerate(pieces)), (0, "", text)


def find_members(roots: Sequence[StrPath]) -> list[Member]:
    """Every problem in or below the `roots`, by domain and name."""
    layout, found = _Layout(), dict[Path, tuple[tuple[Path, str], Member]]()
    for root in (Path(os.path.abspath(root)) for root in roots):  # noqa: PTH100 (keeps links)
        if not root.exists():
            raise InputError(Problem("there is no such folder.", "Check its name.", str(root)))
        own = [layout.member(path, is_dairy, root) for path, is_dairy in layout.problems(root)]
        if not own:
            fix = "A suite holds PDDL problems with their domains, or dairy instances."
            raise InputError(Problem("there is no problem in this folder.", fix, str(root)))
        found |= {member.path: (group, member) for group, member in own}
    groups: dict[tuple[Path, str], list[Member]] = defaultdict(list)
    for group, member in found.values():
        groups[group].append(member)
    titles = distinct_names([folder / part for folder, part in groups])
    members = [
        replace(member, domain=title, name=name)
        for title, own in zip(titles, groups.values(), strict=True)
        for name, member in zip(distinct_names([m.path for m in own]), own, strict=True)
    ]
    return sorted(members, key=lambda member: (natural(member.domain), natural(member.name)))


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each path's last part or, where two share that, what tells the paths apart."""
    counts = Counter(path.name for path in paths)
    shared = os.path.commonpath([path.absolute() for path in paths] or [Path()])
    return [p.name if counts[p.name] == 1 else os.path.relpath(p, shared) for p in paths]


class _Layout:
    def __init__(self) -> None:
        self._kind = cache(kind_of)
        self._domains = cache(self._domains_in)

    def problems(self, path: Path) -> Iterator[tuple[Path, bool]]:
        """Each with whether it is a dairy. Hidden folders and stored runs are passed over."""
        seen: set[str] = set()
        for top, folders, files in os.walk(path, followlinks=True):
            folder, real = Path(top), os.path.realpath(top)
            is_stored = "run.json" in files and "SHA256SUMS" in files
            is_dairy = len(tables_in(folder)) > 2
            if is_stored or is_dairy or real in seen:
                folders.clear()
                yield from [(folder, True)] * (is_dairy and not is_stored)
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if name[0] != ".")
            for name in sorted(name for name in files if name[0] not in ".~" and name not in _OURS):
                yield from self._problem(folder / name)
        if path.is_file():
            yield from self._problem(path)

    def _problem(self, path: Path) -> Iterator[tuple[Path, bool]]:
        if (suffix := path.suffix.lower()) not in _DAIRY_SUFFIXES:
            yield from [(path, False)] * (self._kind_by_name(path) == "problem")
        elif suffix == ".xlsx" or re.search(rb"(?i)sites|products", path.read_bytes()):
            yield path, True
        else:
            warn_of([f"{path} is not a dairy instance, so it was left out."])

    def _kind_by_name(self, path: Path) -> str:
        """A `.pddl` file that does not say what it is goes by its name, to fail with a reason."""
        kind = self._kind(path)[0]
        if kind or path.suffix.lower() != ".pddl":
            return kind
        return "domain" if "domain" in path.stem.lower() else "problem"

    def _domains_in(self, folder: Path) -> dict[str, Path]:
        files = sorted(folder.iterdir()) if folder.is_dir() else []
        return {file.stem.lower(): file for file in files if self._kind_by_name(file) == "domain"}

    def member(self, path: Path, is_dairy: bool, root: Path) -> tuple[tuple[Path, str], Member]:
        """With its group: a folder, and a name if that folder has several domains."""
        domain = None if is_dairy else self._domain_of(path, root)
        folder, part = path.parent, ""
        if domain is not None:
            folder = Path(os.path.commonpath([path.parent, domain.parent]))
            if len(self._domains(domain.parent)) > 1 and not re.search(r"\d", domain.stem):
                part = re.sub(r"(?i)[-_.]?domain[-_.]?", "", domain.stem)
        return (folder, part), Member("", "", path, domain, is_dairy)

    def _domain_of(self, problem: Path, root: Path) -> Path | None:
        """One of its own; else one beside it; else the nearest above it."""
        stem, here = problem.stem.lower(), problem.parent
        first, number = re.split(r"[-_.]", stem)[0], "".join(re.findall(r"\d+", stem)[-1:])
        own = [re.sub(r"instance|problem", "domain", stem)]
        for name in filter(None, (stem, first, number)):
            own += (form for s in "-_" for form in (f"{name}{s}domain", f"domain{s}{name}"))
        own.append(f"domain{number}")
        for folder in (here, here.parent / "domains", here.parent):
            if names := [
                name for name in own if name != "domain" and name in self._domains(folder)
            ]:
                return self._domains(folder)[names[0]]
        declared = self._kind(problem)[1]
        reach = len(here.parts) - len(root.parts) + 1 + root.is_file()
        for folder in (here, *here.parents[:reach]):
            domains = self._domains(folder)
            named = [stem for stem, file in domains.items() if self._kind(file)[1] == declared]
            only = list(domains) if len(domains) == 1 and folder == here else []
            for name in (*[n for n in named if n == "domain"], *named, "domain", *only):
                if name in domains:
                    return domains[name]
        return None


def find_plans(folder: StrPath, members: Sequence[Member]) -> dict[Member, Path]:
    """Each problem's plan: a file, or a folder with a plan, that is named after it.

    Where several domains have a problem of that name, the plan's path must name the domain too.
    Of numbered plans the last counts.
    """
    if not Path(folder).is_dir():
        raise InputError(Problem("there is no such folder.", "Check its name.", str(folder)))
    by_stem: dict[str, list[Member]] = defaultdict(list)
    for member in members:
        title = Path(member.domain).name
        for stem in (member.path.stem, *(f"{title}{s}{member.path.stem}" for s in "-_.")):
            by_stem[stem.lower()].append(member)
    plans: dict[Member, Path] = {}
    strays, domains = [], {Path(member.domain).name for member in members}
    files = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    for path in sorted(files, key=lambda path: (_plan_rank(path), natural(str(path)))):
        stem = _PLAN_ENDING.sub("", path.name, count=1)
        stem = _PLAN_ENDING.sub("", path.parent.name, count=1) if stem in _PLAN_NAMES else stem
        alike, parts = by_stem.get(stem.lower(), []), path.relative_to(folder).parts[:-1]
        if len(alike) > 1 or not domains.isdisjoint(parts):
            alike = [member for member in alike if set(Path(member.domain).parts) <= set(parts)]
        if len(alike) == 1 and not kind_of(path)[0]:
            plans[alike[0]] = path
        else:
            strays.append(path)
    if not plans:
        fix = "Name each plan after its problem, as in DOMAIN/PROBLEM.plan."
        raise InputError(
            Problem("no file here is a plan for one of the problems.", fix, str(folder))
        )
    if strays:
        warn_of([f"{folder}: files that belong to no problem: {len(strays)}, such as {strays[0]}."])
    return plans


def _plan_rank(path: Path) -> bool:
    """A log beside a plan is not the plan."""
    return path.suffix.lower() not in (".log", ".out", ".txt", ".json", ".csv")
