"""One fit, from a formula."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from ._fit import solve
from ._formula import Design, build_design
from ._options import make_settings
from ._result import Fit
from ._sample import Sample


def lm(
    formula: str,
    data: Any,
    *,
    weights: Any = None,
    missing: Literal["raise", "drop"] = "drop",
    **options: Any,
) -> Fit:
    """Fit a formula such as ``"y ~ x * g"`` to a pandas or polars frame, or a dict of columns.

    Text and categorical columns are factors. Dates count in days since 1970-01-01. The formula is
    Python code that sees the caller's variables and functions; the data are never evaluated.
    `weights` is a column's name or one value per row. The other options are those of `fit`.

    Examples
    --------
    >>> import nflp
    >>> data = {"x": [1, 2, 3, 4, 5, 6, 7, 8], "y": [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1]}
    >>> round(float(nflp.lm("y ~ x", data).params["x"]), 1)
    1.0
    """
    return fit_design(build_design(formula, data, weights), {"missing": missing, **options})


def fit_design(design: Design, options: Mapping[str, Any], *, quiet: bool = False) -> Fit:
    """Fit a design, which the result takes over."""
    coding = design.coding
    if "intercept" in options:
        raise TypeError("the formula decides the intercept: write 'y ~ 0 + x' to leave it out")
    settings = make_settings(design.X.shape[1], {**options, "intercept": coding.intercept})
    sample = Sample(
        design.X,
        design.y,
        design.weights,
        coding.intercept,
        coding.names,
        response=coding.model.response.text,
        index=design.index,
        units=coding.units,
        coding=coding,
    )
    return solve(sample, settings, owns_X=True, quiet=quiet)
