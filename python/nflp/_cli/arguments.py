"""The flags and the help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .messages import DECIMAL_MARKS, DELIMITERS, say
from .option_flags import add_option_flags
from .predict_arguments import add_predict, fraction

_BAD_USAGE = 2
_FIT_COMMANDS = {
    "regress": "fit a formula to a file, in the recommended way",
    "fit": "the same with the paper's choices",
}
_EXAMPLES = """\
examples:
  nflp regress cars.csv "distance ~ speed"
  nflp fit stars.csv "log_light ~ log_Te"
  nflp fit patients.xlsx "body weight ~ height + sex" --id name --report fit.html
  nflp fit sales.csv "log(units) ~ price" --by store --output flagged.csv
  nflp fit panel.dta "wage ~ tenure" --spread fitted --cluster firm
  nflp fit export.txt "y ~ ." --decimal comma --na=- --json
  nflp fit houses.csv "price ~ area" --save model.json
  nflp predict model.json offers.csv --output priced.csv
  nflp fit trips/ "fare ~ distance + vendor" --save fares.json
  cat data.tsv | nflp fit - "y ~ x"
"""
_FORMULAS = """\
formulas:
  y ~ x + z      two predictors          y ~ x * g      with their interaction
  y ~ .          all other columns       y ~ 0 + x      no intercept
  y ~ 1          location and scale      y ~ C(year)    numbers as categories
  log(y) ~ x + I(x**2)                   Names may hold spaces, in any letter case.
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        advice = f"See {self.prog} --help"
        if "COMMAND" in message or (message.startswith("unrecognized") and "~" in message):
            advice = 'Write it as in: nflp fit data.csv "y ~ x", with the double quotes'
        say(f"error: {message}\n{advice}")
        raise SystemExit(_BAD_USAGE)


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the arguments, or exit after printing the help or a usage error."""
    # A shortened flag that worked today could become ambiguous when another is added.
    parser = _Parser(
        prog="nflp",
        description="Linear regression that outliers do not disturb, by the N-FLP estimator.",
        epilog=f"{_EXAMPLES}\nnflp regress --help and nflp predict --help list the flags.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.add_argument(
        "--cmake-dir", action="store_true", help="print the folder for CMake's nflp_DIR"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    fitting = {name: _add_fit(commands, name, text) for name, text in _FIT_COMMANDS.items()}
    fitting["regress"].set_defaults(preset="recommended")
    _add_reading_flags(add_predict(commands))
    arguments = parser.parse_args(argv)
    if arguments.command == "predict":
        for name in ("weights", "sheet", "na"):
            setattr(arguments, name, _as_typed(getattr(arguments, name)))
    if (fit := fitting.get(arguments.command)) is not None:
        if arguments.save is not None and arguments.by:
            fit.error("--save cannot be combined with --by: a file holds one fit")
        if arguments.suggest and arguments.by:
            fit.error("--suggest cannot be combined with --by: it compares the forms of one fit")
        for name in ("formula", "by", "id", "weights", "factor", "sheet", "na", "spread", "keys"):
            setattr(arguments, name, _as_typed(getattr(arguments, name)))
        has_terms = arguments.spread not in (None, "fitted")
        arguments.terms = {"spread": arguments.spread} if has_terms else {}
        if arguments.cov_type is None and arguments.n_resamples is not None:
            arguments.cov_type = "bootstrap"
        arguments.time = _as_typed(arguments.time)
        is_hac = arguments.maxlags is not None or (arguments.time is not None and not arguments.ar)
        if arguments.cov_type is None and (arguments.keys or is_hac):
            arguments.cov_type = "cluster" if arguments.keys else "HAC"
        if arguments.cov_type is None and (arguments.calibrate or arguments.draws is not None):
            arguments.cov_type = "nonrobust"  # or a preset would choose one
        if "~" in arguments.file[1:] and "~" not in arguments.formula and " " in arguments.file:
            fit.error("give the file first, then the formula")
    if not (arguments.command or arguments.version or arguments.cmake_dir):
        parser.error('give a command, as in: nflp fit data.csv "y ~ x"')
    return arguments


def _add_fit(commands: Any, name: str, text: str) -> argparse.ArgumentParser:
    fit: argparse.ArgumentParser = commands.add_parser(
        name,
        help=text,
        usage=f"nflp {name} FILE FORMULA [flags]",
        prog=f"nflp {name}",
        description="Fit a robust regression to a file, and list its outliers.",
        epilog=f"{_FORMULAS}\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    fit.add_argument(
        "file",
        metavar="FILE",
        help="CSV or other text, xlsx, Parquet, Stata, SPSS or SAS, compressed or not; "
        "a folder of Parquet files, of any size; - for standard input",
    )
    fit.add_argument("formula", metavar="FORMULA", help='the model, such as "y ~ x"')
    for add_flags in (
        _add_column_flags,
        _add_output_flags,
        _add_fit_flags,
        _add_reading_flags,
    ):
        add_flags(fit)
    return fit


def _as_typed(value: Any) -> Any:
    """Restore the accents of UTF-8 that an ASCII locale could not decode."""
    if isinstance(value, list):
        return list(map(_as_typed, value))
    return value and value.encode(errors="surrogateescape").decode(errors="replace")


def _add_column_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("columns").add_argument
    add("--by", metavar="COLUMN", action="append", default=[], help="fit each group; repeatable")
    add("--id", metavar="COLUMN", help="name the outliers by this column, not by their line")
    add("--weights", metavar="COLUMN", help="precision weights; a weight of 0 drops the row")
    add(
        "--factor",
        metavar="COLUMN",
        action="append",
        default=[],
        help="read a column as categories, whatever it holds; repeatable",
    )


def _add_output_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the summary")
    add(
        "--output",
        metavar="FILE",
        help="write the rows with fitted, residual, outlier_prob and outlier, "
        "as .csv, .tsv, .xlsx or .parquet",
    )
    add("--suggest", action="store_true", help="also rank forms of the model with logs and splines")
    add("--save", metavar="FILE.json", help="write the fit, without its rows, for nflp predict")
    add("--report", metavar="FILE.html", help="write a page with the summary, plots and outliers")
    add(
        "--alpha",
        metavar="A",
        type=fraction,
        default=0.05,
        help="confidence intervals cover 1 - A (default 0.05)",
    )


def _add_fit_flags(parser: argparse.ArgumentParser) -> None:
    errors = parser.add_argument_group("errors of unequal spread, or dependent errors")
    fitting = parser.add_argument_group("fitting")
    add = fitting.add_argument
    add(
        "--calibrate",
        action="store_true",
        help="get p-values and intervals by simulation, which small samples need",
    )
    add("--draws", metavar="N", type=int, help="simulated samples; implies --calibrate")
    add_option_flags(fitting, errors)


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading (each flag overrides a guess)").add_argument
    add("--sheet", metavar="NAME", help="a sheet, by name or by number from 1; or a file in a zip")
    add("--encoding", metavar="NAME", type=_encoding, help="such as utf-8, cp1252 or shift-jis")
    add("--delimiter", metavar="D", type=_delimiter, help=f"{', '.join(DELIMITERS)} or a character")
    add("--decimal", metavar="MARK", type=_decimal, help="point (1,234.5) or comma (1.234,5)")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 03/04/20; ymd also 202401")
    add("--header-line", metavar="N", type=_line, help="the line of column names; 0 if none")
    add("--last-line", metavar="N", type=_line, help="the last line of data")
    add(
        "--skip-lines",
        metavar="LIST",
        type=_spans,
        action="extend",
        default=[],
        help="lines to leave out, such as 2,40-45",
    )
    add(
        "--rename",
        metavar="N=NAME",
        type=_renaming,
        action="append",
        default=[],
        help="name the Nth column; repeatable",
    )
    add(
        "--na",
        metavar="MARK",
        action="append",
        default=[],
        help="one more mark for a missing value, as in --na=-999; repeatable",
    )
    add(
        "--strip-flags",
        action="store_true",
        help="read 6.2 p and 6.2* as 6.2, and signs such as : and .. as missing",
    )
    add(
        "--no-default-na",
        dest="default_na",
        action="store_false",
        help="take NA, N/A, #N/A, NaN and NULL as ordinary text",
    )


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a known text encoding") from None
    return name


def _delimiter(text: str) -> str:
    character = {**DELIMITERS, "\\t": "\t"}.get(text.lower(), text)
    if len(character) != 1 or character in '"\r\n':
        raise argparse.ArgumentTypeError(
            f"must be {', '.join(DELIMITERS)} or one character other than a quote, not {text!r}"
        )
    return character


def _decimal(text: str) -> str:
    mark = DECIMAL_MARKS.get(text.lower(), text)
    if mark not in DECIMAL_MARKS.values():
        raise argparse.ArgumentTypeError(f"must be point or comma, not {text!r}")
    return mark


def _line(text: str) -> int:
    if not re.fullmatch(r"\s*\d{1,12}\s*", text):
        raise argparse.ArgumentTypeError(f"must be the number of a line, not {text!r}")
    return int(text)


def _spans(text: str) -> list[range]:
    spans = []
    for item in text.split(","):
        first, dash, last = item.partition("-")
        spans.append(range(_line(first), _line(last if dash else first) + 1))
        if not spans[-1]:
            raise argparse.ArgumentTypeError(f"{item!r} runs backwards")
    return spans


def _renaming(text: str) -> tuple[int, str]:
    match = re.fullmatch(r"([1-9]\d{0,8})=\s*(\S.*)", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"must be like 3=height, counting from 1, not {text!r}")
    return int(match[1]), match[2].strip()
