"""One logger file to one table."""

from fluxkit.readers.dataset import read_table
from fluxkit.readers.options import ReadOptions, TimeOptions
from fluxkit.readers.registry import FORMATS, open_table
from fluxkit.readers.table import Column, ColumnError, Rows, Stamp, Table

__all__ = [
    "FORMATS",
    "Column",
    "ColumnError",
    "ReadOptions",
    "Rows",
    "Stamp",
    "Table",
    "TimeOptions",
    "open_table",
    "read_table",
]
