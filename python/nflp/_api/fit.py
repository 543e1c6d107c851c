"""One fit, from arrays."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, Literal

from nflp._base.messages import Message, issue, reworded
from nflp._base.options import (
    ArrayOptions,
    spells_options,
)
from nflp._base.settings import Settings
from nflp._data.arrays import is_copy
from nflp._data.design import Design, read_design
from nflp._data.labels import common_index
from nflp._engine.single import solve
from nflp._inference.causes import with_causes
from nflp._inference.statistics import Inference
from nflp._report.concerns import concerns
from nflp._results.fit import Fit

from .arrays import check_coordinates, design_with_options

if TYPE_CHECKING:
    from typing_extensions import Unpack


@spells_options("fit")
def fit(
    X: Any,
    y: Any,
    *,
    weights: Any = None,
    missing: Literal["raise", "drop"] = "raise",
    **options: Unpack[ArrayOptions],
) -> Fit:
    """Fit a linear regression that outliers do not disturb, by the N-FLP estimator.

    Parameters
    ----------
    X : (n, k) or (n,) array, data frame, or None
        The predictors, without a column of ones. None fits a location and a scale. A model has
        at most 2,000 coefficients.
    y : (n,) array or series
        The response.
    preset : "paper" or "recommended"
        "paper" is the defaults below, and never changes. "recommended" is what `regress` does: it
        chooses `search` and `cov_type`, unless you name them.
    intercept : bool
        Whether to add an intercept, as the first coefficient.
    weights : (n,) array, optional
        Precisions, not counts: row i has variance σ²/wᵢ. Weight 0 drops the row.
    missing : "raise" or "drop"
        What to do about rows with NaN, null or masked values. Infinity is always an error.
    min_omega : float
        The solution with the smallest share of normal rows above this is chosen. 1 gives least
        squares.
    n_starts : int
        The number of starts around the initial robust estimate.
    starts : list, optional
        Your own starts: each ``(params, sigma)``, ``(params, sigma, omega)``, a mapping with those
        keys, or a fit.
    search : "local", "wide" or "careful"
        "local" is the paper's search. "wide" also starts far from the initial estimate. "careful"
        chooses among the solutions by their likelihood, and does best on real data.
    tol, max_iter
        A run stops when a step, free of units, is below `tol`, or after `max_iter` steps.
    seed : int
        Fixes the random starts. The same data, options and seed give the same fit.
    n_threads : int, optional
        By default, as many as the process may use. It does not change the result.
    spread : (n,) or (n, q) array, terms, or "fitted", optional
        Gives each row its own σᵢ, whose logarithm is linear in these columns, or in terms such as
        ``"~ log(x1)"``. With "fitted", σᵢ is a power of the fitted value.
    cov_type : "nonrobust", "HC0" to "HC3", "adaptive", "cluster", "HAC", "jackknife" or "bootstrap"
        The covariance of the coefficients: the paper's, a sandwich for errors that are uneven,
        clustered or serially dependent, or one from refits. It does not change the estimates.
    cluster : (n,) array of keys, or a list of two
        Errors may be dependent among the rows that share a key. It implies ``cov_type="cluster"``.
        The jackknife and the bootstrap take one key, or else work on rows. A missing key is a
        missing value.
    maxlags : int, optional
        For "HAC": errors may be dependent up to so many rows apart; by default ⌊4 (n/100)^(2/9)⌋.
        With `time` it counts steps of time. Without, dropped rows leave no gap.
    ar : 0 or 1
        1 gives the errors a correlation with the last sound row's, which is in `ar_params`. That
        holds within each unit of a panel: a level of an absorbed factor or, if times repeat, a
        cluster.
    time : (n,) array of numbers, dates or periods, optional
        For `ar` and "HAC": the rows' order and their gaps. Where rows share their times, as in a
        panel, "HAC" is Driscoll and Kraay's.
    n_resamples : int, optional
        For "bootstrap": the number of resamples, which `seed` draws; by default 199.
    absorb : (n,) array of keys, or a list, frame or dict of them
        Factors of any size, such as firms and years, each of whose levels gets an effect. The
        effects replace the intercept, and are in `fixed_effects`; `params` holds the slopes.

    Returns
    -------
    Fit
        It keeps its own copy of the data, so you may reuse your arrays.

    Raises
    ------
    ValueError, TypeError
        For unusable input. The message names the column and the first row at fault.

    Warns
    -----
    FitWarning
        For a fit that needs a second look.

    Examples
    --------
    >>> import nflp
    >>> result = nflp.fit([1, 2, 3, 4, 5, 6, 7, 8], [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1])
    >>> result.outliers.nonzero()[0].tolist()
    [6]
    """
    given = {"missing": missing, **options}
    design, settings = read_design(X, y, weights, given)
    if options:
        check_coordinates(X, y, given)
        index = None if design.index is None else common_index(X=X, y=y, weights=weights)
        design = design_with_options(design, given, settings, index)
    is_own = design.X is not X and is_copy(design.X, X)
    return fit_design(design, settings, ["X"] if is_own else [])


def fit_design(
    design: Design,
    settings: Settings,
    owned: Collection[str] = (),
    wording: Mapping[str, Message] | None = None,
) -> Fit:
    """Fit a design, whose `owned` arrays need no copy, and warn as need be.

    `wording` replaces, by its code, advice that does not suit a caller who gets no Fit.
    """
    state = with_causes(solve(design, settings, owned))
    found = concerns(state)
    issue(*(found if wording is None else (reworded(message, wording) for message in found)))
    return Fit(Inference(state))
