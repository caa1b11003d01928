"""The most that any input may hold. Each is far above real use; past one, reading stops."""

from decimal import Decimal

MAX_FILE_BYTES = 50_000_000
"""One plan, planner log or workbook, as stored."""
MAX_INSTANCE_BYTES = 10_000_000
"""One instance file in a text format, or one of its CSV tables."""
MAX_UNPACKED_BYTES = 300_000_000
"""All the parts of a workbook, unpacked."""

MAX_NESTING = 20
MAX_VALUES = 1_000_000
"""Keys and values in an instance, with every YAML alias written out."""
MAX_ALIASES = 10_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
"""Cells in one workbook or CSV table, up to the last filled one of each row."""

MAX_SITES = 5_000
MAX_PRODUCTS = 5_000
MAX_VEHICLE_TYPES = 1_000
MAX_VEHICLES = 100_000
MAX_ENTRIES = 100_000
"""Routes, arrivals, orders or closures, each."""
MAX_STEPS = 500_000

MAX_ID_LENGTH = 200
MAX_LABEL_LENGTH = 1_000

MAX_DAYS = 100_000
"""Any time or duration."""
MAX_QUANTITY = Decimal(10**9)
"""Any other number: tonnes, kilometres, ratios."""
MAX_DECIMALS = 40
"""Digits after the decimal point, which is room for any binary float that a solver prints."""

MAX_PROBLEMS = 200
"""Problems listed for one file; the rest are counted."""
