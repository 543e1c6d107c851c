"""The flags for a spread model and a sandwich give what the library gives."""

import numpy as np
import pandas as pd
import pytest
from cli_support import fitted, refused, run

import nflp


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    x, e = rng.normal(size=(2, 600))
    keys = {"the firm": np.arange(600) % 25, "year": np.arange(600) // 25, "k": ["a", "b"] * 300}
    frame = pd.DataFrame({"x": x, "y": 10 + x + e * np.exp(x / 12), "my z": np.exp(x), **keys})
    frame.loc[7, "y"] += 40
    return frame


@pytest.fixture
def path(rows, tmp_path):
    rows.to_csv(tmp_path / "rows.csv", index=False)
    return tmp_path / "rows.csv"


CASES = {
    "--cov|hc3": {"cov_type": "HC3"},
    "--maxlags|3": {"cov_type": "HAC", "maxlags": 3},
    "--cluster|the firm": {"cov_type": "cluster", "cluster": "the firm"},
    "--cluster|the firm|--cluster|year": {"cov_type": "cluster", "cluster": ["the firm", "year"]},
    "--spread|log(my z)": {"spread": "~ log(`my z`)"},
    "--spread|~ x + k|--cov|HAC": {"spread": "~ x + k", "cov_type": "HAC"},
    "--spread|fitted|--search|careful": {"spread": "fitted", "search": "careful"},
}


@pytest.mark.filterwarnings("ignore::nflp.FitWarning")
@pytest.mark.parametrize("flags", CASES)
def test_flags_equal_options(rows, path, flags):
    found, fit = fitted(path, "y ~ x", *flags.split("|")), nflp.lm("y ~ x", rows, **CASES[flags])
    assert found["bse"] == pytest.approx(fit.bse.to_dict())
    assert (found["cov_type"], found.get("maxlags")) == (fit.cov_type, fit.maxlags)
    assert found["df_inference"] == pytest.approx(fit.df_inference)
    if fit.spread_params is not None:
        assert found["spread_params"] == pytest.approx(fit.spread_params.to_dict())

    groups = fitted(path, "y ~ x", "--by", "year", "--cov", "HC1")["groups"]
    alone = nflp.lm("y ~ x", rows[rows.year == 0], cov_type="HC1")
    assert groups[0]["bse"] == pytest.approx(alone.bse.to_dict())


def test_groups_name_their_clusters_and_spread(path):
    flags = "--by", "k", "--cluster", "the firm", "--spread", "x"
    first = fitted(path, "y ~ x", *flags)["groups"][0]
    assert (first["n_clusters"], list(first["spread_params"])) == ({"the firm": 25}, ["x"])
    assert "25 clusters of the firm" in " ".join(run("fit", path, "y ~ x", *flags).out.split())


def test_rows_get_their_own_sigma(rows, path, tmp_path):
    done = run("fit", path, "y ~ x", "--spread", "x", "--output", tmp_path / "out.csv")
    assert "fitted sigma std residual" in " ".join(done.out.split())
    expected = nflp.lm("y ~ x", rows, spread="~ x").row_sigma
    assert pd.read_csv(tmp_path / "out.csv").row_sigma.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--cov|cluster", "--cov cluster needs --cluster"),
        ("--cov|HC3|--maxlags|2", "--maxlags has a meaning only with --cov HAC"),
        ("--cov|HC9", "HC0 to HC3"),
        ("--cluster|plant", "no column 'plant'"),
        ("--spread|y ~ x", "terms such as"),
        ("--spread|w", "no column 'w'"),
        ("--cov|HC3|--calibrate", "--calibrate"),
    ],
)
def test_refusals_name_flags(path, flags, words):
    assert words in refused(path, "y ~ x", *flags.split("|"))
