"""Errors that a user can act on: each names the file, the place and the fix."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input. `place` is a key path, a cell or an option."""

    message: str
    fix: str = ""
    file: str = ""
    line: int | None = None
    place: str = ""

    def __str__(self) -> str:
        where = self.file if self.line is None else f"{self.file}:{self.line}"
        text = ": ".join(part for part in (where, self.place, self.message) if part)
        return f"{text}\n  {self.fix}" if self.fix else text


class InputError(ValueError):
    """The call or an input file is wrong. `problems` holds everything found in one reading."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputWarning(UserWarning):
    """Part of an input was not read, or was read in a way that the user should know of."""


def warn_of(notes: Iterable[str]) -> None:
    """Show a reader's notes to whoever called the reader."""
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a slip for."""
    by_fold = {name.casefold(): name for name in known}
    matches = get_close_matches(word.casefold()[:200], by_fold, n=1, cutoff=0.5)
    return by_fold[matches[0]] if matches else None
