"""The result of many fits."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Floats
from ._batch_driver import Fields, Progress
from ._batch_input import Labels
from ._batch_rows import KeptInput, find_outliers, run_with_rows
from ._batch_statistics import benjamini_hochberg, overall_about_constant
from ._inference import Estimates, Inference, Overall
from ._sample import labelled
from ._status import Status

if TYPE_CHECKING:
    import pandas as pd

    from ._calibrated_law import CalibratedLaw
    from ._core import Settings

# What a data frame or an xarray dataset of the results holds.
PER_COEFFICIENT = ("params", "bse", "tvalues", "pvalues")
PER_FIT = ("sigma", "omega", "rsquared", "nobs", "df_resid", "n_outliers", "n_iter", "status")
PER_ROW = ("fittedvalues", "resid", "std_resid", "normal_prob", "outlier_prob", "outliers")


class BatchFit(Inference):
    """The estimates of many N-FLP fits, with their inference. It cannot be changed.

    It has the names that a `Fit` has, with the batch's leading axes in front. If the input was
    labelled and there is one leading axis, values with one or two axes are pandas objects. A fit
    that failed has NaN, and `status` says why.

    Per-row values line up with the input. Unless the batch was fitted with ``per_row=True``, the
    first request for them makes the fits again.
    """

    _fields: Fields
    _settings: Settings
    _labels: Labels
    _constant: Floats | None  # without an intercept, a c that makes Xc constant, if any
    _input: KeptInput
    _known_rows: Floats | None

    def __init__(
        self,
        fields: Fields,
        settings: Settings,
        labels: Labels,
        constant: Floats | None = None,
        kept: KeptInput | None = None,
        rows: Floats | None = None,
        law: CalibratedLaw | None = None,
    ) -> None:
        """Private: a BatchFit comes from `nflp.fit_batch` and its relatives."""
        vars(self).update(
            _fields={name: _read_only(values) for name, values in fields.items()},
            _settings=settings,
            _labels=labels,
            _constant=constant,
            _input=kept or KeptInput(None),
            _known_rows=None if rows is None else _read_only(rows),
            _calibrated_law=law,
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a BatchFit cannot be changed, so {name!r} cannot be set")

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._fields, self._settings, self._labels, self._constant, self._input
        mask = {name: value for name, value in vars(self).items() if name == "_outliers"}
        return type(self), (*parts, self._known_rows, self._calibrated_law), mask

    def __len__(self) -> int:
        return len(self._fields["sigma"])

    def __repr__(self) -> str:
        status = self._fields["status"]
        counts = {flag.name: np.count_nonzero(status & np.uint8(flag)) for flag in Status}
        flags = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
        names = ", ".join(self.names[:8]) + ", ..." * (len(self.names) > 8)
        return f"<BatchFit: {status.size:,} fits of {names}; shape={self.shape}{flags}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: there is a fit for each of their entries."""
        return self._fields["sigma"].shape

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients. Unnamed columns are x1, x2 and so on."""
        return self._labels.model.names

    @property
    def groups(self) -> Any:
        """The sorted keys of a grouped batch, a MultiIndex if there are several; else None."""
        return None if self._labels.groups is None else self._labels.groups.copy()

    @property
    def formula(self) -> str | None:
        """The formula, if the batch had one."""
        coding = self._labels.model.coding
        return None if coding is None else coding.model.text

    @property
    def units(self) -> dict[str, str]:
        """The unit in which each column of dates or durations is counted."""
        return dict(self._labels.model.units)

    @property
    def params(self) -> Any:
        """The coefficients β̂, (..., p), intercept first; NaN where a fit cannot estimate one."""
        return self._label_params(self._fields["params"].view())

    @property
    def sigma(self) -> Any:
        """σ̂, the standard deviation of the normal errors."""
        return self._field("sigma")

    @property
    def omega(self) -> Any:
        """ω̂, the estimated share of rows that are not outliers."""
        return self._field("omega")

    @property
    def status(self) -> Any:
        """How each fit ended: integers that hold the flags of `Status`, 0 if all is well."""
        return self._field("status")

    @property
    def nobs(self) -> Any:
        """The number of usable rows, outliers included."""
        return self._field("nobs")

    @property
    def n_iter(self) -> Any:
        """The number of iterations of the run that found each solution."""
        return self._field("n_iter")

    @property
    def n_outliers(self) -> Any:
        """The number of rows with π̂ < 0.5; 0 for a fit that failed."""
        return self._field("n_outliers")

    @property
    def df_resid(self) -> Any:
        """The residual degrees of freedom, ω̂n − p. Aliased columns do not count in p."""
        return self._label_fits(self._estimates.df_resid.copy())

    @property
    def cutoff(self) -> Any:
        """The adaptive cut-off for standardised residuals. It is infinite where ω̂ = 1."""
        return self._label_fits(np.asarray(_core.cutoff(self._fields["omega"])))

    @property
    def fittedvalues(self) -> Any:
        """Xβ̂, per row; NaN where a row was dropped or its fit failed."""
        return self._label_rows(self._rows()[3], "fittedvalues")

    @property
    def resid(self) -> Any:
        """y − Xβ̂, per row."""
        return self._label_rows(self._rows()[0], "resid")

    @property
    def std_resid(self) -> Any:
        """√weight · resid / σ̂, per row."""
        return self._label_rows(self._rows()[1], "std_resid")

    @property
    def normal_prob(self) -> Any:
        """π̂, the probability that a row is not an outlier."""
        return self._label_rows(self._rows()[2], "normal_prob")

    @property
    def outlier_prob(self) -> Any:
        """1 − π̂, per row."""
        return self._label_rows(1 - self._rows()[2], "outlier_prob")

    @property
    def outliers(self) -> Any:
        """A mask of the rows with π̂ < 0.5. Alone, it takes a byte per row."""
        return self._label_rows(self._outliers.view(), "outliers")

    def adjusted_pvalues(self) -> Any:
        """Return `pvalues` adjusted for the false discovery rate, by Benjamini and Hochberg.

        Each coefficient is a family of its own: its tests in all the fits that have a p-value.
        """
        return self._label_params(benjamini_hochberg(np.asarray(self.pvalues)))

    def calibrate(
        self, *, draws: int | None = None, seed: int = 0, progress: Progress = False
    ) -> BatchFit:
        """Return this batch with p-values and intervals that hold their level in small samples.

        As in `Fit.calibrate`, `draws` samples are simulated for each distinct design: fits share
        one if their usable rows have the same predictors and weights. The default rises to 60 for
        each fit, so that `adjusted_pvalues` can make a lone discovery at 5%.
        `progress` is as for `fit_batch`, and counts simulated fits.
        """
        from ._calibration import calibrate_batch

        result = copy.copy(self)
        vars(result)["_calibrated_law"] = calibrate_batch(self, draws, seed, progress)
        return result

    def predict(
        self,
        X: Any = None,
        interval: Literal["confidence", "prediction"] | None = None,
        *,
        alpha: float = 0.05,
        weights: Any = None,
        groups: Any = None,
    ) -> Any:
        """Predict for m new rows by every fit: (..., m). Without X, return `fittedvalues`.

        X is given as the batch's own was, or as (..., m, k) for rows that differ between the
        fits. If the rows have keys, in `groups` or in the `by` columns of a formula's data, each
        is predicted by its own group's fit: (m,). An interval adds a last axis with the fit, the
        lower and the upper limit. A prediction that needs a NaN coefficient is NaN.
        """
        from ._batch_prediction import predict

        return predict(self, X, interval, alpha, weights, groups)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per fit.

        A coefficient x has the columns coef_x, se_x, t_x and p_x. Then come sigma, omega,
        rsquared, nobs, df_resid, n_outliers, n_iter and status.
        """
        from ._batch_frame import to_frame

        return to_frame(self)

    def _take(self, fits: NDArray[np.int64]) -> BatchFit:
        """Return some entries of a batch with one leading axis, without labels or rows."""
        fields = {name: values[fits] for name, values in self._fields.items()}
        law = None if self._calibrated_law is None else self._calibrated_law.take(fits)
        return BatchFit(fields, self._settings, Labels(self._labels.model), self._constant, law=law)

    @cached_property
    def _estimates(self) -> Estimates:
        fields = self._fields
        return Estimates(
            params=fields["params"],
            sigma=fields["sigma"],
            df_resid=np.asarray(fields["omega"] * fields["nobs"] - fields["rank"]),
            effect_norm=fields["effect_norm"],
            rank=fields["rank"],
            cov_factor=fields["cov_factor"],
            intercept=self._settings["intercept"],
            names=self.names,
        )

    @cached_property
    def _overall(self) -> Overall:
        if self._constant is None:
            return super()._overall
        return overall_about_constant(self._estimates, self._constant)

    def _rows(self) -> Floats:
        rows = self._known_rows
        if rows is None:
            rows = _read_only(run_with_rows(self._input.get(), self._settings)[1])
            vars(self)["_known_rows"] = rows
        return rows

    @cached_property
    def _outliers(self) -> NDArray[np.bool_]:
        if self._known_rows is None:
            return _read_only(find_outliers(self._input.get(), self._settings))
        return _read_only(self._known_rows[2] < 0.5)

    def _field(self, name: str) -> Any:
        return self._label(self._fields[name].view(), None, name)

    def _label_params(self, values: Floats, columns: Sequence[str] | None = None) -> Any:
        return self._label(values, self.names)

    def _label_fits(self, values: Floats, columns: Sequence[Any] | None = None) -> Any:
        return self._label(np.asarray(values), columns)

    def _label_rows(self, values: NDArray[Any], name: str) -> Any:
        rows = self._labels.rows
        if rows is None:
            return values
        return labelled(values, rows, name=name) if values.ndim == 1 else self._label(values, rows)

    def _label(self, values: NDArray[Any], columns: Any, name: str | None = None) -> Any:
        if self._labels.fits is None or values.ndim > 2:
            return values if values.ndim else values[()]
        return labelled(values, self._labels.fits, columns, name)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
