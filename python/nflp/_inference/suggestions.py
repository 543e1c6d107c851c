"""The search among the forms of a model, for those that predict best on the original scale.

Each form is first fitted once, and judged by its leave-one-out errors under that fit's weights.
The best few are then fitted again without each fold. The two errors are averaged: the first is the
steadier, and the second sees a fit that changes its mind about the outliers.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nflp._base.messages import invalid
from nflp._base.types import Floats, Indices, Mask
from nflp._data.design import Design
from nflp._data.schema import numbered_columns
from nflp._engine.absorbed import at_levels
from nflp._engine.record import FitState
from nflp._engine.single import solve
from nflp._formula.forms import Choice, Form, Forms

_FOLDS = 5
_FINALISTS = 4  # besides the user's own model
_MOST_ROWS = 3000  # of more, a random part judges the forms, with at least:
_ROWS_PER_COLUMN = 20
_LEAST_ROWS_PER_COLUMN = 3  # for a form that adds columns
_MOST_TRIALS = 40  # of changes to one predictor
_CHARGE = 0.005  # for each change, as a share of the error,
_CHARGE_ROWS = 0.7  # and this over the number of rows, since few rows favour a form by chance
_GROSS = 10.0  # over the 75% quantile: a larger error adds no more to the charge
_MOST_PULL = 0.99


class Suggestion(NamedTuple):
    """A form of the model, fitted to all rows."""

    formula: str
    error: float  # with the charge
    state: FitState


def suggestions(state: FitState) -> list[Suggestion]:
    """Return the best forms and the fit's own, best first."""
    forms = Forms(state.design)
    judge = _Judge(state, forms)
    own: Choice = (None,) * len(forms.variables)
    errors = {}
    for choice, first in _finalists(judge, own).items():
        errors[choice] = first / 2 + judge.cross_validated(choice) / 2
    if not np.isfinite(errors[own]):
        text = "too few rows: suggest() must be able to fit the model without a fifth of them"
        raise invalid("too_few_rows", text)
    found = []
    for choice in sorted(errors, key=errors.__getitem__):
        if np.isfinite(errors[choice]):
            fitted = state if choice == own else _fit(forms.design_of(choice), state)
            found.append(Suggestion(forms.model(choice).text, errors[choice], fitted))
    return found


def _fit(design: Design, like: FitState) -> FitState:
    factors = None if design.factors is None else design.factors.copy(order="K")
    settings = like.settings.replace(starts=None, drop_missing=True)
    return solve(replace(design, factors=factors), settings, ["X", "y", "weights", "spread"])


def _finalists(judge: _Judge, own: Choice) -> dict[Choice, float]:
    """Return the user's model and the best others, each with its leave-one-out error.

    Each form of the response is tried with one change to all predictors. From the best of those,
    one variable changes at a time.
    """
    response, *predictors = variables = judge.forms.variables

    def everywhere(form: Form) -> Choice:
        fallbacks = form, form._replace(function=""), form._replace(is_spline=False)
        firsts = (
            next((f for f in fallbacks if f in (v.written, *v.forms)), None) for v in predictors
        )
        return tuple(None if f == v.written else f for v, f in zip(predictors, firsts, strict=True))

    scores: dict[Choice, float] = {}

    def best_with(choices: list[Choice]) -> Choice:
        scores.update(
            {new: judge.screened(new) for new in dict.fromkeys(choices) if new not in scores}
        )
        return min(scores, key=scores.__getitem__)

    rights = [own[1:], *map(everywhere, (Form("log"), Form("", True), Form("log", True)))]
    best = best_with([(left, *right) for left in (None, *response.forms) for right in rights])
    most = len(scores) + _MOST_TRIALS
    for j in [*judge.most_curved_first(best), 0]:
        if len(scores) < most or j == 0:
            best = best_with(
                [(*best[:j], form, *best[j + 1 :]) for form in (None, *variables[j].forms)]
            )
    ranked = [c for c in sorted(scores, key=scores.__getitem__) if c != own and scores[c] < np.inf]
    # The best with each form of the response, and without splines, so that the table has a choice.
    kinds = {(c[0], any(f and f.is_spline for f in c)): c for c in reversed(ranked)}
    varied = sorted(kinds.values(), key=scores.__getitem__)
    return {c: scores[c] for c in list(dict.fromkeys([own, *varied, *ranked]))[: 1 + _FINALISTS]}


class _Judge:
    """Measures the error of each form, on one set of rows and folds."""

    def __init__(self, state: FitState, forms: Forms) -> None:
        self.forms, self._state = forms, state
        self._rows, self._folds = _rows_and_folds(state)
        self._part = state.design.mapped(lambda array, _: array[self._rows])
        self._observed = forms.variables[0].values[self._rows]
        weights = self._part.weights
        self._roots = np.ones(len(self._rows)) if weights is None else np.sqrt(weights, dtype=float)
        self._settings = state.settings.replace(
            starts=None, drop_missing=True, cov_type="nonrobust", maxlags=None
        )
        self._left_out: dict[Choice, Floats] = {}
        self._is_judged: Mask | None = None

    def screened(self, choice: Choice) -> float:
        """Return the leave-one-out error of one fit, with the charge."""
        X, y = self.forms.arrays(choice, self._rows)
        added = X.shape[1] - self._part.X.shape[1]
        is_crowded = added > 0 and len(y) < _LEAST_ROWS_PER_COLUMN * (X.shape[1] + 1)
        if is_crowded or (fit := self._fit(X, y)) is None:
            return np.inf
        rows = fit.rows
        with np.errstate(all="ignore"):
            if (codes := fit.design.factor_codes) is None:
                pull = np.nan_to_num(rows.leverage * rows.normal_prob)
            else:  # as in a balanced panel
                pull = X.shape[1] / len(y) + np.max([1 / np.bincount(own)[own] for own in codes], 0)
            resid = np.where(pull < 1 - 1e-9, rows.resid / (1 - np.minimum(pull, _MOST_PULL)), 0.0)
            self._left_out[choice] = resid
            return self._charged(choice, rows.fitted + rows.resid - resid, slice(None))

    def cross_validated(self, choice: Choice) -> float:
        """Return the error of fits without each fold, with the charge. Ask for the user's first."""
        X, y = self.forms.arrays(choice, self._rows)
        predictions = np.full(len(y), np.nan)
        for fold in range(_FOLDS):
            out = self._folds == fold
            if out.any() and (fit := self._fit(X, np.where(out, np.nan, y))) is not None:
                with np.errstate(all="ignore"):
                    predictions[out] = fit.schema.with_intercept(X[out]) @ np.nan_to_num(fit.params)
                if (codes := fit.design.factor_codes) is not None and fit.facts.effects:
                    predictions[out] += at_levels(fit.facts.effects.values, codes[:, out])
        if self._is_judged is None:  # a row whose level is in no other fold has no prediction
            self._is_judged = ~np.isnan(predictions)
        return (
            self._charged(choice, predictions, self._is_judged) if self._is_judged.any() else np.inf
        )

    def most_curved_first(self, choice: Choice) -> list[int]:
        """Return the predictors' places in a choice, by how much a curve in each might explain."""
        resid = self._left_out.get(choice, np.zeros(len(self._rows)))
        signs = np.sign(resid) - np.sign(resid).mean()

        def bend(j: int) -> float:
            order = np.argsort(self.forms.variables[j].values[self._rows], kind="stable")
            return float(np.ptp(np.cumsum(signs[order])))

        return sorted(range(1, len(choice)), key=bend, reverse=True)

    def _fit(self, X: Floats, y: Floats) -> FitState | None:
        schema = numbered_columns(
            X.shape[1], self._settings.intercept and not self._settings.absorb
        )
        schema = replace(schema, absorbed=self._state.schema.absorbed)
        factors = None if self._part.factors is None else self._part.factors.copy(order="F")
        design = Design(X, y, self._part.weights, self._part.spread, factors=factors, schema=schema)
        try:
            return solve(design, self._settings, ["X", "y", "weights", "spread"])
        except ValueError as error:  # such as too few rows: the form drops out
            if not hasattr(error, "code"):
                raise
            return None

    def _charged(self, choice: Choice, predictions: Floats, rows: Any) -> float:
        with np.errstate(all="ignore"):
            sizes = np.abs(self._observed - self.forms.undo(choice, predictions))[rows]
            sizes *= self._roots[rows] / self._roots[rows].mean()
        if not np.isfinite(sizes).all():
            return np.inf
        changes = 0
        for variable, form in zip(self.forms.variables, choice, strict=True):
            if form is not None:
                is_other = variable.written is None or form.function != variable.written.function
                changes += is_other + 2 * form.is_spline  # which adds two columns
        # The floor keeps rounding from deciding between exact fits.
        typical = np.minimum(sizes, _GROSS * np.quantile(sizes, 0.75)).mean()
        typical += 1e-9 * np.median(np.abs(self._observed))
        return float(sizes.mean() + changes * (_CHARGE + _CHARGE_ROWS / len(sizes)) * typical)


def _rows_and_folds(state: FitState) -> tuple[Indices, Indices]:
    """Choose the rows that judge the forms, and deal them to the folds. A cluster stays whole."""
    design, rng = state.design, np.random.default_rng(state.settings.seed)
    rows = rng.permutation(np.flatnonzero(state.rows.used))
    most = max(_MOST_ROWS, _ROWS_PER_COLUMN * design.X.shape[1])
    if design.factor_codes is not None:  # whole levels of the largest factor, each in all folds
        levels = max(design.factor_codes, key=np.max)
        if state.nobs < most * (levels.max() + 1) / _FOLDS**2:
            rows = rows[np.argsort(rng.permutation(levels.max() + 1)[levels[rows]], kind="stable")]
    rows = rows[:most]
    folds = np.arange(len(rows)) % _FOLDS
    if design.clusters is not None and design.factors is None:
        keys, clusters = np.unique(design.clusters[rows, 0], return_inverse=True)
        if len(keys) >= 2 * _FOLDS:
            folds = rng.permutation(len(keys))[clusters] % _FOLDS
    return rows, folds
