"""The linear dependences among a batch's columns. They fix what each coefficient means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Data, Floats, as_floats


def row_runs(n_rows: int, n_columns: int) -> Iterator[slice]:
    """Cut rows into runs for `spanning_rows`. The first is short, as it is often enough."""
    start, length = 0, max(256, 4 * n_columns)
    while start < n_rows:
        yield slice(start, start + length)
        start, length = start + length, max(8192, 4 * n_columns)


def spanning_rows(runs: Iterable[Data], n_columns: int) -> Floats:
    """Return a few complete rows with the same dependences as all, a constant column included."""
    kept: Floats = np.empty((0, n_columns))
    rank = 0
    for run in runs:
        rows = np.concatenate([kept, run[np.isfinite(run).all(axis=1)]], dtype=np.float64)
        if (raised := rank_of(rows, intercept=True)) > rank:
            kept, rank = rows, raised
        if rank > n_columns:
            break
    return kept


def rank_of(rows: Floats, intercept: bool) -> int:
    """Return the rank of complete rows, as a fit would find it."""
    return int(np.count_nonzero(~_aliased(rows, intercept)))


def implied_constant(rows: Floats) -> Floats | None:
    """Return a c that makes Xc constant, if there is one, as there is for a factor's dummies."""
    kept = ~_aliased(rows, intercept=False)
    if not kept.any() or rank_of(rows, intercept=True) > kept.sum():
        return None
    sizes = np.abs(rows[:, kept]).max(axis=0)
    shares = np.linalg.lstsq(rows[:, kept] / sizes, np.ones(len(rows)), rcond=None)[0]
    constant = np.zeros(len(kept))
    constant[kept] = np.where(np.abs(shares) > 1e-12 * np.abs(shares).max(), shares / sizes, 0.0)
    constant /= np.abs(constant).max()
    tidy = constant.round(6)  # so that the last bits of R² do not depend on which rows these are
    return tidy if np.allclose(tidy, constant, rtol=1e-11, atol=0) else constant


def _aliased(rows: Floats, intercept: bool) -> NDArray[np.bool_]:
    n, k = rows.shape
    if not n:
        return np.ones(k + intercept, dtype=bool)
    enough = rows if n > k + 1 else rows[np.arange(k + 2) % n]  # repeats change no dependence
    return _core.aliased_columns(as_floats(enough, "X"), intercept)
