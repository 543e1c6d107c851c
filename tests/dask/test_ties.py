"""An exact fit of just over half the rows is found, though a sample may hold under half."""

import dask.array as da
import numpy as np
import pytest

import nflp


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
@pytest.mark.parametrize(("share", "is_exact"), [(0.501, True), (0.499, False)])
def test_just_over_half_the_rows_are_tied(share, is_exact):
    rng = np.random.default_rng(0)
    n = 150_000
    x, y = rng.normal(size=n), rng.normal(5, 2, n)
    y[rng.permutation(n)[: int(share * n)]] = 0
    for seed in range(3):
        fit = nflp.dask.fit(da.from_array(x, 50_000), da.from_array(y, 50_000), seed=seed)
        assert bool(fit.status & nflp.Status.EXACT_FIT) == is_exact
        assert fit.omega == pytest.approx(nflp.fit(x, y).omega)
