"""Reading a plan for one instance, from text or from a file of any supported kind."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from pathlib import Path

from dairyplan.model import values
from dairyplan.model.errors import nearest, warn_of
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.instance import Instance
from dairyplan.model.lots import read_lots
from dairyplan.model.notation import BadValue
from dairyplan.model.pddl_form import quantity_value, short_form
from dairyplan.model.plan import ACTIONS, Plan, Step, Unreadable, with_names
from dairyplan.model.plan_files import TABLE_SUFFIXES, read_plan_table, step_text
from dairyplan.model.quantity import ZERO
from dairyplan.model.text import fold, printable, quoted, unquoted
from dairyplan.validate.check import check_plan
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.names import Names
from dairyplan.validate.reading import by_lots, sequence
from dairyplan.validate.reading.console import dialect_of
from dairyplan.validate.reading.grammar import LineError
from dairyplan.validate.reading.handwritten import Tidied, tidy
from dairyplan.validate.reading.numerals import read_number
from dairyplan.validate.reading.timeline import (
    MAX_UNREADABLE,
    BadLine,
    Printout,
    TimedAction,
    Timeline,
    parse_printout,
    stopped_reading,
)

_AT_SITE = ("SITE", "PRODUCT", "TONNES")
_TRIP = ("VEHICLE", "FROM", "TO", "PRODUCT", "TONNES")
_UNIT = re.compile(r"(?:t|tonnes?|kg)$", re.IGNORECASE)
_QUOTED = r'"(?:\\.|[^"\\])*+"|“[^“”]*+”'
_DETAIL = re.compile(
    rf"(?P<key>line|sequence|route)\s*:\s*(?P<word>{_QUOTED}|[^\s,\"]++)"
    rf"|lots?\s*:(?P<lots>(?:{_QUOTED}|(?!\s(?:line|sequence|route)\s*:).)*+)",
    re.IGNORECASE,
)
_PLANS_COMPARED = 10


def read_plan(path: StrPath, instance: Instance) -> Plan:
    """Read plan text, a planner's output, or a .csv, .xlsx or .json plan. `-` is standard input.

    Args:
        path: The file.
        instance: What the plan is for, which gives its names their meaning.
    """
    if Path(path).suffix.lower() in TABLE_SUFFIXES:
        plan = read_plan_table(path, instance)
    else:
        plan = parse_plan(read_text(path), instance, "<stdin>" if str(path) == "-" else str(path))
    warn_of(plan.notes)
    return plan


@collector_paused()
def parse_plan(text: str, instance: Instance, source: str = "") -> Plan:
    """Read a plan or a planner's whole output. Bad lines are kept for `check_plan` to report.

    Args:
        text: The plan.
        instance: What it is for, which gives its names their meaning.
        source: What messages call the text, such as a file's name.
    """
    dialect = dialect_of(text)
    is_console = dialect is not None and dialect.only_chatter is None
    tidied = Tidied(text) if is_console else tidy(text, instance)
    printout = parse_printout(tidied.text, source)
    names = Names(instance)
    is_alone = len(printout.plans) == 1 and not printout.cut
    timeline = printout.plans[0] if is_alone else _best(printout, instance, names)
    timeline = replace(
        timeline,
        unreadable=(*timeline.unreadable, *tidied.unreadable[:MAX_UNREADABLE]),
        notes=(*timeline.notes, *tidied.notes),
    )
    return _plan(timeline, instance, names, source, tidied.details)


def _best(printout: Printout, instance: Instance, names: Names) -> Timeline:
    """The best valid plan of the last few. One that meets every demand cannot have been cut."""
    last = len(printout.plans) - 1
    ranks = []
    for index in range(last, max(last - _PLANS_COMPARED, -1), -1):
        verdict = check_plan(instance, _plan(printout.plans[index], instance, names, "", {}))
        if verdict.valid:
            figures = (verdict.makespan, verdict.leftover) if printout.by_makespan else (0, ZERO)
            ranks.append((*figures, -index))
    if not ranks:
        return printout.take(last - 1 if printout.cut and last else last)
    best = -min(ranks)[2]
    last_is_valid = ranks[0][2] == -last
    taken = replace(printout, cut=printout.cut and not last_is_valid).take(best)
    if last_is_valid or printout.cut:
        return taken
    return replace(taken, notes=(*taken.notes, "The last plan is cut short or invalid."))


def _plan(
    timeline: Timeline, instance: Instance, names: Names, source: str, details: Mapping[int, str]
) -> Plan:
    steps = []
    unreadable = list(timeline.unreadable)
    actions, fields = by_lots.in_short_form(timeline.actions, instance, names)
    for index, action in enumerate(actions):
        arguments = short_form(action.name, action.arguments)
        if arguments is None:
            continue
        step = _step(action, arguments, instance, names)
        if isinstance(step, Step) and index in fields:
            step = replace(step, **fields[index])
        if isinstance(step, Step) and action.line and action.line in details:
            step = _with_details(step, details[action.line], instance, names)
        if isinstance(step, Step):
            steps.append(step)
            continue
        unreadable.append(step)
        if len(unreadable) - len(timeline.unreadable) == MAX_UNREADABLE:
            unreadable.append(stopped_reading(action.line))
            break
    unreadable.sort(key=lambda bad: bad.line or 0)
    if timeline.timed or not steps:
        return Plan(tuple(steps), source, tuple(unreadable), timeline.notes)
    timed = sequence.earliest_starts(steps, instance)
    return Plan(tuple(timed), source, tuple(unreadable), (*timeline.notes, sequence.NOTE))


def _with_details(step: Step, text: str, instance: Instance, names: Names) -> Step | Unreadable:
    """Lots run to the end of the text, or to the next detail."""
    found: dict[str, str] = {}
    try:
        while text := text.lstrip(" \t,"):
            match = _DETAIL.match(text)
            if match is None or (key := (match["key"] or "lots").lower()) in found:
                fix = "After a step, write each once: line: NAME sequence: N route: NAME lots: …"
                raise BadValue(f"cannot read {quoted(text)}.", fix)
            found[key] = unquoted(match["word"]) if match["key"] else match["lots"]
            text = text[match.end() :]
        if "lots" in found:
            lots = read_lots(
                found["lots"].rstrip(" \t,"), step, instance, names.products.__getitem__
            )
            step = replace(step, lots=lots)
        if "sequence" in found:
            step = replace(step, sequence=values.sequence(found["sequence"]))
    except BadValue as bad:
        return BadLine(step.line, bad.message, bad.fix, text=step_text(step))
    return with_names(instance, step, found.get("line"), found.get("route"))


def _step(
    action: TimedAction, arguments: Sequence[str], instance: Instance, names: Names
) -> Step | Unreadable:
    start, name, _, duration, line = action
    if name not in ACTIONS:
        guess = nearest(name, ACTIONS)
        fix = f"Did you mean '{guess}'?" if guess else "Use produce, quarantine, share or send."
        return BadLine(
            line, f"there is no action {quoted(name)}.", fix, "unknown-name", _text(action)
        )
    verb = ACTIONS[ACTIONS.index(name)]
    form = _TRIP if verb in ("share", "send") else _AT_SITE
    if len(arguments) == len(form) + 1 and _UNIT.fullmatch(arguments[-1]):
        arguments = [*arguments[:-2], "".join(arguments[-2:])]
    try:
        if len(arguments) != len(form):
            raise _wrong_count(verb, form, arguments, instance)
        quantity = _quantity(arguments[-1])
    except LineError as error:
        return BadLine(line, f"{error.message}.", error.fix, text=_text(action))
    product = names.products[arguments[-2]]
    if form is _AT_SITE:
        site = names.sites[arguments[0]]
        return Step(start, verb, site, product, quantity, None, None, duration, line)
    vehicle = names.vehicles[arguments[0]]
    origin, destination = names.sites[arguments[1]], names.sites[arguments[2]]
    return Step(start, verb, origin, product, quantity, vehicle, destination, duration, line)


@lru_cache(maxsize=4096)
def _quantity(word: str) -> Decimal:
    if (unit := _UNIT.search(word)) and word[: unit.start()][-1:].isdigit():
        number = word[: unit.start()]
        if unit[0].lower() != "kg":
            return read_number(number, "quantity")
        return read_number(f"{read_number(number, 'quantity'):f}e-3", "quantity")
    named = quantity_value(word)
    return read_number(word if named is None else format(named, "f"), "quantity")


def _wrong_count(
    verb: str, form: Sequence[str], arguments: Sequence[str], instance: Instance
) -> LineError:
    fix = f"Write ({verb} {' '.join(form)})."
    written = fold(" ".join(arguments))
    for name in (*instance.sites, *instance.products):
        if " " in name and fold(name) in written and name not in arguments:
            example = printable(json.dumps(name, ensure_ascii=False))
            fix += f" Put a name that has spaces in double quotes: {example}."
            break
    return LineError(f"{verb} takes {len(form)} arguments, but this one has {len(arguments)}", fix)


def _text(action: TimedAction) -> str:
    words = (json.dumps(word, ensure_ascii=False) for word in action.arguments)
    return f"({action.name} {' '.join(words)})"[:1000]
