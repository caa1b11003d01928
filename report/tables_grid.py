"""Moved to `tables.grid`."""

from dairyplan.report.tables.grid import Column, Table, spans, spelled

__all__ = ["Column", "Table", "spans", "spelled"]
