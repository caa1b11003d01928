"""Instances as TOML."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from dairyplan.model import limits
from dairyplan.model.source import Findings, KeyPath, Node

_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|\'\'\'(?:[^\']|\'(?!\'\'))*+\'{0,5}'
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*|[\w\-+:]+|[^ \t]"""
)


def parse(text: str, findings: Findings) -> object:
    """The document in TOML text, with the line of each value."""
    _check_size(text, findings)
    try:
        document = tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except ValueError as error:
        reason = str(error).partition(" (at ")[0]
        place = re.search(r"\(at line (\d+)", str(error))
        fix = "Put text in double quotes, and write decimals with a point."
        if not isinstance(error, tomllib.TOMLDecodeError):
            reason, fix = "a number has too many digits", "Check the numbers."
        elif re.search("overwrite|twice|Duplicate", reason):
            reason, fix = "a key is given twice (duplicate key)", "Keep one of them."
        line = int(place[1]) if place else None
        raise findings.stop(line, f"this is not valid TOML: {reason[:200]}.", fix) from None
    return _located(document, (), _key_lines(text)) if document else None


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if not match[0].startswith("#"):
            yield match[0], line
        line += match[0].count("\n")


def _check_size(text: str, findings: Findings) -> None:
    """Before parsing, since `tomllib` recurses on brackets and is quadratic in dotted keys."""
    depth = dots = values = 0
    for token, line in _tokens(text):
        depth = max(0, depth + (token in ("[", "{")) - (token in ("]", "}")))
        dots = 0 if token in ("=", ",", "\n") else dots + (token == ".")
        values += token in ("=", ",", "[", "{", ".")
        if max(depth, dots) > limits.MAX_NESTING:
            raise findings.too_deep(line)
        if values > limits.MAX_VALUES:
            raise findings.too_many_values(line)


def _key_lines(text: str) -> dict[KeyPath, int]:
    """The line on which each key of a valid document first appears; `tomllib` does not say."""
    lines: dict[KeyPath, int] = {}
    lengths: dict[KeyPath, int] = {}
    tokens = _tokens(text)

    def key(path: KeyPath, token: str, line: int) -> KeyPath:
        while token not in ("=", "]"):
            if token != ".":
                name = tomllib.loads(f"k={token}")["k"] if token[0] in "\"'" else token
                path = (*path, name)
                lines.setdefault(path, line)
            token, line = next(tokens)
        return path

    def value(path: KeyPath) -> str:
        """Pass over one value, and return the token that ends it."""
        for token, line in tokens:
            if token == "\n" and isinstance(path[-1], int):
                continue
            if token in (",", "]", "}", "\n"):
                return token
            lines.setdefault(path, line)
            if token == "[":
                index = 0
                while value((*path, index)) == ",":
                    index += 1
            elif token == "{":
                for inner, at in tokens:
                    if inner == "}" or (inner != "\n" and value(key(path, inner, at)) == "}"):
                        break
        return ""

    table: KeyPath = ()
    for token, line in tokens:
        if token == "[":
            first = next(tokens)[0]
            table = key((), next(tokens)[0] if first == "[" else first, line)
            if first == "[":
                lengths[table] = lengths.get(table, 0) + 1
                table = (*table, lengths[table] - 1)
                lines[table] = line
        elif token not in ("\n", "]"):
            value(key(table, token, line))
    return lines


def _located(value: object, path: KeyPath, lines: Mapping[KeyPath, int]) -> object:
    if isinstance(value, list):
        return [_located(item, (*path, i), lines) for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    node = Node(lines.get(path))
    node.update((key, _located(item, (*path, key), lines)) for key, item in value.items())
    node.spots = {key: lines[(*path, key)] for key in value if (*path, key) in lines}
    return node


def dump(document: Mapping[str, Any]) -> str:
    """A document as TOML."""
    import tomli_w

    heading = "# A dairyplan instance. Quantities are tonnes; times are whole days.\n"
    return heading + tomli_w.dumps(document)
