"""What inference and reports need to know of a fit's rows. It does not grow with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nflp import _core
from nflp._base.types import Floats, Raw

from .residual_law import ResidualLaw
from .state import Sandwich

if TYPE_CHECKING:
    from nflp._core import Findings

_ROWS_CONSULTED = 5000  # for the choice between a predictor and its log
_LOG_RANGE = 5.0  # over a smaller ratio of values, the log is too nearly straight to matter


class Aliasing(NamedTuple):
    """How the aliased columns depend on the others. It decides which new rows can be predicted."""

    combinations: Floats  # (rank, aliased): each as a combination of the estimated columns
    total_weight: float  # Σ weight · π̂
    effects: tuple[Floats, ...] = ()  # by absorbed factor, (levels, aliased): the levels' part


class Effects(NamedTuple):
    """The absorbed effects of one solution."""

    values: tuple[Floats, ...]  # by factor
    total_norm: float  # the root of the sum of squares that they and the slopes explain
    n_undecided: int  # the rows in levels whose two halves disagree


@dataclass(frozen=True, eq=False, kw_only=True)
class Facts:
    """What is left of the rows of one solution. `FittedRows` works out each field by its name."""

    n_rows: int  # those that were dropped included
    n_unweighted: int  # those of weight 0
    is_labelled: bool  # whether results are pandas objects
    n_outliers: int
    checks: Findings
    sandwich: Sandwich | None = None
    constant: Floats | None = None  # without an intercept, a c that makes Xc constant
    aliasing: Aliasing | None = None
    constant_columns: tuple[int, ...] = ()  # the aliased columns that are one number, other than 0
    sigma_range: tuple[float, float] | None = None  # under a spread model, the extremes of σᵢ
    n_tied: int = 0  # the rows that lie on an exact fit
    rounding: float = 0.0  # the residual, at weight 1, that an exact fit puts down to rounding
    effects: Effects | None = None
    residual_law: ResidualLaw | None = None
    # These decide between the remedies for a doubt.
    response_spans_orders: bool
    fitted_keeps_sign: bool
    spread_follows_log: bool  # of the predictor that the checks suspect


def spans_orders(values: Raw) -> bool:
    """Tell whether values are positive, and vary so widely that their log is another thing."""
    return bool(values.max() / _LOG_RANGE > values.min() > 0)


def keeps_sign(values: Floats) -> bool:
    """Tell whether values are all positive, or all negative."""
    return bool((values > 0).all() or (values < 0).all())


def follows_log(predictor: Raw, std_resid: Floats) -> bool:
    """Tell whether the log of the spread is straighter in a predictor's log than in itself."""
    x: Any = predictor.astype(np.float64)
    if not spans_orders(x):
        return False
    step, gross = len(x) // _ROWS_CONSULTED + 1, _core.GROSS_RESIDUAL
    sizes = np.log(np.clip(np.abs(std_resid[::step]), gross**-2, gross**2))
    with np.errstate(invalid="ignore", divide="ignore"):
        plain, log = np.abs(np.corrcoef([sizes, x[::step] / x.max(), np.log(x[::step])])[0, 1:])
    return bool(log > plain)
