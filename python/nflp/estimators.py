"""The seven estimators that the N-FLP paper compares itself with, for a second opinion.

All are called alike, as ``mm(X, y, *, intercept=True, weights=None, missing=..., ...)``, and return
an `Estimate`. With y of shape (n,) they make one fit, and take their data as `nflp.fit` does. With
y of shape (..., n) they make a batch, and take their data as `nflp.fit_batch` does.

>>> from nflp import estimators
>>> x, y = [1, 2, 3, 4, 5, 6, 7, 8], [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1]
>>> [round(float(f(x, y).params[1]), 1) for f in (estimators.ols, estimators.mm)]
[4.8, 1.0]
"""

from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from nflp._base.messages import issue
from nflp._base.options import DEFAULTS, batch_settings
from nflp._base.status import Status
from nflp._data.blocks import as_raw
from nflp._data.design import read_design
from nflp._data.labels import labelled
from nflp._data.schema import describe_columns
from nflp._data.stacks import read_stack, stack_labels
from nflp._engine.batch import run
from nflp._engine.single import solve
from nflp._report.concerns import status_concerns, warn_once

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
        given = locals()
        options = {name: given[name] for name in given.keys() & DEFAULTS.keys()}
        if missing is None:
            del options["missing"]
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
    "Its sigma is ``median(abs(r)) / 0.6745``, renewed at each step. "
    "Leverage points break it down.",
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
    design, settings = read_design(X, y, weights, options)
    state = solve(design, settings.replace(method=method), design.arrays)  # it is not kept
    issue(*status_concerns(state))
    names = None if design.index is None else design.schema.names
    params = labelled(state.params, names, name="params")
    resid = labelled(state.rows.resid.copy(), design.index, name="resid")
    return Estimate(method, params, state.sigma, Status(state.status), state.nobs, resid)


def _fit_many(method: str, X: Any, Y: Any, weights: Any, options: dict[str, Any]) -> Estimate:
    stack = read_stack(X, Y, weights)
    settings = batch_settings(stack.X.shape[-1], options, "fit_batch").replace(method=method)
    names = describe_columns(X, stack.X.shape[-1], settings.intercept).names
    index, fields = stack_labels(X, Y, stack.shape, stack.y.shape[-1]).fits, run(stack, settings)
    warn_once(fields["status"])
    columns = {"params": names, "sigma": None, "status": None, "nobs": None}
    return Estimate(method, **{k: labelled(fields[k], index, v, k) for k, v in columns.items()})
