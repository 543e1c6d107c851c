"""One fit, from arrays."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _core
from ._arrays import (
    Data,
    as_matrix,
    as_vector,
    column_names,
    common_index,
    frame_columns,
    is_copy,
    is_frame,
    narrowed,
    time_unit,
)
from ._messages import fault_error, warn_about
from ._options import DEFAULTS, make_settings
from ._result import Fit
from ._sample import Sample, distinct_names, row_numbers

if TYPE_CHECKING:
    from ._core import Settings


def fit(
    X: Any,
    y: Any,
    *,
    intercept: bool = True,
    weights: Any = None,
    missing: Literal["raise", "drop"] = "raise",
    min_omega: float = DEFAULTS["min_omega"],
    n_starts: int = DEFAULTS["n_starts"],
    starts: Any = None,
    search: Literal["local", "wide"] = "local",
    tol: float = DEFAULTS["tol"],
    max_iter: int = DEFAULTS["max_iter"],
    seed: int = DEFAULTS["seed"],
    n_threads: int | None = None,
) -> Fit:
    """Fit a linear regression that outliers do not disturb, by the N-FLP estimator.

    Parameters
    ----------
    X : (n, k) or (n,) array, data frame, or None
        The predictors, without a column of ones. None fits a location and a scale.
    y : (n,) array or series
        The response.
    intercept : bool
        Whether to add an intercept, as the first coefficient.
    weights : (n,) array, optional
        Precision weights: row i has variance σ²/wᵢ. Weight 0 drops the row.
    missing : "raise" or "drop"
        What to do about rows with NaN, null or masked values. Infinity is always an error.
    min_omega : float
        The solution with the smallest share of normal rows above this is chosen.
    n_starts : int
        The number of starts around the initial robust estimate.
    starts : list, optional
        Your own starts: each ``(params, sigma)``, ``(params, sigma, omega)`` or a fit.
    search : "local" or "wide"
        "local" is the paper's search. "wide" also starts far from the initial estimate.
    tol, max_iter
        A run stops when a step, free of units, is below `tol`, or after `max_iter` steps.
    seed : int
        Fixes the random starts. The same seed gives the same fit.
    n_threads : int, optional
        By default, as many as the process may use. It does not change the result.

    Raises ValueError or TypeError for unusable input. Issues a FitWarning for a fit that needs
    a second look.

    Examples
    --------
    >>> import nflp
    >>> result = nflp.fit([1, 2, 3, 4, 5, 6, 7, 8], [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1])
    >>> result.outliers.nonzero()[0].tolist()
    [6]
    """
    options = {
        "intercept": intercept,
        "missing": missing,
        "min_omega": min_omega,
        "n_starts": n_starts,
        "starts": starts,
        "search": search,
        "tol": tol,
        "max_iter": max_iter,
        "seed": seed,
        "n_threads": n_threads,
    }
    sample, settings = read_arrays(X, y, weights, options)
    return solve(sample, settings, owns_X=sample.X is not X and is_copy(sample.X, X))


def read_arrays(
    X: Any, y: Any, weights: Any, options: Mapping[str, Any]
) -> tuple[Sample, Settings]:
    """Check the arguments of a fit. The sample's arrays may still be the caller's."""
    if isinstance(X, str):
        raise TypeError("X is text: to fit a formula, call nflp.lm(formula, data)")
    response = as_vector(y, "y")
    matrix = np.empty((len(response), 0)) if X is None else as_matrix(narrowed(X), "X")
    precisions = None if weights is None else as_vector(weights, "weights")
    _check_lengths(matrix, response, precisions)
    settings = make_settings(matrix.shape[1], options)
    intercept = settings["intercept"]
    sample = Sample(matrix, response, precisions, intercept, _numbered(matrix.shape[1], intercept))
    if not (_is_bare(X) and _is_bare(y) and _is_bare(weights)):
        _read_labels(sample, X, y, weights)
    return sample, settings


def _is_bare(values: Any) -> bool:
    """Tell at once whether an argument is without names, an index and times."""
    return values is None or (type(values) is np.ndarray and values.dtype.kind in "fiub")


@lru_cache(maxsize=32)
def _numbered(n_columns: int, intercept: bool) -> tuple[str, ...]:
    return ("Intercept",) * intercept + tuple(f"x{j + 1}" for j in range(n_columns))


def _read_labels(sample: Sample, X: Any, y: Any, weights: Any) -> None:
    if given := column_names(X):
        sample.names = distinct_names(["Intercept"] * sample.intercept + given)
        sample.named_columns = tuple(given) == sample.columns
    sample.response = (column_names(y) or ["y"])[0]
    sample.index = common_index(X=X, y=y, weights=weights)
    if sample.index is None and (given or is_frame(X)):
        sample.index = row_numbers(len(sample.y))
    sample.units = column_units(X, sample.columns)


def column_units(X: Any, names: tuple[str, ...]) -> dict[str, str]:
    """Return the unit of each column of X that holds dates or durations."""
    if is_frame(X):
        units = [time_unit(column) for _, column in frame_columns(X)]
    else:
        units = [None if X is None else time_unit(X)] * len(names)
    return {name: unit for name, unit in zip(names, units, strict=True) if unit}


def solve(sample: Sample, settings: Settings, *, owns_X: bool = False, quiet: bool = False) -> Fit:
    """Run the core on a sample, which the result takes over, and raise or warn as need be."""
    outcome = _core.fit(sample.X, sample.y, sample.weights, settings)
    if outcome["fault"] is not None:
        raise fault_error(outcome["fault"], outcome["nobs"], sample)
    # Copied only now that the core has freed its workspace, so that the two never add up.
    threads = settings["n_threads"]
    sample.y = _core.snapshot(sample.y, threads)
    if not owns_X:
        sample.X = _core.snapshot(sample.X, threads)
    if sample.weights is not None:
        sample.weights = _core.snapshot(sample.weights, threads)
    if sample.index is not None:
        sample.index = sample.index.copy()
    result = Fit(sample, settings, outcome, outcome["chosen"])
    if not quiet:
        warn_about(result)
    return result


def _check_lengths(X: Data, y: Data, weights: Data | None) -> None:
    if len(X) != len(y):
        hint = "; is X transposed?" if X.shape[1] == len(y) > 1 else ""
        raise ValueError(f"X has {len(X)} rows, but y has {len(y)}{hint}")
    if weights is not None and len(weights) != len(y):
        raise ValueError(f"weights has {len(weights)} rows, but y has {len(y)}")
