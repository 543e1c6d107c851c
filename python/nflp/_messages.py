"""The words for input that cannot be fitted, and for a fit that needs a second look."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._arrays import listing
from ._sample import Sample
from ._status import Status, warn

if TYPE_CHECKING:
    from ._core import Fault
    from ._result import Fit

_BEYOND_CHANCE = 20  # degrees of freedom: clean samples have smaller solutions by chance


def fault_error(fault: Fault, nobs: int, sample: Sample) -> ValueError:
    """Return the error for what the core refused."""
    kind, row = fault["kind"], fault["row"]
    if kind == "no_columns":
        return ValueError(
            "there is nothing to fit: the model has no intercept and no usable column"
        )
    if kind == "too_few_rows":
        dropped = len(sample.y) - nobs
        return ValueError(
            f"too few rows: n = {nobs}, p = {len(sample.names)}; a fit needs more rows than "
            "coefficients"
            + (f" ({dropped:,} rows have missing values or weight 0)" * (dropped > 0))
            + _widest_factor(sample)
        )
    if kind == "x":
        column = fault["column"]
        value, where = sample.X[row, column], f"column {sample.columns[column]!r}"
        if sample.index is None:
            where = f"X column {column} ({sample.columns[column]})"
        elif sample.coding is not None:  # the term, rather than one of its dummies
            position = column + sample.intercept
            where = next(
                f"column {term!r}" for term, own in sample.terms.items() if position in own
            )
    elif kind == "y" or sample.weights is None:
        value, where = sample.y[row], "y" if sample.response == "y" else f"y ({sample.response!r})"
    else:
        value, where = sample.weights[row], "weights"
    label = sample.row_label(row)
    place = f"row {row} (counting from 0" + (
        ")" if str(label) == str(row) else f"; label {label!r})"
    )
    if np.isnan(value):
        return ValueError(
            f'{where} is missing (NaN), first in {place}: pass missing="drop" to skip such rows'
        )
    rule = "it must be finite" if np.isinf(value) else "weights must not be negative"
    return ValueError(f"{where} is {value}, first in {place}: {rule}")


def _widest_factor(sample: Sample) -> str:
    """Point at a column that may have been taken for a factor by mistake."""
    factors = sample.coding.levels if sample.coding else {}
    name, levels = max(factors.items(), key=lambda item: len(item[1]), default=("", []))
    if len(levels) <= max(len(sample.names) / 2, 3):
        return ""
    return (
        f". {name!r} is taken as a factor with {len(levels):,} levels, such as {levels[0]!r}: "
        "if it holds numbers or dates, convert it"
    )


def warn_about(fit: Fit) -> None:
    """Issue a FitWarning for each of the fit's concerns."""
    for message in concerns(fit):
        warn(message)


def concerns(fit: Fit) -> list[str]:
    """Return what a user must know before trusting the fit."""
    found, status, outcome = [], fit._solution["status"], fit._outcome
    if status and status & Status.RANK_DEFICIENT:
        found.append(_aliased(fit))
    if status and status & Status.EXACT_FIT:
        found.append(_exact_fit(fit))
    if status and status & Status.NOT_CONVERGED:
        found.append(
            f"the fit did not converge in max_iter={fit._settings['max_iter']} iterations: "
            "raise max_iter, or loosen tol"
        )
    if fit._sample.coding is not None:
        for name, levels in fit._sample.coding.levels.items():
            if len(levels) == 1:
                found.append(f"the factor {name!r} has one level only, {levels[0]!r}, so no effect")
    if fit._position != outcome["chosen"]:
        return found
    if any(outcome["weak"].tolist()):
        weak = [repr(name) for name, flag in zip(fit.names, outcome["weak"], strict=True) if flag]
        subject, it = ("coefficient of {} rests", "it")
        if len(weak) > 1:
            subject, it = ("coefficients of {} rest", "them")
        found.append(
            f"the {subject.format(listing(weak))} on almost no weight: all the rows that determine "
            f"{it}, or all but one, are outliers. Do not trust {it}, whatever the standard error"
        )
    threshold, robust = fit._settings["min_omega"], outcome["solutions"][:-1]
    omega = robust[-1]["omega"] if robust else 0.0
    if omega <= threshold <= 0.5 and omega * fit.nobs - outcome["rank"] >= _BEYOND_CHANCE:
        found.append(
            f"this is least squares, only because every robust solution has omega at or below "
            f"min_omega={threshold:g} (the largest is {omega:.3g}): see .solutions"
        )
    return found


def _aliased(fit: Fit) -> str:
    sample, names = fit._sample, fit.aliased
    message = (
        f"aliased columns: {listing([repr(name) for name in names])}. Each is a linear combination "
        "of earlier columns (collinear), so it is left out and its coefficient is NaN"
    )
    for name in names:
        if sample.intercept and name in sample.columns:
            values = sample.X[fit._used, sample.columns.index(name)]
            if values.min() == values.max() != 0:
                cure = (
                    "pass intercept=False" if sample.coding is None else "write 0 + in the formula"
                )
                return f"{message}. {name!r} is constant: remove it, or {cure}"
    return message


def _exact_fit(fit: Fit) -> str:
    tied = int(np.count_nonzero(fit._rows[1] == 0))
    message = (
        f"exact fit: {tied:,} of {fit.nobs:,} rows are tied or lie exactly on the fit, "
        "so sigma is 0 and there are no p-values"
    )
    if tied == fit.nobs:
        return message
    return (
        f"{message}. If the other rows are not outliers, as with scores or counts, raise min_omega "
        f"above {tied / fit.nobs:.3g} or use the least-squares fit in .ols"
    )
