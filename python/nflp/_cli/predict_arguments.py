"""The flags and the help of ``nflp predict``, but for those that say how to read a file."""

from __future__ import annotations

import argparse
from typing import Any

_EPILOG = """\
The rows are written with the columns prediction, lower and upper. If they have the response,
residual, outlier_prob and outlier follow.

examples:
  nflp fit houses.csv "log(price) ~ area + district" --save model.json
  nflp predict model.json offers.xlsx --scale original --output priced.xlsx
"""


def add_predict(commands: Any) -> argparse.ArgumentParser:
    """Add the command, and return its parser."""
    parser: argparse.ArgumentParser = commands.add_parser(
        "predict",
        help="predict new rows by a saved fit",
        usage="nflp predict MODEL FILE [flags]",
        prog="nflp predict",
        description="Predict the rows of a file by a saved fit, and flag its outliers.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("model", metavar="MODEL", help="a file from nflp fit --save or Fit.save")
    parser.add_argument("file", metavar="FILE", help="the new rows, in any format that fit reads")
    add = parser.add_argument_group("predicting").add_argument
    add(
        "--output",
        metavar="FILE",
        help="write a .csv, .tsv, .xlsx or .parquet file; by default, CSV to standard output",
    )
    add(
        "--interval",
        choices=["prediction", "empirical", "normal", "confidence", "none"],
        help="for any new response (empirical), for one that is no outlier (normal), or for its "
        "mean (confidence); the default, prediction, is normal after nflp fit and empirical after "
        "nflp regress",
    )
    add(
        "--scale",
        choices=["original", "mean"],
        help="undo a transformation of the response, such as log(y): its median, or its mean",
    )
    add("--alpha", metavar="A", type=fraction, default=0.05, help="it covers 1 - A (default 0.05)")
    add("--weights", metavar="COLUMN", help="precision weights (default: the fit's column)")
    add(
        "--omega",
        metavar="W",
        type=fraction,
        help="the share of normal rows that outlier_prob expects (default: the fit's)",
    )
    add(
        "--errors",
        choices=["raise", "nan"],
        default="raise",
        help="stop at an unseen level or a value beyond a spline, or leave its row empty",
    )
    # These come before their opposites, so that the value is None if neither is given.
    add = parser.add_argument_group("undoing how the fit's file was read").add_argument
    add("--default-na", action="store_true", default=None, help="take NA and the like as missing")
    add(
        "--no-strip-flags",
        dest="strip_flags",
        action="store_false",
        default=None,
        help="refuse numbers with flags, such as 6.2 p",
    )
    return parser


def fraction(text: str) -> float:
    """Read a number between 0 and 1."""
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be between 0 and 1, not {text!r}")
