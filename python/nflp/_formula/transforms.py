"""The functions that every formula may call: formulaic's, mended for gaps and for new rows."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_transform

from nflp._base.types import Mask

from .calls import BASES
from .factors import Categories

CENTRING = ("center", "scale", "standardize")
LEARNERS = (*CENTRING, *BASES)  # those that keep a state


class Beyond(NamedTuple):
    """Rows outside the range of a spline's knots."""

    rows: Mask
    first: float  # the value in the first of them
    lower: float
    upper: float


@dataclass
class Skipped:
    """The rows that were kept from a basis, since each would have spoilt all the others."""

    infinite: list[Mask] = field(default_factory=list)
    beyond: list[Beyond] = field(default_factory=list)


@cache
def transforms() -> dict[str, Any]:
    """Return the functions by name."""
    centring = {name: _skip_gaps(TRANSFORMS[name]) for name in CENTRING}
    maths = {name: getattr(np, name) for name in ("sqrt", "log1p", "sin", "cos")}
    return {**TRANSFORMS, **centring, **maths, "C": Categories, "exp10": lambda x: 10.0**x}


def guarded(name: str, skipped: Skipped) -> Any:
    """Return the basis of this name, which notes in `skipped` the rows that it cannot take."""

    def apply(data: Any, *args: Any, _state: Any = None, **kwargs: Any) -> Any:
        values = np.asarray(data)
        if values.ndim == 1 and values.dtype.kind == "f" and (rows := np.isinf(values)).any():
            skipped.infinite.append(rows)
            data = values = np.where(rows, np.nan, values)
        if not _state and kwargs.get("constraints") is not None and values.dtype.kind == "f":
            # A constraint that was learned from one NaN would spoil every row.
            TRANSFORMS[name](values[~np.isnan(values)], *args, _state=_state, **kwargs)
        policy = kwargs.get("extrapolation", "raise" if name == "bs" else "extend")
        if getattr(policy, "value", policy) == "raise" and "upper_bound" in _state:
            lower, upper = _state["lower_bound"], _state["upper_bound"]
            if (rows := (values < lower) | (values > upper)).any():
                skipped.beyond.append(Beyond(rows, values[rows][0], lower, upper))
                data = np.where(rows, lower, values)
        return TRANSFORMS[name](data, *args, _state=_state, **kwargs)

    return stateful_transform(apply)


def _skip_gaps(transform: Any) -> Any:
    """Make a transform learn from the finite values, where one NaN would spoil every row."""

    def apply(data: Any, *args: Any, _state: Any = None, **kwargs: Any) -> Any:
        values = np.asarray(data, dtype=np.float64)
        if not _state:
            finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
            transform(values[finite], *args, _state=_state, **kwargs)
        return transform(values, *args, _state=_state, **kwargs)

    return stateful_transform(apply)
