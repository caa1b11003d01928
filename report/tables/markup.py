"""Tables as Markdown and as LaTeX, with users' text escaped."""

import re
from collections.abc import Iterable, Sequence

from dairyplan.model.text import printable
from dairyplan.report.tables.grid import Cell, GridTable, spans, spelled
from dairyplan.report.tables.terminal import column_groups

# Besides markup itself: what begins a list or a rule, and what GitHub turns into a link.
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~#!$@]|^[-+=]|:(?=//)|(?<=www)\.|(?<=\d)[.)](?=\s)")
_LATEX_WIDTH = 78
"""About as many characters as a line of the article class holds in the tables' type size."""
_LATEX_ROWS, _LATEX_FLOATS = 44, 16
"""How many rows a page holds, and how many floats LaTeX can keep waiting."""
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line's closing `\\`, these would be read as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    # These form ligatures or, under babel, shorthands.
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "·": r"\textperiodcentered{}",
}
_LATEX_TABLE = str.maketrans(_LATEX)


def markdown_table(table: GridTable) -> str:
    lines = [
        _markdown_row(column.heading for column in table.columns),
        "| " + " | ".join("---:" if c.numeric else "---" for c in table.columns) + " |",
        *map(_markdown_row, table.rows),
    ]
    parts = [f"### {_markdown(table.title)}", "\n".join(lines), *map(_markdown, table.notes)]
    return "\n\n".join(parts) + "\n"


def _markdown_row(cells: Iterable[Cell]) -> str:
    return "| " + " | ".join(map(_markdown, cells)) + " |"


def _markdown(cell: Cell) -> str:
    if not isinstance(cell, str):
        return spelled(cell)
    return _MARKDOWN.sub(lambda match: "\\" + match[0], printable(cell).strip())


def latex_tables(tables: Iterable[GridTable]) -> str:
    """Floats that need no package. Rows and columns that do not fit a page go on in others."""
    floats = []
    for table in tables:
        groups, rows = column_groups(table, _LATEX_WIDTH), table.rows
        is_whole = len(groups) * (len(rows) + 3) <= _LATEX_ROWS
        pieces = [
            [_tabular(table, group, rows[start : start + _LATEX_ROWS]) for group in together]
            for start in range(0, len(rows) or 1, _LATEX_ROWS)
            for together in ([groups] if is_whole else [[group] for group in groups])
        ]
        for number, tabulars in enumerate(pieces):
            notes = table.notes if number == len(pieces) - 1 else ()
            floats.append(_float(table.title + ", continued" * bool(number), tabulars, notes))
    for number in range(_LATEX_FLOATS, len(floats), _LATEX_FLOATS):
        floats[number] = "\\clearpage\n" + floats[number]
    return "\n".join(floats)


def _float(title: str, tabulars: Sequence[str], notes: Iterable[str]) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_latex(title)}}}",
        "\n\\par\\medskip\n".join(tabulars),
        *(rf"\par\smallskip {_latex(note)}" for note in notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _tabular(table: GridTable, shown: Sequence[int], rows: Sequence[Sequence[Cell]]) -> str:
    columns = [table.columns[index] for index in shown]
    sides = "".join("r" if column.numeric else "l" for column in columns)
    tops = [
        rf"\multicolumn{{{len(span)}}}{{c}}{{{_latex(columns[span.start].top)}}}"
        if len(span) > 1
        else _latex(columns[span.start].top)
        for span in spans(columns)
    ]
    lines = [
        rf"\begin{{tabular}}{{{sides}}}",
        r"\hline",
        *[_latex_row(tops)] * any(column.top for column in columns),
        _latex_row(_latex(column.bottom) for column in columns),
        r"\hline",
        *(_latex_row(_latex(row[index]) for index in shown) for row in rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "--" if cell is None else spelled(cell)
    return re.sub(r"-(?=-)", "-{}", printable(cell).translate(_LATEX_TABLE))
