"""One fit with absorbed factors."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from nflp import _core
from nflp._base.messages import invalid
from nflp._base.status import Status
from nflp._base.types import Floats, Indices, Mask
from nflp._data.design import Design
from nflp._data.schema import Absorption

from .facts import Aliasing, Effects
from .fitted_rows import FittedRows

if TYPE_CHECKING:
    from nflp._core import Levels, Outcome, Solution

    from .within import Within

_IN_SPAN = 1e-9  # of a column's size: what the projections can leave of an exact combination


class AbsorbedRows(FittedRows):
    """The rows of a solution whose coefficients are the slopes."""

    @property
    def absorption(self) -> Absorption:
        """The factors."""
        return cast(Absorption, self.design.schema.absorbed)

    @property
    def codes(self) -> Indices:
        """(factors, n): each row's level; −1 if no row that was used has it."""
        return cast(Indices, self.design.factor_codes)

    @cached_property
    def constant(self) -> None:
        return None

    @cached_property
    def constant_columns(self) -> tuple[int, ...]:
        return ()

    @cached_property
    def effects(self) -> Effects:
        own = self.solution["absorbed"]
        return Effects(tuple(own["effects"]), own["total_effect_norm"], len(own["undecided_rows"]))

    @cached_property
    def undecided(self) -> Mask:
        """The rows of the levels whose two rows disagree."""
        mask = np.zeros(len(self.design.y), dtype=bool)
        mask[self.solution["absorbed"]["undecided_rows"]] = True
        return mask

    @cached_property
    def fitted(self) -> Floats:
        return self.solution["absorbed"]["fitted"]

    @cached_property
    def rounding(self) -> float:
        if self.solution["sigma"]:
            return 0.0
        terms = np.abs(self.fitted[self.used & ~self.outliers]).max()
        terms += sum(np.abs(values).max() for values in self.effects.values)
        root = 1.0 if self.weights is None else np.sqrt(np.median(self.weights[self.used]))
        return float(32 * np.finfo(float).eps * terms * root)

    @property
    def has_leverage(self) -> bool:  # type: ignore[override]
        from .within import is_small_enough

        return is_small_enough(self.absorption)

    @cached_property
    def within(self) -> Within:
        """The design with the effects taken out, under this solution's weights."""
        from .within import Within

        weights = self.normal_prob * (1.0 if self.weights is None else self.weights)
        return Within(self.predictors, self.codes, weights, self.absorption)

    def leverage_at(self, rows: Any) -> Floats:
        X, weights = self.predictors[rows], 1.0 if self.weights is None else self.weights[rows]
        variances = self.within.variances(X, self.codes[:, rows], self.solution["cov_factor"])
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.used[rows], weights * variances, np.nan)

    @cached_property
    def leverage(self) -> Floats:
        return self.leverage_at(slice(None))

    @cached_property
    def aliasing(self) -> Aliasing | None:
        if not len(aliased := np.flatnonzero(self._is_aliased)):
            return None
        fits = [self._regress(self.design.X[self.used, j]) for j in aliased]
        effects = zip(*(fit["absorbed"]["effects"] for fit in fits), strict=True)
        return Aliasing(
            self._shares(fits), self._total_weight, tuple(map(np.column_stack, effects))
        )

    def express(self, targets: Floats) -> tuple[Floats, Mask]:
        fits = [self._regress(column) for column in targets.T]
        errors = np.array([fit["sigma"] for fit in fits])
        is_exact = np.array([bool(fit["status"] & Status.EXACT_FIT) for fit in fits], dtype=bool)
        return self._shares(fits), is_exact | (errors <= _IN_SPAN * targets.std(axis=0))

    def _shares(self, fits: list[Solution]) -> Floats:
        shares = np.array([np.nan_to_num(fit["params"]) for fit in fits])
        shape = len(fits), np.count_nonzero(~self._is_aliased)
        return np.ascontiguousarray(shares.reshape(shape).T)

    def _regress(self, column: Any) -> Solution:
        """Fit a column of the used rows on the estimated ones and the levels, by least squares."""
        X = self.design.X[self.used][:, ~self._is_aliased]
        only_least_squares = np.append(np.zeros(X.shape[1]), [1.0, 1.0])[None]
        settings = self.settings.replace(starts=only_least_squares).for_core
        fit = _core.fit(X, column, None, settings, factors=self.codes[:, self.used].T)["solutions"][
            -1
        ]
        with np.errstate(over="ignore", invalid="ignore"):  # rounding must not pass for a share
            is_idle = np.abs(fit["params"]) * np.ptp(X, axis=0) <= _IN_SPAN * np.ptp(column)
        fit["params"][is_idle] = 0.0
        return fit


def at_levels(values: Iterable[Floats], codes: Indices) -> Floats:
    """Return for each row the sum of its levels' values; NaN if it lacks a level."""
    total: Any = 0.0
    for own, levels in zip(values, codes, strict=True):
        total = total + own[levels]
    total[(codes < 0).any(axis=0)] = np.nan
    return np.asarray(total)


def too_few_rows(outcome: Outcome) -> ValueError:
    """Return the error for levels that leave no degree of freedom."""
    return invalid(
        "too_few_rows",
        f"too few rows: n = {outcome['nobs']:,}, p = {outcome['rank']:,} with the absorbed "
        "levels; a fit needs more rows than that, so the levels must have several rows",
    )


def with_used_levels(design: Design, found: Levels) -> Design:
    """Leave out the levels that only dropped rows have, and note what the core counted."""
    given, codes = cast(Absorption, design.schema.absorbed), cast(Indices, design.factor_codes)
    factors = []
    for f, factor in enumerate(given.factors):
        used = found["codes"][f]
        if len(used) < factor.size:
            places = np.full(factor.size + 1, -1)
            places[used] = np.arange(len(used))
            codes[f] = places[codes[f]]
        levels = tuple(own[used] for own in factor.levels)
        factors.append(factor._replace(levels=levels, n_singletons=found["singletons"][f]))
    absorption = Absorption(
        tuple(factors),
        rank=found["rank"],
        is_rank_exact=found["is_rank_exact"],
        n_lone_rows=found["lone_rows"],
        n_parts=found["parts"],
        ambiguity=tuple(found["ambiguity"]),
    )
    return replace(design, schema=replace(design.schema, absorbed=absorption))
