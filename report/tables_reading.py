"""Moved to `tables.reading`."""

from dairyplan.report.tables.reading import reading_tables

__all__ = ["reading_tables"]
