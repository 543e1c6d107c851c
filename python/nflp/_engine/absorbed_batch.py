"""What a batch with absorbed factors cannot know, since it keeps no effects."""

from dataclasses import replace

import numpy as np

from nflp._base.settings import Settings
from nflp._base.types import Floats
from nflp._data.arrays import as_floats
from nflp._data.design import Design, Rows
from nflp._data.layouts import Layout
from nflp._data.schema import Schema

from .single import solve
from .state import Fields

_MOST_CANCELLATION = 1e12  # of y − resid: beyond this, under four digits are left


def fitted_with_effects(layout: Layout, fields: Fields, resid: Floats) -> Floats:
    """Return y − resid, or NaN where that has lost its digits, as to a fill value of 1e20."""
    with np.errstate(over="ignore", invalid="ignore"):
        fitted = np.subtract(as_floats(layout.y, "y"), resid, order="C")
        size = np.maximum(np.abs(fitted), layout.by_row(fields["sigma"]))
        return np.where(np.abs(resid) > _MOST_CANCELLATION * size, np.nan, fitted)


def comparable_slopes(layout: Layout, schema: Schema, fields: Fields) -> Floats:
    """Return the slopes, with NaN for those that take over a column which only some fits lack.

    A group without a factor's baseline would else report a contrast with another level.
    """
    sigma, shape = np.ravel(fields["sigma"]), fields["params"].shape
    params = fields["params"].reshape(len(sigma), shape[-1]).copy()
    fits = np.flatnonzero(np.isnan(params).any(axis=1) & ~np.isnan(sigma))
    plain = Settings(intercept=False, absorb=True, drop_missing=True, min_omega=1, n_threads=1)
    shares = np.array([_shares(layout.entry(fit), schema, plain) for fit in fits.tolist()])
    if len(fits):
        if len(fits) == np.count_nonzero(~np.isnan(sigma)):  # what holds in all changes no meaning
            shares[..., np.isclose(shares, shares[0]).all(axis=(0, 1))] = 0.0
        params[fits] = np.where(shares.any(axis=-1), np.nan, params[fits])
    return np.asarray(params.reshape(shape))


def _shares(rows: Rows, schema: Schema, settings: Settings) -> Floats:
    """Return (p, p): each aliased column as a combination of the estimated ones."""
    own = replace(rows.mapped(lambda array, _: array.copy()), spread=None)
    state = solve(Design(**vars(own), schema=replace(schema, spread=None)), settings, own.arrays)
    is_aliased = np.isnan(state.params)
    shares = np.zeros((len(is_aliased), len(is_aliased)))
    if state.facts.aliasing is not None:
        shares[np.ix_(~is_aliased, is_aliased)] = state.facts.aliasing.combinations
    return shares
