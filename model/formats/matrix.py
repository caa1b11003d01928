"""A table with two keys kept as a matrix: one kind of id down, the other across."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from dairyplan.model.formats.figures import is_nothing, scale_in
from dairyplan.model.formats.ids import Ids
from dairyplan.model.formats.instance_tables import Spec
from dairyplan.model.formats.table import (
    ROWS_BEFORE_HEADER,
    Column,
    Grid,
    Table,
    at,
    check_width,
    is_numeric,
    is_silenced,
)
from dairyplan.model.formats.vocabulary import TOTAL
from dairyplan.model.limits import MAX_COLUMNS
from dairyplan.model.source import Findings
from dairyplan.model.text import quoted

_UNIT_AFTER = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[ _](?:kg|t)$", re.IGNORECASE)
_MOST_OTHER_COLUMNS = 5
CHANGEOVERS = ("changeovers",)
"""The trail of a matrix of changeovers, which stands apart from any one line."""


@dataclass(frozen=True)
class Matrix:
    """`table` has the column `down`, and a column for each heading, keyed by its position."""

    table: Table
    down: Column
    across: Column
    headings: Mapping[str, object]
    """The id above each column of figures."""
    totals: frozenset[str]
    """The columns among them that hold sums."""
    header: int


@dataclass(frozen=True)
class Guess:
    """Where a matrix's corner is, which way round it lies, and how many ids bear that out."""

    known: int
    index: int
    position: int
    down: Column
    across: Column


def guesses(grid: Grid, spec: Spec, ids: Mapping[str, Ids]) -> list[Guess]:
    """The likeliest ways to read `grid` as a matrix: none, one, or both directions."""
    if not (spec.is_pairs or spec.trail in (("routes",), CHANGEOVERS)):
        return []
    first, second = spec.columns[:2]
    if not (first.refers and second.refers):
        return []
    found = [*_guess(grid, spec, first, second, ids), *_guess(grid, spec, second, first, ids)]
    best = [guess for guess in found if guess.known == max(g.known for g in found)]
    if len(best) > 1:
        # As in `site \ product`, the first word of the corner names what runs down.
        corner = str(at(grid.rows[best[0].index][1], best[0].position) or "")
        named = spec.layout.column(re.split(r"[\\/|↓→]| x ", corner)[0])
        best = [guess for guess in best if guess.down == named] or best
    return best


def _guess(
    grid: Grid, spec: Spec, down: Column, across: Column, ids: Mapping[str, Ids]
) -> Iterator[Guess]:
    down_ids, across_ids = (ids[column.refers] for column in (down, across))
    for index, (_, cells) in enumerate(grid.rows[:ROWS_BEFORE_HEADER]):
        heads = [i for i, cell in enumerate(cells) if _id(cell, across_ids) in across_ids]
        below = [cells for _, cells in grid.rows[index + 1 :]]
        # In a list that has lost its header, the ids go on below the first row.
        if heads and not below and down == spec.layout.column(cells[0]):
            yield Guess(len(heads), index, 0, down, across)  # It has no rows yet.
        heads = [i for i in heads if below and not _is_word_of(at(below[0], i), across_ids)]
        if not heads:
            continue
        width = min(max(len(cells), len(below[0])), MAX_COLUMNS)
        for position in sorted(set(range(width)) - set(heads))[:_MOST_OTHER_COLUMNS]:
            if known := sum(at(cells, position) in down_ids for cells in below):
                yield Guess(known + len(heads), index, position, down, across)
                return


def _is_word_of(cell: object, ids: Ids) -> bool:
    return cell in ids and not is_numeric(cell)


def _id(heading: object, ids: Ids) -> object:
    if heading in ids or not isinstance(heading, str):
        return heading
    return _UNIT_AFTER.sub("", heading[:300])


def read_matrix(
    grid: Grid, spec: Spec, found: list[Guess], ids: Mapping[str, Ids], findings: Findings
) -> Matrix | None:
    """A table that has one id down and the other across."""
    guess, value = found[0], spec.columns[2]
    grid = grid.with_units(guess.index)
    number, cells = grid.rows[guess.index]
    corner = grid.cell(number, guess.position)
    if len(found) > 1:
        first, second = (quoted(g.down.key) for g in found)
        message = f"this matrix could have {first} or {second} down its side."
        findings.at(corner, message, f"Write in this cell which it is: {first} or {second}.")
        return None
    across_ids = ids[guess.across.refers]
    rows = [row for row in grid.rows[guess.index + 1 :] if row[1] != cells]
    check_width(len(cells), rows, grid, findings)
    grid.note_above(guess.index, findings)
    columns = {guess.down: guess.position}
    headings: dict[str, object] = {}
    scales: dict[str, Decimal] = {}
    totals = set()
    before = len(findings)
    common = grid.scale(guess.index, guess.position, value, findings)
    for position in range(min(max(len(row) for _, row in grid.rows[guess.index :]), MAX_COLUMNS)):
        heading = at(cells, position)
        name = _id(heading, across_ids)
        below = [cell for _, row in rows if not is_nothing(cell := at(row, position))]
        is_figures = (
            heading is not None and not is_silenced(heading) and any(map(is_numeric, below))
        )
        if position != guess.position and (name in across_ids or is_figures):
            key = str(position)
            columns[Column(key, value.unit, value.kind)] = position
            headings[key] = name
            own = name is not heading and scale_in(str(heading), value.unit) is not None
            scales[key] = grid.scale(guess.index, position, value, findings) if own else common
            if name not in across_ids and TOTAL.fullmatch(str(name)):
                totals.add(key)
        elif position != guess.position:
            hint = f"Each heading of this matrix should be a {guess.across.key.replace('_', ' ')}."
            grid.note_column(guess.index, position, hint, findings)
    if len(findings) > before:
        return None
    table = Table(grid, rows, columns, scales)
    return Matrix(table, guess.down, guess.across, headings, frozenset(totals), number)
