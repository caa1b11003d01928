"""Keeping users' text as text: on a terminal, in a spreadsheet cell and in a file name."""

import re
import unicodedata

# Controls, line separators, the marks that reorder a line, and halves of surrogate pairs.
UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def printable(text: str) -> str:
    """One line in which control characters are spelled out, so that no terminal obeys them."""
    return UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def quoted(text: object, limit: int = 60) -> str:
    """A user's word as a message shows it: printable, in quotes, and cut if it is very long."""
    word = str(text)
    return "'" + printable(word if len(word) <= limit else word[:limit] + "…") + "'"


def safe_cell(text: str) -> str:
    """Text for a CSV cell, with an apostrophe before what a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def cell_text(cell: str) -> str:
    """The inverse of `safe_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def file_stem(text: str) -> str:
    """One short path component that is harmless on any system. Two texts may give the same."""
    words = re.findall(r"\w+", unicodedata.normalize("NFC", text))
    stem = "-".join(words).encode()[:80].decode(errors="ignore").strip("-") or "unnamed"
    return f"{stem}_" if _DEVICES.fullmatch(stem) else stem
