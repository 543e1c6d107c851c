"""A folder of Parquet files gives the fit of one file with the same rows."""

import numpy as np
import pandas as pd
import pytest
from cli_support import fitted, refused, run
from pandas.testing import assert_frame_equal
from partitioned import ROWS, small_sample, table  # noqa: F401

FORMULA = "Y ~ x + z + u + g"


@pytest.fixture(scope="module")
def rows():
    return table().reset_index(drop=True).assign(name=lambda f: f.index)


@pytest.fixture(scope="module")
def root(rows, tmp_path_factory):
    """Holds whole.parquet, and the folder parts with the same rows among other files."""
    root = tmp_path_factory.mktemp("folders")
    rows.to_parquet(root / "whole.parquet")
    (root / "parts").mkdir()
    for number, first, last in ((2, 0, 5000), (9, 5000, 5000), (10, 5000, ROWS)):
        rows[first:last].to_parquet(root / f"parts/part.{number}.parquet", row_group_size=2000)
    for name in ("_SUCCESS", "README.md", ".part.2.parquet.crc"):
        (root / "parts" / name).write_text("not data")
    return root


def assert_same_json(found, expected):
    assert found.keys() - expected.keys() == {"n_outliers", "n_passes"}
    for name in expected.keys() - {"stderr", "conf_int"}:
        is_numbers = isinstance(expected[name], (dict, float))
        wanted = pytest.approx(expected[name], rel=1e-5, abs=1e-9) if is_numbers else expected[name]
        assert found[name] == wanted, name
    assert found["n_outliers"] == len(expected["outliers"])
    assert found["n_passes"] <= 6


@pytest.mark.parametrize(
    ("formula", "flags"),
    [
        (FORMULA, ("--weights", "w", "--cluster", "firm", "--id", "name")),
        ("y ~ . - firm - name - w", ("--factor", "year", "--na", "rare", "--na", "2001")),
    ],
)
def test_json_is_that_of_one_file(root, formula, flags, monkeypatch):
    monkeypatch.setattr("nflp._cli.read.folders._PIECE_BYTES", 250_000)
    found = fitted(root / "parts", formula, *flags)
    assert_same_json(found, fitted(root / "whole.parquet", formula, *flags))
    assert f"dropped {found['n_dropped']:,} rows for missing values" in found["stderr"]


def assert_same_results(root, tmp_path, *flags):
    texts, outputs, predictions = [], [], []
    for name in ("parts", "whole.parquet"):
        output, saved = tmp_path / f"{name}.parquet", tmp_path / f"{name}.json"
        done = run("fit", root / name, FORMULA, "--output", output, "--save", saved, *flags)
        assert done.status == 0, done.err
        texts.append(done.out.split("\n\n"))
        outputs.append(pd.read_parquet(output))
        assert run("predict", saved, root / "whole.parquet", "--output", output).status == 0
        predictions.append(pd.read_parquet(output))
    of_folder, of_file = (" ".join(own[1].split()) for own in texts)
    assert of_folder.startswith(f"{of_file} The files were read in ")
    assert texts[0][2:] == texts[1][2:]
    assert_frame_equal(*outputs, atol=1e-7)
    assert_frame_equal(*predictions, atol=1e-7)


def test_summary_output_and_saved_fit(root, tmp_path):
    assert_same_results(root, tmp_path)


def test_a_spread_is_that_of_one_file(rows, tmp_path):
    """The rows are few, since beyond the size of a sample its slopes are the sample's."""
    rows = rows[:900].assign(site=["a"] * 700 + ["b", "c"] * 100)
    (tmp_path / "parts").mkdir()
    rows.to_parquet(whole := tmp_path / "whole.parquet")
    rows[:500].to_parquet(tmp_path / "parts/1.parquet")
    rows[500:].to_parquet(tmp_path / "parts/2.parquet")
    flags = "--spread", "~ u + site"
    found = fitted(tmp_path / "parts", "y ~ x + z", *flags)
    assert list(found["spread_params"]) == ["u", "site[T.b]", "site[T.c]"]
    assert_same_json(found, fitted(whole, "y ~ x + z", *flags))
    (tmp_path / "out").mkdir()
    assert_same_results(tmp_path, tmp_path / "out", *flags)


def test_folders_that_name_a_value(rows, tmp_path):
    rows.to_parquet(tmp_path / "by", partition_cols=["g"], index=False)
    rows.sort_values("g", kind="stable").to_parquet(tmp_path / "one.parquet", index=False)
    assert_same_json(fitted(tmp_path / "by", FORMULA), fitted(tmp_path / "one.parquet", FORMULA))


@pytest.mark.parametrize(
    "flags",
    [
        ("--by", "g"),
        ("--cov", "HAC"),
        ("--calibrate",),
        ("--header-line", "0"),
        ("--report", "fit.html"),
        ("--output", "rows.csv"),
    ],
)
def test_flags_for_one_file_are_refused_by_name(root, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert flags[0] in refused(root / "parts", FORMULA, *flags)
    assert list(tmp_path.iterdir()) == []


def test_faults_name_their_place(rows, tmp_path):
    assert "has no Parquet files" in refused(tmp_path)
    rows[:100].to_parquet(tmp_path / "a.parquet")
    assert "outside the folder" in refused(tmp_path, "y ~ x", "--output", tmp_path / "c.parquet")
    assert "there is no column 'xx'" in refused(tmp_path, "y ~ xx")
    assert "first in row 12: pass --missing drop" in refused(
        tmp_path, "y ~ x", "--missing", "raise"
    )
    second = tmp_path / "b.parquet"
    rows[:5].assign(x=np.inf).to_parquet(second)
    assert "is inf, first in row 101" in refused(tmp_path)
    rows[:5].drop(columns="x").to_parquet(second)
    assert "b.parquet has no column 'x'" in refused(tmp_path)
    rows[:5].assign(x="text").to_parquet(second)
    assert "do not have the same columns" in refused(tmp_path)
    second.write_bytes(second.read_bytes()[:-20])
    assert "b.parquet is not Parquet that can be read" in refused(tmp_path)
