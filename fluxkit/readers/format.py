"""What a reader consists of."""

from collections.abc import Callable
from typing import NamedTuple

from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.table import Table


class Format(NamedTuple):
    """A file format: how to know it by its content, and how to open it.

    A package adds one through the entry-point group `fluxkit.readers`. The entry's name is what a stream gives as
    its `format`::

        [project.entry-points."fluxkit.readers"]
        acme = "fluxkit_acme:FORMAT"

    Attributes
    ----------
    recognises
        Takes a `Content` and says whether it is in this format. It is shown files of any kind, so it should look only
        at ``content.head()``. Return False always for a format that has to be asked for by name.
    open
        Takes a `Content` and the stream's `ReadOptions`, and returns a `Table`, most easily by `table_from_dataframe`.
        It reports what the file says: fluxkit converts units and places the records in time. For a file that it cannot
        read it raises `UnreadableFileError`, with the path, the cause and the remedy.
    """

    recognises: Callable[[Content], bool]
    open: Callable[[Content, ReadOptions], Table]
