"""The rows of one solution, and all that is worked out from them when it is first asked for."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nflp import _core
from nflp._base.numerics import norm
from nflp._base.progress import bar_if_long
from nflp._base.settings import Settings
from nflp._base.types import Floats, Mask, Raw
from nflp._data.blocks import row_runs
from nflp._data.design import Design

from .arguments import cov_request, spread_argument
from .facts import Aliasing, Effects, Facts, follows_log, keeps_sign, spans_orders
from .residual_law import Points, ResidualLaw, residual_law
from .row_table import RowTable, fitted_values
from .serial import serial_request, whitened, whitened_weights
from .span import combinations, implied_constant, pooled_rows
from .state import Sandwich

if TYPE_CHECKING:
    from nflp._core import Findings, Outcome

_NO_WEIGHT = 1e-22  # a row with a smaller π̂ adds less than rounding to a sum of squares


class FittedRows:
    """The values of `PerRow`, and each field of `Facts`, which says what those are."""

    has_leverage = True

    def __init__(self, design: Design, settings: Settings, outcome: Outcome, position: int) -> None:
        self.design, self.settings, self.outcome = design, settings, outcome
        self.position, self.solution = position, outcome["solutions"][position]

    def to_facts(self, without: Collection[str] = ()) -> Facts:
        """Work out all that the solution needs of its rows, but for some optional fields."""
        names = (field.name for field in fields(Facts) if field.name not in without)
        return Facts(**{name: getattr(self, name) for name in names})

    @cached_property
    def table(self) -> RowTable:
        """The core's values for each row."""
        return RowTable(*_core.row_values(*self._data, self.solution, self._spread))

    @property
    def resid(self) -> Floats:
        return self.table.resid

    @property
    def std_resid(self) -> Floats:
        return self.table.std_resid

    @property
    def normal_prob(self) -> Floats:
        return self.table.normal_prob

    @cached_property
    def row_sigma(self) -> Floats:
        return self.table.row_sigma(self.solution["sigma"], self.design.weights)

    @cached_property
    def fitted(self) -> Floats:
        return fitted_values(self.design, self.solution, self.resid)

    @cached_property
    def used(self) -> Mask:
        """The rows that were not dropped. Finding them takes no residuals."""
        if self.design.weights is None and not self.settings.drop_missing:
            return np.ones(self.n_rows, dtype=bool)
        return self.design.complete()

    @cached_property
    def outliers(self) -> Mask:
        """The rows with π̂ < 0.5."""
        return self.normal_prob < 0.5

    @cached_property
    def undecided(self) -> Mask:
        """The rows of the absorbed levels whose rows disagree."""
        return np.zeros(self.n_rows, dtype=bool)

    @cached_property
    def weights(self) -> Raw | None:
        """The precision weights of the equations: those given, over (σᵢ/σ̂)² if that is modelled."""
        given = self.design.weights
        if self.settings.ar:
            return whitened_weights(given, self.solution["serial"])
        return given if self.settings.spread is None else self.table.precisions(given)

    @cached_property
    def predictors(self) -> Raw:
        """The X of the equations: that given, or under autoregressive errors its whitened form."""
        X = self.design.X
        return whitened(X, self.solution["serial"]) if self.settings.ar else X

    @cached_property
    def leverage(self) -> Floats:
        """weight · xᵀ(XᵀDX)⁻¹x, for each row."""
        X, schema, weights = self.predictors, self.design.schema, self.weights
        lengths = np.empty(len(X))
        with np.errstate(over="ignore", invalid="ignore"):
            for run in row_runs(*X.shape):
                lengths[run] = norm(schema.with_intercept(X[run]) @ self.solution["cov_factor"])
            if weights is not None:
                lengths *= np.sqrt(weights, dtype=np.float64)
            return np.where(self.used, lengths**2, np.nan)

    def leverage_at(self, rows: Any) -> Floats:
        """Return the leverage of some rows."""
        return np.asarray(self.leverage[rows])

    def express(self, targets: Floats) -> tuple[Floats, Mask]:
        """Write columns, given at the used rows, as combinations of the estimated columns.

        Return the coefficients, and whether each combination is exact.
        """
        basis = self.design.schema.with_intercept(self.design.X[self.used])[:, ~self._is_aliased]
        return combinations(basis, targets, self.normal_prob[self.used])

    @property
    def n_rows(self) -> int:
        return len(self.design.y)

    @cached_property
    def n_unweighted(self) -> int:
        weights = self.design.weights
        return 0 if weights is None else int(np.count_nonzero(weights == 0))

    @property
    def is_labelled(self) -> bool:
        return self.design.index is not None

    @cached_property
    def n_outliers(self) -> int:
        if "n_outliers" in self.solution:
            return self.solution["n_outliers"]
        return int(np.count_nonzero(self.outliers))

    @cached_property
    def checks(self) -> Findings:
        if "findings" in self.solution:
            return self.solution["findings"]
        return _core.check_solution(*self._data, self.solution, self._spread)

    @cached_property
    def sandwich(self) -> Sandwich | None:
        if (request := cov_request(self.design, self.settings)) is None:
            return None
        fit = *self._data, self.design.factors, self.solution, request, self.settings.n_threads
        serial = serial_request(self.design, self.settings)
        is_chosen = self.position == self.outcome["chosen"]
        with bar_if_long(self.settings.cov_type) as progress:
            parts = _core.sandwich(
                *fit, self._spread, self.design.epsilon, is_chosen, progress, serial
            )
        return Sandwich(**parts)

    @cached_property
    def constant(self) -> Floats | None:
        if self.design.schema.intercept:
            return None
        weighty = np.flatnonzero(self.normal_prob > _NO_WEIGHT)
        return implied_constant(pooled_rows(self.design.X, weighty))

    @cached_property
    def aliasing(self) -> Aliasing | None:
        if not self._is_aliased.any():
            return None
        columns = self.design.schema.with_intercept(self.design.X[self.used])[:, self._is_aliased]
        with np.errstate(over="ignore", invalid="ignore"):
            return Aliasing(np.ascontiguousarray(self.express(columns)[0]), self._total_weight)

    @cached_property
    def constant_columns(self) -> tuple[int, ...]:
        first = int(self.design.schema.intercept)
        aliased = np.flatnonzero(self._is_aliased[first:]).tolist()
        columns = ((j, self.design.X[self.used, j]) for j in aliased)
        return tuple(first + j for j, values in columns if values.min() == values.max() != 0)

    @cached_property
    def sigma_range(self) -> tuple[float, float] | None:
        if self.design.schema.spread is None:
            return None
        sigmas = self.row_sigma[self.used]
        return float(sigmas.min()), float(sigmas.max())

    @cached_property
    def n_tied(self) -> int:
        return 0 if self.solution["sigma"] else int(np.count_nonzero(self.std_resid == 0))

    @cached_property
    def rounding(self) -> float:
        return self.solution["rounding"]

    @cached_property
    def effects(self) -> Effects | None:
        return None

    @cached_property
    def residual_law(self) -> ResidualLaw | None:
        design, absorbed = self.design, self.design.schema.absorbed
        weights, cov_factor = self.weights, self.solution["cov_factor"]
        if self.settings.ar:  # the law is that of whole errors, not of innovations
            rho = np.nan_to_num(self.solution["serial"]["rho"])
            weights, cov_factor = design.weights, cov_factor * np.sqrt(1 - rho**2)
        precision = np.ones(self.n_rows) if weights is None else weights.astype(float)
        points = Points(design.X, self.fitted, precision, design.factor_codes)
        sizes = [] if absorbed is None else [factor.size for factor in absorbed.factors]
        return residual_law(points, self.resid, self.normal_prob, cov_factor, sizes)

    @cached_property
    def response_spans_orders(self) -> bool:
        y = self.design.y
        return spans_orders(y if self.used.all() else y[self.used])

    @cached_property
    def fitted_keeps_sign(self) -> bool:
        return keeps_sign(self.fitted[self.used & ~self.outliers])

    @cached_property
    def spread_follows_log(self) -> bool:
        if self.checks["suspect"] != "predictor":
            return False
        column, _ = self.checks["columns"]
        return follows_log(self.design.X[self.used, column], self.std_resid[self.used])

    @property
    def _data(self) -> tuple[Raw, Raw, Raw | None]:
        return self.design.X, self.design.y, self.design.weights

    @property
    def _spread(self) -> Any:
        return spread_argument(self.design, self.settings)

    @property
    def _is_aliased(self) -> Mask:
        return np.isnan(self.solution["params"])

    @property
    def _total_weight(self) -> float:
        weights = 1.0 if self.weights is None else self.weights[self.used]
        return float(np.sum(self.normal_prob[self.used] * weights))
