"""Plan text as people write and paste it, put into the usual form line by line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from dairyplan.model.errors import nearest
from dairyplan.model.instance import Instance
from dairyplan.model.lots import time_of
from dairyplan.model.notation import BadValue, Notation
from dairyplan.model.plan import ACTIONS, Unreadable
from dairyplan.model.text import is_fence, quoted, trimmed

_USUAL = re.compile(r"\s*+(?:;.*|[\d.]++: \([^()]*+\)(?:\s*+\[[\d.]++\])?\s*+)?")
_LONGEST_LINE = 100_000
_KEPT = r""""(?:\\.|[^"\\])*+"|“[^“”]*+”|\([^();]*+\)|\[[^\[\]]*+\]"""
_COMMENT = re.compile(rf"{_KEPT}|(?P<mark>;|(?<![^\s)\]])(?:#|//|%|--(?=\s|$)|/\*|<!--))")
_DETAILS = re.compile(
    rf"{_KEPT}|(?P<mark>(?<=[\s)\],])(?:lots?|line|sequence|route)\s*:)", re.IGNORECASE
)
_BLOCK_ENDS = {"/*": "*/", "<!--": "-->"}
_RULE = re.compile(r"[-=_*~—]{3,}|--.*|(?i:rem)\s.*")
_LIST_MARKS = re.compile(
    r"""(?:[-*+–—]\s+|[>•◦▪●○■‣·⁃\uf0b7]\s*|\[[ xX]\]\s+|\(\d+\)\s+|[a-z][.)]\s+|\d+\)\s*
    |\d+\.\s+(?!:)|(?:step|passo)\s+\d+\s*[:.)-]\s*|\d+(?::?\s+|\s+-\s+)(?=[\d.]+\s*:|day\b|dia\b))*""",
    re.VERBOSE | re.IGNORECASE,
)
_DATE = r"\d{4}-\d\d?-\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
_WHEN = re.compile(
    rf"""(?:(?:on\s+)?(?:day|dia)\s*(?P<day>\d{{1,9}})(?![.,]?\d)(?:\s*\([^()]*\)(?=\s*(?::|$)))?
    |(?:[^\W\d]{{3,13}},?\s+)?(?P<date>{_DATE})
    |(?:at\s+time|at|time|t)\s*=?\s*(?P<time>\d[\d.]*)(?![^\s:,])
    )\s*[-:,.–—]?\s*""",
    re.VERBOSE | re.IGNORECASE,
)
_STEP = re.compile(
    r"(?P<start>[^\s:;()\[\]\"]+\s*:\s*)?(?P<call>.*?)\s*(?P<duration>\[[^\[\]]*\])?"
)
_DAYS = re.compile(r"\s*(?:d|days?|dias?)\s*\]$", re.IGNORECASE)
_STEP_LIKE = re.compile(rf"\d\s*:|\(.*\d.*\)|\b(?:{'|'.join(ACTIONS)})\b.*\s\d", re.IGNORECASE)


@dataclass
class Tidied:
    """The text in the usual form, with every line where it was, and what was taken out of it."""

    text: str = ""
    details: dict[int, str] = field(default_factory=dict)
    """By line, what follows its step: a line, a sequence, a route or lots."""
    unreadable: list[Unreadable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def tidy(text: str, about: Instance | Sequence[str]) -> Tidied:
    """`about` is a dairy or, for any other domain, the names of its actions."""
    return _Tidier(text, about).tidied()


class _Tidier:
    def __init__(self, text: str, about: Instance | Sequence[str]) -> None:
        self._lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        self._instance = about if isinstance(about, Instance) else None
        self._actions = () if isinstance(about, Instance) else about
        self._result = Tidied()
        self._notation = Notation.shown_by(re.findall(_DATE, text) if "/" in text else ())
        self._fenced = (
            sum(map(is_fence, self._lines)) > 1 if "```" in text or "~~~" in text else False
        )
        self._in_fence = False
        self._comment_end = ""
        self._comment_line = 0
        self._heading: str | None = None
        """The start time that a line such as `Day 5` gives to the steps below it."""
        self._passed: list[tuple[int, str]] = []

    def tidied(self) -> Tidied:
        result, lines = self._result, self._lines
        for index, line in enumerate(lines):
            if (self._comment_end or not _USUAL.fullmatch(line)) and len(line) < _LONGEST_LINE:
                try:
                    lines[index] = self._line(index + 1, line)
                except BadValue as bad:
                    result.unreadable.append(Unreadable(index + 1, bad.message, bad.fix))
                    lines[index] = ""
        if self._comment_end:
            fix = f"End it with {self._comment_end}."
            result.unreadable.append(
                Unreadable(self._comment_line, "this comment has no end.", fix)
            )
        if self._passed:
            (number, line), *others = self._passed
            more = f", nor were {len(others):,} more like it" if others else ""
            result.notes.append(
                f"Line {number}, {quoted(line)}, is no step and was not read{more}."
            )
        result.text = "\n".join(lines)
        return result

    def _line(self, number: int, written: str) -> str:
        if is_fence(written):
            self._in_fence = not self._in_fence
            return ""
        line = trimmed(written)
        if self._sets_day(line.lstrip("#")):
            return ""
        line = _undecorated(self._uncommented(number, line))
        if not line or _RULE.fullmatch(line):
            return ""
        line = _undecorated(line[_end(_LIST_MARKS, line) :])
        if not line or self._sets_day(line):
            return ""
        is_prose = line.endswith(":") or (self._fenced and not self._in_fence)
        if is_prose and not _STEP_LIKE.search(line[:1000]):
            self._passed.append((number, line))
            return ""
        if self._instance and (details := _mark(_DETAILS, line)):
            self._result.details[number] = line[details.start() :]
            line = line[: details.start()].rstrip(" \t,")
        step = self._step(line)
        # A line that is beyond help is reported as it was written.
        return written if step is None else step

    def _uncommented(self, number: int, line: str) -> str:
        kept = ""
        while True:
            if self._comment_end:
                _, closed, line = line.partition(self._comment_end)
                if not closed:
                    return kept
                self._comment_end = ""
            if (mark := _mark(_COMMENT, line)) is None:
                return kept + line
            kept, line = f"{kept}{line[: mark.start()]} ", line[mark.end() :]
            if mark[0] not in _BLOCK_ENDS:
                return kept
            self._comment_end, self._comment_line = _BLOCK_ENDS[mark[0]], number

    def _sets_day(self, line: str) -> bool:
        when = _WHEN.fullmatch(_undecorated(line)) if not self._comment_end else None
        if when:
            try:
                self._heading = self._start(when)
            except BadValue:
                self._heading = None
                return False
        return when is not None

    def _start(self, when: re.Match[str]) -> str:
        if when["date"]:
            if self._instance is None:
                raise BadValue("PDDL has no calendar.", "Give times from 0, as in '0: (…)'.")
            return str(time_of(when["date"], self._instance, self._notation))
        if when["day"] and not int(when["day"]):
            fix = "Write 'Day 1' for the first day, or give times from 0, as in '0: (…)'."
            raise BadValue("there is no day 0: days count from 1.", fix)
        return when["time"] or str(int(when["day"]) - 1)

    def _step(self, line: str) -> str | None:
        if when := _WHEN.match(line):
            start, rest = self._start(when), line[when.end() :]
            line = f"{start}: {rest}"
        parts = _STEP.fullmatch(_DAYS.sub("]", line.rstrip(".,"))) if len(line) < 5_000 else None
        if parts is None or not parts["call"]:
            return None
        start, call = parts["start"] or "", parts["call"]
        verb, *arguments = call.split()
        if "(" not in verb:
            has_tonnes = len(arguments) > 2 and any(word[0].isdigit() for word in arguments[-2:])
            is_step = has_tonnes and verb.isalpha() and (start or nearest(verb, ACTIONS))
            if self._instance is None:
                is_step = verb.lower() in self._actions or (start and nearest(verb, self._actions))
            if not is_step:
                return None
            call = f"({call})"
        if not start and self._heading is not None:
            start = f"{self._heading}: "
        return f"{start}{call} {parts['duration'] or ''}".rstrip()


def _undecorated(line: str) -> str:
    """Without Markdown's marks for code and bold type, outside quotes."""
    if "`" in line or "**" in line:
        line = re.sub(r'("(?:\\.|[^"\\])*+"|\([^()]*+\))|`|\*\*', lambda m: m[1] or "", line)
    return line.strip()


def _mark(pattern: re.Pattern[str], line: str) -> re.Match[str] | None:
    return next((match for match in pattern.finditer(line) if match["mark"]), None)


def _end(pattern: re.Pattern[str], line: str) -> int:
    match = pattern.match(line, 0, 200)
    return match.end() if match else 0
