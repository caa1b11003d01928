"""A document together with where each part of it was written, for messages that name the place."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from dairyplan.model.errors import InputError, Problem, nearest
from dairyplan.model.limits import MAX_NESTING, MAX_PROBLEMS, MAX_VALUES
from dairyplan.model.notation import POINT, BadValue, describe
from dairyplan.model.quantity import plain
from dairyplan.model.text import printable, quoted

# Pairs of letters compared in search of suggestions: a second or two at worst.
_MOST_SPELLING_WORK = 5_000_000

KeyPath = tuple[str | int, ...]


class CellAddress(NamedTuple):
    """A place in a table. `line` is the row, and `place` reads like `routes!C4 (days)`."""

    file: str
    line: int | None
    place: str


Spot = int | CellAddress
"""A line of the file being read, or a cell."""


class Node(dict[str, Any]):
    """A mapping that knows where it, and each of its keys, was written."""

    __slots__ = ("key_spots", "spot", "spots")

    def __init__(self, spot: Spot | None = None) -> None:
        self.spot = spot
        self.spots: dict[str, Spot] = {}
        self.key_spots: dict[str, Spot] = {}
        """For the keys that have a cell of their own, apart from their value's."""

    def put(self, key: str, value: object, spot: Spot, findings: "Findings") -> None:
        if key in self:
            first = self.spots[key]
            where = f"on line {first}" if isinstance(first, int) else f"in row {first.line}"
            message = f"{quoted(key)} is given twice (duplicate key); it is first {where}."
            findings.at(spot, message, "Keep one of them, or rename the other.")
        else:
            self[key] = value
            self.spots[key] = spot


class Items(list[Any]):
    """A list that knows where each of its items was written."""

    def __init__(self) -> None:
        self.spots: list[Spot] = []


class Findings:
    """Everything found wrong in one input, to be raised together."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.document: object = None
        self._problems: list[Problem] = []
        self._spelling_work = 0
        self._notes: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._problems)

    @property
    def full(self) -> bool:
        return len(self._problems) >= MAX_PROBLEMS

    def add(self, *problems: Problem) -> None:
        for problem in problems:
            if not self.full and problem not in self._problems:
                self._problems.append(problem)

    def at(self, spot: Spot | None, message: str, fix: str, place: str = "") -> None:
        self.add(self._problem(spot, message, fix, place))

    def _problem(self, spot: Spot | None, message: str, fix: str, place: str) -> Problem:
        if isinstance(spot, CellAddress):
            return Problem(message, fix, spot.file, spot.line, spot.place)
        return Problem(message, fix, self.file, spot, place)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know, though it does not stop the reading."""
        notes = tuple(self._notes)
        if len(notes) > MAX_PROBLEMS:
            more = f"{self.file}: {len(notes) - MAX_PROBLEMS:,} more warnings are not listed."
            return (*notes[:MAX_PROBLEMS], more)
        return notes

    def note(self, spot: Spot | None, message: str, place: str = "") -> None:
        self._notes[str(self._problem(spot, message, "", place))] = None

    def note_under(self, path: KeyPath, message: str) -> None:
        self.note(self.locate(path), message, _dotted(path))

    def wrote(self, path: KeyPath) -> bool:
        """Whether `document` has a value there, right or wrong."""
        part: Any = self.document
        try:
            for key in path:
                part = part[key]
        except (LookupError, TypeError):
            return False
        return part is not None

    def under(self, path: KeyPath, message: str, fix: str, of_key: bool = False) -> None:
        """Note a problem with the part of `document` that `path` leads to, or with its key."""
        if not self.full:
            self.at(self.locate(path, of_key), message, fix, _dotted(path))

    def locate(self, path: KeyPath, of_key: bool = False) -> Spot | None:
        """Where `path`, or the nearest part of it that exists, was written."""
        part: Any = self.document
        spot = part.spot if isinstance(part, Node) else None
        for key in path:
            if isinstance(part, Node):
                spot = part.spots.get(str(key), spot)
                spot = part.key_spots.get(str(key), spot) if of_key else spot
            elif isinstance(part, Items) and isinstance(key, int):
                spot = part.spots[key]
            try:
                part = part[key]
            except (LookupError, TypeError):
                break
            if isinstance(key, int) and isinstance(part, Node):
                spot = part.spot
        return spot

    def suggest(self, word: str, known: Sequence[str], otherwise: str = "") -> str:
        """A fix for an unknown word: the nearest known one, or else the choice."""
        if self.full:
            return ""
        if word.casefold() in ("total", "totals", "sum"):
            return "If this is a row of totals, delete it."
        self._spelling_work += len(word) * sum(map(len, known))
        match = nearest(word, known) if self._spelling_work < _MOST_SPELLING_WORK else None
        if match is not None:
            return f"Did you mean {quoted(match)}?"
        if not known:
            return f"{otherwise.capitalize()}."
        return f"Use one of {listing(known)}" + (f", or {otherwise}." if otherwise else ".")

    def error(self) -> InputError:
        problems = sorted(self._problems, key=_reading_order)
        if self.full:
            message = f"the list stops at {MAX_PROBLEMS} problems; there may be more."
            problems.append(Problem(message, "Mend these first.", self.file))
        return InputError(*problems)

    def stop(self, spot: Spot | None, message: str, fix: str) -> InputError:
        """The error to raise when reading cannot go on."""
        self._problems = self._problems[: MAX_PROBLEMS - 1]
        self.at(spot, message, fix)
        return self.error()

    def too_deep(self, line: int | None) -> InputError:
        message = f"this is nested more than {MAX_NESTING} levels deep, which is the limit."
        return self.stop(line, message, "Check the brackets and the indentation.")

    def too_many_values(self, spot: Spot | None, limit: int = MAX_VALUES) -> InputError:
        message = f"this holds more than {limit:,} values, which is the limit."
        return self.stop(spot, message, "Check that it is the right file, or split the problem.")


def check_format(version: object, known: int, findings: Findings) -> None:
    """Stop at a format that this release does not know, since its keys may mean other things."""
    try:
        number = known if version is None else POINT.number(version)
    except BadValue:
        number = 0
    if number == known:
        return
    # Alone, since whatever else looks wrong may be right in that format.
    spot, findings = findings.locate(("format",)), Findings(findings.file)
    if number > known:
        message = f"this file has format {plain(number)}, and this dairyplan reads format {known}."
        raise findings.stop(spot, message, "Upgrade dairyplan: a newer release wrote the file.")
    raise findings.stop(spot, f"{describe(version)} is not a format.", f"Set format to {known}.")


def listing(words: Iterable[str], most: int = 12) -> str:
    """Words with commas between them, cut after the first few."""
    shown = list(words)
    return printable(", ".join(shown[:most]) + (", …" if len(shown) > most else ""))


def _dotted(path: KeyPath) -> str:
    parts = (f"[{key}]" if isinstance(key, int) else f".{printable(key[:60])}" for key in path)
    return "".join(parts).removeprefix(".")


def _reading_order(problem: Problem) -> tuple[str, str, int]:
    sheet, mark, _ = problem.place.partition("!")
    return problem.file, sheet if mark else "", problem.line or 0
