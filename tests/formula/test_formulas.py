"""nflp.lm: tables of every kind, factors, dates, missing values and new rows."""

import datetime
import pickle

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from frames import frame_b
from numpy.testing import assert_allclose
from scipy.stats import zscore  # noqa: F401 (a formula calls it)
from support import B_FIT, allow_doubts

import nflp

PER_ROW = ["fittedvalues", "resid", "std_resid", "normal_prob", "outlier_prob", "leverage"]
TABLES = {
    "pandas": lambda d: d,
    "objects": lambda d: d.astype(object),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow-backed": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda d: d.astype({"g": "category"}),
    "polars": pl.from_pandas,
    "polars with NaN": lambda d: pl.from_pandas(d).with_columns(pl.col("x").fill_null(np.nan)),
    "polars enum": lambda d: pl.from_pandas(d).cast({"g": pl.Enum(list("abcd"))}),
    "polars categorical": lambda d: pl.from_pandas(d).cast({"g": pl.Categorical}),
    "arrow": pa.Table.from_pandas,
    "dict of lists": lambda d: d.to_dict("list"),
    "dict of arrays": lambda d: {name: d[name].to_numpy() for name in d},
    "dict of dicts": lambda d: d.to_dict(),
    "big-endian": lambda d: d.astype({"x": ">f8", "y": ">f8"}),
    "list of dicts": lambda d: d.to_dict("records"),
    "record array": lambda d: d.to_records(index=False),
}


@pytest.fixture
def data():
    return frame_b()


@pytest.mark.parametrize("table", TABLES)
def test_every_table_gives_the_fit_of_the_design_matrix(data, table):
    data.loc[5, "x"], data.loc[8, "g"], data.loc[9, "z"] = np.nan, None, np.nan
    dummies = np.c_[data.g == "b", data.g == "c"] * np.where(data.g.isna(), np.nan, 1)[:, None]
    X = np.column_stack([data.x, dummies, dummies * data[["x"]].to_numpy()])
    expected = nflp.fit(X, data.y.to_numpy(), missing="drop")
    fit = nflp.lm("y ~ x * g", TABLES[table](data))
    assert list(fit.params.index) == ["Intercept", "x", "g[T.b]", "g[T.c]", "x:g[T.b]", "x:g[T.c]"]
    assert (fit.nobs, fit.n_dropped) == (28, 2)
    assert_allclose(fit.params, expected.params)
    assert_allclose(fit.predict(TABLES[table](data)), expected.fittedvalues)


def test_index(data):
    data.index = pd.Index(np.random.default_rng(0).permutation(30) + 100, name="id")
    data.iloc[5, 0] = np.nan
    fit = nflp.lm("y ~ x", data)
    for values in [*(getattr(fit, name) for name in PER_ROW), fit.predict(), fit.predict(data)]:
        pd.testing.assert_index_equal(values.index, data.index)
        assert list(np.flatnonzero(values.isna())) == [5]
    assert list(data[fit.outliers].index) == list(data.index[[3, 17]])


def test_repeated_labels(data):
    data.index = ["same"] * 30
    assert list(nflp.lm("y ~ np.sqrt(x) + x + g", data).outlier_table().index) == ["same"] * 2


def test_a_named_index_serves_as_a_column(data):
    assert_allclose(nflp.lm("y ~ x", data.set_index(["g", "x"])).params, B_FIT.params, rtol=1e-6)


@pytest.mark.parametrize("formula", ["y ~ x + g", "y ~ x * C(g)"])
@pytest.mark.parametrize("level", ["a", "c"])
@pytest.mark.parametrize("how", ["filter", "x", "y", "weight"])
def test_unused_level(data, how, level, formula):
    gone = data.g == level
    expected = nflp.lm(formula, data[~gone])
    data = data.astype({"g": "category"})
    if how in ("x", "y"):
        data.loc[gone, how] = np.nan
    weights = 1.0 - gone if how == "weight" else None
    fit = nflp.lm(formula, data[~gone] if how == "filter" else data, weights=weights)
    pd.testing.assert_series_equal(fit.params, expected.params)
    with pytest.raises(ValueError, match=f"never saw: '{level}'"):
        fit.predict({"x": [1], "g": [level]})


@pytest.mark.parametrize("table", TABLES)
def test_unseen_level(data, table):
    fit = nflp.lm("y ~ x + g", data)
    with pytest.raises(ValueError, match="'g' has levels that the fit never saw: 'd'"):
        fit.predict(TABLES[table](data[:2].assign(g=["a", "d"])))


def test_levels_follow_the_fit_not_the_new_rows(data):
    data["g"] = pd.Categorical(data.g, ["c", "a", "b"])
    data["k"] = np.arange(30) // 10
    fit = nflp.lm("y ~ x + g + C(k)", data)
    assert fit.names[2:] == ("g[T.a]", "g[T.b]", "C(k)[T.1]", "C(k)[T.2]")
    new = {"x": [29], "g": pd.Categorical(["b"], ["b", "z"]), "k": [2.0]}
    assert_allclose(fit.predict(new), fit.fittedvalues[28])


DAYS = pd.Series(pd.date_range("2021-03-01", periods=30))
DATES = {
    **{unit: DAYS.dt.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "days": DAYS.to_numpy().astype("datetime64[D]"),
    "date objects": list(DAYS.dt.date),
    "zoned": DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
    "polars": pl.Series(DAYS).cast(pl.Date),
}


@pytest.mark.parametrize("kind", DATES)
@pytest.mark.filterwarnings("ignore:.*taken as UTC")
def test_dates(data, kind):
    fit = nflp.lm("y ~ t", {"y": data.y, "t": DATES[kind]})
    assert fit.units == {"t": "days since 1970-01-01"}
    assert "days since 1970-01-01" in fit.summary()
    assert_allclose(fit.params["t"], B_FIT.params[1], rtol=1e-7)
    for other in DATES.values():
        assert_allclose(fit.predict({"t": other}), fit.fittedvalues, rtol=1e-9)
    noon = fit.predict({"t": [datetime.datetime(2021, 3, 1, 12), None]})
    assert_allclose(noon, [fit.fittedvalues[:2].mean(), np.nan], rtol=1e-9)
    with pytest.raises(ValueError, match="'t' held times"):
        fit.predict({"t": [18687]})


@pytest.mark.parametrize(
    "terms",
    [
        *[
            "center(x)",
            "scale(x)",
            "poly(x, 2)",
            "bs(x, df=4)",
            "x + log(x)",
            "x + I(z > 0)",
            "x:g",
        ],
        *["I((x - x.mean()) / np.nanstd(x))", "I(x - x.iloc[-1])", "x + I(z > z.median())"],
        "I(x - np.average(x.dropna()))",
        *["center(x / x.max())", "I([max(v, 3) for v in x])", "I(np.max([x, z], axis=0))"],
    ],
)
@allow_doubts
def test_transforms_treat_new_rows_as_they_did_the_first(data, terms):
    data.loc[0, ["x", "z"]] = np.nan
    fit = pickle.loads(pickle.dumps(nflp.lm(f"y ~ {terms}", data)))
    assert fit.nobs == 29
    assert_allclose(fit.predict(data[:4]), fit.fittedvalues[:4])


def test_a_formula_sees_the_callers_names_as_they_were(data):
    shift, double = [3.0], lambda v: 2 * v  # noqa: F841
    fit = nflp.lm("y ~ double(x - shift[0])", data)
    shift[0] = 100.0
    assert_allclose(fit.params.iloc[1], B_FIT.params[1] / 2, rtol=1e-7)
    assert_allclose(fit.predict(data), fit.fittedvalues)


def test_days_since_the_first_date(data):
    fit = nflp.lm("y ~ I(t - t.min())", data.assign(t=DAYS))
    assert_allclose(fit.predict({"t": DAYS[7:9]}), fit.fittedvalues[7:9])


def test_booleans_with_gaps(data):
    data["b"] = [None, *(data.z[1:] > 0)]
    assert nflp.lm("y ~ x + C(b)", data).names[-1] == "C(b)[T.True]"
    assert nflp.lm("y ~ x + b", data).nobs == 29


def test_integers_do_not_wrap_round(data):
    fit = nflp.lm("y ~ x + I(x**3)", data.astype({"x": "int8"}))
    assert_allclose(fit.params, nflp.lm("y ~ x + I(x**3)", data).params)


@pytest.mark.parametrize("formula", ["y ~ .", "y ~ . + 1", "I(y) ~ ."])
@pytest.mark.parametrize("name", ["a b", "0", "1", "exit()", "a`b", "a:b", "C", "λ"])
def test_the_dot_takes_any_name_as_a_name(data, formula, name):
    table = data[["x", "y", "w", "z"]].rename(columns={"x": name})
    fit = nflp.lm(formula, table, weights="w")
    assert fit.names == ("Intercept", name, "z")
    assert_allclose(fit.params, nflp.fit(data[["x", "z"]], data.y, weights=data.w).params)


@pytest.mark.parametrize("terms", [".", "`0` + `1` + g", "I(`0`) + `1` + g"])
def test_columns_named_by_numbers_beside_a_factor(data, terms):
    fit = nflp.lm(f"y ~ {terms}", data[["x", "z", "g", "y"]].rename(columns={"x": 0, "z": 1}))
    assert fit.names[2:] == ("1", "g[T.b]", "g[T.c]")
    assert_allclose(fit.params, nflp.lm("y ~ x + z + g", data).params)


def test_a_column_named_intercept(data):
    fit = nflp.lm("y ~ Intercept", data.rename(columns={"x": "Intercept"}))
    assert fit.names == ("Intercept", "Intercept.1")


def test_new_rows_in_short_forms(data):
    two, one = nflp.lm("y ~ x + g", data), nflp.lm("y ~ x + log(x)", data)
    for row in (data.loc[4], {"x": 5, "g": "b"}, [{"x": 5, "g": "b"}]):
        assert_allclose(two.predict(row), [two.fittedvalues[4]])
    for values in (5, [5], np.array([5]), data.x[4:5], data.loc[4]):
        assert_allclose(one.predict(values), [one.fittedvalues[4]])
    assert two.predict(data[:0], "prediction").shape == (0, 3)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ hieght", "no column 'hieght': did you mean 'height'"),
        ("y ~ np.log(Height)", "no column 'Height': did you mean 'height'"),
        ("yy ~ x", "no column 'yy': did you mean 'y'"),
        ("y ~ qqq", "the names are 'x', 'y'"),
        ("y ~ . - hieght", "no column 'hieght': did you mean 'height'"),
        ("y ~ log(a.b)", "write the column 'a.b' as `a.b`"),
        ("y ~ as.factor(g)", r"write C\("),
        ("y ~ poly(x, 2, raw=TRUE)", "write True"),
        ("y ~ x + (1 | g)", "no random effects"),
        ("y ~ x / 2", "arithmetic goes inside I"),
        ("y ~ I(t**2)", r"poly\(t, 2\)"),
        ("y ~ poly(log(x - 1), 2)", "is inf, first in row 0"),
        ("y ~ I(x.groupby(g).rolling(2, min_periods=1).mean())", "different indexes"),
        ("y ~ C(g.sort_values())", "different indexes"),
        ("y ~ x +", "cannot read the formula"),
        ("x", "response ~ terms"),
        ("y + x ~ z", "one response"),
        ("y - x ~ z", "one response"),
        ("y ~ y + x", "both sides"),
        ("g ~ x", "must be numbers"),
        ("y ~ I(x^2)", r"written \*\*"),
        ("y ~ x**0.5", "arithmetic goes inside I"),
        ("y ~ factor(g)", r"write C\("),
        ("y ~ log(x - 1)", r"'log\(x - 1\)' is -inf, first in row 0"),
        ("y ~ day", "'day' is taken as a factor with 30 levels, such as '2021-03-01'"),
    ],
)
def test_errors_name_the_cause(data, formula, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nflp.lm(formula, data.assign(height=data.x, t=DAYS, day=DAYS.astype(str), **{"a.b": 1}))


def test_missing_raise_names_the_column_and_the_label(data):
    data.loc[2, "g"] = None
    with pytest.raises(ValueError, match=r"'g' is missing.*row 2.*label 102"):
        nflp.lm("y ~ x + g", data.set_axis(data.index + 100), missing="raise")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x + x^2", r"write I\(x\*\*2\)"),
        ("y ~ x + x ** 2", r"write I\(x\*\*2\)"),
        ("y ~ x + sqrt(x - 3)", "undefined in 2 rows"),
        ("y ~ x - z", "z has no effect"),
        ("y ~ x + one", "'one' has one level only"),
    ],
)
@allow_doubts
def test_traps_get_a_warning(data, formula, message):
    with pytest.warns(nflp.FitWarning, match=message):
        nflp.lm(formula, data.assign(one="a"))


@pytest.mark.parametrize("terms", [". - g - z - w - id", "x + z - z", "x * z - z - x:z"])
def test_removing_a_term_is_no_trap(data, terms):
    assert nflp.lm(f"y ~ {terms}", data.rename_axis("id"), weights="w").names == ("Intercept", "x")


@pytest.mark.parametrize("name", ["landfill", "null_rate", "isna", "z"])
def test_a_gap_is_a_gap_whatever_the_columns_name(data, name):
    data[name] = data.z.where(data.x > 2)
    assert nflp.lm(f"y ~ x + I({name} > 0)", data).nobs == 28
    assert nflp.lm(f"y ~ x + I({name}.fillna(0) > 0)", data).nobs == 30


def test_columns_given_as_dicts_must_agree_on_their_rows(data):
    with pytest.raises(ValueError, match="different indexes"):
        nflp.lm("y ~ x", {"x": dict(data.x), "y": dict(data.y[::-1])})


@pytest.mark.parametrize(
    "term", ["zscore(z)", "I(z / len(z))", "z.rank()", "pd.cut(x, 2, labels=['low', 'high'])"]
)
def test_a_term_that_new_rows_would_change_gets_a_warning(data, term):
    fit = nflp.lm(f"y ~ x + {term}", data)
    with pytest.warns(nflp.FitWarning, match="depends on other rows"):
        fit.predict(data[:5])


@pytest.mark.parametrize(
    "term", ["np.where(z > 0, 'p', 'n')", "pd.cut(z, [-1, 0, 1])", "g.str.len()"]
)
def test_a_term_of_a_rows_own_values_gets_none(data, term):
    data["g"] = data.g.replace("a", "aa")
    fit = nflp.lm(f"y ~ x + {term}", data.set_axis(data.index[::-1]))
    assert_allclose(fit.predict(data[:5]), fit.fittedvalues.iloc[:5])


def test_crossing_is_no_trap(data):
    assert nflp.lm("y ~ (x + z)**2", data).names == ("Intercept", "x", "z", "x:z")


@pytest.mark.parametrize(
    "terms", ["*".join(f"v{i}" for i in range(30)), ".^6", "poly(v0, 100000)", "bs(v0, df=100000)"]
)
def test_a_formula_with_too_many_columns_is_refused(data, terms):
    with pytest.raises(ValueError, match="the limit is 2,000"):
        nflp.lm(f"y ~ {terms}", {"y": data.y, **{f"v{i}": data.x + i for i in range(30)}})


@pytest.mark.parametrize(
    "terms", ["a*b*c", "(a+b+c+d)**3", "(a+b)*(c+d) - a:c", "(a+b:c)^2", "(a+b):(b+c)", "a/b*c"]
)
def test_terms_expand_as_in_formulaic(terms):
    table = pd.DataFrame(np.random.default_rng(0).uniform(size=(99, 5)), columns=list("abcdy"))
    expected = formulaic.model_matrix(f"y ~ {terms}", table).rhs.columns
    assert nflp.lm(f"y ~ {terms}", table).names == tuple(expected)


def test_a_factor_with_too_many_levels_is_refused():
    with pytest.raises(ValueError, match="5,000 levels, and the limit is 1,000"):
        nflp.lm("y ~ id", {"y": np.arange(5000), "id": np.arange(5000).astype(str)})
    with pytest.raises(ValueError, match=r"values \(0, 1, 2, "):
        nflp.lm("y ~ C(id)", {"y": np.arange(5000), "id": pd.array(range(5000), dtype="Int64")})
