"""Fills the templates in `pddl/`, and keeps users' text inside its comments."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from importlib.resources import files
from itertools import product
from typing import NamedTuple

from jinja2 import Environment, FunctionLoader, StrictUndefined

from dairyplan.model.quantity import plain

_LONGEST_COMMENT = 100
_REMARK_COLUMN = 44


class FactRow(NamedTuple):
    """Facts or names that belong together, and what to tell the reader about them."""

    facts: Sequence[str]
    remark: str = ""


class Numbers:
    """Sets numbers, and remembers which, so that it can set all the others."""

    def __init__(self, objects: Mapping[str, Sequence[FactRow]]) -> None:
        self.objects = {k: [n for row in rows for n in row.facts] for k, rows in objects.items()}
        self._set: set[tuple[str, ...]] = set()

    def __call__(self, value: int | Decimal, *term: str) -> str:
        self._set.add(term)
        return f"(= ({' '.join(term)}) {literal(value)})"

    def rest(self, value: int, function: str, *kinds: str) -> FactRow:
        terms = ((function, *names) for names in product(*(self.objects[kind] for kind in kinds)))
        number = literal(value)
        return FactRow(
            [f"(= ({' '.join(term)}) {number})" for term in terms if term not in self._set]
        )


def render(template: str, **values: object) -> str:
    return _environment().get_template(f"{template}.pddl.j2").render(values)


def named_row(name: str, own_id: str, label: str) -> FactRow:
    words = dict.fromkeys(word for word in (own_id, label) if word != name)
    return FactRow([name], ": ".join(words))


def literal(value: int | Decimal) -> str:
    """VAL's parser, which OPTIC shares, wraps a number with no decimal point round at 32 bits."""
    return plain(value) + (".0" if value == int(value) and abs(int(value)) >= 2**31 else "")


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


def slots(count: int) -> list[str]:
    """What tells apart that many parameters of one kind."""
    return [""] if count == 1 else [str(number) for number in range(1, count + 1)]
