"""Plan text as a timeline of actions, for any PDDL domain."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.limits import MAX_STEPS
from dairyplan.model.plan import Unreadable
from dairyplan.model.text import quoted
from dairyplan.validate.reading.console import Block, Dialect, blocks_of, dialect_of
from dairyplan.validate.reading.grammar import Fields, LineError, split_line
from dairyplan.validate.reading.numerals import read_number

MAX_UNREADABLE = 1_000
"""After this many unreadable lines the text is taken for something other than a plan."""
_MAX_LINES = 4 * MAX_STEPS
_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")
_LPG_DURATION = re.compile(r"\s*D:([^;]*);\s*C:.*", re.IGNORECASE)
_FORM = "Write a step as 'START: (ACTION ARGUMENTS) [DURATION]', and a comment after a ';'."


class TimedAction(NamedTuple):
    """One action. `name` is in lower case; `arguments` are as written, without quotes."""

    start: Decimal
    name: str
    arguments: tuple[str, ...]
    duration: Decimal | None = None
    line: int | None = None


@dataclass(frozen=True)
class BadLine(Unreadable):
    """An unreadable line, with its text: the names in it hint at what it was meant to do."""

    text: str = ""


@dataclass(frozen=True)
class Timeline:
    """The actions of one plan, in the order written.

    `found` is whether the text held a plan at all, be it an empty one. A sequential plan is not
    `timed`: its actions are given the starts 0, 1, 2 and so on.
    """

    actions: tuple[TimedAction, ...] = ()
    unreadable: tuple[Unreadable, ...] = ()
    notes: tuple[str, ...] = ()
    found: bool = False
    timed: bool = True


@dataclass(frozen=True)
class Printout:
    """Every plan in a text. If `cut`, the last is known or suspected to be incomplete."""

    plans: tuple[Timeline, ...]
    planner: str = ""
    cut: bool = False
    by_makespan: bool = True
    """False if the planner was after something else, so that its last plan is its best."""

    def take(self, index: int) -> Timeline:
        """One of the plans, with a note that says which."""
        count = len(self.plans)
        plan = self.plans[index]
        notes = []
        if count > 1:
            where = f", from line {plan.actions[0].line}" if plan.actions else ""
            notes.append(
                f"This {self.planner} output holds {count} plans. "
                f"The best complete one was taken: number {index + 1}{where}."
            )
        if self.cut and index < count - 1:
            notes.append("The last plan is cut short and was left out.")
        elif self.cut:
            notes.append("The output ends inside this plan, so it may be cut short.")
        return replace(plan, notes=(" ".join(notes),)) if notes else plan


def parse_timeline(text: str, source: str = "") -> Timeline:
    """Read a plan file or a planner's whole output. Of several plans, the last complete one."""
    printout = parse_printout(text, source)
    last = len(printout.plans) - 1
    return printout.take(last - 1 if printout.cut and last else last)


def parse_printout(text: str, source: str = "") -> Printout:
    text = _COLOUR.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > _MAX_LINES:
        raise _too_long(f"{_MAX_LINES:,} lines", source)
    dialect = dialect_of(text)
    if dialect is None:
        return Printout((_read(enumerate(text.split("\n"), 1), source),))
    blocks = blocks_of(text, dialect)
    plans = [_read_block(block, dialect, source) for block in blocks]
    if not plans or (len(plans) == 1 and not plans[0].actions and _gave_up(text)):
        return Printout((Timeline(unreadable=(_no_plan(text, dialect),)),), dialect.name)
    return Printout(tuple(plans), dialect.name, _is_cut(blocks[-1], plans), dialect.trailer in text)


def _no_plan(text: str, dialect: Dialect) -> Unreadable:
    fix = "Give the planner more time, or check the problem."
    if saved := re.findall(r"Plan file: +(\S+)", text):
        fix = f"It saved its plan as {quoted(saved[-1])}: check that file."
    return Unreadable(None, f"this is {dialect.name} output, but it holds no steps.", fix)


def _gave_up(text: str) -> bool:
    return "\nno solution" in text


def _read_block(block: Block, dialect: Dialect, source: str) -> Timeline:
    plan = _read(block.lines, source, dialect.bare_names)
    return replace(plan, found=True)


def _is_cut(block: Block, plans: list[Timeline]) -> bool:
    last = plans[-1]
    if not block.lines:
        return len(plans) > 1
    broken_end = bool(last.unreadable) and last.unreadable[-1].line == block.lines[-1][0]
    if block.open or len(plans) == 1:
        return block.open
    # When its search ends, OPTIC prints its best plan once more, with nothing after it.
    again, before = ([action[:3] for action in plan.actions] for plan in (last, plans[-2]))
    repeats_part = len(again) < len(before) and again == before[: len(again)]
    return broken_end or (block.ends_text and repeats_part)


def _read(lines: Iterable[tuple[int, str]], source: str, bare_names: bool = False) -> Timeline:
    timed: list[TimedAction] = []
    untimed: list[tuple[TimedAction, str]] = []
    unreadable: list[Unreadable] = []
    for number, line in lines:
        if not line:
            continue
        try:
            for fields in _steps_on(line, bare_names):
                action = _action(fields, number, len(untimed))
                if fields.start is None:
                    untimed.append((action, line))
                else:
                    timed.append(action)
        except LineError as error:
            unreadable.append(BadLine(number, f"{error.message}.", error.fix, text=line[:1000]))
            if len(unreadable) == MAX_UNREADABLE:
                unreadable.append(stopped_reading(number))
                break
        if len(timed) + len(untimed) > MAX_STEPS:
            raise _too_long(f"{MAX_STEPS:,} steps", source)
    if untimed and not timed:
        actions = tuple(action for action, _ in untimed)
        return Timeline(actions, tuple(unreadable), found=True, timed=False)
    unreadable += (no_start(action.line, line) for action, line in untimed[:MAX_UNREADABLE])
    if len(untimed) > MAX_UNREADABLE:
        unreadable.append(stopped_reading(untimed[MAX_UNREADABLE][0].line))
    unreadable.sort(key=lambda bad: bad.line or 0)
    return Timeline(tuple(timed), tuple(unreadable), found=bool(timed))


def _steps_on(line: str, bare_names: bool) -> list[Fields]:
    try:
        steps = split_line(line)
    except LineError as error:
        reason, fix = error.message, error.fix
    else:
        if len(steps) == 1 and (bare_names or not steps[0].bare):
            return steps
        if not any(step.bare for step in steps):
            return steps
        reason, fix = "it is not a step", ""
    raise LineError(f"cannot read {quoted(line.strip())}: {reason}", fix or _FORM)


def _action(fields: Fields, line: int, position: int) -> TimedAction:
    start, name, arguments, days, _ = fields
    if days is not None and ":" in days and (lpg := _LPG_DURATION.fullmatch(days)):
        days = lpg[1]
    return TimedAction(
        Decimal(position) if start is None else read_number(start, "start time"),
        name.lower(),
        arguments,
        None if days is None else read_number(days, "duration"),
        line,
    )


def no_start(line: int | None, text: str) -> BadLine:
    fix = "Put the time and a colon before it, as in '0: (…)'."
    return BadLine(line, "this step has no start time.", fix, text=text[:1000])


def stopped_reading(line: int | None) -> Unreadable:
    message = f"reading stopped here, after {MAX_UNREADABLE:,} lines that are not steps."
    return Unreadable(line, message, "Check that this file is a plan.")


def _too_long(limit: str, source: str) -> InputError:
    message = f"this plan has more than {limit}, the most that can be read."
    return InputError(Problem(message, "Check that this file is a plan, or split it.", source))
