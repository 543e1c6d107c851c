"""A batch's estimates as one data frame."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ._batch_result import PER_COEFFICIENT, PER_FIT, BatchFit

_PREFIXES = ("coef", "se", "t", "p")


def to_frame(batch: BatchFit) -> pd.DataFrame:
    """Do the work of `BatchFit.to_frame`."""
    columns: dict[str, Any] = {}
    for prefix, statistic in zip(_PREFIXES, PER_COEFFICIENT, strict=True):
        table = np.asarray(getattr(batch, statistic)).reshape(-1, len(batch.names))
        columns |= {f"{prefix}_{name}": table[:, j] for j, name in enumerate(batch.names)}
    columns |= {name: np.asarray(getattr(batch, name)).reshape(-1) for name in PER_FIT}
    return pd.DataFrame(columns, index=_index(batch))


def _index(batch: BatchFit) -> Any:
    for index in (batch._labels.fits, batch._labels.groups):
        if index is not None:
            return index.copy()
    if len(batch.shape) > 1:
        return pd.MultiIndex.from_product([range(length) for length in batch.shape])
    return None
