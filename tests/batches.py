"""Synthetic batches, and the assertions that compare their entries with single fits."""

import os
import time
import warnings

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

import nflp

PER_FIT = (
    *("params", "sigma", "omega", "status", "nobs", "n_iter", "df_resid", "df_model", "cutoff"),
    *("bse", "tvalues", "pvalues", "rsquared", "rsquared_adj", "fvalue", "f_pvalue"),
)
PER_ROW = ("fittedvalues", "resid", "std_resid", "normal_prob", "outlier_prob", "outliers")


def stack(shape, n=30, k=2, gaps=0.0, seed=0):
    """A shared X, and responses with 10% of outliers and a share `gaps` of NaN."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, k))
    Y = 1 + X.sum(axis=1) + rng.normal(size=(*shape, n)) + 8 * (rng.random((*shape, n)) < 0.1)
    Y[rng.random(Y.shape) < gaps] = np.nan
    return X, Y


def table(sizes, seed=0):
    """Groups of these sizes in a shuffled frame, with a factor f, weights w and some gaps."""
    rng = np.random.default_rng(seed)
    g = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    n = len(g)
    x, level = rng.normal(size=n), rng.integers(3, size=n)
    y = g + 2 * x + level + rng.normal(size=n) + 9 * (rng.random(n) < 0.1)
    y[rng.random(n) < 0.03] = np.nan
    columns = {"g": g, "x": x, "f": np.array(list("abc"))[level], "w": rng.uniform(1, 3, n), "y": y}
    return pd.DataFrame(columns, index=rng.permutation(n) + 100)


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nflp.FitWarning)
        return function(*arguments, **keywords)


def assert_entry(batch, entry, fit, rows=None):
    """An entry equals a single fit to 1e-7, or to `tol` near 0; so do the batch's `rows`."""

    def check(values, where, wanted, name):
        found = np.asarray(values, dtype=float)[where]
        assert_allclose(found, np.asarray(wanted, dtype=float), 1e-7, 1e-9, err_msg=name)

    for name in PER_FIT:
        if name == "n_iter":  # the lanes of a vector reach the same solution by other steps
            continue
        check(getattr(batch, name), entry, getattr(fit, name), name)
    for name in ("conf_int", "sigma_conf_int", "cov_params"):
        check(getattr(batch, name)(), entry, getattr(fit, name)(), name)
    check(batch.n_outliers, entry, fit.outliers.sum(), "n_outliers")
    for name in PER_ROW if rows is not None else ():
        check(getattr(batch, name), rows, getattr(fit, name), name)


def assert_identical(batch, other, where=..., names=PER_FIT):
    """The entries `where` of a batch have the same bits as another batch."""
    for name in names:
        found, wanted = (np.asarray(getattr(b, name)) for b in (batch, other))
        assert_array_equal(found[where], wanted, err_msg=name, strict=True)


def hold_once(folder):
    """The first worker to call this says who it is, and waits for its end."""
    if not (folder / "held").exists():
        (folder / "pid").write_text(str(os.getpid()))
        (folder / "pid").rename(folder / "held")
        time.sleep(600)
