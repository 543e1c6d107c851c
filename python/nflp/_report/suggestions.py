"""The table of `Fit.suggest`."""

from __future__ import annotations

import html
import textwrap
from typing import Any

import pandas as pd


class SuggestionTable(pd.DataFrame):
    """A data frame that shows its formulas whole, and says how to read them."""

    def __repr__(self) -> str:
        if not self._is_whole:
            return super().__repr__()
        errors = [f"{error:.4g}" for error in self["error"]]
        rows = zip(
            ["", *map(str, self.index)],
            ["error", *errors],
            ["formula", *self["formula"]],
            strict=True,
        )
        width = max(map(len, ["error", *errors]))
        lines = [f"{label:<2} {error:>{width}}  {formula}" for label, error, formula in rows]
        return "\n".join([*lines, "", textwrap.fill(self.attrs["note"], 88)])

    def _repr_html_(self) -> Any:
        with pd.option_context("display.max_colwidth", None):
            shown = (
                pd.DataFrame(self)[["formula", "error"]] if self._is_whole else pd.DataFrame(self)
            )
            return f"{shown.to_html()}<p>{html.escape(self.attrs.get('note', ''))}</p>"

    @property
    def _is_whole(self) -> bool:
        return list(self.columns) == ["formula", "error", "fit"] and "note" in self.attrs


def suggestion_table(rows: list[tuple[str, float, Any]], own: int) -> pd.DataFrame:
    """Return the table of formulas, errors and fits, of which the user's is at `own`."""
    table = SuggestionTable(rows, columns=["formula", "error", "fit"])
    table.attrs["note"] = (
        f"Row {own} is your model. The error is the cross-validated mean absolute error on the "
        "response's original scale, with a small charge for each change. Tests made after "
        "choosing a model on the same data are optimistic."
    )
    return table
