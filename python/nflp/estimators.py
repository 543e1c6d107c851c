"""The seven estimators that the N-FLP paper compares itself with, for a second opinion.

All are called alike, as ``mm(X, y, *, intercept=True, weights=None, missing=..., ...)``, and return
an `Estimate`. With y of shape (n,) they make one fit, and take their data as `nflp.fit` does. With
y of shape (..., n) they make a batch, and take their data as `nflp.fit_batch` does.

>>> from nflp import estimators
>>> x, y = [1, 2, 3, 4, 5, 6, 7, 8], [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1]
>>> [round(float(f(x, y).params[1]), 1) for f in (estimators.ols, estimators.mm)]
[4.8, 1.0]
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from . import _core
from ._arrays import listing
from ._batch_arrays import as_raw
from ._batch_driver import run, warn_once
from ._batch_input import batch_settings, read_stack, stack_labels
from ._fit import read_arrays
from ._messages import fault_error
from ._options import DEFAULTS
from ._sample import Sample, labelled
from ._status import Status, warn

if TYPE_CHECKING:
    from ._core import Solution

__all__ = ["Estimate", "lms", "lts", "m", "mm", "ols", "rewls", "s"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The result of a comparison estimator. In a batch, each value has the batch's leading axes."""

    method: str
    params: Any
    """The coefficients, intercept first; NaN for an aliased column."""
    sigma: Any
    """The estimate of the errors' standard deviation; 0 in an exact fit."""
    status: Any
    nobs: Any
    """The number of rows used."""
    resid: Any = field(default=None, repr=False)
    """One per input row, NaN where a row was dropped. None in a batch."""


class _Estimator(Protocol):
    def __call__(
        self,
        X: Any,
        y: Any,
        *,
        intercept: bool = ...,
        weights: Any = ...,
        missing: Literal["raise", "drop"] | None = ...,
        tol: float = ...,
        max_iter: int = ...,
        seed: int = ...,
        n_threads: int | None = ...,
    ) -> Estimate: ...


_ARGUMENTS = """

Parameters
----------
X, y, intercept, weights, seed, n_threads
    As for `nflp.fit`. If y has shape (..., n), and is not a single column, as for `nflp.fit_batch`.
missing : "raise" or "drop", optional
    What to do about rows with NaN. By default one fit raises, and a batch drops them.
tol, max_iter
    The reweighting of M, S and MM stops when a step, free of units, is below `tol`, or after
    `max_iter` steps.
"""


def _estimator(method: str, description: str) -> _Estimator:
    def estimate(
        X: Any,
        y: Any,
        *,
        intercept: bool = True,
        weights: Any = None,
        missing: Literal["raise", "drop"] | None = None,
        tol: float = DEFAULTS["tol"],
        max_iter: int = DEFAULTS["max_iter"],
        seed: int = DEFAULTS["seed"],
        n_threads: int | None = None,
    ) -> Estimate:
        options = {
            "intercept": intercept,
            "tol": tol,
            "max_iter": max_iter,
            "seed": seed,
            "n_threads": n_threads,
        } | ({} if missing is None else {"missing": missing})
        shape = as_raw(y, "y").shape
        is_single = len(shape) < 2 or shape[1:] == (1,)
        return (_fit_one if is_single else _fit_many)(method, X, y, weights, options)

    estimate.__name__ = estimate.__qualname__ = method
    estimate.__doc__ = description + _ARGUMENTS
    return estimate


ols = _estimator("ols", "Fit by ordinary least squares. Its sigma is √(Σr² / (n − p)).")
m = _estimator(
    "m",
    "Fit the M-estimator with Tukey's bisquare (k = 4.685), from least squares.\n\n"
    "Its sigma is median |r| / 0.6745, renewed at each step. Leverage points break it down.",
)
s = _estimator(
    "s",
    "Fit the S-estimator with Tukey's bisquare (k = 1.54764).\n\n"
    "Its sigma is the least s that solves Σρ(r / s) = (n − p) / 2.",
)
mm = _estimator(
    "mm",
    "Fit the MM-estimator: from the S fit, reweight with Tukey's bisquare (k = 4.685061).\n\n"
    "Its sigma is that of the S fit.",
)
lms = _estimator(
    "lms",
    "Fit by least median of squares: minimise the ⌊(n + 1) / 2⌋-th smallest r².\n\n"
    "Its sigma is that of least squares over the rows within 2.5 times a first estimate.",
)
lts = _estimator(
    "lts",
    "Fit by least trimmed squares: minimise the sum of the ⌊n / 2⌋ + ⌊(p + 1) / 2⌋ smallest r².\n\n"
    "Its sigma is that of least squares over the rows within 2.5 times a first estimate.",
)
rewls = _estimator(
    "rewls",
    "Fit REWLS: least squares without the rows that lie too far from the S fit to be normal.\n\n"
    "Its sigma is that of the S fit.",
)


def _fit_one(method: str, X: Any, y: Any, weights: Any, options: dict[str, Any]) -> Estimate:
    sample, settings = read_arrays(X, y, weights, options)
    settings["method"] = method
    outcome = _core.fit(sample.X, sample.y, sample.weights, settings)
    if outcome["fault"] is not None:
        raise fault_error(outcome["fault"], outcome["nobs"], sample)
    solution = outcome["solutions"][0]
    resid = _core.row_values(sample.X, sample.y, sample.weights, sample.intercept, solution)[0]
    _warn_about(solution, sample, int(np.count_nonzero(resid == 0)), outcome["nobs"])
    params = solution["params"]
    return Estimate(
        method,
        params if sample.index is None else labelled(params, sample.names, name="params"),
        solution["sigma"],
        Status(solution["status"]),
        outcome["nobs"],
        sample.label_rows(resid.copy(), "resid"),
    )


def _warn_about(solution: Solution, sample: Sample, tied: int, nobs: int) -> None:
    status = Status(solution["status"])
    if status & Status.RANK_DEFICIENT:
        aliased = [repr(sample.names[j]) for j in np.flatnonzero(np.isnan(solution["params"]))]
        warn(
            f"aliased columns: {listing(aliased)}. Each is a linear combination of earlier columns "
            "(collinear), so its coefficient is NaN. If X has a constant, pass intercept=False"
        )
    if status & Status.EXACT_FIT:
        warn(f"exact fit: {tied:,} of {nobs:,} rows lie exactly on the fit, so sigma is 0")
    if status & Status.NOT_CONVERGED:
        warn("the fit did not converge: raise max_iter, or loosen tol")


def _fit_many(method: str, X: Any, Y: Any, weights: Any, options: dict[str, Any]) -> Estimate:
    stack = read_stack(X, Y, weights)
    settings = batch_settings(stack.X.shape[-1], options, method)
    labels = stack_labels(X, Y, (*stack.shape, *stack.X.shape[-2:]), settings["intercept"])
    fields = run(stack, settings)
    warn_once(fields["status"])
    values = {name: fields[name] for name in ("params", "sigma", "status", "nobs")}
    if labels.fits is not None:
        columns = {"params": labels.model.names}
        values = {k: labelled(v, labels.fits, columns.get(k), k) for k, v in values.items()}
    return Estimate(method, **values)
