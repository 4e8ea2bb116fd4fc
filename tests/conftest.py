from pathlib import Path

import dask
import pytest
from hypothesis import settings

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the field data in ../shared are not here")
    return SHARED


@pytest.fixture
def no_computing():
    """A context in which any Dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("Dask computed while a graph was being built")

    return lambda: dask.config.set(scheduler=refuse)
