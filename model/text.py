"""Keeping users' text as text: on a terminal, in a spreadsheet cell and in a file name."""

import json
import re
import unicodedata
from functools import lru_cache

# Controls, line separators, the marks that reorder a line, and halves of surrogate pairs.
UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_SPACES = " \t\n\r\f\v\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_PLAIN_WORD = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.\-]*")
_FENCE = re.compile(r"\s*+(?:`{3,}+|~{3,}+) ?[\w+.-]*+\s*")
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def fold(name: str) -> str:
    """The form in which ids are compared: case and the encoding of accents do not matter."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name.casefold())


def printable(text: str) -> str:
    """One line in which control characters are spelled out, so that no terminal obeys them."""
    return UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def trimmed(text: str) -> str:
    """Without the spaces that typing and pasting leave at either end, or no-break ones inside."""
    return text.strip(_SPACES).replace("\xa0", " ")


def is_fence(line: str) -> bool:
    """Whether a line opens or closes a block of code in Markdown."""
    return _FENCE.fullmatch(line) is not None


def quoted(text: object, limit: int = 60) -> str:
    """A user's word as a message shows it: printable, in quotes, and cut if it is very long."""
    word = str(text)
    return "'" + printable(word if len(word) <= limit else word[:limit] + "…") + "'"


@lru_cache(maxsize=4096)
def string_literal(text: str) -> str:
    """Text in double quotes as JSON and YAML both read it, with accents left readable."""
    literal = json.dumps(text, ensure_ascii=False).replace("\ufeff", "\\ufeff")
    return UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", literal)


def plan_word(name: str) -> str:
    """An id as plan text spells it: in quotes, unless it is one plain word."""
    return name if _PLAIN_WORD.fullmatch(name) else string_literal(name)


def unquoted(word: str) -> str:
    """The inverse of `plan_word`. A backslash that escapes nothing stands for itself."""
    if word[0] not in '"“':
        return word
    try:
        return str(json.loads(word, strict=False))
    except ValueError:
        return word[1:-1]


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
