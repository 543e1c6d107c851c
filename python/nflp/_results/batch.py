"""The result of many fits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from nflp._base.combinations import check_combination
from nflp._base.messages import invalid, issue, joined, warn
from nflp._base.progress import Progress
from nflp._base.status import Status
from nflp._base.types import Data, Floats, Indices, Raw
from nflp._base.values import choice
from nflp._calibration.planning import calibrated
from nflp._data.arrays import as_floats, is_frame, is_pandas
from nflp._data.clusters import reclustered
from nflp._data.keys import find_groups, key_columns
from nflp._data.labels import BatchLabels, common_index, labelled
from nflp._engine.batch import BatchState, solve_batch
from nflp._inference.forecast import forecast
from nflp._inference.prediction import Interval, Scale, predict_many, read_target
from nflp._inference.statistics import Inference, benjamini_hochberg
from nflp._report.errors_model import order_note, sandwich_notes

from .common import Result, read_only
from .forecasts import memory_of
from .new_rows import read_new_rows

if TYPE_CHECKING:
    import pandas as pd

# What a data frame or an xarray dataset of the results holds.
PER_COEFFICIENT = ("params", "bse", "tvalues", "pvalues")
PER_FIT: tuple[str, ...] = (
    "sigma",
    "omega",
    "rsquared",
    "nobs",
    "df_resid",
    "n_outliers",
    "n_iter",
)
PER_FIT += ("status", "doubts")
PER_ROW = ("fittedvalues", "resid", "std_resid", "normal_prob", "outlier_prob", "outliers")


class BatchFit(Result[BatchState]):
    """The estimates of many N-FLP fits, with their inference. It cannot be changed.

    It has the estimates, tests and per-row values of a `Fit`, with the batch's leading axes in
    front, but not its reports, plots, leverage or other solutions. If the input was labelled and
    there is one leading axis, values with one or two axes are pandas objects. A fit that failed
    has NaN, and `status` says why.

    Per-row values line up with the input. Unless the batch was fitted with ``per_row=True``, the
    first request for them makes the fits again.
    """

    def __init__(self, state: BatchState, labels: BatchLabels) -> None:
        """Private: a BatchFit comes from `nflp.fit_batch` and its relatives."""
        self._inference, self._labels = Inference(state), labels

    def __len__(self) -> int:
        return len(self._state.sigma)

    def __repr__(self) -> str:
        status = self._state.status
        counts = {flag.name: np.count_nonzero(status & np.uint8(flag)) for flag in Status}
        flags = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
        names = ", ".join(self.names[:8]) + (", ..." if len(self.names) > 8 else "")
        return f"<BatchFit: {status.size:,} fits of {names}; shape={self.shape}{flags}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: there is a fit for each of their entries."""
        return self._state.params.shape[:-1]

    @property
    def groups(self) -> Any:
        """The sorted keys of a grouped batch, a MultiIndex if there are several; else None."""
        return None if self._labels.groups is None else self._labels.groups.copy()

    @property
    def status(self) -> Any:
        """How each fit ended: integers that hold the flags of `Status`, 0 if all is well."""
        return self._per_fit(read_only(self._state.status), name="status")

    @property
    def doubts(self) -> Any:
        """Why each fit should not be trusted: integers that hold the flags of `Doubt`."""
        return self._per_fit(self._state.doubts, name="doubts")

    def adjusted_pvalues(self) -> Any:
        """Return `pvalues` adjusted for the false discovery rate, by Benjamini and Hochberg.

        Each coefficient is a family of its own: its tests in all the fits that have a p-value.
        """
        return self._per_coefficient(benjamini_hochberg(self._inference.pvalues))

    def calibrate(
        self, *, draws: int | None = None, seed: int = 0, progress: Progress = False
    ) -> BatchFit:
        """Return this batch with p-values and intervals that hold their level in small samples.

        As in `Fit.calibrate`, `draws` samples are simulated for each distinct design: fits share
        one if their usable rows have the same predictors and weights. The default rises to 60 for
        each fit, so that `adjusted_pvalues` can make a lone discovery at 5%.
        `progress` is as for `fit_batch`, and counts simulated fits.
        """
        return self._with_inference(calibrated(self._state, draws, seed, progress))

    def with_cov(
        self,
        cov_type: str,
        *,
        cluster: Any = None,
        maxlags: int | None = None,
        n_resamples: int | None = None,
    ) -> BatchFit:
        """Return the same estimates with another covariance, as `Fit.with_cov` does.

        A batch keeps no residuals, so this makes the fits again.
        """
        settings, cluster = self._cov_settings(
            cov_type, cluster, maxlags=maxlags, n_resamples=n_resamples
        )
        layout = self._state.kept.get("with_cov() needs them: pass cov_type when you fit")
        index = self._labels.rows if layout.y.ndim == 1 else None
        layout, schema = reclustered(layout, self._state.schema, settings.cov_type, cluster, index)
        state = solve_batch(layout, schema, settings)
        notes = [*sandwich_notes(state), order_note(state, layout, self._labels.rows)]
        if any(notes):
            issue(joined(". ", notes, "batch"))
        return BatchFit(state, self._labels)

    def predict(
        self,
        X: Any = None,
        interval: Interval | None = None,
        *,
        scale: Scale | None = None,
        alpha: float = 0.05,
        weights: Any = None,
        groups: Any = None,
        spread: Any = None,
        errors: Literal["raise", "nan"] = "raise",
        time: Any = None,
    ) -> Any:
        """Predict for m new rows by every fit: (..., m). Without X, return `fittedvalues`.

        X is given as the batch's own was, or as (..., m, k) for rows that differ between the
        fits. If the rows have keys, in `groups` or in the `by` columns of a formula's data, each
        is predicted by its own group's fit: (m,). An interval adds a last axis with the fit, the
        lower and the upper limit. A prediction that needs a NaN coefficient is NaN. `weights`,
        `spread`, `time` and `errors` are as in `Fit.predict`; `errors` also covers unseen groups.

        A batch has no "empirical" interval. "prediction" always gives the "normal" one, with a
        warning under the recommended preset, and ``scale="mean"`` takes the errors as normal.
        """
        choice("errors", errors, ("raise", "nan"))
        target = read_target(self._state, interval, alpha, scale)
        if target.interval == "empirical":
            text = 'a batch has no "empirical" interval, only the "normal" one, for a row that is '
            text += "no outlier: ask for that, or fit each on its own"
            if interval == "empirical":
                raise invalid("unsupported", text)
            warn("normal_interval", text)
            target = target._replace(interval="normal")
        if X is None:
            if interval is not None or groups is not None or scale is not None:
                raise invalid("unsupported", "pass X: a batch's own rows have fitted values only")
            return self.fittedvalues
        check_combination(self._state.settings, "BatchFit.predict(X)")
        matrix, index = self._new_rows(X, errors)
        owners = self._owners(X, groups, matrix, errors, index)
        new = read_new_rows(
            self._state.schema, X, matrix, target.has_error, weights, spread, errors
        )
        predict = partial(predict_many, self._inference, owners=owners)
        memory = memory_of(self._state, new, X, time, owners)
        values = forecast(predict, self._state, memory, new, target)
        if owners is None:
            return self._per_fit(values, range(matrix.shape[-2]) if index is None else index)
        return labelled(values, index, ("fit", "lower", "upper") if interval else None, "fit")

    def to_frame(self) -> pd.DataFrame:
        """Return a row per fit.

        A coefficient x has the columns coef_x, se_x, t_x and p_x. Then come sigma, omega,
        rsquared, nobs, df_resid, n_outliers, n_iter, status and doubts, and a spread_z for each
        term z of a spread model, or ar1 for autoregressive errors.
        """
        import pandas as pd

        columns: dict[str, Any] = {}
        for prefix, statistic in zip(("coef", "se", "t", "p"), PER_COEFFICIENT, strict=True):
            table = np.asarray(getattr(self, statistic)).reshape(-1, len(self.names))
            columns |= {f"{prefix}_{name}": table[:, j] for j, name in enumerate(self.names)}
        columns |= {name: np.asarray(getattr(self, name)).reshape(-1) for name in PER_FIT}
        if (terms := self._state.schema.spread) is not None:
            names = terms.schema.columns
            slopes = np.asarray(self.spread_params).reshape(self._state.sigma.size, len(names))
            columns |= {f"spread_{name}": slopes[:, j] for j, name in enumerate(names)}
        if (serial := self._state.serial) is not None:
            columns["ar1"] = np.ravel(serial.rho)
        index = self._labels.groups if self._labels.fits is None else self._labels.fits
        if index is None and len(self.shape) > 1:
            index = pd.MultiIndex.from_product([range(length) for length in self.shape])
        return pd.DataFrame(columns, index=None if index is None else index.copy())

    def _new_rows(self, X: Any, errors: str) -> tuple[Data, Any]:
        schema, k = self._state.schema, len(self._state.schema.columns)
        is_table = schema.formula is not None or is_frame(X) or isinstance(X, dict)
        if is_table or (matrix := as_floats(X, "X")).ndim <= 2:
            return schema.matrix(X, errors)
        leading = matrix.shape[:-2]
        pairs = zip(leading[::-1], self.shape[::-1], strict=False)
        fits = len(leading) <= len(self.shape) and all(own in (1, full) for own, full in pairs)
        if matrix.shape[-1] != k or not fits:
            wanted = ", ".join(map(str, (*self.shape, "m", k)))
            raise invalid(
                "bad_shape", f"X must have shape (m, {k}) or ({wanted}), not {matrix.shape}"
            )
        return schema.converted(X, matrix), None

    def _owners(self, X: Any, groups: Any, rows: Data, errors: str, index: Any) -> Indices | None:
        """Return the fit that each new row belongs to, if the rows have keys."""
        keys, by = self._labels.groups, self._labels.by
        if groups is not None:
            if keys is None or rows.ndim != 2:
                raise invalid("unsupported", "groups needs a grouped batch, and X of shape (m, k)")
            common_index(X=X, groups=groups)
            return find_groups(keys, key_columns(groups, len(rows)), errors, index)
        if not by:
            return None
        from nflp._data.table import Table, is_table

        if is_pandas(X, "Series") and set(by) <= set(X.index):  # one row of a frame
            X = X.to_frame().T.infer_objects()
        if not is_table(X):
            return None
        table = Table(X)
        has_keys = any(name in table for name in by)
        return find_groups(keys, table.keys(by), errors, index) if has_keys else None

    def _per_name(self, values: Floats, names: Sequence[str], columns: Any = None) -> Any:
        return self._per_fit(values, names)

    def _per_fit(self, values: Any, columns: Any = None, name: str | None = None) -> Any:
        values = np.asarray(values)
        if self._labels.fits is None or values.ndim > 2:
            return values if values.ndim else values[()]
        return labelled(values, self._labels.fits, columns, name)

    def _per_row(self, values: Raw, name: str) -> Any:
        if self._labels.rows is None or values.ndim == 1:
            return labelled(values, self._labels.rows, name=name)
        return self._per_fit(values, self._labels.rows)
