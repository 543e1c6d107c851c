"""Measure the jackknife, the bootstrap, and calibration under unequal spread.

    pip install pyfixest && python bench/resampling.py [clusters] [rows] [calibrated] [peer] [cost]

clusters    Size and power of the jackknife with few clusters.
rows        The same for the bootstrap of rows, with 25 resamples to save time.
calibrated  The same for calibrate() with a model of the spread.
peer        The jackknife of least squares against pyfixest's CRV3, and one step against refits.
cost        Time over that of the fit. Only this part needs an idle machine.

All data are synthetic. Size is the share of true nulls that are rejected at 5%. Power is that share
for a slope that is three times the standard deviation of its estimates. With outliers, 5% of the
rows are shifted by ±12 of their σ. It exits with 1 if a part misses its target.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from measuring import Figure, median_of, run_parts

import nflp

SAMPLES, ROWS, RESAMPLES = 2_000, 200, 25


def with_outliers(rng: Any, errors: Any, dirty: bool) -> Any:
    n = errors.shape[-1]
    shifts = rng.choice([-12, 12], errors.shape) * (np.arange(n) < round(0.05 * n) * dirty)
    return errors + rng.permuted(shifts, axis=-1)


def size_and_power(fits: Any) -> tuple[float, float]:
    """Of the test of the last coefficient, which is 0. To move the null is to move the truth."""
    slopes, contrast = fits.params[:, -1], np.eye(fits.params.shape[1])[-1]
    tests = (fits.t_test(contrast, value=value) for value in (0, 3 * slopes.std()))
    size, power = (float(np.mean(test.pvalue < 0.05)) for test in tests)
    return size, power


def compared(what: str, dirty: bool, before: Any, after: Any, *target: float) -> Figure:
    rates = [size_and_power(fits) for fits in (before, after)]
    name = f"{what}, {'5%' if dirty else 'no'} outliers: size (power)"
    text = " → ".join(f"{size:.1%} ({power:.0%})" for size, power in rates)
    if not target:
        return Figure(name, text)
    low, high = target
    return Figure(name, text, f"{low:.1%} to {high:.1%}", low <= rates[1][0] <= high)


def cluster_keys(count: int, is_equal: bool, n: int = ROWS) -> Any:
    """Unequal sizes rise geometrically, to a largest that is ten times the smallest."""
    ends = np.cumsum(np.geomspace(1, 1 if is_equal else 10, count))
    return np.searchsorted(ends * n / ends[-1], np.arange(n) + 0.5)


def shared_within(rng: Any, keys: Any, count: int) -> Any:
    """Return rows of variance 1, half of which their cluster shares."""
    own = rng.normal(size=(count, len(keys)))
    return (own + rng.normal(size=(count, keys.max() + 1))[:, keys]) / np.sqrt(2)


def clusters() -> Iterator[Figure]:
    for count, is_equal, dirty in product((5, 10, 20, 40), (True, False), (False, True)):
        rng, keys = np.random.default_rng(0), cluster_keys(count, is_equal)
        x, errors = (shared_within(rng, keys, SAMPLES) for _ in range(2))
        fits = nflp.fit_batch(x[..., None], with_outliers(rng, errors, dirty), cluster=keys)
        what = f"{count} {'equal' if is_equal else 'unequal'} clusters; sandwich → jackknife"
        yield compared(what, dirty, fits, fits.with_cov("jackknife"), 0.02, 0.075)


def rows() -> Iterator[Figure]:
    wide = (np.arange(ROWS) % 4 == 0).astype(float)
    for dirty in (False, True):
        rng = np.random.default_rng(0)
        y = (1 + 3 * wide) * with_outliers(rng, rng.normal(size=(SAMPLES, ROWS)), dirty)
        fits = nflp.fit_batch(wide[:, None], y, search="careful", cov_type="HC3")
        drawn = fits.with_cov("bootstrap", n_resamples=RESAMPLES)
        what = "Groups 1:3, σ 4:1, careful; HC3 → bootstrap"
        yield compared(what, dirty, fits, drawn, 0.03, 0.08)


def calibrated() -> Iterator[Figure]:
    x, wide = np.linspace(-1.5, 1.5, 24), (np.arange(24) % 4 == 0).astype(float)
    cases = [
        ("n = 24, σ = exp(x)", x, np.exp(x), (0.04, 0.065)),
        ("Groups of 6 and 18, σ 4:1", wide, 1 + 3 * wide, ()),
    ]
    for (what, column, sigmas, target), dirty in product(cases, (False, True)):
        rng = np.random.default_rng(0)
        y = sigmas * with_outliers(rng, rng.normal(size=(5 * SAMPLES, len(column))), dirty)
        fits = nflp.fit_batch(column[:, None], y, spread=column)
        name = f"{what}; spread → calibrated"
        yield compared(name, dirty, fits, fits.calibrate(draws=5_000), *target)


def large_case(n: int, count: int) -> tuple[Any, Any, Any]:
    rng, keys = np.random.default_rng(0), cluster_keys(count, True, n)
    rng.shuffle(keys)
    X = np.ascontiguousarray(shared_within(rng, keys, 10).T)
    return X, X.sum(axis=1) + with_outliers(rng, shared_within(rng, keys, 1)[0], True), keys


def peer() -> Iterator[Figure]:
    import pyfixest

    X, y, keys = large_case(2_000, 12)
    data = pd.DataFrame({"y": y, "x": X[:, 0], "z": X[:, 1], "g": keys, "t": np.arange(2_000) % 7})
    for formula in ("y ~ x + z", "y ~ x + z | g + t"):
        ours = nflp.lm(formula, data, min_omega=1, cov_type="jackknife", cluster="g").bse
        plain = pyfixest.ssc(k_adj=False, G_adj=False)
        theirs = pyfixest.feols(formula, data, vcov={"CRV3": "g"}, ssc=plain).se()
        gap = np.abs(ours / (theirs * np.sqrt(11 / 12)) - 1).max()
        yield Figure(f"Gap to CRV3 × (G − 1)/G, {formula}", f"{gap:.0e}", "≤ 1e-6", gap <= 1e-6)
    for n, count in ((10_000, 30), (100_000, 50), (2_000, 200)):
        X, y, keys = large_case(n, count)
        fit = nflp.fit(X, y, cov_type="jackknife", cluster=keys)
        start = [(fit.params, fit.sigma, fit.omega)]
        refits = [nflp.fit(X[keys != g], y[keys != g], starts=start).params for g in range(count)]
        errors = np.linalg.norm(refits - fit.params, axis=0) * np.sqrt(1 - 1 / count)
        gap = np.abs(fit.bse / errors - 1).max()
        what = f"Gap of one step to the refits, {count} clusters of {n:,} rows"
        yield Figure(what, f"{gap:.2%}", "≤ 2%", gap <= 0.02)


def cost() -> Iterator[Figure]:
    X, y, keys = large_case(100_000, 50)
    jackknife = {"cov_type": "jackknife", "cluster": keys}
    small = X[:200, :5].copy(), y[:200] - X[:200, 5:].sum(axis=1)
    cases: list[tuple[str, Any, dict[str, Any], int]] = [
        ("Jackknife of 50 clusters, 100,000 × 10", (X, y), jackknife, 5),
        ("Bootstrap of 200 × 5", small, {"cov_type": "bootstrap"}, 100),
    ]
    for (what, data, options, most), threads in product(cases, (1, 2)):
        plain = partial(nflp.fit, *data, n_threads=threads)
        repeats = most if most > 5 else 1  # a small call is timed in a run of them
        calls = partial(lambda call, count: [call() for _ in range(count)], plain, repeats)
        without, with_it = median_of(9, calls, partial(plain, **options))
        ratio = with_it / (without / repeats)
        yield Figure(f"{what}, n_threads={threads}", f"{ratio:.1f}", f"≤ {most}", ratio <= most)


if __name__ == "__main__":
    sys.exit(run_parts("resampling", __doc__, clusters, rows, calibrated, peer, cost))
