"""JSON with exact numbers and the line of every key."""

import json
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal

from dairyplan.model import limits
from dairyplan.model.quantity import plain
from dairyplan.model.source import Findings, Node
from dairyplan.model.text import string_literal

_TOKEN = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|[{}\[\]:,\n]')


def parse(text: str, findings: Findings, most_values: int = limits.MAX_VALUES) -> object:
    """The document, with each number as the text that was written."""
    if not text.strip():
        return None
    # `json` finishes objects in the order in which they close, as `_object_lines` does.
    objects = iter(list(_object_lines(text, findings, most_values)))

    def node(pairs: list[tuple[str, object]]) -> Node:
        first, *lines = next(objects)
        result = Node(first)
        for (key, value), line in zip(pairs, lines, strict=True):
            result.put(key, value, line, findings)
        return result

    try:
        return json.loads(
            text, object_pairs_hook=node, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        message = (
            f"this is not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}."
        )
        fix = "JSON needs double quotes, and allows no comments and no comma after the last entry."
        raise findings.stop(error.lineno, message, fix) from None


def _object_lines(text: str, findings: Findings, most_values: int) -> Iterator[list[int]]:
    """For each object, the line on which it opens and then the line of each key."""
    opened: list[list[int]] = []
    line, values, objects = 1, 0, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in ("{", "["):
            opened.append([line])
            values += 1
            objects += token == "{"
            if objects > limits.MAX_STEPS + 1:
                message = f"this has more than {limits.MAX_STEPS:,} steps or entries, the limit."
                raise findings.stop(line, message, "Check that it is the right file.")
            if len(opened) > limits.MAX_NESTING:
                raise findings.too_deep(line)
        elif token in (":", ","):
            values += 1
            if token == ":" and opened:
                opened[-1].append(line)
        elif token in ("}", "]") and opened:
            lines = opened.pop()
            if token == "}":
                yield lines
        if values > most_values:
            raise findings.too_many_values(line, most_values)


def dump(document: Mapping[str, object]) -> str:
    """One line for each entry of a section. `json.dumps` cannot write a `Decimal` exactly."""
    sections = [f"  {_flow(key)}: {_section(value)}" for key, value in document.items()]
    return "{\n" + ",\n".join(sections) + "\n}\n"


def _section(value: object) -> str:
    if isinstance(value, Mapping) and value:
        entries = (f"    {_flow(key)}: {_flow(entry)}" for key, entry in value.items())
        return "{\n" + ",\n".join(entries) + "\n  }"
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"    {_flow(entry)}" for entry in value) + "\n  ]"
    return _flow(value)


def _flow(value: object) -> str:
    if isinstance(value, str):
        return string_literal(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return plain(value) if isinstance(value, int | Decimal) else string_literal(str(value))
