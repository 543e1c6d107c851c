"""Many fits in one call: stacks, groups and rolling windows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from nflp._base.limits import MAX_ROWS
from nflp._base.messages import invalid
from nflp._base.options import (
    ArrayOptions,
    batch_settings,
    spells_options,
)
from nflp._base.progress import Progress
from nflp._base.settings import Settings
from nflp._base.status import Status
from nflp._base.values import integer
from nflp._data.blocks import as_raw
from nflp._data.design import Design, Rows, read_rows
from nflp._data.keys import Grouping, group_rows, key_columns
from nflp._data.labels import BatchLabels, common_index, table_index
from nflp._data.layouts import Ranges, Stack
from nflp._data.schema import Schema, describe_columns
from nflp._data.stacks import read_stack, stack_labels
from nflp._data.timeline import window_note
from nflp._engine.batch import solve_batch
from nflp._engine.faults import fault_error
from nflp._engine.single import fit_rows
from nflp._engine.span import pooled_rows
from nflp._report.concerns import batch_notes, keyless_note, warn_once
from nflp._report.errors_model import order_note
from nflp._results.batch import BatchFit

from .arrays import check_coordinates, with_options

if TYPE_CHECKING:
    from typing_extensions import Unpack


@spells_options("fit_batch")
def fit_batch(
    X: Any,
    Y: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    progress: Progress = False,
    **options: Unpack[ArrayOptions],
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
        Those of `fit`. An array of `spread` has the shapes that X may have. The keys of `cluster`
        are shared by all fits, or have the shape of Y.

    A fit that fails gets a `status` and NaN, and one FitWarning counts such fits.

    Examples
    --------
    >>> import nflp
    >>> Y = [[1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1], [2.1, 3.9, 6.2, 7.9, 10.1, 11.8, 14.1, 16]]
    >>> nflp.fit_batch([1, 2, 3, 4, 5, 6, 7, 8], Y).params[:, 1].round(1).tolist()
    [1.0, 2.0]
    """
    stack = read_stack(X, Y, weights)
    settings = batch_settings(stack.X.shape[-1], {"missing": missing, **options}, "fit_batch")
    schema = describe_columns(X, stack.X.shape[-1], settings.intercept)
    index = common_index(X=X)
    check_coordinates(X, Y, options)
    stack, schema = with_options(stack, schema, options, settings, index)
    state = solve_batch(stack, schema, settings, per_row, progress)
    if state.status.size and (state.status == Status.INVALID_DATA.value).all():
        _raise_shared_fault(stack, schema, settings)
    labels = stack_labels(X, Y, stack.shape, stack.y.shape[-1])
    warn_once(state.status, order_note(state, stack, labels.rows), *batch_notes(state))
    return BatchFit(state, labels)


@spells_options("fit_groups")
def fit_groups(
    X: Any,
    y: Any,
    groups: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    per_row: bool = False,
    progress: Progress = False,
    **options: Unpack[ArrayOptions],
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
    rows = read_rows(X, y, weights, as_raw)
    n, k = rows.X.shape
    settings = batch_settings(k, {"missing": missing, **options}, "fit_groups")
    columns = key_columns(groups, n)
    is_one = len(columns) == 1
    keys = {"groups" if is_one else f"groups[{i}]": key for i, (_, key) in enumerate(columns)}
    index = table_index(n, X=X, y=y, weights=weights, **keys)
    grouping = group_rows(columns, labelled=index is not None)
    schema = describe_columns(X, k, settings.intercept)
    check_coordinates(X, y, options)
    rows, schema = with_options(
        rows, schema, options, settings, common_index(X=X, y=y, **keys), grouping
    )
    labels = BatchLabels(None if index is None else grouping.keys, index, grouping.keys)
    return solve_groups(rows, grouping, schema, settings, labels, per_row, progress)


@spells_options("fit_rolling")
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
    **options: Unpack[ArrayOptions],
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
    rows = read_rows(X, y, weights, as_raw)
    n, k = rows.X.shape
    settings = batch_settings(k, {"missing": missing, **options}, "fit_rolling")
    p = k + settings.intercept
    window = integer("window", window, 1, MAX_ROWS)
    if window <= p:
        raise invalid(
            "too_few_rows", f"window is {window}, but a fit needs more rows than its p = {p} terms"
        )
    least = 0 if min_rows is None else integer("min_rows", min_rows, 1, window)
    warm_up = (window if min_rows is None else max(least, p + 1)) - 1
    end = np.arange(1, n + 1, dtype=np.int64)
    end[:warm_up] = 0
    begin = np.maximum(end - window, 0)
    pooled = pooled_rows(rows.X, None, rows.epsilon)
    index = table_index(n, X=X, y=y, weights=weights)
    schema = describe_columns(X, k, settings.intercept)
    check_coordinates(X, y, options)
    rows, schema = with_options(rows, schema, options, settings, common_index(X=X, y=y))
    ranges = Ranges(**vars(rows), order=None, begin=begin, end=end, pooled=pooled, min_rows=least)
    state = solve_batch(ranges, schema, settings, per_row, progress)
    order = window_note(X, y, schema.columns, index)
    too_short = f"no window was fitted: there are {n:,} rows, and the first needs {warm_up + 1:,}"
    warn_once(state.status[warm_up:], too_short if n <= warm_up else "", order, *batch_notes(state))
    return BatchFit(state, BatchLabels(index, index))


def solve_groups(
    rows: Rows,
    grouping: Grouping,
    schema: Schema,
    settings: Settings,
    labels: BatchLabels,
    per_row: bool,
    progress: Progress,
) -> BatchFit:
    """Fit the groups of a table, and warn once."""
    note = keyless_note(len(rows.y) - len(grouping.order), settings)
    ranges = grouping.ranges(rows, pooled_rows(rows.X, grouping.order, rows.epsilon))
    state = solve_batch(ranges, schema, settings, per_row, progress)
    warn_once(state.status, note, order_note(state, ranges, labels.rows), *batch_notes(state))
    return BatchFit(state, labels)


def _raise_shared_fault(stack: Stack, schema: Schema, settings: Settings) -> None:
    """Name the value that spoilt every fit, if it is in an array that they share."""
    rows = stack.entry(0)
    fault = fit_rows(rows, settings)["fault"]
    name = fault and {"x": "X", "weight": "weights", "spread": "spread"}.get(fault["kind"])
    if fault and name and stack.arrays[name].size == rows.arrays[name].size:
        raise fault_error(fault, 0, Design(**vars(rows), schema=schema))
