"""One line of plan text, cut into fields by the Lark grammar in plan.lark.

The grammar treats all letters alike and all digits alike, so lines of one shape have their fields
in the same columns. Lark parses each shape once, which makes a long plan cheap to read.
"""

import json
import re
import string
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from lark import Lark, Token

_INVISIBLE = "\ufeff\u200b"
_SHAPE = str.maketrans(
    string.ascii_letters + string.digits + _INVISIBLE, "a" * 52 + "0" * 10 + " " * len(_INVISIBLE)
)
_LETTER = re.compile(r"[^\W\d]")
# The grammar knows comments too, but each new one would make a new shape.
_COMMENT = re.compile(r'(?:[^;"“\[]|"(?:\\.|[^"\\])*+"|“[^“”]*+”|\[[^\[\]]*+\])*+;')
_LONGEST_LINE = 5_000
_MOST_WORDS = 200


class LineError(ValueError):
    """Why a line cannot be read, and how to mend it."""

    def __init__(self, message: str, fix: str = "") -> None:
        super().__init__(message)
        self.message, self.fix = message, fix


class Fields(NamedTuple):
    """A step's parts, still as text. `bare` marks a name with no brackets at all."""

    start: str | None
    name: str
    arguments: tuple[str, ...]
    duration: str | None
    bare: bool


class _Columns(NamedTuple):
    start: slice | None
    name: slice
    arguments: tuple[slice, ...]
    duration: slice | None
    bare: bool
    quoted: bool


def split_line(line: str) -> list[Fields]:
    """The steps on a line: none if it is blank or a comment. Raises `LineError`."""
    if ";" in line and (commented := _COMMENT.match(line, 0, _LONGEST_LINE)):
        line = line[: commented.end() - 1]
    if len(line) > _LONGEST_LINE:
        raise LineError(f"it is longer than {_LONGEST_LINE:,} characters")
    layout = _layout(_shape(line))
    if isinstance(layout, int):
        raise LineError(_fault(line, layout))
    steps = []
    for start, name, spans, duration, bare, quoted in layout:
        arguments = [line[span] for span in spans]
        steps.append(
            Fields(
                start and line[start],
                line[name],
                tuple(map(_unquote, arguments) if quoted else arguments),
                duration and line[duration],
                bare,
            )
        )
    return steps


def _shape(line: str) -> str:
    shape = line.translate(_SHAPE)
    return shape if shape.isascii() else _LETTER.sub("a", shape)


def _fault(line: str, column: int) -> str:
    code = line.partition(";")[0]
    if code.count('"') % 2:
        return "a quotation mark is not closed"
    for opening, closing in ("()", "[]"):
        if code.count(opening) > code.count(closing):
            return f"a '{closing}' is missing"
    if column < 0:
        return "it ends too soon"
    return f"it goes wrong at column {column + 1}"


def _unquote(word: str) -> str:
    if word[0] == "“":
        return word[1:-1]
    if word[0] != '"':
        return word
    try:
        return str(json.loads(word, strict=False))
    except ValueError:
        raise LineError(
            "a name in quotes has a backslash that escapes nothing", "Write a backslash as \\\\."
        ) from None


@lru_cache(maxsize=8192)
def _layout(shape: str) -> tuple[_Columns, ...] | int:
    """Where the fields of such a line are, or the column at which it fails (-1: at its end)."""
    from lark import UnexpectedInput

    if len(words := shape.split(maxsplit=_MOST_WORDS)) > _MOST_WORDS:
        return len(shape) - len(words[-1])
    try:
        layout: Any = _parser().parse(shape)
    except UnexpectedInput as error:
        at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        return -1 if at_end else error.pos_in_stream or 0
    return tuple(layout)


def _span(token: "Token", left: int = 0, right: int = 0) -> slice:
    start = token.start_pos or 0
    return slice(start + left, start + len(token) - right)


def _call(right: int = 0, bare: bool = False) -> Callable[[list["Token"]], _Columns]:
    def build(tokens: list["Token"]) -> _Columns:
        name, *arguments = tokens
        quoted = any(token.type == "STRING" for token in arguments)
        spans = tuple(map(_span, arguments))
        return _Columns(None, _span(name, right=right), spans, None, bare, quoted)

    return build


def _step(parts: list[Any]) -> _Columns:
    time, call, duration = parts
    columns: _Columns = call._replace(
        start=time and _span(time, right=1), duration=duration and _span(duration, 1, 1)
    )
    return columns


@cache
def _parser() -> "Lark":
    from types import SimpleNamespace

    from lark import Lark

    rules = SimpleNamespace(
        line=tuple,
        step=_step,
        prefix_call=_call(),
        function_call=_call(right=1),
        bare_call=_call(bare=True),
    )
    grammar = Path(__file__).with_name("plan.lark").read_text(encoding="utf-8")
    return Lark(grammar, start="line", parser="lalr", transformer=rules)
