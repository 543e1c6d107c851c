"""The recommended fit, for a formula or arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

from nflp._base.messages import mistyped
from nflp._base.options import spells_options

if TYPE_CHECKING:
    from nflp._results.batch import BatchFit
    from nflp._results.fit import Fit

_LEFT_OPEN = ("search", "cov_type", "missing")  # None leaves these to the preset and the input


@overload
def regress(formula: Any = ..., data: Any = ..., *, by: None = None, **options: Any) -> Fit: ...
@overload
def regress(formula: Any = ..., data: Any = ..., *, by: Any, **options: Any) -> BatchFit: ...
@spells_options("fit", preset="recommended", search=None, cov_type=None, missing=None, weights=None)
def regress(
    formula: Any = None, data: Any = None, *, by: Any = None, **options: Any
) -> Fit | BatchFit:
    """Fit a regression in the way that does best on real data: ``regress("y ~ x", data)``.

    It also takes arrays, as in ``regress(X, y)``. This is `lm` or `fit` with
    ``preset="recommended"``: the careful search, and standard errors that hold in small samples,
    with outliers and under unequal spread. These choices may improve between releases.

    Parameters
    ----------
    formula, data
        A formula and its table, as for `lm`; or `X` and `y`, as for `fit`.
    by : optional
        Fit each group apart, and return a batch. With a formula it names the columns of keys, as
        in `lm_groups`. With arrays it holds a key for each row, as in `fit_groups`.
    **options
        Those of that function. Each one that you name overrides the preset. ``min_omega=1`` gives
        least squares, with its usual standard errors. By default `missing` is "drop", but
        "raise" for one fit on arrays.

    Examples
    --------
    >>> import nflp
    >>> data = {"x": [1, 2, 3, 4, 5, 6, 7, 8], "y": [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1]}
    >>> result = nflp.regress("y ~ x", data)
    >>> round(float(result.params["x"]), 1), result.n_outliers
    (1.0, 1)
    """
    first, second = _either(formula, "X", options), _either(data, "y", options)
    if second is None:
        raise mistyped("bad_type", 'write regress("y ~ x", data) or regress(X, y)')
    if isinstance(second, str):
        raise mistyped("bad_type", 'give the formula first, as in regress("y ~ x", data)')
    named = {name: v for name, v in options.items() if v is not None or name not in _LEFT_OPEN}
    options = {"preset": "recommended", **named}
    if isinstance(first, str):
        from .lm import lm, lm_groups

        return (
            lm(first, second, **options) if by is None else lm_groups(first, second, by, **options)
        )
    from .batches import fit_groups
    from .fit import fit

    return fit(first, second, **options) if by is None else fit_groups(first, second, by, **options)


def _either(given: Any, name: str, options: dict[str, Any]) -> Any:
    """Return an argument that may also come under its name in `fit`."""
    if name in options and given is not None:
        raise mistyped("bad_type", f"regress() got two values for {name}")
    return options.pop(name, given)
