"""Keeping a command from writing over one of its own inputs."""

import os
from pathlib import Path

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath


def refuse_overwrite(output: StrPath, *inputs: StrPath) -> None:
    """Raise `InputError` if writing `output` would replace one of a command's inputs."""
    for source in inputs:
        try:
            clash = _overwrites(Path(output), Path(source))
        except (OSError, ValueError):
            continue  # Reading or writing such a path will say what is wrong with it.
        if clash:
            message = f"writing this would overwrite the input {source}."
            raise InputError(Problem(message, "Choose another name.", str(output)))


def _overwrites(output: Path, source: Path) -> bool:
    if str(source) == "-":
        source = Path("/dev/stdin")
    if not source.is_dir():
        return source.is_file() and output.exists() and output.samefile(source)

    from dairyplan.model.formats.csv_folder import table_of, tables_in

    tables = tables_in(source)
    if tables and output.exists() and any(map(output.samefile, [source, *tables])):
        return True
    real = Path(os.path.realpath(output))
    return table_of(real) is not None and real.parent.samefile(source)
