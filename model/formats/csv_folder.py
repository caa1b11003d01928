"""Instances as a folder of CSV tables."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import draft_beside, file_error, read_text, write_draft
from dairyplan.model.formats import csv_text
from dairyplan.model.formats.instance_reader import from_tables
from dairyplan.model.formats.instance_tables import (
    DECLARING,
    TABLES,
    table_named,
    tables_meant,
    to_tables,
)
from dairyplan.model.formats.table import Grid, Layout, is_silenced
from dairyplan.model.limits import MAX_INSTANCE_BYTES, MAX_VALUES
from dairyplan.model.source import CellAddress, Findings, Node

_SUFFIXES = (".csv", ".tsv")
_OTHER_TABLES = (".txt", ".xlsx", ".xls", ".ods")
_ANY_TABLE = Layout(*(column for spec in TABLES.values() for column in spec.columns))


def table_of(file: Path) -> str | None:
    """The table that a file of this name holds."""
    is_table = file.suffix.lower() in _SUFFIXES and file.name[0].isalnum()
    if is_table and tables_meant(file.stem) == ["changeovers"]:
        return "changeovers"  # Its matrices add to the table, where other names give way to it.
    return table_named(file.stem) if is_table else None


def tables_in(folder: Path) -> list[Path]:
    """The files that are named for a table, in any words."""
    return [file for file in _data_files(folder, _SUFFIXES) if tables_meant(file.stem)]


def _data_files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    # Programs leave files such as `._products.csv` and `~$products.csv` beside the real ones.
    files = (file for file in sorted(folder.iterdir()) if file.suffix.lower() in suffixes)
    return [file for file in files if file.name[0] not in ".~" and not is_silenced(file.name)]


def read_folder(folder: Path, findings: Findings) -> Node:
    """The document that a folder's CSV files hold."""
    grids: list[Grid] = []
    cells_left = MAX_VALUES
    is_readable = True
    for file in _data_files(folder, _SUFFIXES):
        name = table_of(file)
        if name is None or not TABLES[name].usual:
            grids += _other_grid(file, cells_left, findings)
            continue
        try:
            grids.append(_table_grid(file, TABLES[name].layout))
        except InputError as error:
            findings.add(*error.problems)
            is_readable &= name not in DECLARING
            continue
        cells_left -= sum(len(cells) for _, cells in grids[-1].rows)
        if cells_left < 0:
            raise findings.too_many_values(grids[-1].cell(None))
    if not is_readable:
        raise findings.error()
    _check_other_formats(folder, findings)
    return from_tables(grids, findings)


def _grid(file: Path, layout: Layout, most_cells: int = MAX_VALUES) -> Grid:
    return csv_text.parse(read_text(file, MAX_INSTANCE_BYTES), str(file), layout, most_cells)


def _table_grid(file: Path, layout: Layout) -> Grid:
    grid = _grid(file, layout)
    if not grid.rows:
        fix = "Export it again. A table with no rows needs its header, or no file at all."
        raise InputError(Problem("this file is empty.", fix, str(file)))
    return grid


def _other_grid(file: Path, most_cells: int, findings: Findings) -> list[Grid]:
    """A file that need not be a table. Of one that is named for none, the top is enough."""
    meant = tables_meant(file.stem)
    try:
        grid = _grid(file, TABLES[meant[0]].layout if meant else _ANY_TABLE, most_cells)
    except InputError as error:
        if file.is_file():
            message = f"this file was not read: {error.problems[0].message}"
            findings.note(CellAddress(str(file), error.problems[0].line, ""), message)
        return []
    return [grid if meant else replace(grid, rows=grid.rows[:5])]


def _check_other_formats(folder: Path, findings: Findings) -> None:
    present = {name for file in tables_in(folder) for name in tables_meant(file.stem)}
    for file in _data_files(folder, _OTHER_TABLES):
        cell, fix = CellAddress(str(file), None, ""), f"Save it as {file.stem}.csv."
        message = "only .csv and .tsv files are read from a folder."
        name = table_named(file.stem)
        if name and name not in present and TABLES[name].usual:
            findings.at(cell, message, fix)
        elif set(tables_meant(file.stem)) - present:
            findings.note(cell, f"{message} {fix}")


def write_folder(document: Mapping[str, Any], path: Path) -> None:
    """Replace every table, or none. The user's other files in the folder stay."""
    tables = to_tables(document)
    try:
        folder = Path(os.path.realpath(path))
        if folder.exists() and not folder.is_dir():
            message = "an instance in CSV is a folder of tables, and this is a file."
            raise InputError(Problem(message, "Choose another name.", str(path)))
        is_new = not folder.exists()
        for name in (
            n for f in ([] if is_new else tables_in(folder)) for n in tables_meant(f.stem)
        ):
            # An empty table under its own name goes before an older one under another.
            tables.setdefault(name, (list(TABLES[name].columns), []))
        draft = draft_beside(folder if is_new else folder / "tables")
        draft.mkdir(parents=True)
        try:
            for name, (columns, rows) in tables.items():
                text = csv_text.dump([[column.heading for column in columns], *rows])
                write_draft(draft / f"{name}.csv", text.encode(), like=folder / f"{name}.csv")
            if is_new:
                draft.rename(folder)
            else:
                _swap_tables(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise file_error("write", path, error) from None


def _swap_tables(draft: Path, folder: Path) -> None:
    # `products` leaves first and arrives last, so that even after a power cut a mixture of old
    # and new tables cannot be opened, and the old ones are still there in `kept`.
    old = [file for file in tables_in(folder) if table_of(file) and not file.is_dir()]
    kept = folder / f"previous-tables-{os.urandom(3).hex()}"
    moves = [(file, _put_away(file, kept)) for file in sorted(old, key=_products_first)]
    new = sorted(draft.iterdir(), key=_products_first, reverse=True)
    moves += [(file, folder / file.name) for file in new]
    kept.mkdir()
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            done.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                target.rename(source)
        kept.rmdir()
        raise
    shutil.rmtree(kept)


def _put_away(file: Path, kept: Path) -> Path:
    """A file that only has the name of a rare table stays: inputs.csv as `_inputs.csv`."""
    spec = TABLES[table_of(file) or ""]
    grids = [] if spec.usual else _other_grid(file, MAX_VALUES, Findings(""))
    if spec.usual or (table_named(file.stem) and any(map(spec.layout.fits, grids))):
        return kept / file.name
    while os.path.lexists(file):
        file = file.with_name(f"_{file.name}")
    return file


def _products_first(file: Path) -> bool:
    return table_of(file) != "products"
