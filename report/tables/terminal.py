"""Tables as plain text. One too wide goes on below, so that no figure is ever cut."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len, chop_cells

from dairyplan.model.text import printable
from dairyplan.report.tables.grid import GridTable, spans, spelled

_PROSE_WIDTH = 100
_LEAST_TEXT_WIDTH = 20

_Lines = list[str]


def text_table(table: GridTable, width: int | None = None) -> str:
    """Without a `width`, as in a pipe, each row is one line however long."""
    layout = _Layout(table, width)
    prose = min(width or _PROSE_WIDTH, _PROSE_WIDTH)
    blocks = ["\n".join(layout.lines(block)) for block in layout.blocks()]
    title = textwrap.wrap(printable(table.title), prose)
    notes = [textwrap.fill(printable(note), prose, subsequent_indent="  ") for note in table.notes]
    return "\n".join([*title, "\n\n".join(blocks), *notes]) + "\n"


def table_lines(table: GridTable) -> list[str]:
    """The headings and the rows alone, with no rule between them, for a section of a verdict."""
    layout = _Layout(table, None)
    return layout.lines(layout.spans, ruled=False)


def column_groups(table: GridTable, width: int) -> list[list[int]]:
    """The columns, by index, in groups that each fit in `width` characters."""
    blocks = _Layout(table, width).blocks()
    return [[index for span in block for index in span] for block in blocks]


class _Layout:
    def __init__(self, table: GridTable, width: int | None) -> None:
        self.table, self.width = table, width
        self.spans = spans(table.columns)
        self.tops = [self._folded(column.top) for column in table.columns]
        self.bottoms = [self._folded(column.bottom) for column in table.columns]
        self.rows = [
            [self._folded(cell) if isinstance(cell, str) else [spelled(cell)] for cell in row]
            for row in table.rows
        ]
        self.widths = [
            max(map(_widest, column)) for column in zip(self.bottoms, *self.rows, strict=True)
        ]
        for span in self.spans:
            spanned = sum(self.widths[index] for index in span) + len(span) - 1
            self.widths[span.start] += max(0, _widest(self.tops[span.start]) - spanned)

    def _folded(self, text: str) -> _Lines:
        """Text, unlike a figure, may go over several lines."""
        if self.width is None:
            return [printable(text)]
        limit = max(_LEAST_TEXT_WIDTH, self.width // 2 // self.table.keys)
        if cell_len(printable(text)) <= limit:
            return [printable(text)]
        lines = textwrap.wrap(printable(text), limit)
        return [part for line in lines for part in chop_cells(line, limit)] or [""]

    def _needs(self, block: Sequence[range], gap: int) -> int:
        return sum(self.widths[index] + gap for span in block for index in span) - gap

    def _fits(self, block: Sequence[range], gap: int) -> bool:
        return self.width is None or self._needs(block, gap) <= self.width

    def blocks(self) -> list[list[range]]:
        """The columns in groups that fit, each beginning with those that name the row."""
        if self._fits(self.spans, 1):
            return [self.spans]
        keys = [span for span in self.spans if span.start < self.table.keys]
        blocks = [list(keys)]
        for span in self.spans[len(keys) :]:
            if len(blocks[-1]) > len(keys) and not self._fits([*blocks[-1], span], 2):
                blocks.append(list(keys))
            blocks[-1].append(span)
        return blocks

    def lines(self, block: Sequence[range], ruled: bool = True) -> _Lines:
        gap = 2 if self._fits(block, 2) else 1
        shown = [index for span in block for index in span]
        sides = [">" if self.table.columns[index].numeric else "<" for index in shown]

        def row(cells: Sequence[_Lines]) -> _Lines:
            parts = zip(shown, sides, strict=True)
            return _beside([(cells[i], self.widths[i], side) for i, side in parts], gap)

        tops = [
            (self.tops[s.start], self._needs([s], gap), "^" if len(s) > 1 else self._side(s))
            for s in block
        ]
        rule = (" " * gap).join("-" * self.widths[index] for index in shown)
        heading = [line for line in _beside(tops, gap) if line] + row(self.bottoms)
        return [*heading, *[rule] * ruled, *(line for cells in self.rows for line in row(cells))]

    def _side(self, span: range) -> str:
        return ">" if self.table.columns[span.start].numeric else "<"


def _widest(lines: _Lines) -> int:
    return max(map(cell_len, lines))


def _beside(cells: Sequence[tuple[_Lines, int, str]], gap: int) -> _Lines:
    height = max(len(lines) for lines, _, _ in cells)
    return [
        (" " * gap)
        .join(_pad(lines[n] if n < len(lines) else "", width, side) for lines, width, side in cells)
        .rstrip()
        for n in range(height)
    ]


def _pad(text: str, width: int, side: str) -> str:
    room = width - cell_len(text)
    before = {"<": 0, "^": room // 2, ">": room}[side]
    return " " * before + text + " " * (room - before)
