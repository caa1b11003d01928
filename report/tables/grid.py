"""A table before it has a format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from dairyplan.model.quantity import plain

Cell = str | int | Decimal | None
"""Text may be the user's, and each format escapes it. None is a figure that does not exist."""


@dataclass(frozen=True)
class GridColumn:
    """A heading in two lines. Neighbours with the same `top` share it."""

    top: str
    bottom: str
    numeric: bool = True
    joined: bool = False
    """The two lines are one word, broken only to save width."""

    @property
    def heading(self) -> str:
        return self.top + self.bottom if self.joined else f"{self.top} {self.bottom}".strip()


class Topic(NamedTuple):
    """What a row is about, for a page's filters. Its `mood` sets it apart from other rows."""

    sites: Sequence[str]
    products: Sequence[str]
    mood: Literal["", "bad", "tight", "quiet"] = ""


@dataclass(frozen=True)
class GridTable:
    title: str
    columns: Sequence[GridColumn]
    rows: Sequence[Sequence[Cell]]
    keys: int = 1
    """How many leading columns say which row this is."""
    notes: Sequence[str] = ()
    topics: Sequence[Topic] = ()
    """One for each row, or none."""

    @classmethod
    def about(
        cls,
        title: str,
        columns: Sequence[GridColumn],
        rows: Iterable[tuple[Topic, Sequence[Cell]]],
        keys: int = 1,
    ) -> "GridTable | None":
        """A table of rows that each come with their topic; None if there are none."""
        pairs = list(rows)
        cells, topics = [row for _, row in pairs], [topic for topic, _ in pairs]
        return cls(title, columns, cells, keys, topics=topics) if pairs else None


def spelled(cell: Cell) -> str:
    """A cell as text: a dash for none, and no exponent."""
    if cell is None:
        return "-"
    return format(cell, "f") if isinstance(cell, Decimal) else str(cell)


def rounded(number: Decimal | None, places: int) -> Decimal | None:
    """Without trailing zeros. A trace is never shown as nothing."""
    if number is None or not number.is_finite():
        return None
    return Decimal(plain(round(number, places) or round(number, max(places, 9))))


def spans(columns: Sequence[GridColumn]) -> list[range]:
    """The runs of columns that share the top line of their heading."""
    found: list[range] = []
    for index, column in enumerate(columns):
        if found and column.top and not column.joined and column.top == columns[index - 1].top:
            found[-1] = range(found[-1].start, index + 1)
        else:
            found.append(range(index, index + 1))
    return found
