"""The statistics that a batch needs beyond those it shares with a single fit."""

from __future__ import annotations

import numpy as np

from ._arrays import Floats
from ._inference import Estimates, Overall, norm


def benjamini_hochberg(pvalues: Floats) -> Floats:
    """Adjust p-values (..., p), each column over all its entries that are not NaN."""
    table = pvalues.reshape(-1, pvalues.shape[-1])
    adjusted = np.full(table.shape, np.nan)
    for column, out in zip(table.T, adjusted.T, strict=True):
        count = np.count_nonzero(~np.isnan(column))
        falling = np.argsort(column)[:count][::-1]
        out[falling] = np.minimum.accumulate(column[falling] * (count / np.arange(count, 0, -1)))
    return adjusted.reshape(pvalues.shape)


def overall_about_constant(fits: Estimates, constant: Floats) -> Overall:
    """Return the hypothesis that β is a multiple of `constant`, a c that makes Xc constant.

    In the basis of F⁻¹ the weighted design is orthonormal, so the sum of squares is that of the
    part of F⁻¹β̂ at right angles to F⁻¹c.
    """
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        effects = _back_substitute(fits.cov_factor, fits.params)
        direction = _back_substitute(fits.cov_factor, np.broadcast_to(constant, effects.shape))
        direction /= norm(direction)[..., None]
        effects -= direction * np.sum(direction * effects, axis=-1, keepdims=True)
        effect_norm = norm(effects)
    contrasts = np.linalg.qr(constant[:, None], mode="complete")[0][:, 1:].T
    return Overall(effect_norm, True, contrasts)


def _back_substitute(triangles: Floats, right: Floats) -> Floats:
    """Solve each upper triangular system, with 0 for an aliased column."""
    solution = np.zeros(right.shape)
    for j in reversed(range(right.shape[-1])):
        rest = right[..., j] - np.sum(triangles[..., j, j:] * solution[..., j:], axis=-1)
        solution[..., j] = np.where(triangles[..., j, j] == 0, 0.0, rest / triangles[..., j, j])
    return solution
