"""The result of one fit."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Floats
from ._geometry import Geometry
from ._inference import Estimates, Inference, Overall, norm
from ._prediction import predict
from ._sample import Sample, labelled
from ._status import Status
from ._summary import Summary, summarise

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._calibrated_law import CalibratedLaw
    from ._core import Outcome, Settings, Solution

_CHUNK_ROWS = 65_536


class Fit(Inference):
    """The estimates of one N-FLP fit, with their inference and reports. It cannot be changed.

    Values are NumPy arrays if the input was, and pandas objects if it was a frame or a series.
    Per-row values line up with the input, and are NaN or False where a row was dropped.
    """

    _sample: Sample
    _settings: Settings
    _outcome: Outcome
    _position: int
    _solution: Solution

    def __init__(
        self,
        sample: Sample,
        settings: Settings,
        outcome: Outcome,
        position: int,
        law: CalibratedLaw | None = None,
    ) -> None:
        """Private: a Fit comes from `nflp.fit` or `nflp.lm`."""
        vars(self).update(
            _sample=sample,
            _settings=settings,
            _outcome=outcome,
            _position=position,
            _solution=outcome["solutions"][position],
            _calibrated_law=law,
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Fit cannot be changed, so {name!r} cannot be set")

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._sample, self._settings, self._outcome, self._position, self._calibrated_law
        return type(self), parts

    def __repr__(self) -> str:
        pairs = zip(self.names[:8], self._solution["params"], strict=False)
        params = ", ".join(f"{name}={value:.6g}" for name, value in pairs)
        flags = "".join(f", {flag.name}" for flag in Status if flag & self.status)
        return (
            f"<Fit: {params}{', ...' * (len(self.names) > 8)}; sigma={self.sigma:.6g}, "
            f"omega={self.omega:.6g}, nobs={self.nobs}{flags}>"
        )

    @property
    def params(self) -> Any:
        """The coefficients β̂, intercept first; NaN for an aliased column."""
        return self._label_params(_frozen(self._solution["params"]))

    @property
    def sigma(self) -> float:
        """σ̂, the standard deviation of the normal errors."""
        return self._solution["sigma"]

    @property
    def omega(self) -> float:
        """ω̂, the estimated share of rows that are not outliers. At 1 the fit is least squares."""
        return self._solution["omega"]

    @property
    def status(self) -> Status:
        """How the fit ended."""
        return Status(self._solution["status"])

    @property
    def nobs(self) -> int:
        """The number of rows used, outliers included."""
        return self._outcome["nobs"]

    @property
    def n_dropped(self) -> int:
        """The number of rows left out for a missing value or a weight of 0."""
        return len(self._sample.y) - self.nobs

    @property
    def df_resid(self) -> float:
        """The residual degrees of freedom, ω̂n − p. Aliased columns do not count in p."""
        return self.omega * self.nobs - self._outcome["rank"]

    @property
    def n_iter(self) -> int:
        """The number of iterations of the run that found this solution."""
        return self._solution["n_iter"]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients. Unnamed columns are x1, x2 and so on."""
        return self._sample.names

    @property
    def aliased(self) -> tuple[str, ...]:
        """The names of the columns that are combinations of earlier ones."""
        return tuple(self.names[j] for j in np.flatnonzero(np.isnan(self._solution["params"])))

    @property
    def formula(self) -> str | None:
        """The formula, if the fit had one."""
        return self._sample.coding.model.text if self._sample.coding else None

    @property
    def units(self) -> dict[str, str]:
        """The unit in which each column of dates or durations is counted."""
        return dict(self._sample.units)

    @property
    def solutions(self) -> list[Fit]:
        """Every distinct solution found, by rising ω̂, with least squares last."""
        return [self._sibling(i) for i in range(len(self._outcome["solutions"]))]

    @property
    def ols(self) -> Fit:
        """The least-squares fit of the same rows, with its usual tests."""
        last = len(self._outcome["solutions"]) - 1
        if self._position == last and self._calibrated_law is not None:
            return Fit(self._sample, self._settings, self._outcome, last)
        return self._sibling(last)

    @property
    def fittedvalues(self) -> Any:
        """Xβ̂."""
        return self._sample.label_rows(self._fitted, "fittedvalues")

    @property
    def resid(self) -> Any:
        """y − Xβ̂."""
        return self._sample.label_rows(self._rows[0], "resid")

    @property
    def std_resid(self) -> Any:
        """√weight · resid / σ̂. In an exact fit it is 0 or infinite."""
        return self._sample.label_rows(self._rows[1], "std_resid")

    @property
    def normal_prob(self) -> Any:
        """π̂, the probability that a row is not an outlier, and so its weight in the fit."""
        return self._sample.label_rows(self._rows[2], "normal_prob")

    @property
    def outlier_prob(self) -> Any:
        """1 − π̂."""
        return self._sample.label_rows(_frozen(1 - self._rows[2]), "outlier_prob")

    @property
    def outliers(self) -> Any:
        """A mask of the rows with π̂ < 0.5: those whose `std_resid` is beyond `cutoff`."""
        return self._sample.label_rows(self._outliers, "outliers")

    @property
    def cutoff(self) -> float:
        """The adaptive cut-off for standardised residuals. It is infinite when ω̂ = 1."""
        return float(_core.cutoff(self.omega))

    @property
    def leverage(self) -> Any:
        """weight · xᵀ(XᵀDX)⁻¹x: the hat value, which exceeds 1 for an outlier far from the rest."""
        return self._sample.label_rows(self._leverage, "leverage")

    def calibrate(self, *, draws: int | None = None, seed: int = 0) -> Fit:
        """Return this fit with p-values and intervals that hold their level in small samples.

        They come from fitting `draws` simulated normal samples with this design and these options:
        by default 10,000, or 5,000 beyond 30 rows. The estimates, standard errors and statistics do
        not change. `calibration` gives the resolution and the Monte Carlo error. Least squares, if
        it is not the chosen solution, is returned as it is: its tests are exact already.

        Examples
        --------
        >>> import nflp
        >>> result = nflp.fit([1, 2, 3, 4, 5, 6, 7, 8], [1.1, 2.8, 2.1, 4.2, 3.8, 6.0, 70.0, 6.1])
        >>> bool(result.calibrate().pvalues[1] > result.pvalues[1])
        True
        """
        from ._calibration import calibrate_fit

        if self._position != self._outcome["chosen"]:
            if self.omega == 1:
                return self
            raise ValueError(
                "only the solution that the fit chose can be calibrated, since a choice by hand "
                "cannot be simulated. To choose by a rule, set min_omega"
            )
        result = copy.copy(self)
        vars(result)["_calibrated_law"] = calibrate_fit(self, draws, seed)
        return result

    def predict(
        self,
        X: Any = None,
        interval: Literal["confidence", "prediction"] | None = None,
        *,
        alpha: float = 0.05,
        weights: Any = None,
    ) -> Any:
        """Predict for new rows, given as the fit's own were; by default, for those.

        With an interval there are three columns: fit, lower and upper. A "confidence" interval is
        for the mean; a "prediction" interval is for a new response that is not an outlier, whose
        precision is given by `weights`.
        """
        return predict(self, X, interval, alpha, weights)

    def anova(self, *, typ: Literal[1, 2, 3] = 1) -> pd.DataFrame:
        """Return an F test for each term, all under this fit's weights.

        Type 1 adds the terms in turn. Type 2 tests each against all that do not contain it, and
        type 3 against all others.
        """
        from ._anova import anova

        return anova(self, typ)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a report to read: a string that a notebook shows as HTML."""
        return summarise(self, alpha)

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row per coefficient: its estimate, standard error, test and interval."""
        from ._report_tables import tidy

        return tidy(self, alpha)

    def outlier_table(self, *, all_rows: bool = False) -> pd.DataFrame:
        """Return each outlier's residual, leverage and probability; or those of all rows."""
        from ._report_tables import outlier_table

        return outlier_table(self, all_rows)

    def plot(self, kind: str | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw six diagnostic plots, or one of them, on `ax` if given. Needs matplotlib.

        `kind` is "fit", "residuals", "probability", "qq", "leverage" or "density".
        """
        from ._plots import plot

        return plot(self, kind, ax)

    def _sibling(self, position: int) -> Fit:
        if position == self._position:
            return self
        if position not in self._siblings:
            self._siblings[position] = Fit(self._sample, self._settings, self._outcome, position)
        return self._siblings[position]

    @cached_property
    def _siblings(self) -> dict[int, Fit]:
        return {}

    @cached_property
    def _estimates(self) -> Estimates:
        solution = self._solution
        return Estimates(
            params=solution["params"],
            sigma=np.asarray(self.sigma),
            df_resid=np.asarray(self.df_resid),
            effect_norm=np.asarray(solution["effect_norm"]),
            rank=self._outcome["rank"],
            cov_factor=solution["cov_factor"],
            intercept=self._sample.intercept,
            names=self.names,
        )

    @cached_property
    def _overall(self) -> Overall:
        implied = None if self._sample.intercept else self._geometry.about_constant()
        return implied or super()._overall

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self)

    def _label_params(self, values: Floats, columns: Sequence[str] | None = None) -> Any:
        return values if self._sample.index is None else labelled(values, self.names, columns)

    def _row_values(self, y: Any) -> Floats:
        sample = self._sample
        return _core.row_values(sample.X, y, sample.weights, sample.intercept, self._solution)

    @cached_property
    def _rows(self) -> Floats:
        return _frozen(self._row_values(self._sample.y))

    @cached_property
    def _used(self) -> NDArray[np.bool_]:
        return _frozen(~np.isnan(self._rows[2]))

    @cached_property
    def _outliers(self) -> NDArray[np.bool_]:
        return _frozen(self._rows[2] < 0.5)

    @cached_property
    def _fitted(self) -> Floats:
        fitted = self._sample.y - self._rows[0]
        if self._outliers.any():  # there y − resid would lose every digit to a fill value of 1e20
            rows = self._sample.design(self._sample.X[self._outliers])
            with np.errstate(over="ignore", invalid="ignore"):
                fitted[self._outliers] = rows @ np.nan_to_num(self._solution["params"])
        return _frozen(fitted)

    @cached_property
    def _leverage(self) -> Floats:
        sample = self._sample
        lengths = np.empty(len(sample.y))
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, len(lengths), _CHUNK_ROWS):
                rows = slice(start, start + _CHUNK_ROWS)
                lengths[rows] = norm(sample.design(sample.X[rows]) @ self._solution["cov_factor"])
            if sample.weights is not None:
                lengths *= np.sqrt(sample.weights, dtype=np.float64)
            return _frozen(np.where(self._used, lengths**2, np.nan))


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array.view()
