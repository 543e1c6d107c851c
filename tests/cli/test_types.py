"""A typed column keeps its type, and the same rows give one model on every path."""

import datetime
import decimal
import io
import re

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from cli_support import assert_is_b, fitted, read, refused, rows_b, run, saved

import nflp

pytestmark = pytest.mark.filterwarnings("ignore::nflp.FitWarning")
ROW = np.arange(60)
STEP = ROW // 20  # constant in each of three files
Y = 1 + 2 * STEP + np.sin(ROW**2)
DAYS = pd.Timestamp(2024, 1, 30) + pd.to_timedelta(STEP, "D")
SLOPE = nflp.fit(STEP, Y).params[1]


def of_steps(*values):
    return [values[k] for k in STEP]


def predictions(model, path, *flags):
    done = run("predict", model, path, "--output", out := model.with_name("out.parquet"), *flags)
    assert done.status == 0, done.err
    return pd.read_parquet(out).prediction.to_numpy()


@pytest.mark.parametrize(
    ("values", "term", "expected"),
    [
        (of_steps("48", "06", "01"), "v", ["v[T.06]", "v[T.48]"]),
        (of_steps("10", "9", "200"), "v", ["v[T.10]", "v[T.200]"]),
        (of_steps("1.1", "1.10", "3+"), "v", ["v[T.1.10]", "v[T.3+]"]),
        (of_steps(None, "b", "a"), "v", ["v[T.b]"]),
        (pd.Categorical(of_steps("a", "b", "c"), ["c", "a", "b"]), "v", ["v[T.a]", "v[T.b]"]),
        (of_steps(True, True, False), "v", ["v[T.TRUE]"]),
        (of_steps(True, True, False), "I(2 * v)", ["I(2 * v)"]),
        (pd.array(of_steps(None, 30, 4), "Int64"), "C(v)", ["C(v)[T.30]"]),
        ([f"{k + 1e-9 * i:.9f}" for i, k in enumerate(STEP)], "v", SLOPE),
        ([decimal.Decimal(int(k)) for k in STEP], "v", SLOPE),
        (pd.to_timedelta(STEP, "min"), "v", SLOPE / 60),
        ([datetime.time(k) for k in STEP], "v", SLOPE / 3600),
        (DAYS.strftime("%d/%m/%Y"), "v", SLOPE),
        (DAYS.to_period("D"), "v", SLOPE),
        (pd.period_range("2024-01-01", periods=3, freq="W")[STEP], "v", SLOPE / 7),
        (DAYS.tz_localize("Asia/Tokyo"), "C(v.dt.day)", ["C(v.dt.day)[T.30]", "C(v.dt.day)[T.31]"]),
    ],
)
def test_a_file_a_folder_and_new_rows(tmp_path, monkeypatch, values, term, expected):
    monkeypatch.setattr("nflp._cli.read.folders.SAMPLE_ROWS", 20)
    rows, model = pd.DataFrame({"y": Y, "v": values}), tmp_path / "model.json"
    rows.to_parquet(one := tmp_path / "one.parquet")
    (folder := tmp_path / "parts").mkdir()
    for k in range(3):
        rows[k == STEP].to_parquet(folder / f"{k}.parquet")
    params = fitted(one, f"y ~ {term}")["params"]
    if isinstance(expected, list):
        assert list(params) == ["Intercept", *expected]
    else:
        assert params["v"] == pytest.approx(expected, rel=1e-6)
    found = fitted(folder, f"y ~ {term}", "--save", model, "--output", tmp_path / "fit.parquet")
    assert list(found["params"]) == list(params)
    assert found["params"] == pytest.approx(params)
    own = pd.read_parquet(tmp_path / "fit.parquet").fitted
    np.testing.assert_allclose(predictions(model, folder), own, atol=1e-8)
    np.testing.assert_allclose(predictions(model, folder / "2.parquet"), own[40:], atol=1e-8)


@pytest.mark.parametrize(
    "keys",
    [(0.5, 1.0, 1.5), ("01", "06", "48"), ("1", "2", "3"), (False, True, True), DAYS.date[::20]],
)
def test_keys_in_the_names_of_folders(tmp_path, keys):
    rows = pd.DataFrame({"y": Y, "v": of_steps(*keys)})
    rows.to_parquet(tmp_path / "one.parquet")
    rows.to_parquet(tmp_path / "parts", partition_cols=["v"])
    found, expected = (fitted(tmp_path / name, "y ~ v") for name in ("parts", "one.parquet"))
    assert found["params"] == pytest.approx(expected["params"])
    assert ("a factor with" in found["stderr"]) == (type(keys[0]) in (str, bool))


def test_the_flags_for_reading_serve_a_folder_too(tmp_path):
    rows = pd.DataFrame({"y": Y, "w": [f"{k}.{i:03}" for i, k in enumerate(STEP + 1)], "i": ROW})
    rows.to_parquet(tmp_path / "a.parquet", row_group_size=25)
    flags = "--decimal=comma", "--rename=2=x", "--skip-lines=2-9", "--last-line=55", "--cluster=i"
    found, expected = (fitted(path, "y ~ x", *flags) for path in (tmp_path, tmp_path / "a.parquet"))
    assert (found["nobs"], found["bse"]) == (47, pytest.approx(expected["bse"]))
    assert "first in row 21" in refused(tmp_path, "y ~ I(1 / (i - 20))", "--skip-lines=2-9")


@pytest.mark.parametrize(
    ("log", "name"),
    [("_delta_log/0.json", "Delta Lake"), ("metadata/v1.metadata.json", "Iceberg")],
)
def test_a_table_with_a_log_is_refused(tmp_path, log, name):
    pd.DataFrame({"y": Y, "x": ROW, "k": 1}).to_parquet(tmp_path / "t", partition_cols=["k"])
    (tmp_path / "t" / log).parent.mkdir()
    (tmp_path / "t" / log).write_text("{}")
    for folder in (".", "t", "t/k=1"):
        assert f"is a table of {name}" in refused(tmp_path / folder)


def test_stata_s_labels_and_years(tmp_path):
    years = pd.to_datetime((2001 + STEP).astype(str))
    rows = pd.DataFrame({"y": Y, "g": STEP, "h": ROW % 3, "year": years, "month": years})
    labels = {"g": {0: "low", 1: "mid", 2: "high"}, "h": {0: "no", 1: "other", 2: "other"}}
    formats = {"year": "ty", "month": "tm"}
    rows.to_stata(path := tmp_path / "a.dta", value_labels=labels, convert_dates=formats)
    found = fitted(path, "y ~ g + h")
    assert list(found["params"]) == ["Intercept", "g[T.mid]", "g[T.high]", "h[T.other]"]
    assert "the codes 1 and 2 share the label 'other'" in found["warnings"][0]
    assert fitted(path, "y ~ year")["params"]["year"] == pytest.approx(SLOPE)
    assert fitted(path, "y ~ I(year > 2002)")["params"]["I(year > 2002)"] > 2
    assert "a slope is per day" in fitted(path, "y ~ month")["stderr"]


def test_codes_that_would_be_one_number(tmp_path):
    path = saved(tmp_path, [["y", "k"], *zip(Y, of_steps("1.1", "1.10", "2"), strict=True)])
    found = fitted(path, "y ~ C(k)", "--cluster", "k")
    assert list(found["params"]) == ["Intercept", "C(k)[T.1.10]", "C(k)[T.2]"]
    assert found["n_clusters"] == {"k": 3}
    assert read("y,k\n1,2\n2,2.0\n3,3\n", "y ~ C(k)")[0]["k"].tolist() == [2, 2, 3]
    assert "read '06' as a number; if it is a code" in read("y,x\n1,48\n2,06\n")[1]


def test_formulas_that_nobody_has_computed(tmp_path):
    book = xlsxwriter.Workbook(content := io.BytesIO())
    book.add_worksheet("Notes")
    sheet = book.add_worksheet("Data")
    sheet.write_row(0, 0, ["x", "y", "empty", "computed", "code", "array"])
    for i, (x, y) in enumerate(rows_b()[1:], 1):
        sheet.write_row(i, 0, [x, y, f"=A{i + 1}", None, f"0{i % 2}"])
        sheet.write_formula(i, 3, f"=A{i + 1}-1", value=x - 1)
    sheet.write_row(31, 0, [31, "=2*A32"])
    sheet.write_array_formula("F2:F31", "{=A2:A31}")
    book.close()
    found = fitted(path := saved(tmp_path, content.getvalue()))
    assert_is_b(found)
    assert "took 1 formula with no computed value as missing" in found["warnings"][0]
    for name in ("empty", "array"):
        assert "open the workbook and save it" in refused(path, f"y ~ {name}")
    found = fitted(path, "y ~ computed + code")
    assert (found["nobs"], list(found["params"])[2]) == (30, "code[T.01]")


@pytest.mark.parametrize(
    "head", ["Some prose.\nAnd 2 more lines\n\nData: y x\n", "Title\n# y,x,z\n"]
)
def test_the_flags_that_an_error_advises_work(tmp_path, head):
    gap = "," if "," in head else " "
    path = saved(tmp_path, head + "".join(f"{y}{gap}{x}\n" for x, y in rows_b()[1:]))
    flags = re.search(r"pass (--.*?) to call", refused(path))[1].split()
    assert_is_b(fitted(path, "column1 ~ column2", *flags))


def test_no_error_advises_a_factor_for_the_response(tmp_path):
    path = saved(tmp_path, [*rows_b()[:9], [9, "oops"], *rows_b()[9:]])
    assert "--factor" not in refused(path)
    assert "--factor" in refused(path, "x ~ y")
