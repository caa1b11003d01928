"""A comparison in each output format."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import quoted
from dairyplan.report.tables.grid import GridTable
from dairyplan.report.tables.markup import latex_tables, markdown_table
from dairyplan.report.tables.terminal import text_table

EXTENSIONS = {"text": "txt", "json": "json", "csv": "csv", "markdown": "md", "latex": "tex"}
STOCK_FILES = ("seeds.csv", "leftover.csv", "demand-met.csv")
TABLE_FILES = (*(f"results.{extension}" for extension in EXTENSIONS.values()), *STOCK_FILES)

_MOST_INDENTED = 500
"""Of more rows than these, each is one line of the JSON."""


class Tabled(ABC):
    """What every kind of comparison gives: tables to read, and records for programs."""

    @abstractmethod
    def tables(self) -> Sequence[GridTable]: ...

    @abstractmethod
    def to_json(self) -> list[dict[str, Any]]: ...

    @abstractmethod
    def to_csv(self) -> str: ...

    def render(self, format: str = "text", width: int | None = None) -> str:
        """The tables as `text` (at most `width` columns), `json`, `csv`, `markdown` or `latex`."""
        match format:
            case "json" if len(records := self.to_json()) > _MOST_INDENTED:
                return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"
            case "json":
                return json.dumps(self.to_json(), indent=2) + "\n"
            case "csv":
                return self.to_csv()
            case "text":
                return "\n".join(text_table(table, width) for table in self.tables())
            case "markdown":
                return "\n".join(map(markdown_table, self.tables()))
            case "latex":
                return latex_tables(self.tables())
        fix = f"Use one of: {', '.join(EXTENSIONS)}."
        raise InputError(Problem(f"there is no format {quoted(format)}.", fix))

    def files(self) -> dict[str, str]:
        """The text of each file that an output folder gets."""
        return {f"results.{ending}": self.render(name) for name, ending in EXTENSIONS.items()}
