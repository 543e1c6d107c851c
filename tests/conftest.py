"""Settings and fixtures for the whole suite."""

import os

import pytest
from hypothesis import settings
from support import data_b

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("repeatable", derandomize=True, database=None, deadline=None)
settings.load_profile("repeatable")


@pytest.fixture
def b():
    """A fresh copy of x and y of the data set B."""
    return data_b()
