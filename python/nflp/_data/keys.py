"""The keys of groups: sorted, numbered, and looked up again. Plain arrays need no pandas."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nflp._base.messages import invalid, listing, mistyped
from nflp._base.types import Floats, Indices, Mask

from .arrays import frame_columns, is_frame, is_pandas
from .design import Rows
from .foreign import plain
from .labels import NAN_CURE, column_names, row_place
from .layouts import Ranges


class Grouping(NamedTuple):
    """Group i has the key keys[i], and the rows order[begin[i]:end[i]] in their first order."""

    keys: Any  # an array, a pandas index, or for several keys a MultiIndex
    order: Indices
    begin: Indices
    end: Indices

    def ranges(self, rows: Rows, pooled: Floats) -> Ranges:
        """Return the layout of a fit to each group."""
        arrays = vars(rows.mapped(lambda array, _: array))
        return Ranges(**arrays, order=self.order, begin=self.begin, end=self.end, pooled=pooled)

    def codes(self, n_rows: int) -> Indices:
        """Return the group of each row, or −1."""
        codes = np.full(n_rows, -1, dtype=np.int64)
        codes[self.order] = np.repeat(np.arange(len(self.begin)), self.end - self.begin)
        return codes

    def keyless(self, n_rows: int) -> Mask | None:
        """Return the rows that are in no group, if there are any."""
        if len(self.order) == n_rows:
            return None
        keyless = np.ones(n_rows, dtype=bool)
        keyless[self.order] = False
        return keyless


def key_names(by: Any) -> tuple[str, ...]:
    """Return the distinct names that `by` lists."""
    names = list(by) if isinstance(by, (list, tuple)) else [by]
    if not names or not all(isinstance(name, (str, int)) for name in names):
        raise mistyped("bad_key", "by must be the name of a column, or a list of such names")
    return tuple(dict.fromkeys(map(str, names)))


def key_columns(groups: Any, n_rows: int, argument: str = "groups") -> list[tuple[Any, Any]]:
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
        raise invalid("bad_key", f"{argument} has no columns")
    for _, values in columns:
        if not _is_sequence(values) or getattr(values, "ndim", 1) != 1:
            raise mistyped(
                "bad_key",
                f"{argument} must hold a key for each row, or be a list or a frame of such columns",
            )
        if len(values) != n_rows:
            raise invalid(
                "bad_shape", f"{argument} has {len(values)} keys, but there are {n_rows} rows"
            )
    return columns


def group_rows(columns: Sequence[tuple[Any, Any]], labelled: bool) -> Grouping:
    """Sort the rows by their keys. A row with a missing key is in no group."""
    codes, levels = zip(*(factorise(values) for _, values in columns), strict=True)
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


def find_groups(keys: Any, columns: Sequence[tuple[Any, Any]], errors: str, index: Any) -> Indices:
    """Return the position of each row's group among `keys`, or −1 where its key is missing.

    With `errors` "nan", a key that is not among them counts as missing. `index` labels the rows.
    """
    import pandas as pd

    known = keys if isinstance(keys, pd.Index) else pd.Index(keys, tupleize_cols=False)
    if len(columns) != known.nlevels:
        raise invalid(
            "bad_shape", f"a group has {known.nlevels} keys, but the new rows have {len(columns)}"
        )
    new = group_rows(columns, labelled=True)
    found = known.get_indexer(new.keys)
    positions = np.full(len(columns[0][1]), -1, dtype=np.int64)
    positions[new.order] = np.repeat(found, new.end - new.begin)
    if errors == "raise" and (found < 0).any():
        rows = np.zeros(len(positions), dtype=bool)
        rows[new.order] = positions[new.order] < 0
        raise invalid(
            "unseen_group",
            "the new rows are in groups that were not fitted: {unseen}, first in {row}. Leave "
            "them out, or {cure}",
            unseen=listing([repr(key) for key in new.keys[found < 0].tolist()]),
            row=row_place(pd.RangeIndex(len(rows)) if index is None else index, rows),
            cure=NAN_CURE,
        )
    return positions


def sort_levels(levels: Sequence[Any]) -> list[Any]:
    """Sort levels by value, or as text if they are of mixed types."""
    try:
        return sorted(levels)
    except TypeError:
        return sorted(levels, key=str)


def factorise(values: Any) -> tuple[Any, Any]:
    """Return each value's position among the sorted distinct values, or −1, and these values."""
    if type(values) is np.ndarray and values.dtype.kind in "biufMmUS":
        if values.dtype.kind in "iu" and (counted := _count_integers(values)):
            return counted
        levels, codes = np.unique(values, return_inverse=True)
        levels = levels.astype(levels.dtype.newbyteorder("="), copy=False)
        if len(levels) and levels[-1] != levels[-1]:  # NaN and NaT come last
            levels, codes = levels[:-1], np.where(codes == len(levels) - 1, -1, codes)
        return _narrow(codes, levels), levels
    import pandas as pd

    values = plain(values, "the keys")
    if isinstance(dtype := getattr(values, "dtype", None), np.dtype) and not dtype.isnative:
        values = values.astype(dtype.newbyteorder("="))
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    if isinstance(values, (list, tuple)):  # inference would round large integers next to a None
        values = pd.Series(values, dtype=object)
    try:
        codes, seen = pd.factorize(pd.Series(values, copy=False))
    except TypeError as error:
        raise mistyped(
            "bad_key", f"a group's key must be a number, text or a date: {error}"
        ) from None
    seen = seen.infer_objects()
    try:
        index = seen.sort_values()
    except TypeError:
        index = pd.Index(sort_levels(seen.tolist()), dtype=object, tupleize_cols=False)
    return _narrow(np.append(index.get_indexer(seen), -1), index)[codes], index


def _count_integers(values: Any) -> tuple[Any, Any] | None:
    """Factorise without sorting, if the range is no wider than the values are many."""
    if not len(values) or (span := int(values.max()) - int(least := values.min())) > len(values):
        return None
    # Where a cast wraps around, the difference and the sum are right all the same.
    offsets = np.subtract(values, least, dtype=np.intp, casting="unsafe")
    is_seen = np.zeros(span + 1, dtype=bool)
    is_seen[offsets] = True
    levels = np.flatnonzero(is_seen).astype(least.dtype) + least
    return _narrow(np.cumsum(is_seen) - 1, levels).take(offsets), levels


def _narrow(codes: Any, levels: Any) -> Any:
    """Use 16 bits where they are enough, since NumPy then sorts in linear time."""
    return codes.astype(np.int16) if len(levels) < 2**15 else codes


def _is_sequence(values: Any) -> bool:
    is_single = isinstance(values, (str, bytes, dict, set)) or getattr(values, "ndim", 1) == 0
    return hasattr(values, "__len__") and not is_single


def _name(values: Any) -> str | None:
    return next(iter(column_names(values) or []), None)
