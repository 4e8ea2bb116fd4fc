import numpy as np
import pytest

from fluxkit.readers.options import ReadOptions
from fluxkit.readers.registry import open_table
from fluxkit.readers.table import Rows


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, exactly as given."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read():
    """A file's table, and all the rows of the columns named as one batch, keyed by those names."""

    def read(path, *columns, **options):
        table = open_table(path, ReadOptions(**options))
        positions = {name: table.position(name) for name in columns}
        batches = list(table.rows(list(positions.values())))
        return table, Rows(
            np.concatenate([batch.time for batch in batches]),
            {name: np.concatenate([batch.values[i] for batch in batches]) for name, i in positions.items()},
            sum(batch.damaged_rows for batch in batches),
            sum(batch.damaged_values for batch in batches),
        )

    return read
