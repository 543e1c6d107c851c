"""The core's values for each row, and those that follow from them."""

from typing import Any, NamedTuple

import numpy as np

from nflp._base.types import Floats, Raw
from nflp._data.arrays import as_floats
from nflp._data.design import Design
from nflp._data.layouts import Layout

from .state import Fields

_CANCELLATION = 1e6  # y − resid loses this factor of precision before Xβ̂ takes its place


class RowTable(NamedTuple):
    """The lines of the table that the core gives; NaN where a row was dropped."""

    resid: Floats
    std_resid: Floats
    normal_prob: Floats
    spread_factor: Floats | None = None  # σᵢ/σ̂, under a spread model

    def precisions(self, weights: Raw | None) -> Raw | None:
        """Return the weights of the equations: those given, over (σᵢ/σ̂)² if that is modelled."""
        if self.spread_factor is None:
            return weights
        with np.errstate(over="ignore"):
            return np.asarray(self.spread_factor**-2 * (1.0 if weights is None else weights))

    def row_sigma(self, sigma: Any, weights: Raw | None) -> Floats:
        """Return σᵢ, given the σ̂ of each row's fit."""
        factors = self.spread_factor
        if factors is None:
            factors = np.where(np.isnan(self.normal_prob), np.nan, 1.0)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            sigmas: Floats = sigma * factors
            if weights is not None:
                sigmas /= np.sqrt(as_floats(weights, "weights"), dtype=np.float64)
        return sigmas


def fitted_values(data: Design | Layout, estimates: Fields, resid: Floats) -> Floats:
    """Return y − resid, or Xβ̂ where that has lost its digits, as to a fill value of 1e20."""
    sigma, p = np.ravel(estimates["sigma"]), estimates["params"].shape[-1]
    with np.errstate(over="ignore", invalid="ignore"):
        fitted = np.subtract(as_floats(data.y, "y"), resid, order="C")
        rows = np.flatnonzero(np.abs(resid) >= _CANCELLATION * np.abs(fitted))
        fits, X = data.locate(rows)
        diagonal = np.einsum("...ii->...i", estimates["cov_factor"]).reshape(len(sigma), p)
        params = estimates["params"].reshape(len(sigma), p)[fits]
        params[diagonal[fits] == 0] = 0.0
        first = p - X.shape[1]
        direct = params[:, :first].sum(axis=1) + np.einsum("ij,ij->i", params[:, first:], X)
        lost = np.abs(resid.flat[rows]) > _CANCELLATION * sigma[fits]
    fitted.flat[rows[lost]] = direct[lost]
    return np.asarray(fitted)
