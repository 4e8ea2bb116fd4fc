"""The supported names for adding a method or a reader from another package. The manual shows one of each.

A package offers a method under the entry-point group `fluxkit.methods`, and a format under `fluxkit.readers`.
"""

from fluxkit.engine.cleaning import CleaningOptions
from fluxkit.engine.declaring import Options
from fluxkit.engine.outputs import Quantity
from fluxkit.engine.plugins import Periods, method
from fluxkit.errors import FluxkitError, UnreadableFileError, warn
from fluxkit.model.flags import Flag, Reason
from fluxkit.readers.dataframes import table_from_dataframe
from fluxkit.readers.format import Format
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.table import Column, Rows, Table

__all__ = [
    "CleaningOptions",
    "Column",
    "Content",
    "Flag",
    "FluxkitError",
    "Format",
    "Options",
    "Periods",
    "Quantity",
    "ReadOptions",
    "Reason",
    "Rows",
    "Table",
    "UnreadableFileError",
    "method",
    "table_from_dataframe",
    "warn",
]
