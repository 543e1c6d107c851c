"""The names and row labels that data come with, and that results get back."""

import itertools
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from nflp._base.messages import Message, invalid, place

from .arrays import is_frame, is_pandas
from .foreign import is_data_array

_MATRICES = ("X", "spread")  # the arguments whose last axis is not that of the rows
NAN_CURE = Message("nan_cure", 'pass errors="nan" to predict NaN for such rows')


@dataclass(frozen=True, eq=False)
class BatchLabels:
    """What a batch's fits and rows are called."""

    fits: Any = None  # a pandas index, if there is one leading axis and results are labelled
    rows: Any = None  # a pandas index, if per-row values are labelled
    groups: Any = None
    by: tuple[str, ...] = ()  # the columns of a formula's data that hold the keys


def labelled(values: Any, index: Any, columns: Any = None, name: str | None = None) -> Any:
    """Wrap a vector in a pandas series, or a matrix in a frame, if there is an index."""
    if index is None:
        return values
    import pandas as pd

    index = index.copy() if isinstance(index, pd.Index) else pd.Index(index)
    if columns is None:
        return pd.Series(values, index=index, name=name, copy=False)
    return pd.DataFrame(values, index=index, columns=list(columns), copy=False)


def distinct_names(names: list[str]) -> tuple[str, ...]:
    """Number repeated names as pandas' readers do: x, x.1, x.2."""
    if len(set(names)) == len(names):
        return tuple(names)
    repeats: Counter[str] = Counter()
    distinct: dict[str, None] = {}
    for name in names:
        candidate = name
        while candidate in distinct:
            repeats[name] += 1
            candidate = f"{name}.{repeats[name]}"
        distinct[candidate] = None
    return tuple(distinct)


def row_numbers(n_rows: int) -> Any:
    """Return the index for a table that has none of its own."""
    import pandas as pd

    return pd.RangeIndex(n_rows)


def row_place(index: Any, rows: Any) -> Message:
    """Return where the first of the rows that a mask marks is."""
    row = int(np.argmax(rows))
    return place(row, row_label(index, row))


def row_label(index: Any, row: int) -> Any:
    """Return a row's label in an index; without one, its position."""
    if index is None:
        return int(row)
    label = index[row : row + 1]
    return (label.astype(str) if label.dtype.kind == "M" else label).tolist()[0]  # no 00:00:00


def column_names(values: Any) -> list[str] | None:
    """Return the names of a frame's columns or of a named series; None for anything else."""
    if is_frame(values):
        own = next(a for a in ("column_names", "colnames", "columns") if hasattr(type(values), a))
        return [str(name) for name in getattr(values, own)]
    name = getattr(values, "name", None) if hasattr(type(values), "to_frame") else None
    return None if name is None or name == "" else [str(name)]


def common_index(**arguments: Any) -> Any:
    """Return the row index of the pandas arguments, or None. Refuse labels that disagree."""
    index, owner, arrays = None, "", {}
    for name, values in arguments.items():
        if values is None or type(values) is np.ndarray:
            continue
        if is_data_array(values):
            arrays[name] = values
        elif not is_pandas(values, "Series", "DataFrame"):
            continue
        elif index is None:
            index, owner = values.index, name
        elif len(index) == len(values) and not index.equals(values.index):
            raise _misaligned(f"{owner} and {name} have different indexes")
    if arrays:
        _check_coordinates(arrays, {} if index is None else {owner: index})
    return index


def row_coordinate(array: Any, is_matrix: bool) -> Any:
    """Return the pandas index of a data array's rows, if it has one.

    A matrix has its columns after the rows, and so has a response of one column.
    """
    has_columns = array.ndim > 1 and (is_matrix or array.shape[-1] == 1)
    return array.indexes.get(array.dims[-1 - has_columns]) if array.ndim else None


def _check_coordinates(arrays: dict[str, Any], rows: dict[str, Any]) -> None:
    """Refuse data arrays that disagree with each other, or with other labels of the `rows`."""
    for (first, a), (second, b) in itertools.combinations(arrays.items(), 2):
        for dim in (dim for dim in a.dims if dim in a.indexes and dim in b.indexes):
            if a.sizes[dim] == b.sizes.get(dim) and not a.indexes[dim].equals(b.indexes[dim]):
                raise _misaligned(f"{first} and {second} have different coordinates {dim!r}")
    for name, array in arrays.items():
        if (labels := row_coordinate(array, name in _MATRICES)) is not None:
            for owner, others in rows.items():
                check_order(others, labels, f"the rows of {owner} and {name}")
            rows = rows or {name: labels}


def _misaligned(fact: str) -> ValueError:
    return invalid(
        "misaligned",
        f"{fact}, so their rows may not belong together: align them, or pass .to_numpy() to pair "
        "them by position",
    )


def check_order(labels: Any, others: Any, what: str) -> None:
    """Refuse two pandas indexes, of axes to be paired by position, if a label is out of place.

    Unlike `common_index`, let pass labels of different things, and the default 0, 1, 2 and so on.
    """
    import pandas as pd

    n = len(labels)
    if n != len(others) or labels.equals(others):
        return
    pair = [labels.to_flat_index(), others.to_flat_index()]
    is_default = any(index.equals(pd.RangeIndex(n)) for index in pair)
    if any(index.inferred_type == "string" for index in pair):  # a file's header is always text
        pair = [index.map(str) if index.dtype == object else index.astype(str) for index in pair]
    codes = pd.factorize(np.concatenate([index.to_numpy(dtype=object) for index in pair]))[0]
    shared = np.isin(codes[:n], codes[n:])
    misplaced = shared & (codes[:n] != codes[n:])
    if misplaced.any() and (shared.all() or not is_default):
        raise invalid(
            "misaligned",
            f"{what} share labels, such as {pair[0][misplaced.argmax()]}, but in another order: "
            "align them, or pass .to_numpy() to pair them by position",
        )


def table_index(n_rows: int, **arguments: Any) -> Any:
    """Return the labels of a long table's rows, or None if no argument has any."""
    index = common_index(**arguments)
    if index is None and any(map(is_labelled, arguments.values())):
        return row_numbers(n_rows)
    return None if index is None else index.copy()


def is_labelled(values: Any) -> bool:
    """Tell whether `values` is a frame or a series."""
    return is_frame(values) or (hasattr(values, "to_frame") and not is_pandas(values, "Index"))
