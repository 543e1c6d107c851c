"""The forms of a model that `suggest` offers."""

import pickle

import numpy as np
import pandas as pd
import pytest

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")


def power_law(n=150):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": np.exp(rng.normal(size=n)), "z": rng.uniform(-2, 2, n)})
    data["g"], data["w"] = rng.choice(list("abcdefghijkl"), n), rng.uniform(1, 2, n)
    data["h"] = rng.choice(["u", "v"], n)
    data["t"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(100 * data.z, "D").dt.round("s")
    data["y"] = data.x**1.5 * np.exp(data.z**2 / 2 + (data.g < "f") + 0.1 * rng.normal(size=n))
    data.loc[3, "y"], data.loc[4, "x"] = np.nan, np.nan
    return data.assign(**{"net price": data.y, "size.cm": data.x, "log": data.z})


def spline(name):
    return f"cr({name}, df=3, constraints='center')"


@pytest.mark.parametrize(
    ("formula", "options", "best"),
    [
        ("y ~ x + z + g", {"weights": "w"}, f"log(y) ~ log(x) + {spline('z')} + g"),
        ("y ~ x + z | g", {"cluster": "g"}, f"log(y) ~ log(x) + {spline('z')} | g"),
        ("y ~ x * h + t + g", {}, f"log(y) ~ log(x) + h + {spline('t')} + g + log(x):h"),
        ("sqrt(y) ~ np.log(x) + poly(z, 2) + g", {}, "log(y) ~ np.log(x) + poly(z, 2) + g"),
        ("y ~ center(x) + z + I(z**2)", {"spread": "~ w"}, "log(y) ~ log(x) + z + I(z ** 2)"),
        (
            "`net price` ~ size.cm + log + g",
            {},
            f"log(`net price`) ~ log(`size.cm`) + {spline('log')} + g",
        ),
    ],
)
def test_each_formula_can_be_pasted_and_gives_its_fit(formula, options, best, tmp_path):
    data = power_law()
    fit = nflp.lm(formula, data, search="careful", **options)
    table = fit.suggest()
    assert list(table.columns) == ["formula", "error", "fit"]
    assert table.formula[0] == best
    assert table.error.is_monotonic_increasing
    assert [row.formula for row in table.itertuples() if row.fit is fit] == [formula]
    for row in table.itertuples():
        pasted = nflp.lm(row.formula, data, search="careful", **options)
        pd.testing.assert_series_equal(row.fit.params, pasted.params, rtol=1e-5)
        pd.testing.assert_series_equal(row.fit.bse, pasted.bse, rtol=1e-5)
    table.fit[0].save(tmp_path / "fit.json")
    expected = nflp.lm(best, data, search="careful", **options).predict(
        data[5:20], scale="original"
    )
    for own in (
        table.fit[0],
        nflp.load(tmp_path / "fit.json"),
        pickle.loads(pickle.dumps(table.fit[0])),
    ):
        np.testing.assert_allclose(own.predict(data[5:20], scale="original"), expected, rtol=1e-5)


@pytest.mark.parametrize("option", ["plain", "spread", "absorb"])
def test_the_forms_of_a_fit_on_arrays_take_arrays(option):
    data = power_law().dropna()
    X, y, keys = data[["x", "z"]].to_numpy(), data.y.to_numpy(), data.g.to_numpy()
    given = {"absorb": keys} if option == "absorb" else {}
    fit = nflp.fit(X, y, **given, spread="~ x2" if option == "spread" else None)
    best = fit.suggest().iloc[0]
    assert best.formula.startswith(f"log(y) ~ log(x1) + {spline('x2')}")
    limits = best.fit.predict(X, "empirical", scale="original", **given)
    assert isinstance(limits, np.ndarray)
    assert np.abs(limits[:, 0] - y).mean() < 0.7 * np.abs(fit.resid).mean()


def test_a_centred_spline_leaves_out_the_rows_with_gaps():
    data, formula = power_law(), f"y ~ {spline('x')}"
    fit, complete = nflp.lm(formula, data), nflp.lm(formula, data.dropna(subset="x"))
    pd.testing.assert_series_equal(fit.params, complete.params)


def test_a_sound_model_stays_first():
    rng, firsts = np.random.default_rng(1), []
    for _ in range(10):
        X = rng.uniform(1, 5, (100, 2))
        y = 10 + X @ [1, 2] + rng.normal(size=100) + 30 * (rng.random(100) < 0.05)
        firsts.append(nflp.fit(X, y).suggest().formula[0])
    assert firsts.count("y ~ x1 + x2") >= 9


def test_gross_outliers_do_not_hide_a_better_form():
    data = power_law()
    data.loc[:2, "y"] = 1e9
    assert nflp.lm("y ~ x + z + g", data).suggest().formula[0].startswith("log(y) ~ log(x)")


def test_it_says_how_to_read_the_table_and_keeps_text_as_text():
    table = nflp.lm("y ~ `<b>`", power_law().rename(columns={"x": "<b>"})).suggest()
    assert all(formula in repr(table) for formula in table.formula)
    assert "optimistic" in repr(table)
    assert "optimistic" in table.fit[0].summary()
    assert "<b>" not in table._repr_html_()


@pytest.mark.parametrize(
    "formula", ["y ~ 1", "y ~ g", "abs(y) ~ x", "y ~ 0 + x", "z ~ 1", "y ~ 1 | g"]
)
def test_models_with_little_to_change(formula):
    assert formula in nflp.lm(formula, power_law()).suggest().formula.tolist()


def test_it_needs_rows(tmp_path):
    nflp.lm("y ~ x", power_law()).save(tmp_path / "fit.json")
    with pytest.raises(ValueError, match=r"suggest\(\) needs the rows"):
        nflp.load(tmp_path / "fit.json").suggest()
    with pytest.raises(ValueError, match="too few rows: suggest"):
        nflp.fit([1, 2, 3], [1, 2, 4]).suggest()
