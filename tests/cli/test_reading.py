"""Files as people save them: the right values, a note of each guess, or an error with its place."""

import datetime
import decimal
import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from cli_support import (
    as_csv,
    assert_is_b,
    column,
    either_reader,
    fitted,
    parquet,
    read,
    refused,
    rows_b,
    saved,
    with_column,
    workbook,
)

from nflp._cli.messages import InputError
from nflp._cli.read import blocks

CLEAN = as_csv(with_column(rows_b(), "lieu", ["Zürich €"] * 30))
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "byte-order mark": (CLEAN.encode("utf-8-sig"), ""),
    "UTF-16": (CLEAN.encode("utf-16"), "--encoding"),
    "UTF-16 without a mark": (CLEAN.encode("utf-16-be"), "UTF-16BE"),
    "UTF-32": (CLEAN.encode("utf-32"), "UTF-32"),
    "cp1252": (CLEAN.encode("cp1252"), "cp1252 (--encoding"),
    "semicolons": (CLEAN.replace(",", ";"), "semicolon as the delimiter (--delimiter"),
    "tabs": (CLEAN.replace(",", "\t"), "tab as the delimiter"),
    "pipes": (CLEAN.replace(",", "|"), "pipe as the delimiter"),
    "spaces": (as_csv(rows_b()).replace(",", "   "), "space as the delimiter"),
    "sep line": ("sep=:\r\n" + CLEAN.replace(",", ":"), "':' as the delimiter"),
    "decimal commas": (EUROPEAN, "comma as the decimal mark (--decimal"),
    "quoted decimal commas": (
        as_csv(line.split(";") for line in EUROPEAN.splitlines()),
        "--decimal",
    ),
    "CRLF": (CLEAN.replace("\n", "\r\n"), ""),
    "CR": (CLEAN.replace("\n", "\r"), ""),
    "CR CR LF": (CLEAN.replace("\n", "\r\r\n"), ""),
    "no last line end": (CLEAN.rstrip(), ""),
    "title": ("Results; x, y and more\nExported,2024-01-31\n\n" + CLEAN, "line 4 as the header"),
    "title that is a name": ("y\n" + CLEAN, "line 2 as the header (--header-line"),
    "title that has the names": ("Axes,x,y,z\nDate,2024-01-31\n" + CLEAN, "line 3 as the header"),
    "title with another delimiter": ("x, y, z, and more\n" + EUROPEAN, "line 2 as the header"),
    "empty rows": (CLEAN.replace("\n", "\n,,\n  \n\n", 5) + ",,\n", ""),
    "empty columns": ("".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()), ""),
    "delimiter after the rows only": (CLEAN.replace("€", "€,"), ""),
    "stray spaces": (CLEAN.replace(",", " \xa0, ").replace("\n", " \n "), ""),
    "capitals": (CLEAN.upper(), ""),
    "totals": (CLEAN + "Total,984,\n\nSource: our own survey\n", "lines 32, 34 ('Total')"),
    "statistics": (CLEAN + "Mean (all),9,\nSD,2,\nMax,70,\n", "lines 32, 33, 34 ('Mean (all)')"),
    "cp1252 that is UTF-8 in one place": (
        (CLEAN + "NA,NA,CAFÉ’s\n").encode("cp1252"),
        "cp1252 (--encoding",
    ),
    "missing values": (CLEAN + "1,,\n2,NA,\nN/A,3,\n4, #N/A ,\n", "dropped 4 rows for missing"),
}


@either_reader
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_file_gives_the_clean_fit(tmp_path, form):
    content, note = FORMS[form]
    found = fitted(saved(tmp_path, content))
    assert_is_b(found)
    assert note in found["stderr"] if note else found["stderr"] == ""


@pytest.mark.parametrize(
    ("content", "formula", "flags"),
    [
        (
            CLEAN.replace("x", "вес").replace("ü", "").encode("cp1251"),
            "y ~ вес",
            "--encoding=cp1251",
        ),
        (CLEAN.replace(",", "^"), "y ~ x", "--delimiter=^"),
        (EUROPEAN, "y ~ x", "--delimiter=semicolon --decimal=comma"),
        ("x,y,z\n1,2,3\n" + CLEAN, "y ~ x", "--header-line=3"),
        (as_csv(rows_b()[1:]), "column2 ~ column1", "--header-line=0"),
        (CLEAN + "1,500,\nx,y\n", "y ~ x", "--last-line=31"),
        (CLEAN.replace("\n", "\ncm,kg,\n", 1), "y ~ x", "--skip-lines=2,40-45"),
        (CLEAN.replace("lieu", "x"), "y ~ x", "--rename=3=place"),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_a_flag_takes_the_place_of_a_guess(tmp_path, content, formula, flags):
    found = fitted(saved(tmp_path, content), formula, *flags.split())
    assert_is_b(found)
    assert found["stderr"] == ""


@either_reader
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "7"], [1234.5, 7]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1\u202f234,5", "1 000"], [1234.5, 1000]),
        (["1'234.50", "12"], [1234.5, 12]),
        (["12,34,567", "5"], [1234567, 5]),
        (["$1,200.00", "-$3.50", "($2.00)"], [1200, -3.5, -2]),
        ([" $1,200.00 ", " $-   ", " $(3.00)"], [1200, 0, -3]),
        (["R$ 1,50", "-R$ 2,50"], [1.5, -2.5]),
        (["1'200.50 CHF", "CHF 3"], [1200.5, 3]),
        (["1:02:03", "00:00:07,5", "100:00:00"], [3723, 7.5, 360000]),
        (["12,5 %", "7%"], [0.125, 0.07]),
        (["−2", "+3", "1,5E-03"], [-2, 3, 0.0015]),
        (["１２．５", "3"], [12.5, 3]),
        (["0.000000000000000000012345", "1.5"], [1.2345e-20, 1.5]),
    ],
)
def test_spellings_of_numbers(cells, values):
    assert column(cells) == pytest.approx(values, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31", "2024/1/31", "31/01/2024", "1/31/2024", "31.01.2024", "31-01-24"),
        *("31 Jan 2024", "31-JAN-24", "31JAN2024", "January 31, 2024", "Wed, 31st January 2024"),
        *("2024-01-31 00:00:00", "2024-01-31T01:00+01:00", "1/31/2024 12:00 AM"),
    ],
)
def test_spellings_of_dates(cell):
    assert column([cell, cell]) == [pd.Timestamp(2024, 1, 31)] * 2


@either_reader
@pytest.mark.parametrize("cells", [["Jan-24", "Oct-24"], ["01.2024", "10.2024"]])
def test_spellings_of_months(cells):
    assert column(cells) == [pd.Timestamp(2024, 1, 1), pd.Timestamp(2024, 10, 1)]


def test_what_only_looks_like_months():
    assert column(["10.2024", "11.1999"]) == [10.2024, 11.1999]
    with pytest.raises(InputError, match=r"'Jan-01' is ambiguous.*--date-order"):
        column(["Jan-01", "Jan-02"])
    assert column(["Jan-01", "Jan-02"], date_order="mdy")[1] == pd.Timestamp(2002, 1, 1)


def test_years_of_two_digits_stay_in_order():
    days = column(["13 Jan 61", "13 Jan 72", "13 Jan 24"])
    assert [day.year for day in days] == [1961, 1972, 2024]
    with pytest.raises(InputError, match=r"line 3.*'13 Jan 48' has a year of uncertain century"):
        column(["13 Jan 52", "13 Jan 48"])


@either_reader
def test_each_unexpected_decimal_mark_is_noted():
    assert read("y;x\n0.5;1,25\n")[1].splitlines()[1:] == [
        "took the point as the decimal mark (--decimal overrides)",
        "column 'x': took the comma as the decimal mark (--decimal overrides)",
    ]


@either_reader
@pytest.mark.parametrize("form", ["text", "fixed decimals", "sheet", "parquet"])
def test_a_number_as_the_mark_for_missing(tmp_path, form):
    rows = with_column([*rows_b(), [5, -999.0]], "g", [1] * 31)
    rows.append([6, 15.0, -999])
    content = {
        "text": as_csv(rows).replace("-999.0", "-999"),
        "fixed decimals": as_csv(rows).replace("-999.0", "-999.00"),
        "sheet": workbook(Data=rows),
        "parquet": parquet(pa.Table.from_pandas(pd.DataFrame(rows[1:], columns=rows[0]))),
    }[form]
    (group,) = fitted(saved(tmp_path, content), "y ~ x", "--na=-999", "--by=g")["groups"]
    assert_is_b(group)


@either_reader
@pytest.mark.parametrize("label", ["Total", "North Total", "Subtotal 2024", "Zwischensumme"])
def test_a_total_among_the_rows_is_pointed_out(tmp_path, label):
    rows = with_column(rows_b(), "place", ["Average", *["North"] * 29])
    rows.insert(11, [55, 140, label])
    path = saved(tmp_path, rows)
    (warning,) = fitted(path)["warnings"]
    assert f"line 12 ({label!r}); leave out any totals with --skip-lines 12" in warning
    found = fitted(path, "y ~ x", "--skip-lines=12")
    assert_is_b(found)
    assert found["warnings"] == []


def test_a_last_row_that_is_the_sum_is_pointed_out(tmp_path):
    path = saved(tmp_path, [*rows_b(), np.sum(rows_b()[1:], axis=0).tolist()])
    assert "line 32 is the sum of the 30 rows" in fitted(path)["warnings"][0]


def test_a_person_named_max_is_no_footer():
    frame, _ = read("who,x,y\nAda,1,2\nMax,2,3\nTotal,3,5\n")
    assert frame["x"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("usual", "odd"),
    [("North", "NORTH"), ("North", "North."), ("N", "Ｎ"), ("a b", "a  b"), ("1", "1.0")],
)
def test_two_spellings_of_a_level_are_pointed_out(tmp_path, usual, odd):
    path = saved(tmp_path, with_column(rows_b(), "g", [usual] * 7 + [odd] + [usual] * 22))
    for words in (["y ~ x + g", "--factor=g"], ["y ~ x", "--by=g"]):
        found = fitted(path, *words)
        assert f"{odd!r} (line 9) and {usual!r} count as two" in found["warnings"][0]
        assert f"warning: {found['warnings'][0]}" in found["stderr"]


def test_na_among_codes_is_pointed_out(tmp_path):
    path = saved(tmp_path, with_column(rows_b(), "g", ["EU", "NA", "SA"] * 10))
    assert "--no-default-na" in fitted(path, "y ~ x + g")["warnings"][0]
    assert fitted(path, "y ~ x + g", "--no-default-na")["nobs"] == 30


@either_reader
def test_ambiguous_numbers_ask_for_the_flag():
    for delimiter in ",;\t":
        with pytest.raises(
            InputError, match=r"line 3, column 'x': '1,234' is ambiguous.*--decimal"
        ):
            column(["12", "1,234"], delimiter)
    with pytest.raises(InputError, match=r"'1\.234' is ambiguous"):
        column(["12", "1.234"], ";")
    assert column(["12", "1,234"], decimal=".") == [12, 1234]
    assert column(["12", "1,234"], decimal=",") == [12, 1.234]
    assert column(["12", "1.234"], ",") == [12, 1.234]
    assert read("y;x\n0,5;1,234\n")[0]["x"].tolist() == [1.234]
    assert read("y;x\n0.5;1,234\n")[0]["x"].tolist() == [1234]


def test_ambiguous_dates_ask_for_the_flag():
    cells = ["03/04/2020", "05/04/2020"]
    with pytest.raises(InputError, match=r"line 2.*'03/04/2020' is ambiguous.*--date-order"):
        column(cells)
    assert column(cells, date_order="dmy")[0] == pd.Timestamp(2020, 4, 3)
    assert column(cells, date_order="mdy")[0] == pd.Timestamp(2020, 3, 4)
    frame, notes = read("y,x\n1,03/04/2020\n2,13/04/2020\n")
    assert frame["x"].iloc[0] == pd.Timestamp(2020, 4, 3)
    assert "read '03/04/2020' as 2020-04-03 (--date-order overrides)" in notes
    with pytest.raises(InputError, match="or ymd if the year does"):
        column(["24-01-15", "24-01-16", "24-02-03"])
    assert column(["20240131"], date_order="ymd") == [pd.Timestamp(2024, 1, 31)]


def test_two_columns_of_one_name_matter_only_if_used(tmp_path):
    path = saved(tmp_path, with_column(with_column(rows_b(), "z", range(30)), "z", range(30)))
    assert_is_b(fitted(path))
    for formula in ("y ~ z", "y ~ ."):
        message = refused(path, formula)
        assert "columns 3, 4 are each named 'z'" in message
        assert "--rename 4=" in message


@either_reader
@pytest.mark.parametrize("word", ["oops", "#DIV/0!", "<5", "12 kg", "-", "inf", "1e999", "TRUE"])
@pytest.mark.parametrize("line", [2, 31])
def test_a_stray_word_is_an_error_with_its_place(tmp_path, word, line):
    rows = rows_b()
    rows[line - 1][0] = word
    assert f"line {line}, column 'x': {word!r} is not a" in refused(saved(tmp_path, rows))


def test_a_stray_word_can_be_declared(tmp_path):
    path = saved(tmp_path, with_column(rows_b(), "g", [0, 1] * 14 + ["?", "?"]))
    assert "line 30, column 'g'" in refused(path, "y ~ x + g")
    assert fitted(path, "y ~ x + g", "--na=?")["nobs"] == 28
    assert "g[T.?]" in fitted(path, "y ~ x + g", "--factor=g")["params"]


def test_spaces_are_no_delimiter_beside_commas():
    frame, _ = read("net sales , x\n1 000 , 2\n", "net sales ~ x")
    assert frame.to_dict("list") == {"net sales": [1000], "x": [2]}


def test_garbled_names_ask_for_the_encoding(tmp_path):
    path = saved(tmp_path, CLEAN.replace("x", "Größe").encode("mac_roman"))
    assert "pass --encoding" in refused(path, "y ~ Größe")
    assert_is_b(fitted(path, "y ~ Größe", "--encoding=mac_roman"))


def test_na_can_be_a_level():
    assert column(["EU", "NA"], default_na=False) == ["EU", "NA"]
    assert pd.isna(column(["EU", "NA"])[1])


@either_reader
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("x,y\n", "no rows of data"),
        ("1,2\n3,4\n", "--header-line 0"),
        ("x,y\n1,\n2,NA\n", "column 'y' has no values"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells, but the header has 2"),
        ("x,y\n1,2,5\n3,4,5\n", "line 2 has 3 cells"),
        ('x,y,z\n1,2,"a\n3,4,b\n5,6,c\n', "line 2 opens a quote"),
        (
            "x;y\n1;2,5\n2;3,5\n3;4.5\n",
            "line 4, column 'y': '4.5' is not written with a decimal comma",
        ),
        ("x,y\n1,$2\n2,€3\n", "line 3, column 'y': '€3' is not in $"),
        ("x,y\n1 kg,2\n2 kg,3\n", "line 2, column 'x': '1 kg' is not a number"),
        ("x,y\n2024-02-28,1\n2024-02-30,2\n", "line 3, column 'x': '2024-02-30' is not a date"),
        ("x,y\n13/01/2024,1\n14/01/2024,1\n01/15/2024,2\n", "line 4, column 'x'"),
        ("x,y,é\n1,2,a\n".encode() + b"3,4,\xe9\n", "line 3 is not UTF-8 text"),
        ("x,y\n1,2\n1" + " " * 200_000 + "$a,3\n", "line 3, column 'x'"),
        ('x,y,z\n1,2,a\n3,4,"\n5,6,"\n', "lines 3 to 4 look like rows, but quotes join them"),
        ("x,y\n1,2\n3,4\nx,y\n5,6\n", "line 4, column 'y': 'y' repeats the header"),
        ("x,y\n1:00:00,2\nlate,4\n", "line 3, column 'x': 'late' is not a time"),
        ('"x,y"\n"1,2"\n', "each line is a single cell"),
        ("<html><table><tr><td>x", "the file is HTML"),
        ('[{"x": 1, "y": 2}]', "the file is JSON"),
        (gzip.compress(b"x,y\n1,2\n", mtime=0)[:-9], "starts like gzip, but cannot be read"),
        (bytes(range(256)) * 4, "not CSV or TSV text"),
        (b"PK\x03\x04 and no more", "starts like a zip or a workbook, but cannot be read"),
        (b"PAR1\0 and no more", "not Parquet that can be read"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_faulty_file_is_refused(tmp_path, content, message):
    assert message in refused(saved(tmp_path, content))


def test_a_large_file_is_read_in_bulk_to_its_last_line(monkeypatch):
    by_row, piece = [], blocks.Splitter._piece
    monkeypatch.setattr(blocks.Splitter, "_piece", lambda s, b: by_row.extend(b) or piece(s, b))
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 100_000)
    x = np.arange(50_000)
    text = "x;y\n" + "".join(f"{i};{i},25\n" for i in x)
    frame, _ = read(text + "\n7;NA\n", n_threads=2)
    np.testing.assert_array_equal(frame["y"], [*(x + 0.25), np.nan])
    assert frame.index[-1] == 50_003
    assert len(by_row) < 5000


@pytest.mark.parametrize("cell", ["oops", "NAN", "-nan", "inf", "0x1F", "1.5", "1,5e", "1_0"])
def test_a_stray_cell_beyond_the_first_rows_is_found(monkeypatch, cell):
    monkeypatch.setattr(blocks, "EDGE_BYTES", 0)
    text = "x;y\n" + "1;2,25\n" * 1500 + f"7;{cell}\n1;2\n"
    with pytest.raises(InputError, match=f"line 1502, column 'y': '{cell}'"):
        read(text)


def test_sheets(tmp_path):
    shifted = [["Title"], [], *([None, *row] for row in rows_b()), [None, "Total", 984]]
    other = [["x", "y"], *([x, -y] for x, y in rows_b()[1:])]
    path = saved(tmp_path, workbook(Notes=[["Read me"]], Data=shifted, Other=other), "book.xlsx")
    found = fitted(path)
    assert_is_b(found)
    assert found["outliers"] == [7, 21]
    assert "read the sheet 'Data', of 'Notes', 'Data', 'Other' (--sheet" in found["stderr"]
    for choice in ("other", "3"):
        assert fitted(path, "y ~ x", "--sheet", choice)["params"]["x"] == -found["params"]["x"]
    assert "the sheets are 'Notes', 'Data', 'Other'" in refused(path, "y ~ x", "--sheet=4")


def test_cells_of_a_sheet():
    day = datetime.datetime(2024, 1, 31, 12)
    rows = [
        ["y", "x", 2024],
        [1.5, day, "a"],
        ["2.5", day.date(), "b"],
        ["#N/A", "1 Feb 2024", "a"],
    ]
    frame, _ = read(workbook(Data=rows), "y ~ x + `2024`")
    np.testing.assert_array_equal(frame["y"], [1.5, 2.5, np.nan])
    assert frame["x"].tolist() == [day, pd.Timestamp(2024, 1, 31), pd.Timestamp(2024, 2, 1)]
    assert frame["2024"].tolist() == ["a", "b", "a"]
    with pytest.raises(InputError, match="row 32, column 'x': 'oops'"):
        read(workbook(Data=[*rows_b(), ["oops", 1]]))


def test_parquet_rows_count_from_1(tmp_path):
    table = pa.Table.from_pandas(pd.DataFrame(rows_b()[1:], columns=["X", "Y"], index=[7] * 30))
    found = fitted(saved(tmp_path, parquet(table), "data.parquet"), "y ~ .")
    assert_is_b(found)
    assert found["outliers"] == [4, 18]


def test_types_of_parquet():
    table = pa.table(
        {
            "y": [decimal.Decimal("1.250"), None],
            "count": [None, 3],
            "day": [datetime.date(2024, 1, 31), None],
            "time": pd.to_datetime(["2024-01-31T01:00+01:00", None]),
            "kind": pa.array(["a, b", "c"]).dictionary_encode(),
            "flag": [True, False],
        }
    )
    frame, notes = read(parquet(table), "y ~ .")
    day = pd.Timestamp(2024, 1, 31)
    assert frame.iloc[0].dropna().tolist() == [1.25, day, day.tz_localize("UTC"), "a, b", "TRUE"]
    assert frame.iloc[1].dropna().tolist() == [3, "c", "FALSE"]
    assert "decimal" not in notes
