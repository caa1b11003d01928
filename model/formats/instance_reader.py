"""From the sheets of a workbook, or the CSV files of a folder, to an instance's document."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import zip_longest

from dairyplan.model import values
from dairyplan.model.formats import changeovers
from dairyplan.model.formats.figures import DASHES, ONE, bare, figure, is_nothing, row_scale
from dairyplan.model.formats.ids import Ids
from dairyplan.model.formats.instance_tables import (
    DECLARING,
    SETTINGS,
    TABLES,
    Spec,
    table_named,
    tables_meant,
)
from dairyplan.model.formats.matrix import Matrix, guesses, read_matrix
from dairyplan.model.formats.pivot import adds_up, is_sum, without_totals, wrong_total
from dairyplan.model.formats.table import (
    UNIT,
    Column,
    Grid,
    Layout,
    Table,
    at,
    is_silenced,
    plain_name,
    resembles,
)
from dairyplan.model.formats.vocabulary import TOTAL
from dairyplan.model.limits import MAX_PROBLEMS
from dairyplan.model.notation import BadValue, Notation, looks_like_date, lost_date
from dairyplan.model.quantity import ZERO, exact
from dairyplan.model.schema import FORMAT
from dairyplan.model.source import Findings, Items, Node, Spot, check_format, listing
from dairyplan.model.text import fold, quoted

_SETTING_NAMES = Layout(*map(Column, SETTINGS))
_NO_TIME = Decimal("1e-9")
_EMPTY = BadValue("this cell is empty.", "Fill it in, or delete the row.")


@exact
def from_tables(grids: Sequence[Grid], findings: Findings) -> Node:
    """The document that the tables hold, with the cell of each value."""
    return _Reader(grids, findings).document()


class _Reader:
    def __init__(self, grids: Sequence[Grid], findings: Findings) -> None:
        self._findings = findings
        self._document = findings.document = Node()
        self._left = [(grid, tables_meant(grid.name)) for grid in grids]
        self._present: dict[str, Grid] = {}
        self._ids = {name: Ids() for name in DECLARING}
        self._wrong = 0
        self._shown: dict[str, list[object]] = {}
        for grid, meant in self._left:
            # Tables with the same separator were most likely saved by the same program.
            if meant:
                self._shown.setdefault(grid.delimiter, []).extend(_figures_in(grid, meant[0]))
        self._shared: dict[str, Notation] = {}

    def document(self) -> Node:
        settings = self._table("settings")
        if isinstance(settings, Table):
            self._read_settings(settings)
        declaring = {name: self._table(name) for name in DECLARING}
        for name in ("products", "sites"):
            if name not in self._present:
                fix = "Add it. `dairyplan init` writes every table, to fill in."
                self._findings.at(None, f"there is no table {quoted(name)}.", fix)
        if any(
            t is None and (n in self._present or n != "vehicle_types") for n, t in declaring.items()
        ):
            self._check_strays(DECLARING)
            raise self._findings.error()  # Every reference to that table would be reported too.
        for name, table in declaring.items():
            if isinstance(table, Table):
                self._declare(name, table)
        for name in TABLES:
            if name not in ("settings", *DECLARING) and (table := self._table(name)):
                self._fill(name, table)
        self._read_changeover_matrices()
        self._check_strays(list(TABLES))
        return self._document

    def _table(self, name: str) -> Table | Matrix | None:
        """Under another name than its own, a table is taken only if it has the right columns."""
        spec = TABLES[name]
        offered = [grid for grid, meant in self._left if name in meant]
        if name in ("shared_lines", "lines"):  # A table of rates may be called `lines` too.
            offered = [grid for grid in offered if not TABLES["makes"].layout.fits(grid)]
        if name == "shared_lines":  # A list of lines is no matrix.
            offered = [g for g in offered if _fits(g, spec) or not _fits(g, TABLES["lines"])]
        grids = [grid for grid in offered if spec.usual and table_named(grid.name)] or [
            grid for grid in offered if _fits(grid, spec) or guesses(grid, spec, self._ids)
        ]
        if not grids:
            return None
        grid, *others = [grid for grid in grids if table_named(grid.name)] or grids
        for other in others:
            message = f"this is the same table as {quoted(grid.name)}."
            fix = "Keep one of them, or start the other's name with _."
            self._findings.at(other.cell(None), message, fix)
        self._left = [item for item in self._left if all(item[0] is not g for g in (grid, *others))]
        self._present[name] = grid
        if name == "settings" and not spec.layout.fits(grid):
            grid = _upright(grid)
        if name == "lines":
            grid = _with_weekdays_joined(grid)
        if not spec.layout.fits(grid) and (found := guesses(grid, spec, self._ids)):
            return read_matrix(grid, spec, found, self._ids, self._findings)
        return spec.layout.read(grid, self._findings)

    def _check_strays(self, tables: Sequence[str]) -> None:
        """Other sheets and files get a warning, or an error if one is an absent table misnamed."""
        absent = [name for name in tables if name not in self._present and TABLES[name].usual]
        for grid, meant in self._left:
            if is_silenced(grid.name) or not grid.rows:
                continue
            if table := next((name for name in absent if _is_misnamed(grid, name)), None):
                message = (
                    f"{quoted(grid.name)} is not the name of a table, so this would not be read."
                )
                fix = f"Did you mean {quoted(table)}? If not, start its name with _."
                self._findings.at(grid.cell(None), message, fix)
                continue
            why = ""
            if meant and meant[0] in self._present:
                why = f"The table {quoted(meant[0])} is {quoted(self._present[meant[0]].name)}."
            elif meant and meant[0] != "closed":
                needed = ", ".join(c.heading for c in TABLES[meant[0]].columns if c.required)
                why = f"The table {quoted(meant[0])} needs the columns {needed}."
            grid.note_unread(list(TABLES), self._findings, why)

    def _notation(self, grid: Grid) -> Notation:
        if grid.delimiter not in self._shared:
            texts = {f for f in self._shown.get(grid.delimiter, ()) if isinstance(f, str)}
            shown = [
                *map(bare, texts),
                self._document.get("start_date"),
            ]
            self._shared[grid.delimiter] = Notation.shown_by(shown)
        return self._shared[grid.delimiter]

    def _read_settings(self, table: Table) -> None:
        document, findings = self._document, self._findings
        for row, record in table.records():
            word, value = record.get("setting"), record.get("value")
            if column := _SETTING_NAMES.column(word):
                cell = table.cell(row, "value")
                spot = cell._replace(place=cell.place.replace("(value)", f"({column.key})"))
                is_text = column.key in ("name", "currency")
                is_empty = value in DASHES if is_text else is_nothing(value)
                document.put(column.key, None if is_empty else value, spot, findings)
            elif isinstance(word, BadValue):
                findings.at(table.cell(row, "setting"), word.message, word.fix)
            elif not is_silenced(word):
                fix = findings.suggest(plain_name(str(word or "")), SETTINGS)
                message = f"unknown setting {quoted(word or '')}."
                findings.at(table.cell(row, "setting"), message, fix)
        check_format(document.get("format"), FORMAT, findings)
        shared = self._notation(table.grid)
        document["start_date"] = values.attempt(shared.day, document.get("start_date"))
        document["horizon"] = values.attempt(
            lambda value: figure(value, "days", ONE, shared), document.get("horizon")
        )

    def _rows(self, table: Table) -> list[Node]:
        """Each row with its values parsed, and None for an empty cell."""
        notation = table.grid.notation(table.figures(), self._notation(table.grid))
        columns = [column for column in table.columns if column != UNIT]
        weights = {c.key for c in columns if c.is_weight and UNIT in table.columns}
        seen: dict[tuple[str, str, Decimal], object] = {}
        rows = []
        for number, record in table.records():
            row = Node(table.grid.cell(number))
            for column in columns:
                key = column.key
                value, scale = record[key], table.scales.get(key, ONE)
                row.spots[key] = table.cell(number, key)
                if key in weights:
                    try:
                        scale = row_scale(record[UNIT.key], column.unit) or scale
                    except BadValue as bad:
                        value, row.spots[key] = bad, table.cell(number, UNIT.key)
                if not isinstance(value, str):
                    row[key] = self._parsed(column, value, scale, notation)
                    continue
                if (key, value, scale) not in seen:
                    seen[key, value, scale] = self._parsed(column, value, scale, notation)
                row[key] = seen[key, value, scale]
            if any(value is not None for value in row.values()):
                rows.append(row)
        return rows

    def _parsed(self, column: Column, value: object, scale: Decimal, notation: Notation) -> object:
        if column.kind == "text":
            if column.refers:
                ids = self._ids[column.refers]
                if column.holds == "ids" and isinstance(value, str) and value not in ids:
                    return ids.several(value) if not is_nothing(value) else None
                is_empty = column.key != "made_from" and is_nothing(value) and value not in ids
                return None if is_empty else ids.resolve(value)
            if column.words.startswith("own "):
                return value
            is_name = column.key in ("label", "line", "store", "name", "id") or column.key.isdigit()
            return None if (value in DASHES if is_name else is_nothing(value)) else value
        if is_nothing(value):
            return None
        if column.holds == "hours" and isinstance(value, str) and value[0].isalpha():
            return value  # By weekday.
        if column.kind == "time" and looks_like_date(value):
            return values.attempt(notation.day, value)
        number = values.attempt(lambda cell: figure(cell, column.unit, scale, notation), value)
        is_days = column.kind == "time" or column.unit == "days"
        if is_days and isinstance(number, Decimal) and abs(number - round(number)) < _NO_TIME:
            number = Decimal(round(number))
        start = self._document.get("start_date")
        return (lost_date(number, start) if column.kind == "time" else None) or number

    def _name(self, entry: Node, key: str) -> str | None:
        value = entry.pop(key)
        name = _EMPTY if value is None else values.attempt(values.identifier, value)
        if isinstance(name, BadValue):
            self._findings.at(entry.spots[key], name.message, name.fix)
            return None
        return name

    def _declare(self, section: str, table: Table) -> None:
        key, ids = TABLES[section].columns[0].key, self._ids[section]
        entries = self._document[section] = Node()
        self._document.spots[section] = table.grid.cell(None)
        rows = self._rows(table)
        if len(rows) > 2 and _is_closing_sum(rows, key):
            rows.pop()
        for entry in rows:
            if name := self._name(entry, key):
                entries.put(name, entry, entry.spots[key], self._findings)
                ids.add(name, entry)
        for entry in entries.values():
            if (source := entry.get("made_from")) is not None:
                is_empty = is_nothing(source) and source not in ids
                entry["made_from"] = None if is_empty else ids.resolve(source)

    def _fill(self, name: str, source: Table | Matrix) -> None:
        spec, table = TABLES[name], source if isinstance(source, Table) else source.table
        keys = {c.key: c.refers for c in table.columns if c.required and c.refers}
        rows = self._rows(table)
        if len(spec.trail) > 1 and not spec.is_pairs and name != "changeovers":
            keys = {column.key: column.refers for column in spec.columns[: len(spec.trail)]}
        if keys:
            rows = without_totals(
                rows,
                list(keys),
                lambda k, word: not keys[k] or word in self._ids[keys[k]],
                self._findings,
            )
        if isinstance(source, Matrix):
            rows = [cell for row in rows for cell in self._cells(spec, source, row)]
        if len(spec.trail) == 1:
            self._document[name] = []
            self._document.spots[name] = table.grid.cell(None)
        # A dash says that there is none. An empty cell may have been forgotten.
        value = spec.columns[2].key
        records = table.records() if spec.is_pairs else ()
        dashed = {n for n, record in records if record.get(value) is not None}
        for entry in rows:
            if self._findings.full or self._wrong > MAX_PROBLEMS:
                return  # There is more to report already than will be listed.
            for column in (column for column in spec.columns if column.required):
                if entry[column.key] is None and (
                    column.key != value or _line(entry) not in dashed
                ):
                    entry[column.key] = _EMPTY
            self._wrong += any(isinstance(value, BadValue) for value in entry.values())
            if spec.is_pairs:
                self._add_figures(spec, entry)
            elif len(spec.trail) == 1:
                self._document[name].append(entry)
            elif name == "changeovers":
                self._add_changeover(entry)
            else:
                self._add_nested(spec, entry)

    def _owner(self, spec: Spec, entry: Node) -> Node | None:
        """The product, vehicle type or site that the row's first column names."""
        key, section = spec.columns[0].key, spec.trail[0]
        name = self._name(entry, key)
        owner = self._ids[section].entries.get(fold(name or ""))
        if name and owner is None:
            known = [] if self._findings.full else list(self._document.get(section, ()))
            fix = self._findings.suggest(name, known, f"add it to {section}")
            self._findings.at(
                entry.spots[key], f"unknown {key.replace('_', ' ')} {quoted(name)}.", fix
            )
        return owner

    def _add_nested(self, spec: Spec, entry: Node) -> None:
        """A line or a store, or one of its products."""
        owner, *keys = self._owner(spec, entry), *(c.key for c in spec.columns[1 : len(spec.trail)])
        names = [self._name(entry, key) for key in keys]
        if len(names) > 1:
            owner = self._part(owner, spec.trail[1], names[0], entry.spots[keys[0]])
        if owner is None or names[-1] is None:
            return
        table, spot = owner.setdefault(spec.trail[-1], Node()), entry.spots[keys[-1]]
        if spec.trail[-1] == "holds":
            room = entry.get("room")
            table.key_spots[names[-1]] = spot
            table.put(
                names[-1],
                1 if room is None else room,
                entry.spots.get("room", spot),
                self._findings,
            )
        else:
            table.put(names[-1], entry, spot, self._findings)

    def _part(self, site: Node | None, key: str, name: str | None, spot: Spot) -> Node | None:
        """A site's line or store. Where there is no table of lines, naming one declares it."""
        if site is None or name is None:
            return None
        parts: Node = site.setdefault(key, Node())
        known = next((part for part in parts if fold(part) == fold(name)), None)
        if known is None and (key in self._present or key == "stores"):
            fix = self._findings.suggest(name, list(parts), f"add it to {key}")
            self._findings.at(spot, f"this site has no {key[:-1]} {quoted(name)}.", fix)
            return None
        if known is None:
            parts.put(name, Node(spot), spot, self._findings)
        part: Node = parts[known or name]
        return part

    def _add_changeover(self, entry: Node) -> None:
        site, line = entry.pop("site", None), entry.pop("line", None)
        changeovers.add(self._lines(site, line, entry.spot), entry, self._findings)

    def _lines(self, site: object, line: object, spot: Spot | None) -> list[Node]:
        """Those that go by these names. None stands for any."""
        found = [
            entry
            for at, name, entry in changeovers.lines_in(self._document)
            if (site is None or fold(str(site)) == fold(at))
            and (line is None or fold(str(line)) == fold(name))
        ]
        if not found:
            known = [f"{name} at {at}" for at, name, _ in changeovers.lines_in(self._document)]
            fix = f"The lines are {listing(known)}." if known else "Add the table 'makes'."
            self._findings.at(spot, "there is no such line for this changeover.", fix)
        return found

    def _read_changeover_matrices(self) -> None:
        for grid in [grid for grid, meant in self._left if "changeovers" in meant]:
            spec = changeovers.spec_of(grid)
            if not (found := guesses(grid, spec, self._ids)):
                continue
            self._left = [item for item in self._left if item[0] is not grid]
            guess = changeovers.settled(grid, spec, found, self._findings)
            if matrix := read_matrix(grid, spec, [guess], self._ids, self._findings):
                site, line = changeovers.scope(grid, guess, self._document)
                lines = self._lines(site, line, grid.cell(None))
                for row in self._rows(matrix.table):
                    for cell in self._cells(spec, matrix, row):
                        changeovers.add_cell(lines, cell, self._findings)

    def _cells(self, spec: Spec, matrix: Matrix, row: Node) -> Iterator[Node]:
        """A row of a matrix as the rows of a list."""
        down, across, value = matrix.down.key, matrix.across.key, spec.columns[2].key
        ids, grid = self._ids[matrix.across.refers], matrix.table.grid
        figures = [row[key] for key in matrix.headings if key not in matrix.totals]
        parts = sum((figure for figure in figures if isinstance(figure, Decimal)), ZERO)
        for key, heading in matrix.headings.items():
            cell, spot = row[key], grid.cell(_line(row), int(key), value)
            if key in matrix.totals:
                if isinstance(cell, Decimal) and not is_sum(cell, parts):
                    bad = wrong_total(heading, parts)
                    self._findings.at(spot, bad.message, bad.fix)
            # A matrix has a 0 where a list has no row. But a limit of 0 is a limit.
            elif cell is not None and (cell != 0 or spec.trail[-1] in ("storage", "changeovers")):
                entry = Node(spot)
                entry |= {down: row[down], across: ids.resolve(heading), value: cell}
                heading_cell = grid.cell(matrix.header, int(key), across)
                entry.spots = {down: row.spots[down], across: heading_cell, value: spot}
                yield entry

    def _add_figures(self, spec: Spec, entry: Node) -> None:
        second = spec.columns[1].key
        owner, item = self._owner(spec, entry), self._name(entry, second)
        if not item or owner is None:
            return
        for part in (spec, *(TABLES[other] for other in spec.also)):
            value = part.columns[2].key
            if entry.get(value) is None:
                continue
            table = owner.setdefault(part.trail[1], Node())
            if part.trail[1] == "shared_lines":
                self._share_line(table, item, entry)
            else:
                table.key_spots.setdefault(item, entry.spots[second])
                table.put(item, entry[value], entry.spots[value], self._findings)

    def _share_line(self, lines: Node, item: str, entry: Node) -> None:
        if (line := self._name(entry, "line")) is None:
            return
        line = next((known for known in lines if fold(known) == fold(line)), line)
        lines.spots.setdefault(line, entry.spots["line"])
        products, ids = lines.setdefault(line, Items()), self._ids["products"]
        for product in [item] if item in ids else re.split(r"\s*[,;]\s*", item):
            products.append(ids.resolve(product))
            products.spots.append(entry.spots["product"])


def _line(row: Node) -> int | None:
    return getattr(row.spot, "line", None)


def _with_weekdays_joined(grid: Grid) -> Grid:
    """A column for each weekday, as one column of hours by weekday."""
    index, found = TABLES["lines"].layout.header(grid.rows)
    headings = grid.rows[index][1] if grid.rows else ()
    names = {place: plain_name(str(heading)) for place, heading in enumerate(headings)}
    days = {
        p: n for p, n in names.items() if isinstance(values.attempt(values.weekdays, n), frozenset)
    }
    if not days or any(column.key == "hours" for column in found):
        return grid
    rows = list(grid.rows[:index])
    for number, cells in grid.rows[index:]:
        hours = ((day, at(cells, place)) for place, day in days.items())
        text = "; ".join(f"{day}: {0 if is_nothing(cell) else cell}" for day, cell in hours)
        joined = [None if place in days else cell for place, cell in enumerate(cells)]
        joined += [None] * (len(headings) - len(joined))
        joined[min(days)] = "hours" if cells == headings else text
        rows.append((number, joined))
    return replace(grid, rows=rows)


def _upright(grid: Grid) -> Grid:
    """Settings without their header: a row for each, or a row of names over a row of values."""
    if not grid.rows or not _SETTING_NAMES.column(grid.rows[0][1][0]):
        return grid
    rows = list(grid.rows)
    names = [name for name in rows[0][1] if name is not None]
    if len(rows) == 2 and len(names) > 1 and all(map(_SETTING_NAMES.column, names)):
        rows = [(rows[1][0], pair) for pair in zip_longest(rows[0][1], rows[1][1])]
    return replace(grid, rows=[(0, ("setting", "value")), *rows])


def _fits(grid: Grid, spec: Spec) -> bool:
    """`closed` requires no one column, but what is closed and when."""
    least = 0 if any(column.required for column in spec.columns) else 2
    return spec.layout.fits(grid) and len(spec.layout.header(grid.rows)[1]) >= least


def _figures_in(grid: Grid, name: str) -> Iterator[object]:
    """The cells from which to learn how numbers and dates are written."""
    layout = TABLES[name].layout
    table = layout.read(grid, Findings("")) if layout.fits(grid) else None
    return table.figures() if table else iter(())


def _is_closing_sum(rows: Sequence[Node], key: str) -> bool:
    last = rows[-1]
    has_figures = any(isinstance(value, Decimal) for value in last.values())
    is_named_so = last[key] is None or TOTAL.fullmatch(str(last[key])[:300]) is not None
    return has_figures and is_named_so and adds_up(last, rows[:-1])


def _is_misnamed(grid: Grid, table: str) -> bool:
    if table_named(grid.name):
        return False
    needed = {column.key for column in TABLES[table].columns if column.required}
    headed = any(needed <= {plain_name(str(c)) for c in row[:50]} for _, row in grid.rows[:5])
    return resembles(plain_name(grid.name), table) or (len(needed) > 2 and headed)
