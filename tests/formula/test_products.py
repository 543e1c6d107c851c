"""The columns of terms are those of formulaic's own model matrices, and follow the data."""

import formulaic
import numpy as np
import pandas as pd
import pytest

import nflp
from nflp._formula.building import build_design


def rows(n=60):
    rng = np.random.default_rng(3)
    columns = {name: rng.normal(size=n) for name in "xzy"}
    levels = {"g": list("abc"), "h": list("pq"), "k": [3, 10, 20, 40]}
    return pd.DataFrame(columns | {name: rng.choice(own, n) for name, own in levels.items()})


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
@pytest.mark.parametrize("start", ["", "0 + "])
@pytest.mark.parametrize(
    "terms",
    [
        "x + g + h",
        "x:z + g:h",
        "g*h*x",
        "g:h:C(k) + h",
        "x:g + z + g/h",
        "2:x + 3:g:h",
        "C(g, Sum)*C(k, Poly)",
        "C(g, Treatment('b')):x + C(k, Helmert) + C(h, Diff)",
        "C(g, [[1, 0], [2, 1], [0, 5]]) + C(h, spans_intercept=False)",
        "poly(x, 2)*g + cr(z, df=3)",
        "bs(x, df=4, include_intercept=True)*h",
        "bs(x, df=4, include_intercept=True) + bs(z, df=4):g",
    ],
)
def test_columns_are_formulaics(start, terms):
    data = rows()
    design = build_design(f"y ~ {start}{terms}", data)
    theirs = formulaic.model_matrix(start + terms, data).drop(columns="Intercept", errors="ignore")
    assert list(design.schema.columns) == list(theirs)
    np.testing.assert_allclose(design.X, theirs, rtol=1e-13, atol=1e-15)


def test_every_level_gets_its_column():
    data = rows()
    usual = nflp.lm("y ~ x + g", data).params.to_numpy()
    data["g"] = data["g"].map({"a": "A", "b": "__b", "c": "c{0}"})
    params = nflp.lm("y ~ x + g", data).params
    assert list(params.index) == ["Intercept", "x", "g[T.__b]", "g[T.c{0}]"]
    np.testing.assert_array_equal(params, usual)


def test_a_formula_follows_changes_to_its_columns():
    data = rows()
    assert build_design("y ~ g:x", data).X.shape[1] == 3
    data.loc[:9, "g"] = "d"
    assert build_design("y ~ g:x", data).schema.columns[-1] == "g[d]:x"
    data["g"] = data["z"]
    np.testing.assert_array_equal(build_design("y ~ g:x", data).X[:, 0], data["z"] * data["x"])
