"""The optional arguments of the core's calls."""

from typing import Any

import numpy as np

from nflp._base.combinations import CLUSTERED_TYPES, check_combination
from nflp._base.settings import Settings
from nflp._data.blocks import unbroadcast
from nflp._data.design import Rows


def spread_argument(rows: Rows, settings: Settings) -> Any:
    """Return "fitted", the terms of the spread, or None."""
    return "fitted" if settings.spread == "fitted" else rows.spread


def cov_request(rows: Rows, settings: Settings) -> Any:
    """Return what the core needs to know of the sandwich; None if there is to be none."""
    if settings.cov_type == "nonrobust":
        return None
    ways = []
    if settings.cov_type in CLUSTERED_TYPES and "clusters" in rows.arrays:
        ways = [np.broadcast_to(way, rows.y.shape) for way in _codes(rows, "clusters")]
    if len(ways) == 2:
        check_combination(settings, "two ways of cluster")
    return {
        "cov_type": settings.cov_type,
        "clusters": ways,
        "maxlags": settings.maxlags,
        "settings": settings.for_core,
    }


def _codes(rows: Rows, name: str) -> Any:
    shared = unbroadcast(rows.arrays[name], rows.y.ndim - 1)
    return np.moveaxis(np.nan_to_num(shared, nan=-1), -1, 0).astype(np.int64, order="C")
