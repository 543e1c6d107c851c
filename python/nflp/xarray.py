"""Fits along a named dimension of xarray data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nflp._api.batches import fit_batch
from nflp._base.extras import require
from nflp._base.messages import invalid, mistyped, nearest_names
from nflp._base.options import (
    ArrayOptions,
    is_fitted,
    make_settings,
    spells_options,
)
from nflp._base.progress import Progress
from nflp._data.arrays import as_floats, as_matrix, is_pandas
from nflp._data.columns import ColumnType, Widened, column_types, type_of
from nflp._data.foreign import plain
from nflp._data.labels import check_order, column_names, distinct_names
from nflp._results.batch import PER_COEFFICIENT, PER_FIT, PER_ROW

if TYPE_CHECKING:
    from typing_extensions import Unpack

xr = require("xarray", "xarray")

__all__ = ["fit"]

_TERM, _SPREAD_TERM = "term", "spread_term"


class _Options(ArrayOptions, total=False):
    missing: str
    progress: Progress


class _Predictor(NamedTuple):
    name: str
    array: Any
    type: ColumnType


@spells_options("xarray.fit", missing="drop", progress=False)
def fit(
    X: Any,
    y: Any,
    dim: Hashable,
    *,
    weights: Any = None,
    per_row: bool = False,
    **options: Unpack[_Options],
) -> Any:
    """Fit the data array `y` along `dim`, once for each entry of its other dimensions.

    Parameters
    ----------
    X : name, data array, list or mapping of these, dataset, array, or None
        The predictors. A name is that of a coordinate of `y`. They are shared along the
        dimensions that they lack; one dimension that `y` lacks lists several predictors. A plain
        array or frame has a row for each entry of `dim`. Dates count in days since 1970-01-01.
    weights : name, data array or array, optional
        Precision weights.
    per_row : bool
        Whether to add fittedvalues, resid, std_resid, normal_prob, outlier_prob and outliers.
    **options
        Those of `nflp.fit_batch`. `spread` is "fitted", or is given as X is; it adds spread_params
        to the result. `cluster` names a coordinate along `dim`, or holds keys, or lists two such.
        `absorb` is given alike.

    Returns
    -------
    xarray.Dataset
        It has params, bse, tvalues and pvalues along the dimension "term", and sigma, omega,
        rsquared, nobs, df_resid, n_outliers, n_iter, status and doubts. It is lazy if an input is
        chunked.
    """
    if not isinstance(y, xr.DataArray):
        raise mistyped("bad_type", f"y must be an xarray.DataArray, not {type(y).__name__}")
    if dim not in y.dims:
        raise invalid("unknown_name", f"y has no dimension {dim!r}: {nearest_names(dim, y.dims)}")
    own_names = {*y.dims, *y.coords}
    per_fit = [name for name in PER_FIT if name != "doubts" or name not in own_names]
    if taken := {_TERM, *PER_COEFFICIENT, *per_fit, *PER_ROW} & own_names:
        raise invalid(
            "name_taken", f"the result has a {taken.pop()!r} of its own: rename that of y"
        )
    y = y.transpose(..., dim)
    predictors = _predictors(X, y)
    matrix = _stack([_lay_out(array, y, repr(name)) for name, array, _ in predictors])
    if weights is not None:
        weights = _lay_out(_as_data_array(weights, y, "weights"), y, "weights")
    given: dict[str, Any] = dict(options)
    make_settings(None, {k: v for k, v in given.items() if k != "progress"}, "xarray.fit")
    spread_names = _lay_out_options(given, y)
    run: Any = fit_batch
    if any(hasattr(array, "dask") for array in (matrix, y.data, weights)):
        from .dask import fit_batch as run

        if given.pop("progress", False):
            raise invalid(
                "unsupported", "chunked data are fitted later, by Dask: use its own progress bar"
            )
    if any(epsilon := [own.epsilon for *_, own in predictors]):
        matrix = Widened(matrix, np.array(epsilon))
    batch = run(matrix, y.data, weights=weights, per_row=per_row, **given)

    leading = y.dims[:-1]
    variables = {name: ((*leading, _TERM), getattr(batch, name)) for name in PER_COEFFICIENT}
    variables |= {name: (leading, getattr(batch, name)) for name in per_fit}
    variables |= {name: (y.dims, getattr(batch, name)) for name in PER_ROW if per_row}
    if options.get("spread") is not None:
        variables["spread_params"] = ((*leading, _SPREAD_TERM), batch.spread_params)
        variables |= {"row_sigma": (y.dims, batch.row_sigma)} if per_row else {}
    names = list(batch.names[: len(batch.names) - len(predictors)]) + [p.name for p in predictors]
    along = [] if per_row else [name for name, own in y.coords.items() if dim in own.dims]
    result = xr.Dataset(variables, y.drop_vars(along).coords)
    if spread_names:
        result = result.assign_coords({_SPREAD_TERM: spread_names})
    notes = {f"unit_of_{name}": own.unit for name, _, own in predictors if own.unit}
    return result.assign_coords({_TERM: (_TERM, list(distinct_names(names)), notes)})


def _lay_out_options(options: dict[str, Any], y: Any) -> list[str]:
    """Put `spread` and the keys on y's axes. Return the names of the spread's terms."""
    if (time := options.get("time")) is not None:
        options["time"] = _keys(time, y, "time")
    if (cluster := options.get("cluster")) is not None:
        is_pair = isinstance(cluster, (list, tuple)) and len(cluster) <= 2
        options["cluster"] = [
            _keys(way, y, "cluster") for way in (cluster if is_pair else [cluster])
        ]
    if (absorb := options.get("absorb")) is not None:
        are_several = isinstance(absorb, (list, tuple)) and len(absorb) != y.shape[-1]
        factors = absorb if are_several else [absorb]
        options["absorb"] = [_keys(own, y, "absorb") for own in factors]
    if (spread := options.get("spread")) is None or is_fitted(spread):
        return [] if spread is None else ["log(fitted)"]
    terms = _predictors(spread, y)
    options["spread"] = _stack([_lay_out(array, y, repr(name)) for name, array, _ in terms])
    return list(distinct_names([term.name for term in terms]))


def _keys(keys: Any, y: Any, name: str) -> Any:
    if not isinstance(keys, (str, xr.DataArray)):
        _check_index(keys, y, name)
        return keys
    array = _as_data_array(keys, y, name)
    if array.dims != y.dims[-1:]:
        raise invalid("bad_shape", f"{name} must lie along {y.dims[-1]!r} alone, not {array.dims}")
    _check_aligned(array, y, name)
    return plain(array.compute(), name)


def _check_aligned(array: Any, y: Any, name: str) -> None:
    try:
        xr.align(array, y, join="exact", copy=False)
    except ValueError as error:
        text = f"the coordinates of {name} and y differ: align them ({error})"
        raise invalid("misaligned", text) from None


def _predictors(X: Any, y: Any) -> list[_Predictor]:
    if X is None:
        return []
    items: list[tuple[Any, Any]]
    if isinstance(X, Mapping):
        items = list(X.items())
    elif isinstance(X, (str, xr.DataArray)):
        items = [(None, X)]
    elif isinstance(X, (list, tuple)) and any(map(_is_named, X)):
        items = [(None, item) for item in X]
    else:
        _check_index(X, y, "X")
        columns = as_matrix(X, "X").T
        names = tuple(column_names(X) or [f"x{j + 1}" for j in range(len(columns))])
        arrays = [_as_data_array(column, y, "X") for column in columns]
        return list(map(_Predictor, names, arrays, column_types(X, len(names))))
    named: list[_Predictor] = []
    for key, item in items:
        array = _as_data_array(item, y, "X")
        own = [d for d in array.dims if d not in y.dims]
        for part in array.transpose(own[0], ...) if len(own) == 1 else [array]:
            name = key if key is not None else array.name
            if len(own) == 1 and own[0] in array.coords:
                name = part[own[0]].values
            name = f"x{len(named) + 1}" if name is None else str(name)
            is_own = isinstance(item, (str, xr.DataArray))  # others are bare numbers by now
            named.append(_Predictor(name, part, type_of(part if is_own else item)))
    return named


def _is_named(item: Any) -> bool:
    return isinstance(item, (str, xr.DataArray)) or is_pandas(item, "Series")


def _check_index(values: Any, y: Any, name: str) -> None:
    dim = y.dims[-1]
    if is_pandas(values, "Series", "DataFrame") and dim in y.indexes:
        check_order(values.index, y.indexes[dim], f"the index of {name} and y's {dim!r}")


def _as_data_array(values: Any, y: Any, name: str) -> Any:
    if isinstance(values, xr.DataArray):
        return values
    if isinstance(values, str):
        if values not in y.coords and values not in y.dims:
            raise invalid(
                "unknown_name", f"y has no coordinate {values!r}: {nearest_names(values, y.coords)}"
            )
        return y[values]
    _check_index(values, y, name)
    array = as_floats(values, name)
    if array.shape != y.shape[-1:]:
        raise invalid(
            "bad_shape",
            f"{name} must be a DataArray or have {y.shape[-1]} rows, one for each entry of "
            f"{y.dims[-1]!r}, but its shape is {array.shape}",
        )
    return xr.DataArray(array, dims=y.dims[-1:], name=next(iter(column_names(values) or []), None))


def _lay_out(array: Any, y: Any, name: str) -> Any:
    """Return the data on y's axes in y's order, with length 1 where they are shared."""
    if y.dims[-1] not in array.dims or not set(array.dims) <= set(y.dims):
        raise invalid(
            "bad_shape",
            f"{name} must have the dimension {y.dims[-1]!r}, and only those of y, {y.dims}, "
            f"but it has {array.dims}",
        )
    _check_aligned(array, y, name)
    data = plain(array, name)
    if getattr(getattr(data, "dtype", None), "kind", "O") not in "biuf" or np.ma.isMA(data):
        is_lazy = hasattr(data, "dask")
        data = data.map_blocks(as_floats, name, dtype=float) if is_lazy else as_floats(data, name)
    return xr.Variable(array.dims, data).set_dims(y.dims).data


def _stack(columns: list[Any]) -> Any:
    if len(columns) < 2:
        return columns[0][..., None] if columns else None
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    return np.stack([np.broadcast_to(column, shape) for column in columns], axis=-1)
