"""The most that any input may hold. Each is far above real use; past one, reading stops."""

from decimal import Decimal

MAX_FILE_BYTES = 50_000_000
"""One plan, planner log or workbook, as stored."""
MAX_INSTANCE_BYTES = 10_000_000
"""One instance file in a text format, or one of its CSV tables."""
MAX_UNPACKED_BYTES = 100_000_000
"""All the parts of a workbook, unpacked."""

MAX_NESTING = 20
MAX_VALUES = 1_000_000
"""Keys and values in an instance, with every YAML alias written out."""
MAX_ALIASES = 10_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000
"""Cells in one plan table. An instance's tables are held to `MAX_VALUES`."""

MAX_SITES = 5_000
MAX_PRODUCTS = 5_000
MAX_VEHICLE_TYPES = 1_000
MAX_VEHICLES = 100_000
MAX_ENTRIES = 100_000
"""Routes, arrivals, orders or closures, each."""
MAX_STEPS = 500_000
MAX_WORKBOOK_STEPS = 50_000
"""Steps written to a workbook, so that it stays within the unpacked size."""

MAX_ID_LENGTH = 200
MAX_LABEL_LENGTH = 1_000

MAX_DAYS = 100_000
"""Any time or duration in an instance."""
MAX_START = 5_000_000
"""Any time in a plan, where one vehicle may make every trip in turn."""
MAX_QUANTITY = Decimal(10**9)
"""Any other number: tonnes, kilometres, ratios."""
MAX_DECIMALS = 40
"""Digits after the decimal point, which is room for any binary float that a solver prints."""

MAX_PROBLEMS = 200
"""Problems listed for one file."""
