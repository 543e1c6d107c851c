"""The keys of groups: sorted, numbered, and looked up again. Plain arrays need no pandas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ._arrays import column_names, frame_columns, is_frame, is_pandas, listing
from ._batch_layout import Indices


class Grouping(NamedTuple):
    """Group i has the key keys[i], and the rows order[begin[i]:end[i]] in their first order."""

    keys: Any  # an array, a pandas index, or for several keys a MultiIndex
    order: Indices
    begin: Indices
    end: Indices


def key_columns(groups: Any, n_rows: int) -> list[tuple[Any, Any]]:
    """Return the name and the values of each key, however the caller gave them."""
    if is_frame(groups):
        columns = frame_columns(groups)
    elif is_pandas(groups, "MultiIndex"):
        columns = [(name, groups.get_level_values(i)) for i, name in enumerate(groups.names)]
    elif isinstance(groups, np.ndarray) and groups.dtype.names:
        columns = [(name, groups[name]) for name in groups.dtype.names]
    elif isinstance(groups, np.ndarray) and groups.ndim == 2:
        columns = [(None, key) for key in (groups.T if len(groups) == n_rows else groups)]
    elif isinstance(groups, (list, tuple)) and groups and all(map(_is_sequence, groups)):
        by_row = len(groups) == n_rows and isinstance(groups[0], (tuple, list))
        columns = [(_name(key), key) for key in (zip(*groups, strict=True) if by_row else groups)]
    else:
        columns = [(_name(groups), groups)]
    if not columns:
        raise ValueError("groups has no columns")
    for _, values in columns:
        if not _is_sequence(values) or getattr(values, "ndim", 1) != 1:
            raise TypeError(
                "groups must hold a key for each row, or be a list or a frame of such columns"
            )
        if len(values) != n_rows:
            raise ValueError(f"groups has {len(values)} keys, but there are {n_rows} rows")
    return columns


def group_rows(columns: Sequence[tuple[Any, Any]], labelled: bool) -> Grouping:
    """Sort the rows by their keys. A row with a missing key is in no group."""
    codes, levels = zip(*(_factorise(values) for _, values in columns), strict=True)
    order = np.lexsort(codes[::-1])
    order = order[np.logical_and.reduce([own >= 0 for own in codes])[order]].astype(np.int64)
    is_first = np.arange(len(order)) == 0
    for own in codes:
        is_first[1:] |= np.diff(own[order]) != 0
    begin = np.flatnonzero(is_first).astype(np.int64)
    end = np.append(begin, len(order))[1:]
    if len(columns) == 1 and not labelled:
        return Grouping(np.asarray(levels[0]), order, begin, end)
    import pandas as pd

    names = [name for name, _ in columns]
    if len(columns) == 1:
        return Grouping(pd.Index(levels[0], name=names[0], tupleize_cols=False), order, begin, end)
    index = pd.MultiIndex(list(levels), [own[order[begin]] for own in codes], names=names)
    return Grouping(index.remove_unused_levels(), order, begin, end)


def find_groups(keys: Any, columns: Sequence[tuple[Any, Any]]) -> Indices:
    """Return the position of each row's group among `keys`, or −1 where its key is missing."""
    import pandas as pd

    known = keys if isinstance(keys, pd.Index) else pd.Index(keys, tupleize_cols=False)
    if len(columns) != known.nlevels:
        raise ValueError(f"a group has {known.nlevels} keys, but the new rows have {len(columns)}")
    new = group_rows(columns, labelled=True)
    found = known.get_indexer(new.keys)
    if (found < 0).any():
        unseen = listing([repr(key) for key in new.keys[found < 0].tolist()])
        raise ValueError(f"the new rows are in groups that were not fitted: {unseen}")
    positions = np.full(len(columns[0][1]), -1, dtype=np.int64)
    positions[new.order] = np.repeat(found, new.end - new.begin)
    return positions


def _factorise(values: Any) -> tuple[Any, Any]:
    """Return each value's position among the sorted distinct values, or −1, and these values."""
    if type(values) is np.ndarray and values.dtype.kind in "biufMmUS":
        levels, codes = np.unique(values, return_inverse=True)
        levels = levels.astype(levels.dtype.newbyteorder("="), copy=False)
        if len(levels) and levels[-1] != levels[-1]:  # NaN and NaT come last
            levels, codes = levels[:-1], np.where(codes == len(levels) - 1, -1, codes)
        return _narrow(codes, levels), levels
    import pandas as pd

    from ._encoding import sort_levels
    from ._table import _unwrap

    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    if isinstance(values, (list, tuple)):  # inference would round large integers next to a None
        values = pd.Series(values, dtype=object)
    try:
        codes, seen = pd.factorize(pd.Series(_unwrap(values), copy=False))
    except TypeError as error:
        raise TypeError(f"a group's key must be a number, text or a date: {error}") from None
    seen = seen.infer_objects()
    try:
        index = seen.sort_values()
    except TypeError:
        index = pd.Index(sort_levels(seen.tolist()), dtype=object, tupleize_cols=False)
    return _narrow(np.append(index.get_indexer(seen), -1), index)[codes], index


def _narrow(codes: Any, levels: Any) -> Any:
    """Use 16 bits where they are enough, since NumPy then sorts in linear time."""
    return codes.astype(np.int16) if len(levels) < 2**15 else codes


def _is_sequence(values: Any) -> bool:
    is_single = isinstance(values, (str, bytes, dict, set)) or getattr(values, "ndim", 1) == 0
    return hasattr(values, "__len__") and not is_single


def _name(values: Any) -> str | None:
    return next(iter(column_names(values) or []), None)
