"""The result of one fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from nflp._base.messages import invalid, issue
from nflp._base.status import Doubt, Status
from nflp._base.types import Floats, Raw
from nflp._base.values import choice
from nflp._calibration.planning import calibrated
from nflp._data.absorbed import (
    level_index,
)
from nflp._data.clusters import reclustered
from nflp._data.labels import labelled
from nflp._engine.faults import check_sandwich
from nflp._engine.record import FitState
from nflp._inference.forecast import forecast, precisions
from nflp._inference.outliers import outlier_probabilities
from nflp._inference.prediction import Interval, Scale, predict_one, read_target
from nflp._inference.statistics import Inference
from nflp._report.errors_model import sandwich_concerns
from nflp._report.rendering import Summary, compose
from nflp._report.summary import summary_sections
from nflp._report.tables import coefficient_table, outlier_table

from .common import Result
from .forecasts import memory_of, own_rows
from .new_rows import read_new_rows, read_observed, with_levels

if TYPE_CHECKING:
    import os

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nflp._saved.document import Saved
    from nflp._saved.reading import Reading

_CHOSEN = "This form of the model was chosen on these data, which makes its tests optimistic."


class Fit(Result[FitState]):
    """The estimates of one N-FLP fit, with their inference and reports. It cannot be changed.

    Values are NumPy arrays if the input was, and pandas objects if it was a frame or a series.
    Per-row values line up with the input, and are NaN or False where a row was dropped.

    Every standard error, test and interval uses the covariance of `cov_type`, and is that of least
    squares when ω̂ = 1. A fit pickles, for passing between processes. To store one, use `save`.

    Below, n is the number of rows used and p that of the coefficients estimated. π̂ is each row's
    `normal_prob`, and D is the diagonal matrix of π̂ times the row's precision.
    """

    _steps: Sequence[Any] | None = None  # those of `stepwise`, if it chose the model
    _notes: tuple[str, ...] = ()  # for the end of the summary

    def __init__(self, inference: Inference[FitState], reading: Reading | None = None) -> None:
        """Private: a Fit comes from `nflp.fit`, `nflp.lm` or `nflp.load`."""
        self._inference, self._reading = inference, reading

    def __repr__(self) -> str:
        pairs = zip(self.names[:8], self._state.params, strict=False)
        params = ", ".join(f"{name}={value:.6g}" for name, value in pairs)
        flags = "".join(f", {flag.name}" for flag in Status if flag & self.status)
        return (
            f"<Fit: {params}{', ...' if len(self.names) > 8 else ''}; sigma={self.sigma:.6g}, "
            f"omega={self.omega:.6g}, nobs={self.nobs}{flags}>"
        )

    @property
    def status(self) -> Status:
        """How the fit ended, as flags of `Status`."""
        return Status(self._state.status)

    @property
    def doubts(self) -> Doubt:
        """Why the fit should not be trusted, by the quick checks. `diagnose` makes more."""
        return Doubt(int(self._state.doubts))

    @property
    def n_dropped(self) -> int:
        """The number of rows left out for a missing value or a weight of 0."""
        return self._state.facts.n_rows - int(self.nobs)

    @property
    def aliased(self) -> tuple[str, ...]:
        """The names of the columns that are combinations of earlier ones."""
        return self._state.aliased

    @property
    def solutions(self) -> list[Fit]:
        """The distinct solutions that were found, each a `Fit`, by rising ω̂.

        The last is least squares. Others may exist that the search did not reach. In a large
        sample, those that differ in a few rows count as one.
        """
        return [self if i == self._state.position else one for i, one in enumerate(self._plain)]

    @property
    def ols(self) -> Fit:
        """The least-squares fit of the same rows, with the same type of covariance.

        If the fit has a `spread`, it is weighted by that.
        """
        return self.solutions[-1] if self.calibration is None else self._plain[-1]

    @property
    def leverage(self) -> Any:
        """weight · xᵀ(XᵀDX)⁻¹x: the hat value, which exceeds 1 for an outlier far from the rest."""
        return self._row_values("leverage")

    @property
    def fixed_effects(self) -> dict[str, pd.Series[float]]:
        """The effect of each level, by absorbed factor; empty if there is none.

        The first factor holds the constant, and the first level of each other one has the effect 0.

        Examples
        --------
        >>> import nflp
        >>> data = {"g": list("aaabbb"), "x": [1, 2, 3] * 2, "y": [1.1, 1.8, 3.1, 6.1, 6.8, 8.1]}
        >>> nflp.lm("y ~ x | g", data, min_omega=1).fixed_effects["g"].diff().round(6).tolist()
        [nan, 5.0]
        """
        absorbed, effects = self._state.schema.absorbed, self._state.facts.effects
        if absorbed is None or effects is None:
            return {}
        return {
            factor.name: labelled(values.copy(), level_index(factor), name="effect")
            for factor, values in zip(absorbed.factors, effects.values, strict=True)
        }

    @property
    def n_singletons(self) -> int:
        """The number of absorbed levels that have one row. Their effects fit it exactly."""
        absorbed = self._state.schema.absorbed
        return 0 if absorbed is None else sum(own.n_singletons for own in absorbed.factors)

    @property
    def undecided(self) -> Any:
        """A mask of the rows of absorbed levels whose halves disagree: either may be at fault."""
        return self._row_values("undecided")

    def calibrate(self, *, draws: int | None = None, seed: int = 0) -> Fit:
        """Return this fit with p-values and intervals that hold their level in small samples.

        They come from fitting `draws` simulated normal samples with this design and these options:
        by default 10,000, or 5,000 beyond 30 rows. The estimates, standard errors and statistics do
        not change. `calibration` gives the resolution and the Monte Carlo error. Least squares, if
        it is not the chosen solution, is returned as it is: its tests are exact already. Under
        `spread`, the samples have the spread that was fitted.

        Examples
        --------
        >>> import nflp
        >>> result = nflp.fit([1, 2, 3, 4, 5, 6, 7, 8], [1.1, 2.8, 2.1, 4.2, 3.8, 6.0, 70.0, 6.1])
        >>> bool(result.calibrate().pvalues[1] > result.pvalues[1])
        True
        """
        if not self._state.is_chosen:
            if self.omega == 1:
                return self
            raise invalid(
                "unsupported",
                "only the solution that the fit chose can be calibrated, since a choice by hand "
                "cannot be simulated. To choose by a rule, set min_omega",
            )
        self._state.require_rows("calibrate()")
        return self._with_inference(calibrated(self._state, draws, seed))

    def with_cov(
        self,
        cov_type: str,
        *,
        cluster: Any = None,
        maxlags: int | None = None,
        n_resamples: int | None = None,
        seed: int | None = None,
    ) -> Fit:
        """Return the same estimates with another covariance, without fitting again.

        The arguments are those of `nflp.fit`. A fit keeps no table, so `cluster` holds the keys
        themselves, for all the input's rows. Without it, the fit keeps any clusters it has.

        Examples
        --------
        >>> import nflp
        >>> result = nflp.fit([1, 2, 3, 4, 5, 6, 7, 8], [1.1, 2.8, 2.1, 4.2, 3.8, 6.0, 70.0, 6.1])
        >>> result.with_cov("HC3").cov_type
        'HC3'
        """
        old = self._state
        settings, cluster = self._cov_settings(
            cov_type, cluster, maxlags=maxlags, n_resamples=n_resamples, seed=seed
        )
        if not old.has_rows and settings.cov_type == "nonrobust":
            return self._with_inference(Inference(old.without_sandwich()))
        old.require_rows("a new sandwich")
        design, schema = reclustered(
            old.design, old.schema, settings.cov_type, cluster, old.design.index
        )
        state = old.with_design(replace(design, schema=schema), settings)
        check_sandwich(state.sandwich, state.nobs)
        issue(*sandwich_concerns(state))
        return self._with_inference(Inference(state))

    def predict(
        self,
        X: Any = None,
        interval: Interval | None = None,
        *,
        scale: Scale | None = None,
        alpha: float = 0.05,
        weights: Any = None,
        spread: Any = None,
        errors: Literal["raise", "nan"] = "raise",
        absorb: Any = None,
        time: Any = None,
    ) -> Any:
        """Predict for new rows, given as the fit's own were; by default, for those.

        Named columns are matched by name. A row with a missing value gives NaN. So does, with a
        warning, a row that depends on an aliased coefficient.

        With an interval there are three columns: fit, lower and upper. A "confidence" interval is
        for the mean. A "normal" one, the paper's, is for a new response that is not an outlier. An
        "empirical" one is for every new response, and follows the skew and the spread of the
        residuals. "prediction" means "normal" under the paper's preset, and "empirical" under the
        recommended one.

        ``scale="original"`` undoes a transformation of the response, such as log(y), which gives
        its median. ``scale="mean"`` gives its mean, gross outliers aside.

        A new response's precision is given by `weights`: numbers or a column's name, by default
        that of the fit. If the fit's `spread` was an array, `spread` holds the terms of the new
        rows. The keys of absorbed factors come from the columns of X with their names, or from
        `absorb`.

        With `ar`, a row that is later than the last sound one of its unit gets a part of that one's
        residual. Its time comes from the column of X that the fit's did, or from `time`.

        A row with an unseen level, or beyond a spline's knots, is an error. With ``errors="nan"``
        it gives NaN, and the other rows are predicted.
        """
        choice("errors", errors, ("raise", "nan"))
        schema, new = self._state.schema, None
        target = read_target(self._state, interval, alpha, scale)
        if X is not None:
            matrix, index = schema.matrix(X, errors)
            if isinstance(X, np.ndarray) and not self._state.facts.is_labelled:
                index = None  # a suggested form of a fit on arrays has a formula, but no labels
            new = read_new_rows(schema, X, matrix, target.has_error, weights, spread, errors)
            new = with_levels(schema, new, X, absorb, errors)
        elif absorb is not None:
            raise invalid("unsupported", "pass X: the fit's own rows have their own keys")
        elif spread is not None or (isinstance(weights, str) and weights != schema.weights_column):
            raise invalid(
                "unsupported", "pass X: the fit's own rows have their own spread and columns"
            )
        else:
            self._state.require_rows("predict() without X")
            index = self._state.design.index
        weights = None if isinstance(weights, str) else weights
        predict = partial(predict_one, self._inference, weights=weights)
        if (memory := memory_of(self._state, new, X, time)) is None:
            values = predict(new, target)
        else:
            new = new or own_rows(self._state, weights)
            values = forecast(predict, self._state, memory, new, target)
        return labelled(values, index, ("fit", "lower", "upper") if interval else None, "fit")

    def predict_outlier_prob(
        self,
        X: Any,
        y: Any = None,
        *,
        weights: Any = None,
        spread: Any = None,
        omega: float | None = None,
        errors: Literal["raise", "nan"] = "raise",
        absorb: Any = None,
        time: Any = None,
    ) -> Any:
        """Return the probability that each new row is an outlier, as `outlier_prob` does.

        `y` holds the responses, on the scale of the fit's. It is not needed if X is a table with
        the response's column. A row with a missing value gives NaN. `omega` is the share of normal
        rows to expect, by default the fit's: at 1 every probability is 0. The other arguments are
        those of `predict`.

        Examples
        --------
        >>> import nflp
        >>> result = nflp.fit([1, 2, 3, 4, 5, 6, 7, 8], [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1])
        >>> result.predict_outlier_prob([9, 10], [9.1, 15.0]).round(2).tolist()
        [0.0, 1.0]
        """
        choice("errors", errors, ("raise", "nan"))
        new, response, index = read_observed(self._state.schema, X, y, weights, spread, errors)
        new = with_levels(self._state.schema, new, X, absorb, errors)
        if (memory := memory_of(self._state, new, X, time)) is not None:
            new, response = new._replace(weights=precisions(memory, new)), response - memory.shift
        values = outlier_probabilities(self._inference, new, response, omega)
        return labelled(values, index, name="outlier_prob")

    def anova(self, *, typ: Literal[1, 2, 3] = 1) -> pd.DataFrame:
        """Return an F test for each term, all under this fit's weights.

        Type 1 adds the terms in turn: main effects as written, then interactions. Type 2 tests each
        against all that do not contain it, and type 3 against all others. The columns are `df`,
        `sum_sq`, `mean_sq`, `F` and `PR(>F)`.
        """
        from nflp._inference.anova import anova

        return anova(self._inference, typ)

    def diagnose(self) -> pd.DataFrame:
        """Check the model: a row per check, with its statistic, p-value, verdict and remedy.

        A check that cannot be made has NaN, and its remedy reads "not checked", with the reason.

        Examples
        --------
        >>> import nflp
        >>> result = nflp.fit([1, 2, 3, 4, 5, 6, 7, 8], [1.1, 1.8, 3.1, 4.2, 4.8, 6.0, 70.0, 8.1])
        >>> result.diagnose().query("doubtful").index.tolist()
        ['few_rows']
        """
        from nflp._report.doubts import diagnosis_table

        self._state.require_rows("diagnose()")
        return diagnosis_table(self._inference)

    def suggest(self) -> pd.DataFrame:
        """Try the model with logs, roots and splines, and return the best forms, best first.

        The columns are `formula`, `error` and `fit`. The error is the cross-validated mean absolute
        error on the response's original scale, with a small charge for each change. Each fit has
        this one's rows and options. One row is this fit itself, which does not change.

        Tests made after choosing a model on the same data are optimistic.

        Examples
        --------
        >>> import nflp
        >>> y = [2.0**x * (1 + 0.01 * (-1) ** x) for x in range(20)]
        >>> nflp.lm("y ~ x", {"x": range(20), "y": y}, min_omega=1).suggest().formula[0]
        'log(y) ~ x'
        """
        from nflp._inference.suggestions import suggestions
        from nflp._report.suggestions import suggestion_table

        self._state.require_rows("suggest()")
        rows = []
        for formula, error, state in suggestions(self._state):
            fit = self
            if state is not self._state:
                fit = Fit(Inference(state), self._reading)
                fit._notes = (_CHOSEN,)
            rows.append((formula, error, fit))
        return suggestion_table(rows, own=[fit for *_, fit in rows].index(self))

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a report to read: a string that a notebook shows as HTML.

        It has the methods `as_text` and `as_html`. Its layout may change in any release.
        """
        return compose([*summary_sections(self._inference, alpha), *self._notes])

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return a data frame with a row per coefficient.

        The columns are `estimate`, `std_error`, `statistic`, `p_value`, `conf_low` and `conf_high`.
        """
        import pandas as pd

        columns = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]
        table = coefficient_table(self._inference, alpha)
        return pd.DataFrame(table, pd.Index(self.names, name="term"), columns)

    def outlier_table(self, *, all_rows: bool = False) -> pd.DataFrame:
        """Return a data frame of the outliers, or of all rows, by their labels.

        The columns are `observed`, `fitted`, `resid`, `std_resid`, `leverage`, `outlier_prob`,
        `cutoff` and `outlier`. With a `spread` there is also `row_sigma`.
        """
        self._state.require_rows("outlier_table()")
        return outlier_table(self._state, all_rows)

    def plot(self, kind: str | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw six diagnostic plots, or one of them, on `ax` if given. Needs matplotlib.

        `kind` is one of these:

        "fit"
            The fit beside least squares. It is drawn against the predictor if there is one numeric
            one, with a line for each level of the factors; else against the fitted values. Bands
            show the 95% interval of the mean and, with a `spread`, two of each row's σ.
        "residuals"
            Standardised residuals against fitted values, with the cut-off.
        "probability"
            Each row's outlier probability.
        "qq"
            A normal Q-Q plot in which rows count by π̂, so that outliers do not bend the line.
        "leverage"
            Standardised residuals against leverage.
        "density"
            The fitted mixture and its two parts, over a histogram of the residuals.

        Rows more than 100 σ̂ out are drawn at the edge, as triangles. Of more than 6,000 rows, a
        fixed random part and the extremes are drawn.
        """
        from nflp._report.plots import plot

        self._state.require_rows("plot()")
        return plot(self._inference, kind, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, without its rows, to a JSON file that `nflp.load` opens.

        The file is written whole or not at all. A warning names any function of the formula that
        `load` will have to be given.
        """
        from nflp._saved.storage import save

        save(saved_form(self), path)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_plain"}

    @cached_property
    def _plain(self) -> list[Fit]:
        return [Fit(Inference(state)) for state in self._state.solutions]

    def _per_name(self, values: Floats, names: Sequence[str], columns: Any = None) -> Any:
        return labelled(values, names, columns) if self._state.facts.is_labelled else values

    def _per_fit(self, values: Any, columns: Any = None, name: str | None = None) -> Any:
        return values.item() if hasattr(values, "item") and not values.ndim else values

    def _per_row(self, values: Raw, name: str) -> Any:
        return labelled(values, self._state.design.index, name=name)


def saved_form(fit: Fit) -> Saved:
    """Return what a fit's file is to hold."""
    from nflp._saved.document import Saved
    from nflp._saved.reading import Reading

    return Saved(fit._inference, fit._steps, fit._reading or Reading())
