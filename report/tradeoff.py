"""The best value for each deadline, as a table, a chart or a page.

Each function takes the results for one instance and objective, by rising `objective.within`.
"""

from collections.abc import Sequence
from pathlib import Path

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.quantity import exact
from dairyplan.report.tables.terminal import text_table
from dairyplan.report.tables.tradeoff import tradeoff_table
from dairyplan.validate.result import Result


@exact
def tradeoff_text(results: Sequence[Result], width: int | None = None) -> str:
    """The table of a trade-off, for a terminal."""
    return text_table(tradeoff_table(results), width)


@exact
def write_tradeoff_chart(folder: StrPath, results: Sequence[Result]) -> Path:
    """Write `tradeoff.svg` in the folder, and return its path."""
    from dairyplan.report.charts.tradeoff import tradeoff_chart

    path = Path(folder) / "tradeoff.svg"
    write_atomic(path, tradeoff_chart(results).svg())
    return path


@exact
def write_tradeoff_report(path: StrPath, results: Sequence[Result]) -> None:
    """Write the page of a trade-off."""
    from dairyplan.report.page.write import tradeoff_page

    write_atomic(path, tradeoff_page(results))
