"""Fits with absorbed factors against the model with all its dummies, and against pyfixest."""

import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.formula.api as smf
from panels import panel, unbalanced
from reference.absorbed import (
    dummies,
    explicit_design,
    explicit_estimate,
    lone_rows,
    slope_covariance,
)
from reference.sandwich import scores
from support import DATA

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")
RECORDED = pd.read_csv(DATA / "absorbed_pyfixest.csv", keep_default_na=False)


def as_explicit(fit, X, factors):
    design = explicit_design(X, factors)
    return design, explicit_estimate(design, np.asarray(fit.fittedvalues), fit.sigma, fit.omega)


@pytest.mark.parametrize("case", [*RECORDED.itertuples()], ids=lambda case: "-".join(case[1:4]))
def test_least_squares_equals_pyfixest(case):
    errors = {"iid": {}, "HC1": {"cov_type": "HC1"}}.get(case.errors)
    if errors is None:
        errors = {"cov_type": "cluster", "cluster": case.errors.split("+")}
    formula = f"y ~ x + z | {case.factors}"
    fit = nflp.lm(formula, unbalanced(), weights=case.weights or None, min_omega=1, **errors)
    np.testing.assert_allclose(fit.params, [case.x, case.z], rtol=1e-9)
    np.testing.assert_allclose(fit.bse, [case.se_x, case.se_z], rtol=1e-8)
    assert fit.rsquared_within == pytest.approx(case.within, rel=1e-9)


def test_least_squares_equals_statsmodels_with_dummies():
    data = unbalanced()
    fit = nflp.lm("y ~ x + z | firm + year", data, weights="w").ols
    peer = smf.wls("y ~ C(firm) + C(year) + x + z", data, weights=data.w).fit()
    for name in ("rsquared", "rsquared_adj", "df_resid", "resid", "fittedvalues"):
        np.testing.assert_allclose(getattr(fit, name), getattr(peer, name), atol=1e-9)
    np.testing.assert_allclose(fit.cov_params(), peer.cov_params().iloc[-2:, -2:], rtol=1e-8)
    assert fit.fvalue == pytest.approx(peer.f_test("x = 0, z = 0").fvalue)
    assert (fit.df_model, fit.nobs, fit.n_singletons) == (2, 300, 2)
    years, firms = fit.fixed_effects["year"], fit.fixed_effects["firm"]
    np.testing.assert_allclose(years, [0, *peer.params.filter(like="year")], atol=1e-9)
    np.testing.assert_allclose(firms - firms.iloc[0], [0, *peer.params.filter(like="firm")])

    new = data.iloc[:40].assign(x=2.0, year=data.year.to_numpy()[40:80])
    frame = peer.get_prediction(new, weights=new.w).summary_frame()
    for interval, prefix in (("confidence", "mean"), ("prediction", "obs")):
        expected = frame[["mean", f"{prefix}_ci_lower", f"{prefix}_ci_upper"]]
        np.testing.assert_allclose(fit.predict(new, interval), expected, atol=1e-8)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("names", [["firm"], ["firm", "year"], ["year", "region", "firm"]])
def test_robust_fit_is_a_fixed_point_with_its_covariances(names, weighted):
    data = panel(25, 7, seed=len(names), outliers=0.08)
    X, y, factors = data[["x", "z"]].to_numpy(), data.y.to_numpy(), data[names].to_numpy().T
    w = data.w.to_numpy() if weighted else None
    fit = nflp.fit(X, y, absorb=list(factors), weights=w)
    design, estimate = as_explicit(fit, X, factors)
    assert fit.omega < 0.97
    assert fit.df_resid == pytest.approx(fit.omega * len(y) - design.shape[1])
    assert (
        reference.distance(design, y, estimate, reference.em_step(design, y, estimate, w), w) < 1e-8
    )
    probs = reference.probabilities(design, y, estimate, w)
    np.testing.assert_allclose(fit.normal_prob, probs, atol=1e-9)

    precisions = w if weighted else np.ones(len(y))
    inverse = np.linalg.inv(design.T * (probs * precisions) @ design)
    np.testing.assert_allclose(fit.cov_params(), fit.sigma**2 * inverse[:2, :2], rtol=1e-7)
    leverages = precisions * np.einsum("ij,jk,ik->i", design, inverse, design)
    np.testing.assert_allclose(fit.leverage, leverages, rtol=1e-7)

    expected = slope_covariance(design, y, estimate, 2, np.arange(len(y)), w)
    np.testing.assert_allclose(fit.with_cov("HC0").cov_params(), expected, rtol=1e-6)
    counted = 2 + [1, 7, 7 + 3][len(names) - 1]  # without the firms, which are the clusters
    expected = slope_covariance(design, y, estimate, 2, data.firm.to_numpy(), w)
    expected *= 25 / 24 * (len(y) - 1) / (len(y) - counted)
    clustered = fit.with_cov("cluster", cluster=data.firm.to_numpy())
    np.testing.assert_allclose(clustered.cov_params(), expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_sparse_designs_solve_the_equations(seed):
    """Up to four factors with few rows a level: lone rows, pairs, parts and hidden dependences."""
    rng = np.random.default_rng(seed)
    count, n = 1 + seed % 4, int(rng.integers(60, 160))
    factors = [rng.integers(0, rng.integers(2, n // (3 + count)), n) for _ in range(count)]
    if seed % 5 == 0:
        factors = [keys + 1000 * (np.arange(n) % 2) for keys in factors]
    if seed % 3 == 0 and count > 2:
        factors[2] = factors[0] + factors[1]  # as age, period and cohort
    X, w = rng.normal(size=(n, seed % 3)), rng.uniform(0.2, 5, n) ** (seed % 2)
    errors = rng.normal(size=n) + (rng.random(n) < 0.08) * rng.choice([6, 12, 1000])
    levels = dummies(factors)
    y = X.sum(axis=1) + levels @ rng.normal(0, 3, levels.shape[1]) + errors / np.sqrt(w)
    fit = nflp.fit(X, y, absorb=factors, weights=w)
    assert fit.status == nflp.Status.OK
    core = ~lone_rows(factors)
    assert np.abs(fit.resid[~core]).max(initial=0) == 0
    design = explicit_design(X[core], [keys[core] for keys in factors])
    estimate = explicit_estimate(design, fit.fittedvalues[core], fit.sigma, fit.omega)
    assert fit.df_resid == pytest.approx(fit.omega * core.sum() - design.shape[1])
    root = np.sqrt(w[core])
    assert np.abs(scores(design * root[:, None], y[core] * root, estimate).sum(axis=0)).max() < 1e-6
    np.testing.assert_allclose(fit.predict(), fit.fittedvalues, atol=1e-7)

    mixed = [rng.permutation(keys) for keys in factors]
    new = np.column_stack(
        [np.equal.outer(a, np.unique(b)) for a, b in zip(mixed, factors, strict=True)]
    )
    is_identified = (
        np.abs(new - new @ np.linalg.pinv(levels, rcond=1e-10) @ levels).max(axis=1) < 1e-8
    )
    np.testing.assert_array_equal(np.isfinite(fit.predict(X, absorb=mixed)), is_identified)


def test_fit_is_equivariant_and_ignores_the_order_of_rows_and_factors():
    data = panel(60, 5, outliers=0.1)
    fit = nflp.lm("y ~ x + z | firm + year", data)
    moved = data.assign(x=1e6 + 1e-3 * data.x + data.firm, firm=[f"f{i}" for i in data.firm])
    moved["y"] = -50 * data.y + 700 * data.z + 1e7 * data.firm + 1e5 * (data.year % 3)
    other = nflp.lm("y ~ x + z | year + firm", moved.sample(frac=1, random_state=0), seed=3)
    np.testing.assert_allclose(other.params, [-5e4, -50] * fit.params + [0, 700], rtol=1e-5)
    np.testing.assert_allclose(other.normal_prob.sort_index(), fit.normal_prob, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    data = panel(outliers=0.1)
    fit = nflp.lm("y ~ x + z | firm + year", data, cov_type="cluster", cluster="firm")
    data[["x", "y"]] *= unit
    other = nflp.lm("y ~ x + z | firm + year", data, cov_type="cluster", cluster="firm")
    np.testing.assert_allclose(other.params / [1, unit], fit.params, rtol=1e-7)
    np.testing.assert_allclose(other.bse / [1, unit], fit.bse, rtol=1e-6)
    assert other.rsquared == pytest.approx(fit.rsquared)


def test_threads_do_not_change_the_result():
    data = panel(6000, 10, outliers=0.1)
    options = {"cov_type": "cluster", "cluster": "firm"}
    one, two = (nflp.lm("y ~ x + z | firm + year", data, n_threads=n, **options) for n in (1, 3))
    np.testing.assert_array_equal(one.resid, two.resid)
    np.testing.assert_array_equal(one.bse, two.bse)


def test_a_long_chain_of_levels_converges():
    """Each worker links two neighbouring firms, which is the hardest case for the projections."""
    rng = np.random.default_rng(0)
    worker = np.repeat(np.arange(600), 8)
    firm = worker // 2 + np.tile(np.arange(8) % 2, 600)
    x = rng.normal(size=len(firm)) + firm / 10
    y = x + firm / 3 + rng.normal(size=len(firm)) + 15 * (rng.random(len(firm)) < 0.03)
    fit = nflp.fit(np.column_stack([x, np.sqrt(firm)]), y, absorb=[worker, firm])
    assert fit.status == nflp.Status.RANK_DEFICIENT
    assert fit.aliased == ("x2",)
    assert fit.params[0] == pytest.approx(1, abs=0.05)
    sums = np.bincount(firm, fit.normal_prob * fit.std_resid)
    assert np.abs(sums).max() < 1e-6


@pytest.mark.parametrize("count", [2, 3])
def test_a_chain_of_pairs_equals_its_one_factor(count):
    """Staggered factors can fit each pair of rows apart, but only along the whole chain."""
    row = np.arange(20_000)
    x = np.sin(row * row)[:, None]
    y = x[:, 0] + np.sqrt(row // 2) + np.cos(row**3)
    chain = [(row + 2 * j) // (2 * count) for j in range(count)]
    fit, pairs = (nflp.fit(x, y, absorb=keys, min_omega=1) for keys in (chain, [row // 2]))
    assert (fit.status, fit.df_resid) == (nflp.Status.OK, pairs.df_resid)
    np.testing.assert_allclose(fit.resid, pairs.resid, atol=1e-8)
    np.testing.assert_allclose(fit.with_cov("HC3").bse, pairs.with_cov("HC3").bse, rtol=1e-6)


def test_outliers_in_a_long_chain_take_few_steps():
    rng, row = np.random.default_rng(0), np.arange(50_000)
    chain = [row // 4, (row + 2) // 4]
    X = rng.normal(size=(len(row), 2))
    y = X @ [1, 2] + rng.normal(size=len(row))
    y += sum(rng.normal(size=keys.max() + 1)[keys] for keys in chain)
    fit = nflp.fit(X, y + 8 * (rng.random(len(row)) < 0.02), absorb=chain, max_iter=150)
    assert fit.status == nflp.Status.OK
    np.testing.assert_allclose([*fit.params, fit.omega], [1, 2, 0.98], atol=0.015)
