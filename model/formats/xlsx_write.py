"""Writing workbooks in which text stays text and numbers stay exact."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from dairyplan.model.formats.figures import exact_text
from dairyplan.model.formats.table import column_letters
from dairyplan.model.quantity import plain
from dairyplan.model.text import safe_cell

Style = Mapping[str, object]

TEXT: Style = {"num_format": "@"}
DERIVED: Style = {"font_color": "#595959", "bg_color": "#F2F2F2"}
DATE: Style = {"num_format": "ddd yyyy-mm-dd"}
_HEADER: Style = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E79", "align": "left"}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_FIRST_SOUND_DATE = date(1900, 3, 1)
_SPARE_ROWS = 1000
_WIDEST = 48
_LINE_HEIGHT = 15
_MOST_PAGE_BREAKS = 1000


@dataclass(frozen=True)
class Formula:
    """A formula of ours with its value, which viewers that do not calculate show."""

    text: str
    value: object


@dataclass(frozen=True)
class View:
    """A sheet to read, not to edit, with its rows in groups."""

    name: str
    about: str
    headings: Sequence[str]
    groups: Sequence[Sequence[Sequence[object]]]
    paged: bool = False
    """Whether a new printed page starts where the first column changes."""


class WorkbookWriter:
    def __init__(self) -> None:
        import xlsxwriter

        self._out = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._out, {"in_memory": True})
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}

    def table(
        self,
        name: str,
        headings: Sequence[str],
        rows: Sequence[Sequence[object]],
        styles: Sequence[Style],
        choices: Mapping[int, object] | None = None,
    ) -> None:
        """A sheet with a fixed header row. `choices` gives a column a list to pick from."""
        sheet = self._sheet(name)
        for column, (heading, style) in enumerate(zip(headings, styles, strict=True)):
            shown = (row[column] for row in rows[:1000])
            widest = max((len(str(getattr(v, "value", v) or "")) for v in shown), default=0)
            margin = 3 if _is_text(rows, column, style) else 9  # Too narrow, a date shows as ###.
            width = min(max(len(heading) + 5, widest + margin, 12), 50)
            sheet.set_column(column, column, width, self._format(TEXT) if style == TEXT else None)
            # The indent leaves room for the filter's button.
            side = {} if _is_text(rows, column, style) else {"align": "right", "indent": 2}
            self._write(sheet, 0, column, heading, {**_HEADER, **side})
        for number, row in enumerate(rows, 1):
            for column, (value, style) in enumerate(zip(row, styles, strict=True)):
                self._write(sheet, number, column, value, style)
        for column, source in (choices or {}).items():
            rule = {"validate": "list", "source": source, "show_error": False}
            sheet.data_validation(1, column, len(rows) + _SPARE_ROWS, column, rule)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(headings) - 1)

    def view(self, view: View) -> None:
        """Groups are set apart by a rule and by shading. The sheet is locked, with no password."""
        sheet = self._sheet(view.name)
        rows = [row for group in view.groups for row in group]
        looks: list[Style] = []
        for column, heading in enumerate(view.headings):
            values = [row[column] for row in rows if row[column] is not None]
            is_date = any(isinstance(value, date) for value in values)
            is_text = any(isinstance(value, str) for value in values)
            widest = (
                15
                if is_date
                else max(len(line) for value in values for line in str(value).split("\n"))
            )
            width = max(max(map(len, heading.split())) + 6, len(heading) // 2 + 6, widest + 4)
            sheet.set_column(column, column, min(width, _WIDEST))
            side = {"align": "left" if is_text or is_date else "right", "indent": 1}
            looks.append({**side, **(DATE if is_date else {"text_wrap": is_text})})
            self._write(sheet, 0, column, heading, {**_HEADER, **side, "text_wrap": True})
        sheet.set_row(0, 2 * _LINE_HEIGHT)
        number = 0
        for place, group in enumerate(view.groups):
            for row in group:
                number += 1
                if (lines := max(map(_lines_needed, row))) > 1:
                    sheet.set_row(number, _LINE_HEIGHT * min(lines, 25))
                band: dict[str, object] = {"bg_color": "#EEF3F8"} if place % 2 else {}
                band |= {"top": 1, "top_color": "#BFC8D2"} if row is group[0] else {}
                for column, (value, look) in enumerate(zip(row, looks, strict=True)):
                    self._write(sheet, number, column, value, {**look, **band})
        if view.paged:
            breaks = [n + 1 for n in range(1, len(rows)) if rows[n][0] != rows[n - 1][0]]
            sheet.set_h_pagebreaks(breaks[:_MOST_PAGE_BREAKS])
        sheet.hide_gridlines(2)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(view.headings) - 1)
        sheet.protect("", {"autofilter": True, "format_columns": True, "format_rows": True})

    def notes(self, name: str, rows: Sequence[tuple[str, object]]) -> None:
        """A sheet of terms and what they mean. A term that is not indented is a heading."""
        sheet = self._sheet(name)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 36)
        sheet.set_column(1, 1, 100)
        wrapped: dict[str, object] = {"text_wrap": True, "valign": "top", "align": "left"}
        for number, (term, text) in enumerate(rows):
            is_heading = bool(term) and not term.startswith(" ")
            style = wrapped | {"bold": True, "bg_color": "#DDEBF7"} if is_heading else wrapped
            self._write(sheet, number, 0, term.strip(), {**style, "indent": int(not is_heading)})
            self._write(sheet, number, 1, text, style)

    def close(self) -> bytes:
        self._book.close()
        return self._out.getvalue()

    def _sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&R&P / &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:Z1048576"})
        return sheet

    def _format(self, style: Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(dict(style))
        return self._formats[key]

    def _write(self, sheet: Any, row: int, column: int, value: object, style: Style) -> None:
        formula, value = (value.text, value.value) if isinstance(value, Formula) else ("", value)
        if isinstance(value, date) and value >= _FIRST_SOUND_DATE:
            value, style = (value - _SPREADSHEET_EPOCH).days, {"num_format": "yyyy-mm-dd", **style}
        if isinstance(value, Decimal):
            # A number with more digits than a spreadsheet keeps is stored as text.
            text = exact_text(value)
            fits = text == plain(value) and Decimal(f"{float(value):.15g}") == value
            value = float(value) if fits else text
        if isinstance(value, int | float):
            style = {"align": "right", "indent": 2, **style}
        if formula:
            sheet.write_formula(row, column, formula, self._format(style), value)
        elif isinstance(value, int | float):
            sheet.write_number(row, column, value, self._format(style))
        elif value is None or value == "":
            sheet.write_blank(row, column, None, self._format(style))
        else:
            self._write_text(sheet, row, column, str(value), style)

    def _write_text(self, sheet: Any, row: int, column: int, text: str, style: Style) -> None:
        if safe_cell(text) != text:
            style = {**style, "quote_prefix": True}  # It stays text when the user edits it, too.
        if text.startswith("<r>"):
            # XlsxWriter would take this for its own markup.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], self._format(style))
        else:
            sheet.write_string(row, column, text, self._format(style))


def _lines_needed(value: object) -> int:
    return sum(len(line) // (_WIDEST - 3) + 1 for line in str(value).split("\n"))


def _is_text(rows: Sequence[Sequence[object]], column: int, style: Style) -> bool:
    shown = (getattr(row[column], "value", row[column]) for row in rows[:10])
    return style == TEXT or any(isinstance(value, str) and value for value in shown)


def column_range(sheet: str, column: int, rows: int) -> str:
    """The cells of a column below its header, with room for rows that the user adds."""
    letters = column_letters(column)
    return f"={sheet}!${letters}$2:${letters}${rows + _SPARE_ROWS}"
