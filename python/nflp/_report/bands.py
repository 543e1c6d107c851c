"""The bands about the curve in the plot of a fit. Each takes rows in the order of their x."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from nflp._base.messages import FitWarning
from nflp._base.types import Floats, Indices
from nflp._engine.record import FitState
from nflp._inference.prediction import NewRows, Target, predict_one
from nflp._inference.statistics import Inference

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE = "#0072b2"
_MOST_KNOTS = 60  # of a confidence band: a calibrated fit has a curve to work out for each
_MOST_TURNS = 3  # a sigma that runs through its range more often is no function of x alone


def spread_band(ax: Axes, fit: FitState, x: Floats, rows: Indices, is_first: bool) -> None:
    """Draw two of each row's own sigmas on either side of its fitted value."""
    sigma, fitted = fit.rows.row_sigma[rows], fit.rows.fitted[rows]
    style: dict[str, Any] = {
        "color": _BLUE,
        "zorder": 1,
        "label": "± 2 sigma" if is_first else "_nolegend_",
    }
    low, high = fitted - 2 * sigma, fitted + 2 * sigma
    if np.ptp(x) > 0 and np.abs(np.diff(sigma)).sum() <= _MOST_TURNS * np.ptp(sigma):
        ax.fill_between(x, low, high, alpha=0.12, linewidth=0, **style)
    else:
        ax.vlines(x, low, high, alpha=float(np.clip(6 / len(x), 0.05, 0.3)), linewidth=3, **style)


def confidence_band(
    ax: Axes, inference: Inference[FitState], x: Floats, rows: Indices, is_first: bool
) -> None:
    """Draw the 95% interval of the mean, under the fit's covariance and law."""
    if not np.ptp(x) > 0:
        return
    knots = np.unique(x.searchsorted(np.linspace(x[0], x[-1], _MOST_KNOTS)).clip(max=len(x) - 1))
    with warnings.catch_warnings():  # the fit has given its warnings
        warnings.simplefilter("ignore", FitWarning)
        new = NewRows(inference.state.design.X[rows[knots]])
        _, low, high = predict_one(inference, new, Target("confidence")).clip(-1e300, 1e300).T
    label = "95% interval of the mean" if is_first else "_nolegend_"
    ax.fill_between(
        x[knots], low, high, color=_BLUE, alpha=0.25, linewidth=0, zorder=2, label=label
    )
