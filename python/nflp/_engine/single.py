"""One fit."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nflp import _core
from nflp._base.numerics import norm
from nflp._base.options import Settings
from nflp._base.types import Floats, Mask, Raw
from nflp._data.blocks import row_runs
from nflp._data.design import Design, Rows

from .facts import Aliasing, Census, Effects, Hints, follows_log, keeps_sign, spans_orders
from .faults import check_sandwich, fault_error
from .span import combinations, implied_constant, pooled_rows
from .state import (
    RowValues,
    Sandwich,
    State,
    cov_request,
    extra_arguments,
    fitted_values,
    flattened,
    row_values,
)

if TYPE_CHECKING:
    from nflp._core import Findings, Outcome

_NO_WEIGHT = 1e-22  # a row with a smaller π̂ adds less than rounding to a sum of squares


class FitState(State):
    """One solution of a fit, with the rows that it was fitted to.

    Code that is to serve a `RowlessState` too reads only the estimates and the fields of a `Digest`
    or a `Record`, or else asks `has_rows` first.
    """

    design: Design
    outcome: Outcome
    position: int  # among the solutions
    chosen: int  # the position of the one that the search chose
    weak: Mask  # (p,): the coefficients of that one which rest on almost no weight
    has_rows = True
    has_leverage = True

    def __init__(self, design: Design, settings: Settings, outcome: Outcome, position: int) -> None:
        fields = flattened(outcome["solutions"][position])
        fields["nobs"], fields["rank"] = outcome["nobs"], outcome["rank"]
        if settings["spread"] is not None:
            fields["n_guarded"] = len(outcome["guarded"])
        super().__init__(fields, design.schema, settings)
        chosen, weak = outcome["chosen"], outcome["weak"]
        vars(self).update(
            design=design, outcome=outcome, position=position, chosen=chosen, weak=weak
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.design, self.settings, self.outcome, self.position)

    def sibling(self, position: int) -> FitState:
        """Return a new state for another solution on these rows."""
        return type(self)(self.design, self.settings, self.outcome, position)

    def relabelled(self, index: Any) -> FitState:
        """Return the same solution with other labels for its rows."""
        design = replace(self.design, index=index)
        return type(self)(design, self.settings, self.outcome, self.position)

    @property
    def n_unweighted(self) -> int:
        """The number of rows of weight 0."""
        return self.census.n_unweighted

    @property
    def is_chosen(self) -> bool:
        """Whether this is the solution that the search chose."""
        return self.position == self.chosen

    @property
    def solutions(self) -> list[FitState]:
        """The distinct solutions that were found, by rising ω̂, with least squares last."""
        return [other or self for other in self._others]

    @property
    def aliased(self) -> tuple[str, ...]:
        """The names of the columns that are combinations of earlier ones."""
        return tuple(self.schema.names[j] for j in np.flatnonzero(np.isnan(self.params)))

    @cached_property
    def constant(self) -> Floats | None:
        if self.schema.intercept:
            return None
        weighty = np.flatnonzero(self.rows.normal_prob > _NO_WEIGHT)
        return implied_constant(pooled_rows(self.design.X, weighty))

    @cached_property
    def rows(self) -> RowValues:
        return row_values(self._table, self.sigma, self.design.weights)

    @cached_property
    def weights(self) -> Raw | None:
        """The precision weights of the equations: those given, over (σᵢ/σ̂)² if that is modelled."""
        given = self.design.weights
        if self.settings["spread"] is None:
            return given
        with np.errstate(over="ignore"):
            return np.asarray(self._table[3] ** -2 * (1.0 if given is None else given))

    @cached_property
    def sandwich(self) -> Sandwich | None:
        if (request := cov_request(self.design, self.settings)) is None:
            return None
        data = self.design.X, self.design.y, self.weights, self.schema.intercept
        solution = self.outcome["solutions"][self.position].copy()
        solution.pop("spread", None)  # it is in the weights
        return Sandwich(**_core.sandwich(*data, solution, request, self.settings["n_threads"]))

    @cached_property
    def _table(self) -> Floats:
        design, solution = self.design, self.outcome["solutions"][self.position]
        extra = extra_arguments(replace(design, epsilon=None), self.settings)
        data = design.X, design.y, design.weights, self.schema.intercept
        return _core.row_values(*data, solution, **extra)

    @cached_property
    def fitted(self) -> Floats:
        return fitted_values(self.design, self.fields, self.rows.resid)

    @cached_property
    def used(self) -> Mask:
        """The rows that were not dropped."""
        return ~np.isnan(self.rows.normal_prob)

    @cached_property
    def leverage(self) -> Floats:
        """weight · xᵀ(XᵀDX)⁻¹x, for each row."""
        X, weights = self.design.X, self.weights
        lengths = np.empty(len(X))
        with np.errstate(over="ignore", invalid="ignore"):
            for run in row_runs(*X.shape):
                lengths[run] = norm(self.schema.with_intercept(X[run]) @ self.cov_factor)
            if weights is not None:
                lengths *= np.sqrt(weights, dtype=np.float64)
            return np.where(self.used, lengths**2, np.nan)

    def leverage_at(self, rows: Any) -> Floats:
        """Return the leverage of some rows."""
        return np.asarray(self.leverage[rows])

    @cached_property
    def effects(self) -> Effects | None:
        """The absorbed effects, if there are any."""
        return None

    @cached_property
    def census(self) -> Census:
        """The input, counted."""
        design = self.design
        n_unweighted = 0 if design.weights is None else int(np.count_nonzero(design.weights == 0))
        return Census(len(design.y), n_unweighted, design.index is not None)

    @cached_property
    def n_outliers(self) -> int:
        """The number of rows with π̂ < 0.5."""
        return int(np.count_nonzero(self.outliers))

    @cached_property
    def n_tied(self) -> int:
        """The number of rows that lie on an exact fit; 0 for any other fit."""
        return 0 if self.sigma else int(np.count_nonzero(self.rows.std_resid == 0))

    @cached_property
    def rounding(self) -> float:
        """The residual, at weight 1, that an exact fit puts down to its own rounding."""
        return float(self.fields["anchor"][2])

    @cached_property
    def sigma_range(self) -> tuple[float, float] | None:
        """Under a spread model, the least and the greatest σᵢ."""
        if self.schema.spread is None:
            return None
        sigmas = self.rows.row_sigma[self.used]
        return float(sigmas.min()), float(sigmas.max())

    @cached_property
    def findings(self) -> Findings:
        """What the quick checks find. Only the chosen solution was checked with the fit."""
        if self.is_chosen:
            return self.outcome["findings"]
        design, solution = self.design, self.outcome["solutions"][self.position]
        data = design.X, design.y, design.weights, self.schema.intercept
        extra = extra_arguments(replace(design, epsilon=None), self.settings)
        return _core.check_solution(*data, solution, **extra)

    @cached_property
    def hints(self) -> Hints:
        """What decides between the remedies for a doubt."""
        design, used, column = self.design, self.used, self.findings["columns"][0]
        is_suspected = self.findings["suspect"] == "predictor"
        return Hints(
            spans_orders(design.y[used]),
            keeps_sign(self.fitted[used & ~self.outliers]),
            is_suspected and follows_log(design.X[used, column], self.rows.std_resid[used]),
        )

    @cached_property
    def aliasing(self) -> Aliasing | None:
        """How the aliased columns depend on the others, if there are any."""
        if not len(aliased := np.flatnonzero(np.isnan(self.params))):
            return None
        columns = self.schema.with_intercept(self.design.X[self.used])[:, aliased]
        weights = 1.0 if self.weights is None else self.weights[self.used]
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(np.sum(self.rows.normal_prob[self.used] * weights))
            shares = np.ascontiguousarray(self.express(columns)[0])
        return Aliasing(shares, total)

    @cached_property
    def constant_columns(self) -> tuple[int, ...]:
        """The positions of the aliased columns of X that are one number, other than 0."""
        first = int(self.schema.intercept)
        aliased = np.flatnonzero(np.isnan(self.params[first:])).tolist()
        columns = ((j, self.design.X[self.used, j]) for j in aliased)
        return tuple(first + j for j, values in columns if values.min() == values.max() != 0)

    def express(self, targets: Floats) -> tuple[Floats, Mask]:
        """Write columns, given at the used rows, as combinations of the estimated columns.

        Return the coefficients, and whether each combination is exact.
        """
        basis = self.schema.with_intercept(self.design.X[self.used])[:, ~np.isnan(self.params)]
        return combinations(basis, targets, self.rows.normal_prob[self.used])

    @cached_property
    def _others(self) -> list[FitState | None]:  # without this one, which would make a cycle
        count = len(self.outcome["solutions"])
        return [None if i == self.position else self.sibling(i) for i in range(count)]


def fit_rows(rows: Rows, settings: Settings) -> Outcome:
    """Return all that the core finds, or its fault."""
    return _core.fit(rows.X, rows.y, rows.weights, settings, **extra_arguments(rows, settings))


def solve(design: Design, settings: Settings, owned: Collection[str] = ()) -> FitState:
    """Fit a design. The state takes over the `owned` arrays, and copies the others."""
    outcome = fit_rows(design, settings)
    if outcome["fault"] is not None:
        raise fault_error(outcome["fault"], outcome["nobs"], design)
    # Copied only now that the core has freed its workspace, so that the two never add up.
    design = detached(design, settings, owned)
    return checked(FitState(design, settings, outcome, outcome["chosen"]))


def detached(design: Design, settings: Settings, owned: Collection[str]) -> Design:
    """Return a design for a state to keep, with copies of the arrays that are not `owned`."""
    fields = vars(design).copy()
    for name in ("X", "y", "weights", "spread"):
        if fields[name] is not None and name not in owned:
            fields[name] = _core.snapshot(fields[name], settings["n_threads"])
    if design.index is not None:
        fields["index"] = design.index.copy()
    if design.weights is not None:
        fields["schema"] = replace(design.schema, weighted=True)
    return Design(**fields)


def checked(state: FitState) -> FitState:
    """Return the state, unless it is asked for a sandwich that its rows cannot give."""
    if state.sandwich is not None:
        check_sandwich(state.sandwich, state.nobs)
    return state
