"""Arrays that may be far larger than memory: they are converted and read a block at a time."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_floats

Raw = NDArray[Any]  # numbers of any type and layout, perhaps masked

BLOCK_VALUES = 2**20  # about how many numbers are converted, or made row by row, at a time


def as_raw(values: Any, name: str) -> Raw:
    """Like `as_floats`, but leave a large array of numbers as it is."""
    if type(values).__name__ == "DataArray":
        values = np.asarray(values)
    is_numeric = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    if not is_numeric or values.size <= BLOCK_VALUES // 16:
        return as_floats(values, name)
    return values if np.ma.is_masked(values) else np.asarray(values)


def is_ready(*arrays: Raw | None) -> bool:
    """Tell whether the core can read all these arrays in place."""
    return all(
        type(array) is np.ndarray
        and array.dtype in (np.float64, np.float32)
        and array.flags.aligned
        for array in arrays
        if array is not None
    )


def unbroadcast(array: Raw, n_axes: int) -> Raw:
    """Return a view in which those of the first axes that only repeat values have length 1."""
    if not array.size or np.ma.isMaskedArray(array):
        return array
    return array[tuple(slice(None if stride else 1) for stride in array.strides[:n_axes])]


def checksum(*arrays: Raw | None) -> int:
    """Return a CRC of the arrays' contents, read in the order of memory."""
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    access: Any = ["readonly", "contig"]
    crc = 0
    for array in arrays:
        if array is None:
            continue
        for part in (np.asarray(array), np.asarray(np.ma.getmask(array))):
            for run in np.nditer(part, flags, access, buffersize=2**16):
                crc = zlib.crc32(run, crc)  # type: ignore[arg-type]
    return crc
