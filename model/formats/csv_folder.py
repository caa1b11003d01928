"""Instances as a folder of CSV tables."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import draft_beside, file_error, read_text, write_draft
from dairyplan.model.formats import csv_text
from dairyplan.model.formats.instance_tables import (
    DECLARING,
    TABLES,
    check_stray,
    from_tables,
    table_named,
    to_tables,
)
from dairyplan.model.formats.table import Grid, Layout
from dairyplan.model.limits import MAX_INSTANCE_BYTES, MAX_VALUES
from dairyplan.model.source import Cell, Findings, Node

_SUFFIXES = (".csv", ".tsv")
_OTHER_TABLES = (".txt", ".xlsx", ".xls", ".ods")
_ANY_TABLE = Layout(*(column for spec in TABLES.values() for column in spec.layout.columns))


def table_of(file: Path) -> str | None:
    """The table that a file of this name holds."""
    is_table = file.suffix.lower() in _SUFFIXES and file.name[0].isalnum()
    return table_named(file.stem) if is_table else None


def table_files(folder: Path) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        if name := table_of(file):
            files.setdefault(name, []).append(file)
    return files


def read_folder(folder: Path, findings: Findings) -> Node:
    files = table_files(folder)
    grids: dict[str, Grid] = {}
    cells_left = MAX_VALUES
    for name, (file, *others) in files.items():
        for other in others:
            message = f"this is the same table as {file.name}."
            findings.at(Cell(str(other), None, ""), message, "Keep one of them.")
        try:
            grids[name] = _table_grid(file, TABLES[name].layout)
        except InputError as error:
            findings.add(*error.problems)
            continue
        cells_left -= sum(len(cells) for _, cells in grids[name].rows)
        if cells_left < 0:
            raise findings.too_many_values(grids[name].cell(None))
    if any(name in files and name not in grids for name in DECLARING):
        raise findings.error()
    if len(files) < len(TABLES):
        _check_other_files(folder, files, findings)
    return from_tables(grids, findings)


def _grid(file: Path, layout: Layout) -> Grid:
    return csv_text.parse(read_text(file, MAX_INSTANCE_BYTES), str(file), layout, MAX_VALUES)


def _table_grid(file: Path, layout: Layout) -> Grid:
    grid = _grid(file, layout)
    if not grid.rows:
        fix = "Export it again. A table with no rows needs its header, or no file at all."
        raise InputError(Problem("this file is empty.", fix, str(file)))
    return grid


def _check_other_files(folder: Path, tables: Mapping[str, object], findings: Findings) -> None:
    for file in sorted(folder.iterdir())[:200]:
        suffix = file.suffix.lower()
        if table_of(file) or not file.name[0].isalnum() or not file.is_file():
            continue
        if suffix in _SUFFIXES:
            try:
                grid = _grid(file, _ANY_TABLE)
            except InputError:
                grid = Grid(str(file), ())
            check_stray(file.stem, grid, tables, findings)
        elif suffix in _OTHER_TABLES and table_named(file.stem) not in (None, *tables):
            message = "only .csv and .tsv files are read from a folder."
            findings.at(Cell(str(file), None, ""), message, f"Save it as {file.stem}.csv.")


def write_folder(document: Mapping[str, Any], path: Path) -> None:
    """Replace every table, or none. The user's other files in the folder stay."""
    contents = {
        f"{name}.csv": csv_text.dump([[c.heading for c in TABLES[name].layout.columns], *rows])
        for name, rows in to_tables(document).items()
    }
    try:
        folder = Path(os.path.realpath(path))
        if folder.exists() and not folder.is_dir():
            message = "an instance in CSV is a folder of tables, and this is a file."
            raise InputError(Problem(message, "Choose another name.", str(path)))
        is_new = not folder.exists()
        draft = draft_beside(folder if is_new else folder / "tables")
        draft.mkdir(parents=True)
        try:
            for name, text in contents.items():
                write_draft(draft / name, text.encode(), like=folder / name)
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
    old = [file for files in table_files(folder).values() for file in files if not file.is_dir()]
    kept = folder / f"previous-tables-{os.urandom(3).hex()}"
    moves = [(file, kept / file.name) for file in sorted(old, key=_products_first)]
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


def _products_first(file: Path) -> bool:
    return table_of(file) != "products"
