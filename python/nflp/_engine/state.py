"""What one fit and a batch have in common: estimates with any leading axes, and their doubts."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from nflp import _core
from nflp._base.settings import Settings
from nflp._base.status import Doubt
from nflp._base.types import Floats, Indices, Mask
from nflp._data.schema import Schema

Fields = Mapping[str, Any]  # values by name, as in a `_core.Solution`


class Sandwich(NamedTuple):
    """The parts of a sandwich covariance. `nflp._core.Sandwich` says what each is."""

    factor: Floats
    blind: Floats
    untrusted: Mask
    df: Any
    n_clusters: Indices
    maxlags: Any
    flags: Any


class Spread(NamedTuple):
    """The estimates of a spread model: log(σᵢ/σ̂) = (termsᵢ − center) · slopes − offset."""

    slopes: Floats  # (..., q), NaN where a term is aliased
    center: Floats
    offset: Any
    floor: Any  # for "fitted", the term is log max(|fitted value|, floor)

    def factors(self, terms: Floats | None, fitted: Floats) -> Floats:
        """Return σᵢ/σ̂ at new rows of weight 1, (..., m), from their terms or fitted values."""
        if terms is None:
            terms = np.log(np.maximum(np.abs(fitted), np.expand_dims(self.floor, -1)))[..., None]
        slopes = np.nan_to_num(self.slopes)[..., None, :]
        logs = np.sum((terms - self.center[..., None, :]) * slopes, axis=-1)
        logs = np.clip(logs, -_core.SPREAD_LIMIT, _core.SPREAD_LIMIT)
        return np.asarray(np.exp(logs - np.expand_dims(self.offset, -1)))


class Serial(NamedTuple):
    """The estimates of autoregressive errors. `nflp._core.Serial` says what each is."""

    rho: Any
    step: Any
    ends: Floats  # (..., units, 3 + k), NaN for a unit that has no sound row


class PerRow(Protocol):
    """A value of each kind for each row of the input; NaN where the row was dropped."""

    @property
    def fitted(self) -> Floats:
        """Xβ̂."""

    @property
    def resid(self) -> Floats:
        """y − Xβ̂."""

    @property
    def std_resid(self) -> Floats:
        """The residuals over `row_sigma`."""

    @property
    def normal_prob(self) -> Floats:
        """π̂."""

    @property
    def row_sigma(self) -> Floats:
        """σᵢ, given the row's weight and its spread."""


class State:
    """Fits with leading axes ``...``, of which a single fit has none. No code changes one."""

    def __init__(
        self, estimates: Fields, nobs: Any, rank: Any, schema: Schema, settings: Settings
    ) -> None:
        self.schema, self.settings = schema, settings
        self.params: Floats = estimates["params"]  # (..., p), NaN for an aliased column
        # (..., p, p): the upper triangular F of (XᵀDX)⁻¹ = F Fᵀ. The rest have the shape (...).
        self.cov_factor: Floats = estimates["cov_factor"]
        self.sigma, self.omega = estimates["sigma"], estimates["omega"]
        self.effect_norm = estimates["effect_norm"]  # the root of the regression's sum of squares
        self.status, self.n_iter = estimates["status"], estimates["n_iter"]
        self.nobs, self.rank = nobs, rank
        self.lone_rows = estimates.get("lone_rows", 0)  # fitted by their own effects, so not in ω̂

    @property
    def df_resid(self) -> Any:
        """ω̂n − p, without the lone rows and their effects."""
        return self.omega * (self.nobs - self.lone_rows) - (self.rank - self.lone_rows)

    @property
    def n_effects(self) -> Any:
        """The part of p that is absorbed effects."""
        if self.schema.absorbed is None:
            return 0
        return self.rank - np.count_nonzero(np.einsum("...ii->...i", self.cov_factor), axis=-1)

    @property
    def doubts(self) -> NDArray[np.uint16]:
        """The flags of `Doubt`."""
        doubts = np.array(self.checks["doubts"], dtype=np.uint16)
        if self.sandwich is not None:
            # It allows for unequal spread in the standard errors, but cannot bring back lost rows.
            doubts[~np.asarray(self.checks["wide_rows_lost"])] &= ~np.uint16(Doubt.UNEQUAL_SPREAD)
            doubts[np.asarray(self.sandwich.flags != 0)] |= np.uint16(Doubt.WEAK_COVARIANCE)
        if any(len(levels) == 1 for levels in self.schema.levels.values()):
            doubts[~np.isnan(self.sigma)] |= np.uint16(Doubt.ONE_LEVEL)
        return doubts

    @property
    def checks(self) -> Fields:
        """What the core's quick checks found, as in `_core.Findings`."""
        raise NotImplementedError

    @property
    def spread(self) -> Spread | None:
        """The estimates of the spread model, if there is one."""
        raise NotImplementedError

    @property
    def serial(self) -> Serial | None:
        """The estimates of autoregressive errors, if the fit has those."""
        return None

    @property
    def sandwich(self) -> Sandwich | None:
        """The sandwich, if one was asked for."""
        raise NotImplementedError

    @property
    def constant(self) -> Floats | None:
        """Without an intercept, a c that makes Xc constant, if there is one."""
        raise NotImplementedError

    @property
    def total_norm(self) -> Any:
        """The root of the sum of squares that absorbed effects and the slopes explain."""
        raise NotImplementedError

    @property
    def n_outliers(self) -> Any:
        """The number of rows with π̂ < 0.5."""
        raise NotImplementedError

    @property
    def rows(self) -> PerRow:
        """The per-row values."""
        raise NotImplementedError

    @property
    def outliers(self) -> Mask:
        """The rows with π̂ < 0.5."""
        return self.rows.normal_prob < 0.5

    def require_rows(self, what: str) -> object:
        """Raise an error that names `what` if the state holds no rows."""
        return None
