"""What `compare` and `sweep` return."""

from dataclasses import dataclass

from dairyplan.report.tables.formats import STOCK_FILES, Tabled
from dairyplan.report.tables.grid import GridTable
from dairyplan.report.tables.reading import reading_tables
from dairyplan.report.tables.rows import Rows
from dairyplan.report.tables.spreadsheet import results_csv, seeds_csv, stock_csvs


@dataclass(frozen=True)
class Comparison(Rows, Tabled):
    """Planners and plans on dairy instances.

    Attributes:
        rows: Each run and each plan file, in the order asked for, not of finishing.
        published: Figures from the literature to show beside them.
    """

    def tables(self) -> list[GridTable]:
        """The tables as people read them."""
        return reading_tables(self)

    def to_csv(self) -> str:
        """A line for each row and each published figure."""
        return results_csv(self)

    def files(self) -> dict[str, str]:
        """The text of each file that an output folder gets."""
        more = zip(STOCK_FILES, (seeds_csv(self), *stock_csvs(self)), strict=True)
        return super().files() | dict(more)
