"""Many fits in one call: stacks, groups and rolling windows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._batch_driver import Progress, run, warn_once
from ._batch_input import (
    Columns,
    Labels,
    batch_settings,
    check_per_row,
    describe_columns,
    read_stack,
    read_table,
    stack_labels,
    table_index,
)
from ._batch_keys import Grouping, group_rows, key_columns
from ._batch_layout import Layout, Ranges, Stack, pooled_rows
from ._batch_result import BatchFit
from ._batch_rows import KeptInput, run_with_rows
from ._batch_span import implied_constant
from ._messages import fault_error
from ._options import integer
from ._sample import Sample
from ._status import Status

if TYPE_CHECKING:
    from ._core import Settings


def fit_batch(
    X: Any,
    Y: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    progress: Progress = False,
    **options: Any,
) -> BatchFit:
    """Fit many responses, each as `fit` would, on all the threads that the process may use.

    Parameters
    ----------
    X : (n, k) or (n,) array or data frame, (..., n, k) array, or None
        The predictors: shared by all fits, or each fit's own.
    Y : (..., n) array, or data frame with a row for each fit
        The responses. A memory map of any numeric type is read in place or in chunks.
    weights : (n,) or (..., n) array, optional
        Precision weights. The leading axes of X, Y and the weights broadcast.
    missing : "drop" or "raise"
        "drop" leaves a row with NaN out of its own fit. "raise" makes that fit INVALID_DATA.
    per_row : bool
        Whether to keep the residuals and the other per-row values now. Otherwise the first
        request for them makes the fits again.
    progress : bool or function
        True shows a bar. A function is called with the number of fits done, and their total.
    **options
        Those of `fit`.

    A fit that fails gets a `status` and NaN, and one FitWarning counts such fits.

    Examples
    --------
    >>> import nflp
    >>> Y = [[1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1], [2.1, 3.9, 6.2, 7.9, 10.1, 11.8, 14.1, 16]]
    >>> nflp.fit_batch([1, 2, 3, 4, 5, 6, 7, 8], Y).params[:, 1].round(1).tolist()
    [1.0, 2.0]
    """
    stack = read_stack(X, Y, weights)
    settings = batch_settings(stack.X.shape[-1], {"missing": missing, **options})
    labels = stack_labels(X, Y, (*stack.shape, *stack.X.shape[-2:]), settings["intercept"])
    result = solve(stack, settings, labels, per_row, progress)
    status = result._fields["status"]
    if status.size and (status == Status.INVALID_DATA.value).all():
        _raise_shared_fault(stack, settings, labels.model)
    warn_once(status)
    return result


def fit_groups(
    X: Any,
    y: Any,
    groups: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    progress: Progress = False,
    **options: Any,
) -> BatchFit:
    """Fit the rows of each group apart. Groups may have any sizes, and rows any order.

    `groups` holds a key for each row; for several keys, it is a list or a frame of such columns.
    The result has an entry for each of the sorted keys in its `.groups`. A row with a missing key
    is in no group. X, y and the weights are as for `fit`, and the rest as for `fit_batch`.

    Examples
    --------
    >>> import nflp
    >>> result = nflp.fit_groups(None, [1, 12, 2, 11, 3, 13], ["a", "b", "a", "b", "a", "b"])
    >>> result.groups.tolist(), result.nobs.tolist()
    (['a', 'b'], [3, 3])
    """
    table = read_table(X, y, weights)
    n, k = table[0].shape
    settings = batch_settings(k, {"missing": missing, **options})
    columns = key_columns(groups, n)
    keys = {"groups" + f"[{i}]" * (len(columns) > 1): key for i, (_, key) in enumerate(columns)}
    index = table_index(n, X=X, y=y, weights=weights, **keys)
    grouping = group_rows(columns, labelled=index is not None)
    model = describe_columns(X, k, settings["intercept"])
    labels = Labels(model, None if index is None else grouping.keys, index, grouping.keys)
    return solve_groups(table, grouping, settings, labels, per_row, progress)


def fit_rolling(
    X: Any,
    y: Any,
    window: int,
    *,
    min_rows: int | None = None,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    progress: Progress = False,
    **options: Any,
) -> BatchFit:
    """Fit each window of `window` consecutive rows afresh. Entry i is the one that ends at row i.

    By default the first ``window - 1`` entries are NaN, and every full window is fitted on its
    usable rows. With `min_rows`, a window is fitted if it has that many usable rows, be it full
    or not. Per-row values judge each row by the window that ends there. X, y and the weights are
    as for `fit`, and the rest as for `fit_batch`.

    Examples
    --------
    >>> import nflp
    >>> nflp.fit_rolling(None, [1, 2, 3, 4, 5], 3).params[:, 0].round(1).tolist()
    [nan, nan, 2.0, 3.0, 4.0]
    """
    table = read_table(X, y, weights)
    n, k = table[0].shape
    settings = batch_settings(k, {"missing": missing, **options})
    p = k + settings["intercept"]
    window = integer("window", window, 1, _core.MAX_ROWS)
    if window <= p:
        raise ValueError(f"window is {window}, but a fit needs more rows than its p = {p} terms")
    least = 0 if min_rows is None else integer("min_rows", min_rows, 1, window)
    warm_up = (window if min_rows is None else max(least, p + 1)) - 1
    end = np.arange(1, n + 1, dtype=np.int64)
    end[:warm_up] = 0
    begin = np.maximum(end - window, 0)
    ranges = Ranges(*table, None, begin, end, pooled_rows(table[0], None), least)
    index = table_index(n, X=X, y=y, weights=weights)
    labels = Labels(describe_columns(X, k, settings["intercept"]), index, index)
    result = solve(ranges, settings, labels, per_row, progress)
    too_short = f"no window was fitted: there are {n:,} rows, and the first needs {warm_up + 1:,}"
    warn_once(result._fields["status"][warm_up:], too_short * (n <= warm_up))
    return result


def solve(
    layout: Layout,
    settings: Settings,
    labels: Labels,
    per_row: bool = False,
    progress: Progress = False,
    *,
    keep_input: bool = True,
) -> BatchFit:
    """Make the fits and their result, without a warning."""
    constant = None if settings["intercept"] else implied_constant(layout.spanning_rows())
    kept = KeptInput(layout if keep_input else None)
    if check_per_row(per_row):
        fields, rows = run_with_rows(layout, settings, progress)
    else:
        fields, rows = run(layout, settings, progress), None
    return BatchFit(fields, settings, labels, constant, kept, rows)


def solve_groups(
    table: Columns,
    grouping: Grouping,
    settings: Settings,
    labels: Labels,
    per_row: bool,
    progress: Progress,
) -> BatchFit:
    """Fit the groups of a table, and warn once."""
    _, order, begin, end = grouping
    note = keyless_note(len(table[0]) - len(order), settings)
    ranges = Ranges(*table, order, begin, end, pooled_rows(table[0], order))
    result = solve(ranges, settings, labels, per_row, progress)
    warn_once(result._fields["status"], note)
    return result


def keyless_note(count: int, settings: Settings) -> str:
    """Return the words for rows that have no key; raise if missing values are not allowed."""
    if count and not settings["drop_missing"]:
        raise ValueError(f'the key is missing in {count:,} rows: pass missing="drop" to skip them')
    return f"{count:,} rows have a missing key, and are in no group" * (count > 0)


def _raise_shared_fault(stack: Stack, settings: Settings, model: Sample) -> None:
    """Name the value that spoilt every fit, if it is in an array that they share."""
    X, y, weights = stack.entry(0)
    fault = _core.fit(X, y, weights, settings)["fault"]
    if fault is None or fault["kind"] not in ("x", "weight"):
        return
    array, own = (stack.X, X) if fault["kind"] == "x" else (stack.weights, weights)
    if np.size(array) == np.size(own):  # type: ignore[arg-type]
        raise fault_error(fault, 0, Sample(X, y, weights, model.intercept, model.names))
