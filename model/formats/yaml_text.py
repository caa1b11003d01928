"""Instances as YAML.

The document is built from the parser's events, not by a YAML loader: every scalar stays the text
that the user wrote (`no`, `007`, `1.10`), keys keep their lines, and aliases are counted.
"""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import yaml

from dairyplan.model import limits
from dairyplan.model.quantity import plain
from dairyplan.model.source import Findings, Node
from dairyplan.model.text import fold, quoted, string_literal

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("~", "null", "Null", "NULL")
_TAGS = [f"tag:yaml.org,2002:{name}" for name in "str int float map seq timestamp".split()]  # noqa: SIM905
_REFERENCES = {"made_from": "products", "product": "products", "site": "sites"}
_REFERENCES |= {"from": "sites", "to": "sites"}
_BARE = re.compile(r"[^\W\d][\w.\-]*( [\w.\-()%/]+)*")
_KEYWORDS = frozenset({"y", "n", "yes", "no", "on", "off", "true", "false", "null"})
_COMMENTS = {
    "products": "quarantine: days until release. made_from, ratio: the input, and t of it per t.",
    "vehicle_types": "capacity: tonnes in one trip, for each product that it can carry.",
    "sites": "produces: t a day. stock: t at the start. demand: t at the end. fleet: vehicles.",
    "routes": "One direction each. return_days: how long the drive back takes, 0 if left out.",
    "arrivals": "Lots already maturing or on the road, and when they are released stock.",
    "orders": "Stock that is taken away when it is due.",
    "closed": "'from' is the first closed day, and 'to' the first day open again.",
}


def parse(text: str, findings: Findings) -> object:
    """The document in YAML text, with the line of each value."""
    try:
        return _Builder(yaml.parse(text, _LOADER), findings).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, findings) from None
    except yaml.YAMLError:
        control = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else None
        raise findings.stop(line, "there is a control character here.", "Delete it.") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, findings: Findings) -> Exception:
    lines = text.split("\n")
    number = min(error.problem_mark.line, len(lines) - 1) if error.problem_mark else 0
    fix = "Check the indentation and brackets, and put text that holds : , # [ or { in quotes."
    opened = error.context_mark
    if re.match(r" *\t", lines[number]):
        fix = "Indent with spaces, not tabs."
    elif opened and opened.line < number and "block" not in (error.context or ""):
        fix = f"Look at line {opened.line + 1} too: a bracket, a quote or a colon may be missing."
    return findings.stop(number + 1, f"this is not valid YAML: {error.problem}.", fix)


class _Builder:
    def __init__(self, events: Iterator[Any], findings: Findings) -> None:
        self._events = events
        self._findings = findings
        self._anchors: dict[str, tuple[object, int]] = {}
        self._values = 0
        self._aliases = 0
        self._nulls: list[tuple[Node, str, str]] = []

    def document(self) -> object:
        document = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                another = self._value(next(self._events), 0)
                if document is not None and another is not None:
                    message = "a second YAML document starts here."
                    raise self._findings.stop(_line(event), message, "Keep one instance a file.")
                document = another if document is None else document
        if isinstance(document, Node):
            self._restore_ids(document)
        return document

    def _restore_ids(self, document: Node) -> None:
        """`null` means "not given", except as a reference where there is an id of that name."""
        ids = {
            section: set(map(fold, document[section]))
            for section in ("products", "sites")
            if isinstance(document.get(section), Node)
        }
        for node, key, word in self._nulls:
            is_time = key in ("from", "to") and "days" not in node
            if not is_time and fold(word) in ids.get(_REFERENCES[key], ()):
                node[key] = word

    def _value(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag and event.tag not in _TAGS:
            message = f"the YAML tag {quoted(event.tag)} is not supported."
            raise self._findings.stop(_line(event), message, "Remove it, or put it in quotes.")
        if depth > limits.MAX_NESTING:
            raise self._findings.too_deep(_line(event))
        before = self._values
        self._count(1, event)
        value: object
        if isinstance(event, yaml.ScalarEvent):
            is_null = event.implicit[0] and (not event.value or event.value in _NULLS)
            value = None if is_null else event.value
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(event, depth + 1)
        else:
            value = [self._value(item, depth + 1) for item in self._until_end()]
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > limits.MAX_VALUES:
            raise self._findings.too_many_values(_line(event))

    def _alias(self, event: Any) -> object:
        if event.anchor not in self._anchors:
            message = f"the alias {quoted('*' + event.anchor)} refers to nothing complete above it."
            fix = "Define the anchor first. If this is an id, put it in quotes."
            raise self._findings.stop(_line(event), message, fix)
        value, size = self._anchors[event.anchor]
        self._aliases += 1
        if self._aliases > limits.MAX_ALIASES or self._values + size > limits.MAX_VALUES:
            message = (
                f"the aliases pass the limit of {limits.MAX_ALIASES:,} uses"
                f" or {limits.MAX_VALUES:,} values."
            )
            raise self._findings.stop(_line(event), message, "Use fewer or smaller aliases.")
        self._values += size
        return value

    def _mapping(self, start: Any, depth: int) -> Node:
        node = Node(_line(start))
        merged: list[object] = []
        for event in self._until_end():
            key = self._value(event, depth)
            key = event.value if isinstance(event, yaml.ScalarEvent) else key
            value_event = next(self._events)
            value = self._value(value_event, depth)
            if not isinstance(key, str):
                fix = "Put the key in quotes, or remove the extra brackets."
                self._findings.at(_line(event), "a key must be a word, not a list or table.", fix)
            elif key == "<<" and not getattr(event, "style", None):
                merged += value if isinstance(value, list) else [value]
            else:
                node.put(key, value, _line(event), self._findings)
                word = getattr(value_event, "value", "")
                if value is None and word and key in _REFERENCES:
                    self._nulls.append((node, key, word))
        for other in merged:
            self._merge(node, other)
        return node

    def _merge(self, node: Node, other: object) -> None:
        if not isinstance(other, Node):
            self._findings.at(node.spot, "'<<' can merge only tables.", "Write <<: *anchor.")
            return
        for key in other:
            if key not in node:
                node.put(key, other[key], other.spots[key], self._findings)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def dump(document: Mapping[str, Any]) -> str:
    """Compact YAML with a line for each product, route or table, and a comment on each section."""
    lines = ["# A dairyplan instance. Quantities are tonnes; times are whole days."]
    for section, content in document.items():
        if section in _COMMENTS:
            lines += ["", f"# {_COMMENTS[section]}"]
        if not content or section not in _COMMENTS:
            lines.append(f"{section}: {_flow(content)}")
        elif isinstance(content, list):
            lines += [f"{section}:", *(f"  - {_flow(entry)}" for entry in content)]
        else:
            lines.append(f"{section}:")
            for name, entry in content.items():
                lines += _entry(name, entry, 1, spread=section == "sites")
    return "\n".join(lines) + "\n"


def _entry(name: str, value: object, depth: int, spread: bool = False) -> list[str]:
    """On one line if it fits. Below the second level, only what holds tables is spread out."""
    indent = "  " * depth
    line = f"{indent}{_flow(name)}: {_flow(value)}"
    parts = (
        value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    )
    is_flat = depth > 1 and not any(isinstance(part, Mapping) for part in parts)
    if not parts or is_flat or (len(line) <= 100 and not spread):
        return [line]
    head = f"{indent}{_flow(name)}:"
    if isinstance(value, Mapping):
        return [
            head,
            *(text for key, part in value.items() for text in _entry(key, part, depth + 1)),
        ]
    return [head, *(f"{indent}  - {_flow(part)}" for part in parts)]


def _flow(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        # Quoted wherever another YAML reader would see anything but this text.
        is_bare = _BARE.fullmatch(value) and value.lower() not in _KEYWORDS
        return value if is_bare else string_literal(value)
    if isinstance(value, bool):
        return str(value).lower()
    return plain(value) if isinstance(value, Decimal) else str(value)
