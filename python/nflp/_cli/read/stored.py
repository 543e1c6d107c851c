"""Parquet, Stata, SPSS and SAS files, which state a type for each column. Rows count from 1."""

from __future__ import annotations

import io
import json
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as arrow

from nflp._base.extras import require
from nflp._base.files import tidy_on_signal
from nflp._cli.messages import InputError, quoted
from nflp._data.dates import period_starts

from . import layout
from .cells import as_text, is_text
from .containers import expansion_limit, too_large
from .table import Column, Lines, Request, Table

_Labels = Mapping[str, Mapping[Any, str]]  # column → value → label
_NUMBER_BYTES = 8
_INDEX = re.compile(r"__(index_level_\d+|null_dask_index)__")  # of pandas or Dask, with no name
_PER_DAY = "its periods count as their first days, so a slope is per day"
# For each format of pyreadstat: how it starts, the function that reads it, and its package.
_READSTAT_FORMATS = (
    (rb"\$FL[23]", "read_sav", "SPSS"),
    (rb"(?s).{40}ASCII SPSS PORT FILE", "read_por", "SPSS"),
    (rb"\0{12}\xc2\xea\x81\x60", "read_sas7bdat", "SAS"),
    (rb"HEADER RECORD\*{7}LIB", "read_xport", "SAS"),
)
_STATA_START = rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00"


def read_stored(data: bytes, request: Request) -> Table | None:
    """Return the table in a file, or None if it has none of these formats."""
    if data.startswith(b"PAR1") and b"\0" in data:
        return _read_parquet(data, request)
    if re.match(_STATA_START, data):
        with _reading("a Stata file"):
            frame, labels, periods = _read_stata(data)
        return _from_frame(frame, labels, request, periods)
    for start, function, package in _READSTAT_FORMATS:
        if re.match(start, data):
            read = getattr(require("pyreadstat", package.lower()), function)
            with _reading(f"an {package} file" if package == "SPSS" else "a SAS file"):
                frame, labels = _read_by_readstat(data, read, request)
            return _from_frame(frame, labels, request)
    return None


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file, these libraries raise errors of every type
        raise InputError(f"the file is not {kind} that can be read: {error}") from None


def stored_table(
    schema: Any, source: Callable[[int], Column], lines: Lines, request: Request
) -> Table:
    """Return a table whose columns have the names and the types of an Arrow schema."""
    names = ["" if _INDEX.fullmatch(name) else name for name in schema.names]
    header = layout.check_header(layout.judge_header(0, names, request), request, "row")
    kinds = list(enumerate(schema.types))
    return Table(
        header.names,
        cache(source),
        lines,
        ~request.excludes(lines),
        "stored",
        header.positions,
        typed=frozenset(j for j, kind in kinds if not (is_text(kind) or _is_view(kind))),
        booleans=frozenset(j for j, kind in kinds if arrow.types.is_boolean(kind)),
        renamed=header.renamed,
    )


def parquet_column(field: Any, cells: Any) -> Column:
    """Return a column of Parquet in a type that Arrow's functions take."""
    kind, about = field.type, field.metadata or {}
    if _is_view(kind):
        return Column(cells.cast(arrow.large_string()))
    # Arrow knows pandas' own types only once pandas has needed them.
    if getattr(kind, "extension_name", None) == "pandas.period":
        frequency = kind.freq
    elif about.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(about[b"ARROW:extension:metadata"])["freq"]
    else:
        return Column(cells)
    ordinals = np.asarray(cells.cast(arrow.int64()).fill_null(pd.NaT.value))
    starts = period_starts(pd.arrays.PeriodArray(ordinals, dtype=_period_type(frequency)))
    return Column(arrow.chunked_array([starts]), note=_PER_DAY)


def _is_view(kind: Any) -> bool:
    return str(kind) == "string_view"


def _period_type(frequency: str) -> Any:
    """Return the type for a frequency as pandas spells it now, or did before 2.2."""
    renamed = {"A": "Y", "Y": "A", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
    for own in (frequency, re.sub("[A-Z]", lambda m: renamed.get(m[0], m[0]), frequency, count=1)):
        with suppress(TypeError, ValueError):
            return pd.PeriodDtype(own)
    raise InputError(f"a column has periods of the unknown length {quoted(frequency)}")


def _read_parquet(data: bytes, request: Request) -> Table:
    from pyarrow import parquet

    limit, remedy = expansion_limit(len(data)), "save it as CSV"
    with _reading("Parquet"):
        file = parquet.ParquetFile(arrow.BufferReader(data))
        schema, n = file.schema_arrow, file.metadata.num_rows
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = max(sum(group.total_byte_size for group in groups), _NUMBER_BYTES * n)
    if size > limit:
        raise too_large(limit, remedy)

    def source(j: int) -> Column:
        name, chunks, size = schema.names[j], [], 0
        own = schema.get_all_field_indices(name).index(j)
        with _reading("Parquet"):
            # In pieces, since a long text that is stored once may stand in every row.
            for batch in file.iter_batches(columns=[name], use_threads=False):
                chunks.append(batch.column(batch.schema.get_all_field_indices(name)[own]))
                if (size := size + getattr(chunks[-1], "indices", chunks[-1]).nbytes) > limit:
                    raise too_large(limit, remedy)
        return parquet_column(schema.field(j), arrow.chunked_array(chunks, schema.types[j]))

    return stored_table(schema, source, np.arange(1, n + 1), request)


def _read_stata(data: bytes) -> tuple[Any, _Labels, list[str]]:
    """Return the columns, their labels, and the names of those that hold months or the like."""
    read: Any = partial(pd.read_stata, convert_categoricals=False)
    with read(io.BytesIO(data), iterator=True) as reader:
        frame, sets = reader.read(), reader.value_labels()
        # pandas has no public way to tell a column's set of labels, or its format.
        used, formats = (
            dict(zip(frame, vars(reader)[own], strict=True)) for own in ("_lbllist", "_fmtlist")
        )
    if years := [name for name in frame if re.match("%?-?ty", formats[name])]:
        frame[years] = read(io.BytesIO(data), columns=years, convert_dates=False)
    periods = [name for name in frame if re.match("%?-?t[wmqh]", formats[name])]
    return frame, {name: sets[own] for name, own in used.items() if own in sets}, periods


def _read_by_readstat(data: bytes, read: Any, request: Request) -> tuple[Any, _Labels]:
    options: dict[str, Any] = {"encoding": request.encoding} if request.encoding else {}
    limit = expansion_limit(len(data))
    with tidy_on_signal(), tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "input").write_bytes(data)
        about = read(str(path), metadataonly=True, **options)[1]
        widths = (max(width, _NUMBER_BYTES) for width in about.variable_storage_width.values())
        row_size = max(sum(widths), _NUMBER_BYTES)
        if (about.number_rows or 0) * row_size > limit:
            raise too_large(limit, "save it uncompressed")
        if about.number_rows is None:  # the file does not say
            options["row_limit"] = limit // row_size + 1
        frame, about = read(str(path), **options)
    if len(frame) * row_size > limit:
        raise too_large(limit, "save it uncompressed")
    return frame, about.variable_value_labels


def _from_frame(
    frame: Any, labels: _Labels, request: Request, periods: Collection[str] = ()
) -> Table:
    columns = [
        _labelled(values, labels[name], request)
        if name in labels and values.dtype.kind in "iuf"
        else Column(_chunked(values), note=_PER_DAY if name in periods else "")
        for name, values in frame.items()
    ]
    schema = arrow.schema(zip(frame.columns, (own.cells.type for own in columns), strict=True))
    return stored_table(schema, columns.__getitem__, np.arange(1, len(frame) + 1), request)


def _labelled(values: Any, labels: Mapping[Any, str], request: Request) -> Column:
    """Return a column as its labels, if all its values have one."""
    present = np.unique(values.dropna()).tolist()
    codes = {as_text(float(v)): labels[v] for v in present if v in labels}
    kept = {code: label for code, label in codes.items() if code not in request.na}
    if len(codes) < len(present):
        cautions = (
            f"the value {code} has the label {quoted(label)}, but counts as a number; "
            f"if it marks a missing value, pass --na={code}"
            for code, label in reversed(kept.items())
        )
        return Column(_chunked(values), caution=next(cautions, ""))
    cautions = (
        f"the codes {' and '.join([code for code in kept if kept[code] == label][:2])} "
        f"share the label {quoted(label)}, and count as one level"
        for label, count in Counter(kept.values()).items()
        if count > 1
    )
    cells = _chunked(values.map(labels)).cast(arrow.string()).dictionary_encode()
    return Column(cells, values.to_numpy(np.float64), True, caution=next(cautions, ""))


def _chunked(values: Any) -> Any:
    return arrow.table({"values": arrow.array(values, from_pandas=True)})[0]
