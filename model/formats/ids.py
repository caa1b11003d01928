"""The ids that an instance's tables declare, and the words by which other tables may name them."""

import re

from dairyplan.model.notation import BadValue, Undecided
from dairyplan.model.source import Node, listing
from dairyplan.model.text import fold, quoted, unquoted

_LISTED = re.compile(r'"(?:\\.|[^"\\])*+"|[^\s,;+][^,;+]*+')
_ARROW = re.compile(r"-?>|→")


class Ids:
    """The entries of one section, by id or by label."""

    def __init__(self) -> None:
        self.entries: dict[str, Node] = {}
        """By folded id."""
        self._labelled: dict[str, list[str]] = {}

    def add(self, name: str, entry: Node) -> None:
        self.entries.setdefault(fold(name), entry)
        if isinstance(label := entry.get("label"), str):
            self._labelled.setdefault(fold(label), []).append(name)

    def __contains__(self, word: object) -> bool:
        folded = fold(str(word))
        return word is not None and (folded in self.entries or folded in self._labelled)

    def resolve(self, word: object) -> object:
        """The id that a label stands for. An id, and anything unknown, stands for itself."""
        if not isinstance(word, str) or fold(word) in self.entries:
            return word
        first, *others = self._labelled.get(fold(word), [word])
        if others:
            message = f"{quoted(word)} is the label of several: {listing([first, *others])}."
            return Undecided(message, "Write the id of the one that is meant.")
        return first

    def several(self, text: str) -> object:
        """The ids in a cell that lists them with commas, semicolons, plus signs or arrows."""
        listed = (unquoted(word.strip()) for word in _LISTED.findall(text[:100_000]))
        parts = ([word] if word in self else _ARROW.split(word) for word in listed)
        words = [self.resolve(word.strip()) for part in parts for word in part]
        wrong = next((word for word in words if isinstance(word, BadValue)), None)
        return wrong or (words if len(words) > 1 else self.resolve(text))
