"""A saved model keeps what the cells of its file meant, and knows its own keys again."""

import datetime
import decimal
import io
import json

import numpy as np
import pandas as pd
import pytest
from cli_support import as_csv, fitted, run, saved

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")
ROW = np.arange(30)
Y = ROW % 3 + np.sin(ROW**2)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit_to(folder, cells, *flags, delimiter=",", name="x", encoding="utf-8"):
    """Fit y to the cells, and return the fitted values."""
    rows = [["y", name], *([round(9 * y), cells[i % 3]] for i, y in enumerate(Y))]
    path = saved(folder, as_csv(rows, delimiter).encode(encoding))
    fitted(path, "y ~ x", "--save", "model.json", "--output", "fit.parquet", *flags)
    return pd.read_parquet("fit.parquet").fitted.to_numpy()


def predicted(path, *flags):
    done = run("predict", "model.json", path, "--output", "new.parquet", *flags)
    assert done.status == 0, done.err
    return pd.read_parquet("new.parquet").prediction.to_numpy()


def one_row(folder, cell, delimiter=","):
    return saved(folder, as_csv([["id", "x"], ["a", cell]], delimiter), "new.csv")


@pytest.mark.parametrize(
    ("cells", "flags", "layout"),
    [
        (["1", "2", "-999"], ["--na=-999"], {}),
        (["1.000", "2.000", "3.500"], ["--decimal=comma"], {}),
        (["1,000", "2,000", "3,500"], ["--decimal=point"], {"delimiter": "\t"}),
        (["01/02/2024", "02/02/2024", "03/02/2024"], ["--date-order=dmy"], {}),
        (["20240101", "20240201", "20240301"], ["--date-order=ymd"], {}),
        (["1.5 p", "2.5", ":"], ["--strip-flags"], {}),
        (["NA", "DE", "FR"], ["--no-default-na"], {}),
        (["1", "2", "3"], ["--rename=2=x", "--delimiter=:"], {"name": "z", "delimiter": ":"}),
        (["東", "西", "南"], ["--encoding=shift-jis"], {"encoding": "shift-jis"}),
    ],
)
def test_the_flags_of_the_fit_hold(tmp_path, cells, flags, layout):
    expected = fit_to(tmp_path, cells, *flags, **layout)
    nflp.load("model.json").save("model.json")
    np.testing.assert_allclose(predicted("data.csv"), expected)


@pytest.mark.parametrize(
    ("cells", "cell"),
    [
        (["1.000", "2,5", "3"], "1.000"),
        (["01/02/2024", "13/02/2024", "14/02/2024"], "01/02/2024"),
        (["11.2023", "01.2024", "02.2024"], "11.2023"),
        (["2024-01-01 08:00+05:30", *["2024-01-02 08:00+05:30"] * 2], "2024-01-01 08:00"),
        (["2024-01-01 08:00+05:30", *["2024-01-02 08:00+05:30"] * 2], "2024-01-01 02:30Z"),
    ],
)
def test_the_guesses_of_the_fit_settle_a_single_row(tmp_path, cells, cell):
    expected = fit_to(tmp_path, cells, delimiter="\t")[0]
    assert predicted(one_row(tmp_path, cell, "\t")) == pytest.approx([expected])


def test_the_zone_of_a_typed_column_holds(tmp_path):
    times = pd.date_range("2024-03-20", periods=30, tz="Europe/Berlin")
    pd.DataFrame({"y": Y + ROW, "x": times}).to_parquet("data.parquet")
    fitted("data.parquet", "y ~ x", "--save", "model.json")
    pd.DataFrame({"x": times.tz_localize(None)}).to_csv("new.csv")
    np.testing.assert_allclose(predicted("new.csv"), predicted("data.parquet"), 1e-12)


def test_a_flag_or_the_new_file_overrides_the_fit(tmp_path):
    fit_to(tmp_path, ["1,5", "2,5", "-999"], "--na=-999", "--decimal=comma", delimiter=";")
    intercept, slope = nflp.load("model.json").params
    for cell, delimiter, flags, x in [
        ("-999", ";", ["--na="], -999),
        ("1.234", ";", [], 1234),
        ("1.234", ";", ["--decimal=point"], 1.234),
        ("1.25", ";", [], 1.25),
        ("1.234", ",", [], 1.234),
    ]:
        found = predicted(one_row(tmp_path, cell, delimiter), *flags)
        assert found == pytest.approx([intercept + slope * x])
    expected = fit_to(tmp_path, ["01/02/2024", "13/02/2024", "14/02/2024"])
    assert predicted(one_row(tmp_path, "02/13/2024")) == pytest.approx(expected[1])
    assert predicted(one_row(tmp_path, "02/01/2024"), "--date-order=mdy") == pytest.approx(
        expected[0]
    )


def test_a_switch_of_the_fit_can_be_turned_back(tmp_path):
    fit_to(tmp_path, ["NA", "DE", "FR"], "--no-default-na")
    assert np.isnan(predicted(one_row(tmp_path, "NA"), "--default-na")).all()
    fit_to(tmp_path, ["1.5 p", "2.5", "3"], "--strip-flags")
    assert "'1.5 p' is not" in run("predict", "model.json", "data.csv", "--no-strip-flags").err


def test_a_plain_file_and_its_layout_leave_no_record(tmp_path):
    fit_to(tmp_path, ["1.5", "2", "3"], "--skip-lines=2")
    assert "reading" not in json.loads((tmp_path / "model.json").read_text())


@pytest.mark.parametrize(
    "keys",
    [
        ["a ", "a", "NA"],
        [datetime.date(2024, 1, day) for day in (1, 2, 3)],
        [datetime.time(hour) for hour in (1, 2, 3)],
        [decimal.Decimal(text) for text in ("0.1", "0.20", "3")],
        pd.period_range("2021", periods=3, freq="Y"),
        np.float32([0.1, 0.2, 0.3]),
        [True, False, True],
    ],
    ids=lambda keys: type(keys[0]).__name__,
)
@pytest.mark.parametrize("formula", ["y ~ x + C(k)", "y ~ x | k"])
def test_a_fit_from_python_knows_its_own_keys(keys, formula):
    rows = pd.DataFrame({"y": Y, "x": ROW, "k": [keys[i % 3] for i in ROW]})
    fit = nflp.lm(formula, rows)
    fit.save("model.json")
    rows.to_csv("new.csv")
    rows.to_parquet("new.parquet")
    for name in ("new.csv", "new.parquet"):
        done = run("predict", "model.json", name)
        assert done.status == 0, done.err
        np.testing.assert_allclose(pd.read_csv(io.StringIO(done.out)).prediction, fit.fittedvalues)
