"""Autoregressive errors and times, between the rows and the core."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from nflp._base.settings import Settings
from nflp._base.types import Floats, Raw
from nflp._data.design import Design, Rows

if TYPE_CHECKING:
    from nflp._core import Outcome, Serial


def serial_request(rows: Rows, settings: Settings) -> Any:
    """Return what the core needs to know of the rows' order; None if that is of no account."""
    if not (settings.ar or (settings.has_time and settings.cov_type == "HAC")):
        return None
    first = (0,) * (rows.y.ndim - 1)  # the fits of a stack share them
    if not all(rows.y.shape[:-1]):
        return {"ar": settings.ar, "time": None, "units": None}
    time = None if rows.time is None else rows.time[first]
    units = rows.units[first].astype(np.int64) if settings.ar and rows.units is not None else None
    return {"ar": settings.ar, "time": time, "units": units}


def place_ends(outcome: Outcome, design: Design) -> None:
    """Give each solution one end for each unit, in the order of the units' levels."""
    series, absorbed = design.schema.series, design.schema.absorbed
    if series is None:
        return
    codes: Any = np.zeros(len(design.y), dtype=np.int64)
    if series.unit_factor is not None and design.factors is not None:
        codes = design.factors[:, series.unit_factor]
    elif design.units is not None:
        codes = design.units.astype(np.int64)
    for found in (own["serial"] for own in outcome["solutions"] if "serial" in own):
        ends = np.full((series.count_units(absorbed), found["ends"].shape[1]), np.nan)
        ends[codes[found["last"]]] = found["ends"]
        found["ends"] = ends


def whitened(values: Raw, serial: Serial) -> Floats:
    """Return columns, (n, k), as the fit's equations have them: see WhitenedRows in the core."""
    carry, columns = serial["carry"][:, None], values.astype(np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        moved = columns + carry / (1 - carry) * (columns - columns[serial["previous"]])
    return np.where(carry == 0, columns, moved)


def whitened_weights(weights: Raw | None, serial: Serial) -> Floats:
    """Return the precisions of the whitened rows."""
    given = 1.0 if weights is None else weights
    return cast(Floats, given * ((1 - serial["carry"]) / serial["factor"]) ** 2)
