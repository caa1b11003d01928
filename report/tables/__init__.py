"""The tables of a comparison or a sweep: their rows, their layout and their formats."""

from dairyplan.report.tables.comparison import Comparison
from dairyplan.report.tables.rows import Published, Row, grouped

__all__ = ["Comparison", "Published", "Row", "grouped"]
