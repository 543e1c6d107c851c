"""The classical procedures that are regressions in disguise (the paper's Section 4)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from nflp._base.combinations import check_combination
from nflp._base.limits import MAX_COLUMNS
from nflp._base.messages import Message, invalid, mistyped, place
from nflp._base.options import (
    Options,
    make_settings,
    spells_options,
)
from nflp._base.types import Data, Indices
from nflp._base.values import level, switch
from nflp._calibration.law import CalibratedLaw
from nflp._data.arrays import as_floats, as_vector
from nflp._data.columns import type_of
from nflp._data.design import read_design
from nflp._data.foreign import plain
from nflp._data.labels import common_index, labelled
from nflp._inference.laws import ClassicalLaw
from nflp._inference.statistics import Inference
from nflp._inference.tests import TTest
from nflp._inference.welch import welch_test
from nflp._results.common import inference_of
from nflp._results.fit import Fit

from .arrays import design_with_options
from .fit import fit_design

if TYPE_CHECKING:
    from typing_extensions import Unpack

_NOT_TAKEN = {
    "equal_var": "it is for ttest_ind and f_oneway, which compare groups",
    "nan_policy": 'pass missing="drop" to leave NaN out',
    "axis": "each sample is one vector; fit_batch makes many tests at once",
}
_WORDING = {
    "ols": Message("ols", "pass min_omega=1 for the classical test, whose fit is in .fit.ols"),
    "see_solutions": Message("see_solutions", "see .fit.solutions"),
}


_spells_options = spells_options("classical tests", weights=None, calibrate=False)


class _TestOptions(Options, total=False):
    weights: Any
    missing: Literal["raise", "drop"]
    calibrate: bool


class ConfidenceInterval(NamedTuple):
    """The limits of an interval, named as in SciPy."""

    low: float
    high: float


@dataclass(frozen=True, eq=False)
class HypothesisTest:
    """A test, and the `fit` behind it. It unpacks as (statistic, pvalue), as SciPy's do."""

    statistic: float
    pvalue: float
    df: Any  # a number, or for an F test the pair (numerator, denominator)
    fit: Fit = field(repr=False)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, position: int) -> float:
        return (self.statistic, self.pvalue)[position]


@dataclass(frozen=True, eq=False)
class MeanTest(HypothesisTest):
    """A t-test of a mean, or of a difference of means."""

    _test: TTest = field(repr=False)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return the interval for the mean or the difference; one-sided if the test is."""
        return ConfidenceInterval(*self._test.conf_int(_alpha(confidence_level)).tolist())


@dataclass(frozen=True, eq=False)
class CorrelationTest(HypothesisTest):
    """A correlation, which is the `statistic`, and the test of its being 0."""

    _alternative: str = field(repr=False)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return Fisher's interval, on the ω̂n normal rows; one-sided if the test is.

        If the test is calibrated, the level is adjusted as that of the slope's interval is.
        """
        from scipy.special import ndtri, stdtr

        if self.fit.cov_type != "nonrobust" or self.fit.spread_params is not None:
            text = "Fisher's interval does not hold with cov_type or spread: see .fit.conf_int()"
            raise invalid("unsupported", text)
        tail = _alpha(confidence_level) / (2 if self._alternative == "two-sided" else 1)
        if self.df <= 1:
            return ConfidenceInterval(-1.0, 1.0)
        if isinstance(law := inference_of(self.fit).law, CalibratedLaw):
            tail = float(stdtr(self.df, -law.t_isf(tail, np.array([[0.0, 1.0]]))[0]))
        with np.errstate(divide="ignore"):
            centre, reach = np.arctanh(self.statistic), -ndtri(tail) / np.sqrt(self.df - 1)
        return ConfidenceInterval(
            -1.0 if self._alternative == "less" else float(np.tanh(centre - reach)),
            1.0 if self._alternative == "greater" else float(np.tanh(centre + reach)),
        )


@_spells_options
def location_scale(y: Any, **options: Unpack[_TestOptions]) -> Fit:
    """Estimate a mean, the fit's one coefficient, and a standard deviation, its `sigma`.

    This and the tests take the options of `fit` but `intercept`, such as ``missing="drop"``. They
    also take ``calibrate=True``, for the p-values and intervals of `Fit.calibrate`, which small
    samples need.
    """
    return _fit(None, y, options, is_test=False)


@_spells_options
def ttest_1samp(
    a: Any, popmean: float, *, alternative: str = "two-sided", **options: Unpack[_TestOptions]
) -> MeanTest:
    """Test whether the mean of the normal part of `a` is `popmean`.

    `alternative` is "two-sided", "less" or "greater". The result has the `statistic`, `pvalue`,
    `df` and the `fit` behind it, and unpacks as ``statistic, pvalue``. It also has
    `confidence_interval(confidence_level=0.95)`. The other tests are called alike.
    """
    mean = as_floats(_alike(a=a, popmean=popmean)["popmean"], "popmean")
    if mean.size != 1 or not np.isfinite(mean).all():
        raise invalid("bad_option", f"popmean must be one finite number, not {popmean!r}")
    _sample(a, "a", options)
    return _mean_test(_fit(None, a, options), [1.0], mean, alternative)


@_spells_options
def ttest_rel(
    a: Any, b: Any, *, alternative: str = "two-sided", **options: Unpack[_TestOptions]
) -> MeanTest:
    """Test whether the paired differences a − b have mean 0. An outlier is a whole pair."""
    first, second = (_sample(values, name, options) for name, values in _alike(a=a, b=b).items())
    if len(first) != len(second):
        raise invalid(
            "bad_shape", f"a has {len(first)} values, but b has {len(second)}: they must be paired"
        )
    differences: Any = np.subtract(first, second, dtype=np.float64)
    if (index := common_index(a=a, b=b)) is not None:
        differences = labelled(differences, index, name="a - b")
    return _mean_test(_fit(None, differences, options), [1.0], 0.0, alternative)


@_spells_options
def ttest_ind(
    a: Any,
    b: Any,
    *,
    equal_var: bool = True,
    alternative: str = "two-sided",
    **options: Unpack[_TestOptions],
) -> MeanTest:
    """Test whether two groups have the same mean. The sign is that of a − b.

    With ``equal_var=False`` each group has its own sigma, and the test is Welch's, in which a
    group counts Σπ̂ rows. That cannot be combined with `spread` or `cov_type`.

    The fit's rows are those of `a`, then of `b`; its coefficients, the mean of a, and b − a.
    """
    fit, groups = _fit_groups({"a": a, "b": b}, equal_var, options)
    if equal_var:
        return _mean_test(fit, [0.0, -1.0], 0.0, alternative)
    df = welch_test(inference_of(fit), groups)[1]
    tested = fit
    if not options.get("calibrate"):
        tested = Fit(Inference(inference_of(fit).state, ClassicalLaw(np.asarray(df))))
    return replace(_mean_test(tested, [0.0, -1.0], 0.0, alternative), df=df, fit=fit)


@_spells_options
def f_oneway(
    *groups: Any, equal_var: bool = True, **options: Unpack[_TestOptions]
) -> HypothesisTest:
    """Test whether groups have the same mean. `equal_var` and the fit are as in `ttest_ind`.

    The result's `df` is a pair, and it has no interval.
    """
    if not 2 <= len(groups) <= MAX_COLUMNS:
        raise invalid(
            "bad_shape",
            f"f_oneway takes from two to {MAX_COLUMNS:,} groups, each as an argument, "
            f"but got {len(groups):,}",
        )
    named = {f"group {i}": group for i, group in enumerate(groups)}
    fit, membership = _fit_groups(named, equal_var, options)
    if equal_var:
        return HypothesisTest(fit.fvalue, fit.f_pvalue, (int(fit.df_model), fit.df_inference), fit)
    f, df, pvalue = welch_test(inference_of(fit), membership)
    return HypothesisTest(
        f, fit.f_pvalue if options.get("calibrate") else pvalue, (int(fit.df_model), df), fit
    )


@_spells_options
def pearsonr(
    x: Any, y: Any, *, alternative: str = "two-sided", **options: Unpack[_TestOptions]
) -> CorrelationTest:
    """Return the correlation under the weights of the regression of y on x, and test it.

    Outliers are judged in y given x, so the result may change if the two are swapped. With
    `spread` or `cov_type` there is a test, but no interval.
    """
    as_vector(x, "x")
    fit = _fit(x, y, options)
    slope = fit.t_test([0.0, 1.0], alternative=alternative)
    correlation = float(np.sign(slope.effect) * np.sqrt(fit.rsquared))
    return CorrelationTest(correlation, float(slope.pvalue), fit.df_inference, fit, alternative)


def _fit(
    X: Any, y: Any, options: Mapping[str, Any], names: tuple[str, ...] = (), is_test: bool = True
) -> Fit:
    """`names` come with an X that was made here, and so needs no copy."""
    rest = _fit_options(options)
    design, settings = read_design(X, y, options.get("weights"), rest, "classical tests")
    if names:
        design = replace(design, schema=replace(design.schema, names=names, compares_samples=True))
    design = design_with_options(design, rest, settings, design.index)
    fit = fit_design(design, settings, ["X"] if names else [], _WORDING if is_test else None)
    return fit.calibrate(seed=settings.seed) if options.get("calibrate") else fit


def _fit_groups(
    groups: Mapping[str, Any], equal_var: bool, options: Mapping[str, Any]
) -> tuple[Fit, Indices]:
    """Return the fit, and the group of each of its rows."""
    samples = [_sample(values, name, options) for name, values in _alike(**groups).items()]
    membership = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
    dummies = (membership[:, None] == np.arange(1, len(samples))).astype(np.float32)
    first, *others = groups
    names = ("Intercept", *(f"{name} - {first}" for name in others))
    if not switch("equal_var", equal_var):
        options = _with_own_errors(options)
        settings = make_settings(None, _fit_options(options), "classical tests")
        check_combination(settings, "equal_var=False")
        options = {**options, "spread": dummies}
    return _fit(dummies, np.concatenate(samples), options, names), membership


def _alike(**samples: Any) -> dict[str, Any]:
    """Return the samples in the unit of the first that has one."""
    types = {name: type_of(values) for name, values in samples.items()}
    first = next((name for name, own in types.items() if own.unit is not None), None)
    if first is None:
        return samples
    for name, own in types.items():
        types[first].check(own, name, f"in {first}")
    return {name: plain(values, name, types[first].unit) for name, values in samples.items()}


def _sample(values: Any, name: str, options: Mapping[str, Any]) -> Data:
    """Check one sample, so that an error names it rather than the regression's y."""
    _fit_options(options)
    sample = as_vector(values, name)
    gaps = np.isnan(sample)
    bad = np.isinf(sample) if options.get("missing") == "drop" else ~np.isfinite(sample)
    if bad.any():
        row = int(bad.argmax())
        cure = 'pass missing="drop" to leave NaN out' if gaps[row] else "it must be finite"
        value = "NaN" if gaps[row] else sample[row]
        raise invalid("bad_value", f"{name} is {value}, first in {place(row, row)}: {cure}")
    if gaps.all():
        raise invalid("too_few_rows", f"{name} has no values: n = 0")
    return sample


def _fit_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Check the keywords that are the tests' own, and return the others."""
    for name in options.keys() & _NOT_TAKEN.keys():
        raise mistyped("unknown_option", f"there is no option {name!r}: {_NOT_TAKEN[name]}")
    switch("calibrate", options.get("calibrate", False))
    rest = {name: value for name, value in options.items() if name not in ("weights", "calibrate")}
    return _with_own_errors(rest) if options.get("calibrate") else rest


def _with_own_errors(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keep a preset from choosing the covariance."""
    return {"cov_type": "nonrobust", **options}


def _mean_test(fit: Fit, contrast: list[float], value: Any, alternative: str) -> MeanTest:
    test = fit.t_test(contrast, value=value, alternative=alternative)
    return MeanTest(float(test.statistic), float(test.pvalue), test.df, fit, test)


def _alpha(confidence_level: float) -> float:
    return 1 - level("confidence_level", confidence_level)
