"""Finding the plans in what a planner printed. Text that no planner printed is left whole."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

_LOOKS_LIKE_STEP = re.compile(
    r"\s*(?:[-+]?[\d.]+\s*(?::|\(\s*[A-Za-z])|(?:[^\s:;]+\s*:\s*)?\(\s*[A-Za-z][\w-]*\s)"
)
_UNIFIED_REPR = re.compile(r"(?:TimeTriggered|Sequential)Plan\(\[([^\[\]]*)\]\)")
_FRACTION = r"Fraction\((-?\d+), (\d+)\)"
_UNIFIED_STEP = re.compile(
    rf"\({_FRACTION}, ([\w.-]+(?:\([^()]*\))?), (?:{_FRACTION}|None)\)|([\w.-]+(?:\([^()]*\))?)"
)


@dataclass(frozen=True)
class Dialect:
    """How one family of planners talks.

    `marks` are words that only its output has. `heading` opens each plan. After an `anytime`
    heading the planner always goes on to print more, so a plan that ends the text was cut short.
    If it does so only with a `trailer`, as OPTIC for a makespan metric, then a text without one
    was cut short only if it ends inside a line. With `only_chatter`, no other line is passed over.
    """

    name: str
    marks: tuple[str, ...]
    heading: re.Pattern[str]
    anytime: str | None = None
    trailer: str = ""
    bare_names: bool = False
    only_chatter: re.Pattern[str] | None = None


_OPTIC = Dialect(
    "OPTIC or POPF",
    (
        "Number of literals:",
        "Constructing lookup tables",
        "Initial heuristic =",
        ";; Problem unsolvable",
    ),
    re.compile(r".*(?:; Plan found with metric|;;;; Solution Found)"),
    anytime="Plan found with metric",
    trailer="All goal deadlines now",
)
_LPG = Dialect(
    "LPG",
    ("Plan computed:", "Parsing domain file:", "Time: (ACTION)"),
    re.compile(r"\s*(?:Time: \(ACTION\)|; Version LPG)"),
    anytime="(ACTION)",
)
_DIALECTS = (
    Dialect(
        "Unified Planning",
        ("TimeTriggeredPlan", "SequentialPlan", "plan: None"),
        re.compile(r"[^;]*(?:TimeTriggered|Sequential)Plan:\s*$"),
        bare_names=True,
    ),
    _OPTIC,
    _LPG,
    # These marks are comments, which stay at the top of a plan that someone goes on to edit.
    replace(
        _OPTIC,
        marks=("; Plan found with metric", ";;;; Solution Found"),
        only_chatter=re.compile(
            r"\s*(?:[bp] \(|\(G\)|\.+$|\* All goal|Resorting to|Running WA|Problem Unsolvable"
            r"|Killed|Terminated)"
        ),
    ),
    replace(_LPG, marks=("; Version LPG",), only_chatter=re.compile("no solution")),
)


@dataclass
class Block:
    """The numbered lines of one plan. It is `open` if the text ends where more should follow."""

    lines: list[tuple[int, str]] = field(default_factory=list)
    heading: str = ""
    open: bool = False
    ends_text: bool = False


def dialect_of(text: str) -> Dialect | None:
    return next((d for d in _DIALECTS if any(_says(text, mark) for mark in d.marks)), None)


def _says(text: str, mark: str) -> bool:
    """Whether the mark is there, other than inside a comment or a name in quotes."""
    pattern = rf'^[^;"\n]*?{re.escape(mark)}'
    return mark in text and re.search(pattern, text, re.MULTILINE) is not None


def blocks_of(text: str, dialect: Dialect) -> list[Block]:
    """Each plan in a planner's output, without the chatter before and after it."""
    sections = [Block()]
    for number, line in _lines(text, dialect):
        if dialect.heading.match(line):
            sections.append(Block(heading=line))
        else:
            sections[-1].lines.append((number, line))
    if dialect.only_chatter and len(sections) > 1:
        # What someone wrote above the planner's comments belongs to the plan below them.
        above = sections.pop(0)
        sections[0].lines[:0] = above.lines
    last = sections[-1]
    # Only an earlier plan can show that this planner prints no trailer.
    may_end_here = len(sections) > 2 and dialect.trailer not in text and text.endswith("\n")
    for section in sections:
        followed = _trim(section, dialect)
        anytime = dialect.anytime is not None and dialect.anytime in section.heading
        section.ends_text = section is last and not followed
        section.open = section.ends_text and anytime and not (may_end_here and section.lines)
    return [section for section in sections if section.lines or section.heading]


def _lines(text: str, dialect: Dialect) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.removesuffix("\n").split("\n"), 1):
        listed = _UNIFIED_REPR.search(line) if dialect.bare_names and "])" in line else None
        if listed is None:
            yield number, line
            continue
        # Python's `repr` of a plan: one line, which is read as if `str` had printed it.
        yield number, "TimeTriggeredPlan:"
        for a, b, call, c, d, untimed in _UNIFIED_STEP.findall(listed[1]):
            yield number, "    " + (untimed or f"{a}/{b}: {call}" + (f" [{c}/{d}]" if c else ""))


def _trim(section: Block, dialect: Dialect) -> bool:
    """Keep the first step to the last. True if the planner said something, or left a gap, after."""
    lines = section.lines
    steps = [i for i, (_, line) in enumerate(lines) if _LOOKS_LIKE_STEP.match(line)]
    if chatter := dialect.only_chatter:
        said = ((i, line.partition(";")[0].strip()) for i, (_, line) in enumerate(lines))
        steps = [i for i, code in said if code and not chatter.match(code)]
    elif dialect.bare_names and section.heading:
        indented = next((i for i, (_, s) in enumerate(lines) if s[:4] != "    "), len(lines))
        steps = sorted({*steps, *range(indented)})
    elif not section.heading:
        steps = [i for i in steps if re.match(r"\s*[\d.]+\s*:\s*[\w-]*\(", lines[i][1])]
    first, last = (steps[0], steps[-1]) if steps else (0, -1)
    # The start of a time, with nothing after it, is the start of one more step.
    if last + 2 == len(lines) and re.fullmatch(r"\s*[\d.]+", lines[-1][1]):
        last += 1
    section.lines = lines[first : last + 1]
    return bool(steps) and [line for _, line in lines[last + 1 :]] not in ([], [" "])
