"""Finished runs on disk: a folder of plain files each, complete or not there at all."""

import hashlib
import json
import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath
from dairyplan.model.instance import Instance
from dairyplan.model.instance_files import load, save_instance
from dairyplan.model.plan import Plan, Unreadable
from dairyplan.model.plan_files import plan_text
from dairyplan.model.quantity import plain
from dairyplan.model.text import file_stem
from dairyplan.study.task import INSTANCE_FILE, FinishedTask, StudyTask
from dairyplan.validate.check import check_plan
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.result import PddlResult
from dairyplan.validate.pddl.verdict import Change, PddlVerdict
from dairyplan.validate.reading.reader import parse_plan
from dairyplan.validate.reading.timeline import parse_timeline
from dairyplan.validate.result import (
    REPAIRED,
    Alone,
    Attained,
    Late,
    OperatorStatistics,
    Raw,
    Result,
)
from dairyplan.validate.verdict import Violation

FORMAT = 1

_RECORD, _SUMS, _INSTANCE, _LOG = "run.json", "SHA256SUMS", INSTANCE_FILE, "log.txt"
_PLAN, _RAW_PLAN = "final.plan", "raw.plan"
_DRAFT = ".draft-"


@dataclass(frozen=True)
class StoredRun:
    """A whole run on disk. Its plans are read only when they are asked for."""

    folder: Path
    figures: dict[str, Any]
    """The result as JSON."""
    inputs: dict[str, Any]

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        """Raises `InputError` if the run is missing or damaged."""
        record, _ = _open(folder)
        return cls(folder, record["result"], record["inputs"])

    def load(self, instance: Instance | None = None) -> Any:
        """The `Result`, with its plan checked anew, or the `PddlResult`."""
        record, files = _open(self.folder)
        if _INSTANCE not in files:
            return _pddl_result(record, files)
        return _result(record, files, instance or load(self.folder / _INSTANCE))


class RunStore:
    """The `runs` folder of an output folder, for runs on dairies and on PDDL files."""

    def __init__(self, out: Path) -> None:
        self._out = out
        (out / "runs").mkdir(parents=True, exist_ok=True)
        self._clear_drafts()

    def folder(self, task: Any) -> str:
        """Where a task's run is kept, from the output folder."""
        return f"runs/{task.case.stem}-{file_stem(task.planner)}-seed{task.seed}-{task.key[:12]}"

    def look_up(self, task: Any) -> StoredRun | FinishedTask | None:
        """The stored run, unless it is missing or damaged. A dairy's plan is checked anew."""
        with suppress(InputError, LookupError, TypeError, ValueError, ArithmeticError):
            stored = StoredRun.open(self._out / self.folder(task))
            if stored.inputs == task.inputs:
                is_dairy = isinstance(task, StudyTask)
                return FinishedTask(stored.load(task.case.instance)) if is_dairy else stored
        return None

    def find(self, task: Any) -> Any:
        """The stored result, if there is one."""
        return (found := self.look_up(task)) and found.load()

    def save(self, task: Any, finished: FinishedTask) -> None:
        target = self._out / self.folder(task)
        draft = Path(tempfile.mkdtemp(prefix=f"{_DRAFT}{os.getpid()}-", dir=target.parent))
        try:
            _write(draft / "new", task, finished)
            if os.path.lexists(target):
                target.rename(draft / "old")
            (draft / "new").rename(target)
        except OSError:
            # Another command may have stored the same run at the same moment.
            if self.find(task) is None:
                raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _clear_drafts(self) -> None:
        import psutil

        for draft in (self._out / "runs").glob(f"{_DRAFT}*"):
            owner = draft.name.removeprefix(_DRAFT).partition("-")[0]
            if owner.isdecimal() and not psutil.pid_exists(int(owner)):
                shutil.rmtree(draft, ignore_errors=True)


def read_run(folder: StrPath) -> Result:
    """Open one stored run on a dairy. Its plan is checked anew.

    Args:
        folder: One of those in `runs`, in the output folder of `compare` or `sweep`.
    """
    record, files = _open(Path(folder))
    if _INSTANCE not in files:
        fix = "Its files are plain: judge final.plan with `validate_pddl`."
        raise InputError(Problem("this is a run on PDDL files, not on a dairy.", fix, str(folder)))
    return _result(record, files, load(Path(folder) / _INSTANCE))


def _write(folder: Path, task: Any, finished: FinishedTask) -> None:
    """A run's files, its record, and the checksums of all."""
    result = finished.result
    record = {
        "format": FORMAT,
        "inputs": task.inputs,
        "configuration": task.column or task.planner,
        "command": task.command(finished.machine["cores_for_run"]),
        "machine": finished.machine,
        "result": finished.figures,
    }
    folder.mkdir()
    if isinstance(task, StudyTask):
        save_instance(task.case.instance, folder / _INSTANCE)
        texts, more = _dairy_files(result, task.case.instance)
    else:
        texts, more = _pddl_files(result, task.case.pddl)
    texts[_RECORD] = json.dumps(record | more, indent=2) + "\n"
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode(errors="backslashreplace"))
    names = sorted([*texts, *[_INSTANCE] * isinstance(task, StudyTask)])
    sums = [f"{_sha256((folder / name).read_bytes())}  {name}\n" for name in names]
    (folder / _SUMS).write_bytes("".join(sums).encode())


def _pddl_files(result: PddlResult, pddl: Pddl) -> tuple[dict[str, str], dict[str, Any]]:
    texts = {"domain.pddl": pddl.domain, "problem.pddl": pddl.problem, _LOG: result.log}
    texts |= {_PLAN: result.plan_text()} if result.validator else {}
    texts |= {_RAW_PLAN: result.raw.plan_text()} if result.raw else {}
    sources = {"domain": pddl.domain_file, "problem": pddl.problem_file}
    fluents = result.verdict and result.verdict.fluents
    return texts, {"files": list(texts), "sources": sources, "fluents": fluents}


def _dairy_files(result: Result, instance: Instance) -> tuple[dict[str, str], dict[str, Any]]:
    paths = _pddl_paths(list(result.files))
    texts = {_LOG: result.log, **{paths[name]: text for name, text in result.files.items()}}
    if result.plan is not None:
        texts[_PLAN] = plan_text(result.plan, instance)
    if result.raw is not None:
        texts[_RAW_PLAN] = plan_text(result.raw.plan, instance)
    return texts, {
        "raw_leftover": None if result.raw is None else plain(result.raw.leftover),
        "exact": _exact_figures(result),
        "unreadable": [asdict(line) for line in result.plan.unreadable] if result.plan else [],
        "pddl": paths,
    }


def _pddl_paths(names: list[str]) -> dict[str, str]:
    paths: dict[str, str] = {}
    for number, name in enumerate(names):
        stem = file_stem(name.removesuffix(".pddl"))
        taken = f"pddl/{stem}.pddl".casefold() in map(str.casefold, paths.values())
        paths[name] = f"pddl/{stem}.{number}.pddl" if taken else f"pddl/{stem}.pddl"
    return paths


def _exact_figures(result: Result) -> dict[str, Any]:
    """What the plan cannot give anew, with its decimals as text: JSON's numbers are binary."""
    figures = {
        "raw_value": result.raw and result.raw.value,
        "objective": result.objective and asdict(result.objective),
        "late": result.late and [asdict(order) for order in result.late],
        "late_bound": result.late_bound,
        "alone": result.alone and asdict(result.alone),
    }
    return dict(json.loads(json.dumps(figures, default=plain)))


def _decimal(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def _open(folder: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The record and the text of every file, if all are as they were written."""
    files = {}
    try:
        for line in (folder / _SUMS).read_bytes().decode().splitlines():
            checksum, _, name = line.partition("  ")
            path = folder / name
            may_leave = "/" in name or path.is_symlink()
            if may_leave and not path.resolve().is_relative_to(folder.resolve()):
                raise ValueError(f"{_SUMS} names a file outside the folder")
            content = path.read_bytes()
            if _sha256(content) != checksum:
                raise ValueError(f"{name} has changed since it was written")
            files[name] = content.decode()
        record = json.loads(files.get(_RECORD, "{}"))
        if record.get("format", 0) > FORMAT:
            message = f"this run is stored in format {record['format']}, which is too new."
            raise InputError(Problem(message, "Upgrade dairyplan.", str(folder)))
        if not record or not _expected(record) <= files.keys():
            raise ValueError(f"{_SUMS} is incomplete")
    except InputError:
        raise
    except (OSError, ValueError) as error:
        fix = "Run the command that made it again: it redoes damaged runs."
        raise InputError(Problem(f"not a whole stored run: {error}.", fix, str(folder))) from None
    return record, files


def _expected(record: dict[str, Any]) -> set[str]:
    if "files" in record:
        return set(record["files"])
    figures = record["result"]
    plans = {_PLAN: figures["makespan"], _RAW_PLAN: figures["raw"]}
    present = [name for name, figure in plans.items() if figure is not None]
    return {_INSTANCE, _LOG, *present, *record["pddl"].values()}


def _pddl_result(record: dict[str, Any], files: dict[str, str]) -> PddlResult:
    stored, curves = record["result"], record["fluents"]
    actions, verdict = parse_timeline(files.get(_PLAN, "")).actions, None
    if stored["validator"]:
        faults = tuple(
            Violation(v["kind"], v["message"], v["fix"], v["line"]) for v in stored["violations"]
        )
        curves = curves and {name: [Change(*each) for each in curves[name]] for name in curves}
        facts = stored["metric"], curves, stored.get("spaced", False)
        verdict = PddlVerdict(stored["validator"], actions, faults, (), *facts)
    kept = ("planner", "status", "message", "seconds", "peak_memory_mb", "metric")
    result = PddlResult(
        **{key: stored[key] for key in kept},
        actions=actions,
        validator=stored["validator"] or "",
        log=files[_LOG],
        rewrites=tuple(stored["rewrites"]),
        winner=stored["winner"] or "",
        warnings=tuple(stored["warnings"]),
        verdict=verdict,
        history=tuple((plan["seconds"], plan["value"]) for plan in stored.get("history", ())),
        attributes=stored.get("attributes", {}),
    )
    if raw := stored.get("raw"):
        own = replace(result, actions=parse_timeline(files[_RAW_PLAN]).actions, verdict=None)
        result = replace(result, raw=replace(own, metric=raw["metric"], seconds=raw["seconds"]))
    return result


def _result(record: dict[str, Any], files: dict[str, str], instance: Instance) -> Result:
    figures = record["result"]
    exact = record.get("exact", {})
    plan = raw = objective = late = alone = None
    if _PLAN in files:
        unreadable = tuple(Unreadable(**line) for line in record["unreadable"])
        plan = replace(_plan(files, _PLAN, instance), unreadable=unreadable)
    if (own := figures["raw"]) is not None:
        leftover = Decimal(record["raw_leftover"])
        own_plan, value = _plan(files, _RAW_PLAN, instance), _decimal(exact.get("raw_value"))
        own_plan = replace(own_plan, notes=(REPAIRED,)) if own.get("repaired") else own_plan
        raw = Raw(own_plan, own["makespan"], leftover, own["seconds"], value)
    if (aim := exact.get("objective")) is not None:
        objective = Attained(**aim | {key: _decimal(aim[key]) for key in ("value", "bound")})
    if (orders := exact.get("late")) is not None:
        late = tuple(Late(**order | {"tonnes": Decimal(order["tonnes"])}) for order in orders)
    if (own := exact.get("alone")) is not None:
        amounts = {key: _decimal(own[key]) for key in ("leftover", "value")}
        alone = Alone(**own | amounts | {"history": tuple(map(tuple, own["history"]))})
    return Result(
        instance,
        figures["planner"],
        figures["status"],
        plan,
        None if plan is None else check_plan(instance, plan),
        figures["lower_bound"],
        raw,
        strategy=figures["strategy"],
        changes=tuple(figures["changes"]),
        message=figures["message"],
        seconds=figures["seconds"],
        peak_memory_mb=figures["peak_memory_mb"],
        log=files[_LOG],
        files={name: files[path] for name, path in record["pddl"].items()},
        objective=objective,
        late=late,
        late_bound=_decimal(exact.get("late_bound")),
        encoding=figures.get("encoding"),
        alone=alone,
        statistics=tuple(OperatorStatistics(**each) for each in figures.get("statistics", ())),
    )


def _plan(files: dict[str, str], name: str, instance: Instance) -> Plan:
    plan = parse_plan(files[name], instance, name)
    # The reader objects to a file with no steps, but stock alone may meet the demand.
    return plan if plan.steps else Plan(source=name)


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
