"""Settings and fixtures for the whole suite."""

import os

import pytest
from hypothesis import settings
from support import data_b

os.environ.setdefault("MPLBACKEND", "Agg")
# The workers of pytest -n inherit this. BLAS threads that compete for cores are very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("repeatable", derandomize=True, database=None, deadline=None)
settings.load_profile("repeatable")


@pytest.fixture
def b():
    """A fresh copy of x and y of the data set B."""
    return data_b()
