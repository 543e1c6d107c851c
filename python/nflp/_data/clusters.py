"""The keys of clusters, as numbers that travel with the rows."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from nflp._base.combinations import CLUSTERED_TYPES
from nflp._base.messages import invalid, mistyped, place, setting
from nflp._base.types import Mask

from .design import Rows
from .keys import factorise, key_columns
from .labels import common_index, labelled, row_label
from .schema import Schema

_Rows = TypeVar("_Rows", bound=Rows)


def with_clusters(
    rows: _Rows, cluster: Any, index: Any = None, drop_missing: bool = False
) -> tuple[_Rows, tuple[str, ...]]:
    """Return the rows with their clusters, and the name of each way. `index` labels the rows.

    `cluster` is a key for each row, or a list or a frame of two such columns. In a stack, an array
    of the shape of Y gives each fit its own keys. A row without a key is dropped or refused.
    """
    n, shape = rows.y.shape[-1], getattr(rows, "row_shape", rows.y.shape)
    if is_text(cluster):
        text = "cluster names a column, but there is no table here: pass the keys themselves, "
        raise mistyped("bad_key", text + f"as in cluster=data[{cluster!r}]")
    if len(shape) > 1 and getattr(cluster, "shape", None) == shape:
        columns, own = [(None, np.asanyarray(cluster).ravel())], shape
    else:
        columns, own = _ways(cluster, n), (1,) * (len(shape) - 1) + (n,)
    if index is not None:
        for _, keys in columns:
            common_index(**{"the data": labelled(np.empty(n), index), "cluster": keys})
    codes, gaps = np.empty((*own, len(columns))), np.zeros(own, dtype=bool)
    for way, (_, keys) in enumerate(columns):
        codes[..., way] = numbers = factorise(keys)[0].reshape(own)
        codes[..., way][is_missing := numbers < 0] = np.nan
        gaps |= is_missing
    if gaps.any() and drop_missing:
        rows = rows.without(gaps)
    elif gaps.any() and (gaps := gaps & rows.complete()).any():
        row = int(np.nonzero(gaps)[-1].min())
        raise invalid(
            "missing_key",
            "the cluster key is missing in {row}: give it a key, or fit with {drop}",
            row=place(row, row_label(index, row)),
            drop=setting("missing", "drop"),
        )
    names = tuple("" if name is None else str(name) for name, _ in columns)
    return replace(rows, clusters=codes), names


def keyless_rows(cluster: Any, n_rows: int) -> Mask | None:
    """Return the rows of a table that lack a key of `cluster`, if there are any."""
    import pandas as pd

    gaps = np.zeros(n_rows, dtype=bool)
    for _, keys in _ways(cluster, n_rows):
        is_plain = type(keys) is np.ndarray or isinstance(keys, pd.Series)  # which is quicker
        gaps |= np.asarray(pd.isna(keys)) if is_plain else factorise(keys)[0] < 0
    return gaps if gaps.any() else None


def is_text(cluster: Any) -> bool:
    """Tell whether `cluster` is the name of a column, or a list of one or two names."""
    names = cluster if isinstance(cluster, (list, tuple)) else [cluster]
    return 0 < len(names) <= 2 and all(isinstance(name, str) for name in names)


def _ways(cluster: Any, n_rows: int) -> list[tuple[Any, Any]]:
    columns = key_columns(cluster, n_rows, "cluster")
    if len(columns) > 2:
        raise invalid("bad_key", f"cluster takes one or two columns of keys, not {len(columns)}")
    return columns


def reclustered(
    rows: _Rows, schema: Schema, cov_type: str, cluster: Any, index: Any
) -> tuple[_Rows, Schema]:
    """Return fitted rows and their schema for another covariance. Without keys, theirs stay."""
    names = schema.cluster_names
    if cov_type not in CLUSTERED_TYPES:
        rows, names = replace(rows, clusters=None), ()
    elif cluster is not None:
        rows, names = with_clusters(rows, _absorbed_keys(rows, schema, cluster), index)
    return rows, replace(schema, cluster_names=names)


def _absorbed_keys(rows: Rows, schema: Schema, cluster: Any) -> Any:
    """Return the keys of the absorbed factors that `cluster` names; or else `cluster` itself."""
    absorbed, codes = schema.absorbed, rows.factor_codes
    if absorbed is None or codes is None or not is_text(cluster):
        return cluster
    known = {factor.name: own.ravel() for factor, own in zip(absorbed.factors, codes, strict=True)}
    names = [cluster] if isinstance(cluster, str) else list(cluster)
    if not known.keys() >= set(names) or len(set(names)) < len(names):
        return cluster
    return np.rec.fromarrays([known[name] for name in names], [(name, np.int64) for name in names])
