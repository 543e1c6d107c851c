"""A formula codes the partitions of a Dask frame as it codes the same rows in pandas."""

import datetime
import decimal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import nflp

ROW = np.arange(120)
DATA = pd.DataFrame({"x": ROW % 7 * 1.0, "k": ROW % 2, "y": 2 * (ROW % 7) + np.sin(ROW**2)})


@pytest.fixture(params=[40, 1000], ids=["in passes", "in memory"])
def _either_size(request, monkeypatch):
    monkeypatch.setattr("nflp._engine.sampling.SAMPLE_ROWS", request.param)


@pytest.mark.usefixtures("_either_size")
@pytest.mark.parametrize("first", [[None, None], [None, "a"]], ids=["no level", "one level"])
@pytest.mark.parametrize("kind", ["string", "category"])
def test_a_factor_that_is_missing_in_a_partition(first, kind):
    data = DATA.assign(g=pd.array(first * 20 + ["a", "b"] * 40, dtype=kind))
    found, expected = nflp.dask.lm("y ~ x + g", dd.from_pandas(data, 3)), nflp.lm("y ~ x + g", data)
    assert found.nobs == expected.nobs == data.g.count()
    assert_series_equal(found.params, expected.params, atol=1e-6)
    with pytest.raises(ValueError, match="first in row 0"):
        nflp.dask.lm("y ~ x + g", dd.from_pandas(data, 3), missing="raise")


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
@pytest.mark.parametrize("blocks", [["c", "b", "a"], [30, 4, 2], [None, "b", "a"]])
def test_categories_that_dask_does_not_know_are_sorted(blocks):
    data = DATA.assign(g=np.repeat(blocks, 40))
    lazy, data = (own.astype({"g": "category"}) for own in (dd.from_pandas(data, 3), data))
    assert not lazy.g.cat.known
    assert_series_equal(nflp.dask.lm("y ~ x + g", lazy).params, nflp.lm("y ~ x + g", data).params)
    found = nflp.dask.lm_groups("y ~ x + g", lazy, "k").compute()
    assert_frame_equal(found.params, nflp.lm_groups("y ~ x + g", data, "k").params)


def test_an_order_that_all_partitions_state_is_kept():
    data = DATA.assign(g=pd.Categorical(np.repeat(["a", "b", "c"], 40), ["b", "c", "a"]))
    lazy = dd.from_pandas(data, 3)
    found = nflp.dask.lm("y ~ g", lazy.assign(g=lazy.g.cat.as_unknown()))
    assert list(found.names) == ["Intercept", "g[T.c]", "g[T.a]"]


@pytest.mark.parametrize("make", [lambda k: datetime.date(2024, 1, 1 + k), decimal.Decimal])
def test_objects_that_dask_turns_into_text(make):
    data = DATA.assign(t=[make(int(k)) for k in DATA.x])
    with pytest.warns(nflp.FitWarning, match="'t' is text .* dataframe.convert-string"):
        nflp.dask.lm("y ~ t", dd.from_pandas(data, 3))
    with pytest.warns(nflp.FitWarning, match="dataframe.convert-string"):
        nflp.dask.lm_groups("y ~ t", dd.from_pandas(data, 3), "k")
    assert len(nflp.dask.lm("y ~ C(t)", dd.from_pandas(data, 3)).names) == 7
    with dask.config.set({"dataframe.convert-string": False}):
        found = nflp.dask.lm("y ~ t", dd.from_pandas(data, 3))
    assert_series_equal(found.params, nflp.lm("y ~ t", data).params)
