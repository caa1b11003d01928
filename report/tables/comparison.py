"""What `compare` and `sweep` return."""

from dataclasses import dataclass

from dairyplan.report.tables.formats import render
from dairyplan.report.tables.rows import Rows


@dataclass(frozen=True)
class Comparison(Rows):
    """Rows are in the order asked for, not of finishing."""

    def render(self, format: str = "text", width: int | None = None) -> str:
        """The tables as `text` (at most `width` columns), `json`, `csv`, `markdown` or `latex`."""
        return render(self, format, width)
