"""Plans for any PDDL, in every dialect in which dairy plans are read."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from dairyplan.model import limits
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.formats.table import Column, Layout
from dairyplan.model.pasted import as_typed
from dairyplan.model.plan_files import TABLE_SUFFIXES
from dairyplan.model.quantity import ZERO, plain
from dairyplan.model.source import Findings, Node
from dairyplan.validate.pddl.files import plain_letters
from dairyplan.validate.pddl.task import Task, substitute
from dairyplan.validate.reading.console import dialect_of
from dairyplan.validate.reading.handwritten import Tidied, tidy
from dairyplan.validate.reading.timeline import TimedAction, Timeline, parse_printout

EPSILON = Decimal("0.001")
"""By how much PDDL wants steps apart that depend on each other."""
DURATION_TOLERANCE = Decimal("0.001")
"""By how much a step's duration may differ from the domain's, as planners round it."""

_NOISE = Decimal("1e-8")
_PLANS_TRIED = 10
_LAYOUT = Layout(
    Column("start", "", "number", aliases=("time", "start_time")),
    Column("action", required=True, aliases=("name", "step")),
    Column("arguments", aliases=("args", "parameters", "objects")),
    Column("duration", "", "number"),
)


def timeline_text(actions: Iterable[TimedAction]) -> str:
    return "".join(
        f"{plain(action.start)}: {call_text(action)}"
        + ("\n" if action.duration is None else f" [{plain(action.duration)}]\n")
        for action in actions
    )


def call_text(action: TimedAction) -> str:
    return f"({' '.join((action.name, *action.arguments)).lower()})"


def end_of(actions: Iterable[TimedAction]) -> Decimal:
    return max((action.start + (action.duration or ZERO) for action in actions), default=ZERO)


def least_gap(actions: Iterable[TimedAction], task: Task) -> Decimal:
    """Between two starts, ends or timed literals, at most 1. The noise of rounding is no gap."""
    times = {time for a in actions for time in (a.start, a.start + (a.duration or ZERO))}
    times |= {Decimal(time.numerator) / time.denominator for time, _ in task.timed}
    return min([Decimal(1), *(b - a for a, b in pairwise(sorted(times)) if b - a >= _NOISE)])


def read_timelines(path: StrPath, task: Task) -> list[Timeline]:
    """The plan in a file or, from a planner's output, the last few plans: the latest first."""
    source = "<stdin>" if str(path) == "-" else str(path)
    findings, suffix = Findings(source), Path(path).suffix.lower()
    text = "" if suffix in (".xlsx", ".xlsm") else read_text(path)
    is_json = suffix == ".json" or re.match(r"\s*(\[\s*)?\{", text) is not None
    if is_json:
        text = _as_lines(_json_steps(as_typed(text, findings), findings))
    elif suffix in TABLE_SUFFIXES:
        text = _as_lines(_table_steps(path, text, findings))
    dialect = dialect_of(text)
    is_console = dialect is not None and dialect.only_chatter is None
    names = [action.call[0] for action in task.actions]
    tidied = (
        Tidied(text) if is_console or is_json or suffix in TABLE_SUFFIXES else tidy(text, names)
    )
    printout = parse_printout(tidied.text, source)
    if not tidied.text.strip():
        findings.note(None, "this plan has no steps.")
    order = list(reversed(range(len(printout.plans))))[:_PLANS_TRIED]
    return [
        completed(
            replace(
                plan,
                unreadable=(*plan.unreadable, *tidied.unreadable),
                notes=(*findings.notes, *plan.notes, *tidied.notes),
            ),
            task,
        )
        for plan in (replace(printout, cut=printout.cut and n < order[0]).take(n) for n in order)
    ]


def completed(plan: Timeline, task: Task) -> Timeline:
    """With the durations that the domain fixes, and with start times if it is a mere list."""
    schemas = {action.call[0]: action for action in task.actions}
    actions, notes, clock = [], list(plan.notes), ZERO
    in_turn = not plan.timed and any(schema.duration for schema in task.actions)
    for step in plan.actions:
        arguments = tuple(plain_letters(word) for word in step.arguments)
        step = step._replace(name=plain_letters(step.name), arguments=arguments)
        schema = schemas.get(step.name)
        if schema and schema.duration is None and (step.duration or 0) <= 1:
            step = step._replace(duration=None)  # Planners print 0, their epsilon or 1 for these.
        elif schema and step.duration is None and (length := fixed_length(step, task)) is not None:
            step = step._replace(duration=length)
            notes.append("Where a step has no duration, the domain's was taken.")
        if in_turn:
            step = step._replace(start=clock)
            clock += (step.duration or 0) + EPSILON
            notes.append("The steps have no start times, so each starts after the one before.")
        actions.append(step)
    return replace(plan, actions=tuple(actions), notes=tuple(dict.fromkeys(notes)))


def fixed_length(step: TimedAction, task: Task) -> Decimal | None:
    """The duration that the domain gives a step, if that does not depend on the state."""
    schema = next(action for action in task.actions if action.call[0] == step.name)
    if schema.length is None:
        return None
    arguments = dict(zip(schema.parameters, step.arguments, strict=False))
    value = task.constant(substitute(schema.length, arguments))
    return None if value is None else Decimal(f"{float(value):.12g}")


def _as_lines(steps: Iterable[tuple[int, Mapping[str, object]]]) -> str:
    """Plan text with each step on the line, or in the row, where it was written."""
    lines: dict[int, str] = {}
    for line, step in steps:
        start, duration = (_number(step.get(key)) for key in ("start", "duration"))
        arguments = step.get("arguments") or ()
        words = [
            step.get("action") or "?",
            *(arguments if isinstance(arguments, list | tuple) else [arguments]),
        ]
        call = re.sub(r"[\s(),]+", " ", " ".join(map(str, words))).strip()
        text = f"{start and f'{start}: '}({call}){duration and f' [{duration}]'}"
        lines[line] = f"{lines.get(line, '')}{text}"
        # One line of JSON may hold more steps than a line of text may.
        if len(lines[line]) > 500:
            return "\n".join(_as_lines([(1, step)]) for _, step in steps)
    return "\n".join(lines.get(line, "") for line in range(1, max(lines, default=0) + 1))


def _number(value: object) -> str:
    return "" if value is None else str(value).strip()


def _json_steps(text: str, findings: Findings) -> Sequence[tuple[int, Mapping[str, object]]]:
    """What `run --json` prints, or a list of such steps."""
    from dairyplan.model.formats import json_text

    steps = json_text.parse(text, findings, 20 * limits.MAX_STEPS)
    while isinstance(steps, dict):
        steps = next((steps[key] for key in ("timeline", "plan", "steps") if key in steps), None)
    if not isinstance(steps, list) or not all(isinstance(step, Node) for step in steps):
        fix = 'Give "timeline": a list of objects with start, action, arguments and duration.'
        raise findings.stop(1, "this JSON holds no plan.", fix)
    keys = {name: c.key for c in _LAYOUT.columns for name in (*c.aliases, c.key)}
    for step in steps:
        for key in step.keys() - keys.keys():
            findings.note(None, f"the key {key!r} of the steps was not read.")
    return [(step.spot, {keys.get(key, key): step[key] for key in step}) for step in steps]


def _table_steps(
    path: StrPath, text: str, findings: Findings
) -> Sequence[tuple[int, Mapping[str, object]]]:
    from dairyplan.model.formats import csv_text, xlsx_read

    grids = [csv_text.parse(text, str(path), _LAYOUT, limits.MAX_CELLS)] if text else []
    if Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        grids = xlsx_read.read_sheets(path)
    plans = [grid for grid in grids if _LAYOUT.fits(grid)]
    table = _LAYOUT.read(plans[0], findings) if len(plans) == 1 else None
    if table is None:
        fix = "Give one table with the columns start, action, arguments and duration."
        raise findings.stop(None, "this is not a table of steps.", fix)
    for other in grids:
        if other is not plans[0]:
            other.note_unread((), findings, f"The plan is the sheet {plans[0].sheet!r}.")
    steps = [(line, dict(row)) for line, row in table.records()]
    times = [str(step.get(key)) for _, step in steps for key in ("start", "duration")]
    has_points = any("." in time for time in times)
    for _, step in steps:
        for key in ("start", "duration"):
            cell = step.get(key)
            cell = unicodedata.normalize("NFKC", cell) if isinstance(cell, str) else cell
            if isinstance(cell, str) and "," in cell and not has_points:
                findings.note(None, "a comma in a time is read as the decimal mark.")
                cell = cell.replace(",", ".")
            step[key] = cell
    return steps
