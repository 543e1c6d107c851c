"""Suggestions, and predictions for every row on the original scale."""

import io

import numpy as np
import pandas as pd
import pytest
from cli_support import fitted, refused, run

import nflp


@pytest.fixture
def path(tmp_path):
    rng = np.random.default_rng(0)
    size, shop = np.exp(rng.normal(size=200)), rng.choice(list("abcde"), 200)
    price = size**1.5 * np.exp((shop < "c") + 0.1 * rng.normal(size=200))
    data = pd.DataFrame({"net price": price, "size (cm)": size, "shop": shop})
    data.to_csv(tmp_path / "offers.csv", index=False)
    return tmp_path / "offers.csv"


def test_a_suggestion_can_be_pasted(path):
    formula = "net price ~ size (cm) + shop"
    rows = fitted(path, formula, "--suggest")["suggestions"]
    assert "log(net price) ~ log(size (cm)) + shop" in [row["formula"] for row in rows[:2]]
    assert formula in [row["formula"] for row in rows]
    for row in rows[:2]:
        assert fitted(path, row["formula"])["nobs"] == 200
    text = run("regress", path, formula, "--suggest").out
    assert rows[0]["formula"] in text
    assert "optimistic" in text
    assert "--suggest cannot be combined with --by" in refused(
        path, formula, "--suggest", "--by=shop"
    )


@pytest.mark.parametrize(("right", "scale"), [("+ shop", "original"), ("| shop", "mean")])
def test_regress_predicts_for_every_row(path, right, scale):
    model, data = path.with_suffix(".json"), pd.read_csv(path)
    formula = f"log(`net price`) ~ log(`size (cm)`) {right}"
    assert run("regress", path, formula, "--save", model).status == 0
    rows = pd.read_csv(io.StringIO(run("predict", model, path, "--scale", scale).out))
    expected = nflp.regress(formula, data).predict(data, "empirical", scale=scale)
    np.testing.assert_allclose(rows[["prediction", "lower", "upper"]], expected, rtol=1e-4)
    np.testing.assert_allclose(rows.residual, data["net price"] - rows.prediction, atol=1e-9)


def test_what_cannot_be_undone_is_named(path):
    run("fit", path, "abs(net price) ~ shop", "--save", model := path.with_suffix(".json"))
    done = run("predict", model, path, "--scale", "original")
    assert (done.status, done.out) == (1, "")
    assert "cannot be undone, because of abs" in done.err
