"""Fills the templates in `pddl/`, and keeps users' text inside its comments."""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, FunctionLoader, StrictUndefined

_LONGEST_COMMENT = 100
_REMARK_COLUMN = 44


class Row(NamedTuple):
    """Facts or names that belong together, and what to tell the reader about them."""

    facts: Sequence[str]
    remark: str = ""


def render(template: str, **values: object) -> str:
    return _environment().get_template(f"{template}.pddl.j2").render(values)


def comment(text: str) -> str:
    """`text` on one short line, with nothing that a parser could take for the line's end."""
    words = "".join(c if c.isprintable() else " " for c in text).split()
    line = " ".join(words)
    return line if len(line) <= _LONGEST_COMMENT else line[: _LONGEST_COMMENT - 3] + "..."


def _remark(code: str, remark: str) -> str:
    return f"{code:<{_REMARK_COLUMN}} ; {comment(remark)}".rstrip() if remark else code


def _lines(facts: Sequence[str], width: int) -> Iterator[str]:
    line = ""
    for fact in facts:
        if line and len(line) + len(fact) >= width:
            yield line
            line = ""
        line = f"{line} {fact}" if line else fact
    if line:
        yield line


@cache
def _environment() -> Environment:
    folder = files("dairyplan.pddl")
    environment = Environment(
        loader=FunctionLoader(lambda name: folder.joinpath(name).read_text(encoding="utf-8")),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(comment=comment, remark=_remark, lines=_lines)
    return environment
