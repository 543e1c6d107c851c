"""The cells of a column that hold something, and the messages that point at one."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from pyarrow import compute

from nflp._cli.messages import InputError, quoted

from .cells import Cells, Mask, as_array
from .shapes import Shapes
from .table import Table


class Entries:
    """The cells of a column that are not missing, as tidy texts."""

    def __init__(self, table: Table, j: int, name: str, texts: Cells, is_known: Mask) -> None:
        self.table, self.name, self.header = table, name, table.header[j]
        self.is_known = is_known
        self.texts = texts if is_known.all() else compute.filter(texts, is_known)
        self.factor_flag = ""  # "--factor", where the column could be one

    @cached_property
    def shapes(self) -> Shapes:
        """The shapes of the texts."""
        return Shapes(self.texts)

    @cached_property
    def coded(self) -> Any:
        """The texts as an Arrow dictionary, in the order of the file."""
        return self.texts.dictionary_encode()

    @cached_property
    def is_repetitive(self) -> bool:
        """Whether the texts repeat as the levels of a factor do."""
        return len(self.coded.dictionary) <= len(self.texts) / 2

    def text(self, i: int) -> str:
        """Return the text of cell i."""
        return str(self.texts[int(i)].as_py())

    def in_rows(self, values: Any, gap: Any) -> Any:
        """Return a value for each data row, given one for each cell."""
        if self.is_known.all():
            return values
        full = np.full(len(self.is_known), gap, values.dtype)
        full[self.is_known] = values
        return full

    def are_mostly(self, marked: Mask) -> bool:
        """Return whether half of the cells, or of the distinct ones, are marked."""
        if not marked.any() or marked.mean() >= 0.5:
            return bool(marked.any())
        distinct = np.unique(as_array(self.coded.indices)[marked])
        return len(distinct) >= len(self.coded.dictionary) / 2

    def line(self, i: int) -> int:
        """Return where cell i stands."""
        return int(self.table.lines[self.is_known][i])

    def reading(self, i: int, meaning: str, flag: str = "") -> str:
        """Return the note on how cell i was read, with the flag that overrides it."""
        note = f"column {quoted(self.name)}: read {quoted(self.text(i))} as {meaning}"
        return f"{note} ({flag} overrides)" if flag else note

    def error(self, i: int, complaint: str) -> InputError:
        """Return an error that points at cell i."""
        place = f"{self.table.unit} {self.line(i)}, column {quoted(self.name)}"
        return InputError(f"{place}: {quoted(self.text(i))} {complaint}")

    def stray(self, is_like: Mask, kind: str, remedy: str = "") -> InputError:
        """Return the error for the first cell that is unlike the rest."""
        i = int(is_like.argmin())
        if self.text(i) == self.header:
            return self.error(
                i,
                f"repeats the header.\nPass --last-line {self.line(i) - 1} if another table starts "
                f"there, or --skip-lines {self.line(i)} if the same one goes on",
            )
        skip = f"--skip-lines {self.line(i)} to leave it out"
        rest = f"{skip}, or --factor if the column holds categories"
        return self.error(
            i,
            f"is not {kind}.\nMend it, or pass {remedy}--na if it marks a missing value, "
            + (rest if self.factor_flag else f"or {skip}"),
        )
