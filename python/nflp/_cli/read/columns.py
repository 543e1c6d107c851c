"""The cells of a column, turned into numbers, dates or categories, or refused with their place."""

from __future__ import annotations

import re
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pyarrow as arrow
from pyarrow import compute

from nflp._cli.messages import counted, listed, name_of, quoted
from nflp._saved.reading import Reading

from . import dates, numbers
from .cells import LARGEST_EXACT, Cells, Mask, among, as_array, as_text, as_texts, in_zone, tidy
from .entries import Entries
from .factors import as_factor, categories, is_clearly_text, refuse_dressed_numbers, refuse_flags
from .table import Column, Request, Table
from .times import read_dates, read_seconds

# What a column may turn out to be:
#   any     numbers, times or a factor
#   number  numbers or times, but no factor
#   amount  numbers, even where they could spell dates
#   date    dates, even where they could be numbers
#   factor  numbers, or any text, as in C(g)
#   label   categories of text, whatever it holds
Role = Literal["any", "number", "amount", "date", "factor", "label"]
_PADDED = re.compile(r"0\d+")
_POINT_ZERO = r"[.,]00?$"


class Converter:
    """Reads the columns of one table, and notes each guess."""

    def __init__(self, table: Table, request: Request, notes: list[str]) -> None:
        self.table, self.request, self.notes, self.cautions = table, request, notes, list[str]()
        self._noted_marks: set[str] = set()
        self._sampled: dict[int, Entries] = {}
        self._date_orders: dict[str, str] = {}
        self.offsets: dict[str, int] = {}  # of the columns whose cells spell a zone

    def reading(self) -> Reading:
        """Return what the flags and the guesses so far have made the cells mean."""
        request, delimiter = self.request, self.table.delimiter
        decimal = request.decimal
        if decimal is None and len(self._shown_marks) == 1:
            (decimal,) = self._shown_marks
            decimal = None if (decimal, delimiter) == (".", ",") else decimal
        return Reading(
            na=tuple(request.na),
            default_na=request.default_na is not False,
            strip_flags=bool(request.strip_flags),
            encoding=request.encoding,
            delimiter=delimiter if decimal or request.delimiter else None,
            decimal=decimal,
            date_orders=self._date_orders,
            offsets=self.offsets,
            renamed=self.table.renamed,
        )

    def cells(self, j: int) -> Cells:
        """Return the cells of a column, without each label whose code is marked as missing."""
        column = self.table.column(j)
        if not column.has_labels:
            return column.cells
        is_marked = np.isnan(self._without_marked(column.numbers, "."))
        return arrow.chunked_array([compute.if_else(is_marked, "", as_texts(column.cells))])

    def values(self, j: int, name: str, role: Role) -> Any:
        """Return a column as what it holds, as far as its role allows."""
        column, request = self.table.column(j), self.request
        if role == "label":
            return categories(self._labels(j, name), column)
        if arrow.types.is_dictionary(column.cells.type) and role in ("any", "factor"):
            if column.has_labels or (request.na and not column.cells.type.ordered):
                return as_factor(self._labels(j, name), column, self.notes)
            levels = column.cells.to_pandas().array
            is_marked = levels.categories.astype(str).isin(request.na)
            return levels.set_categories(levels.categories[~is_marked])
        if column.note:
            self.notes.append(f"column {quoted(name)}: {column.note}")
        is_text = self.table.kind == "text"
        values = self._plain(j, name, column, role) if is_text else self._stored(column)
        if values is None:
            values = self._parsed(j, name, column, role)
        if values.dtype.kind != "f" or role == "amount":
            return values
        if role == "factor" and self._merges_codes(j, values):
            return self.values(j, name, "label")
        if role == "any" and is_text and (code := self._padded_code(j)):
            self.notes.append(
                f"column {quoted(name)}: read {quoted(code)} as a number; "
                "if it is a code, pass --factor"
            )
        return self._unless_dates(values, name, role)

    def _labels(self, j: int, name: str) -> Entries:
        return self._cells(j, name, as_texts(self.cells(j)))

    def _merges_codes(self, j: int, values: Any) -> bool:
        """Return whether cells that differ, as 1.1 and 1.10 do, are one number. 1.0 is just 1."""
        if (np.abs(values) >= LARGEST_EXACT).any():
            return True
        if j in self.table.typed or self.request.strip_flags:
            return False
        texts = compute.filter(self.table.texts(j), ~np.isnan(values)).unique()
        spellings = compute.replace_substring_regex(texts, _POINT_ZERO, "").unique()
        return len(spellings) > len(np.unique(values[~np.isnan(values)]))

    def _padded_code(self, j: int) -> str | None:
        """Return one of the first cells that is like 01, if they are all whole numbers."""
        sample = self._sample(j)
        if not all(map(str.isdecimal, sample.shapes.texts)):
            return None
        padded = (k for k, shape in enumerate(sample.shapes.texts) if _PADDED.fullmatch(shape))
        return next((sample.text(sample.shapes.first(k)) for k in padded), None)

    def _are_codes(self, j: int, column: Column) -> bool:
        """Return whether the file says that a column is text, and it is no measurement in disguise.

        A spreadsheet has many a number that was typed as text, so there it takes a code like 01.
        """
        if self.table.kind == "text" or j in self.table.typed:
            return False
        if column.numbers is not None:
            return bool(np.isnan(column.numbers).all() and self._padded_code(j))
        are_asked_for = self.request.decimal or self.request.strip_flags
        return bool(self._padded_code(j) or (self._sample(j).is_repetitive and not are_asked_for))

    def _cells(self, j: int, name: str, texts: Cells) -> Entries:
        return Entries(self.table, j, name, texts, ~among(texts, self.request.missing_marks))

    def _sample(self, j: int) -> Entries:
        if j not in self._sampled:
            texts = arrow.array(self.table.sample(j), arrow.large_string())
            texts = numbers.without_flags(texts) if self.request.strip_flags else texts
            self._sampled[j] = self._cells(j, "", texts)
        return self._sampled[j]

    def _stored(self, column: Column) -> Any:
        """Return the values of a column whose type the file states, or None for any other."""
        kind, types = column.cells.type, arrow.types
        if types.is_timestamp(kind) or types.is_date(kind):
            in_utc = arrow.timestamp(getattr(kind, "unit", "s"))
            times = as_array(column.cells.cast(in_utc))
            return in_zone(times, kind.tz) if getattr(kind, "tz", None) else times
        if column.has_labels:
            return self._without_marked(column.numbers, ".")
        if types.is_duration(kind):
            return as_array(column.cells) / np.timedelta64(1, "s")
        if types.is_integer(kind) or types.is_floating(kind):
            cells = column.cells  # NumPy views one chunk, but copies a chunked array
            values = as_array(cells.chunk(0) if cells.num_chunks == 1 else cells)
            values = values if types.is_floating(kind) else values.astype(np.float64)
            values = self._without_marked(values, ".")
            # Single precision stays, since the test for collinear columns depends on it.
            return values.astype(np.promote_types(values.dtype, np.float32), copy=False)
        if types.is_decimal(kind):  # by way of text, which rounds only once
            values = as_array(column.cells.cast(arrow.string()).cast(arrow.float64()))
            return self._without_marked(values, ".")
        return None

    def _plain(self, j: int, name: str, column: Column, role: Role) -> Any:
        """Return a column of plain numbers whose mark is not in doubt, the quick way; or None."""
        shapes = self._sample(j).shapes.texts
        marks = numbers.possible_marks(shapes)
        mark = self.request.decimal or (marks[0] if len(marks) == 1 else self._usual_mark)
        if not all(numbers.is_plain(shape, mark or ".") for shape in shapes):
            return None
        if self._are_dotted_months(self._sample(j), role):
            return None
        missing = self.request.missing_marks
        read = partial(numbers.plain_floats, mark=mark or ".", missing=missing)
        pieces = self.request.each(read, column.cells.chunks)
        if any(piece is None for piece in pieces):
            return None
        if mark is None and compute.any(compute.match_substring(column.cells, ".")).as_py():
            return None
        self._note_mark(mark or ".", shapes, name)
        return self._without_marked(np.concatenate(pieces), mark or ".")

    def _parsed(self, j: int, name: str, column: Column, role: Role) -> Any:
        """Return what the texts of a column spell."""
        texts = as_texts(column.cells)
        if self.request.strip_flags:
            texts = self._without_flags(j, name, texts)
        cells = self._cells(j, name, texts)
        cells.factor_flag = "--factor" if role == "any" else ""
        stored = np.full(len(texts), np.nan) if column.numbers is None else column.numbers
        is_stored = ~np.isnan(stored[cells.is_known])
        is_number = np.zeros(len(cells.texts), bool)
        are_codes = role in ("any", "factor") and self._are_codes(j, column)
        if not is_clearly_text(cells):
            if is_stored.any() or not (are_codes or self._are_dotted_months(cells, role)):
                is_number = cells.shapes.spread(numbers.are_numbers(cells.shapes.texts))
            if is_number.all() and self.table.kind == "stored" and role == "any" and len(is_number):
                self.notes.append(cells.reading(0, "a number, though it is text", "--factor"))
            if is_number.all() and not is_stored.any():
                return cells.in_rows(self._numbers(cells, is_whole_column=True), np.nan)
            if is_number.all():
                written = Entries(self.table, j, name, texts, cells.is_known & np.isnan(stored))
                values = written.in_rows(self._numbers(written, is_whole_column=False), np.nan)
                return np.where(written.is_known, values, self._without_marked(stored, "."))
            if role != "factor" and (times := self._times(cells, is_number)) is not None:
                return times
        if role == "factor":
            return categories(cells, column)
        if are_codes:
            return as_factor(cells, column, self.notes)
        refuse_flags(cells, is_number)
        if role != "any":
            raise cells.error(
                int(is_number.argmin()),
                "is not a number.\nMost of the column is text, but the response and the weights "
                "must be plain numbers",
            )
        refuse_dressed_numbers(cells)
        return as_factor(cells, column, self.notes)

    def _times(self, cells: Entries, is_number: Mask) -> Any:
        """Return dates or seconds, or None for a column that is mostly text."""
        others = (self._sample(j).shapes for j in self.table.text_columns)
        before = self.request.before.date_orders.get(cells.name)
        if times := read_dates(cells, self.request.date_order, before, others, self.notes):
            if times.order is not None:
                self._date_orders[cells.name] = times.order
            if times.offset is not None:
                self.offsets[cells.name] = times.offset
            return times.values
        if cells.are_mostly(is_number):
            refuse_flags(cells, is_number)
            raise cells.stray(is_number, "a number")
        return read_seconds(cells, self.notes)

    def _without_flags(self, j: int, name: str, texts: Cells) -> Cells:
        """Return the texts without flags, if mostly numbers are then left."""
        bare = numbers.without_flags(texts)
        is_changed, left = as_array(compute.not_equal(bare, texts)), self._cells(j, name, bare)
        if not is_changed.any() or is_clearly_text(left):
            return texts
        if not left.are_mostly(left.shapes.spread(list(map(numbers.is_number, left.shapes.texts)))):
            return texts
        changed = compute.filter(texts, is_changed)
        self.notes.append(
            f"column {quoted(name)}: stripped the flags from {counted(len(changed), 'cell')} "
            f"({listed(changed.unique()[:5].to_pylist(), 4)})"
        )
        return bare

    @staticmethod
    def _are_dotted_months(cells: Entries, role: Role) -> bool:
        shapes = cells.shapes.texts
        may_be = (
            role != "amount"
            and shapes
            and all(re.fullmatch(r"\d\d\.\d{4}", shape) for shape in shapes)
        )
        return bool(may_be) and (role == "date" or dates.Dates(cells.shapes).are_dotted_months)

    def _numbers(self, cells: Entries, *, is_whole_column: bool) -> Any:
        shapes = cells.shapes
        split = list(map(numbers.split_unit, shapes.texts))
        texts, units = [text for text, _ in split], [unit for _, unit in split]
        unit = next(filter(None, units), "")
        for k, own in enumerate(units):
            if own != unit and (own or unit == "%"):
                complaint = f"is not in {unit}, as other values of the column are"
                raise cells.error(shapes.first(k), complaint)
        mark = self._decimal_mark(cells, texts, is_whole_column)
        values = self._without_marked(numbers.to_floats(shapes, mark), mark)
        if np.isinf(values).any():
            raise cells.stray(~np.isinf(values), "a finite number")
        self._note_mark(mark, texts, cells.name)
        for k, text in enumerate(texts):
            if unit or not numbers.is_plain(text.replace(mark, f"0{mark}"), mark):
                i, hint = shapes.first(k), "" if self.request.decimal or unit else "--decimal"
                self.notes.append(cells.reading(i, as_text(float(values[i])), hint))
                break
        return values

    def _without_marked(self, values: Any, mark: str) -> Any:
        """Return values with NaN for the numbers of --na, so that -999 marks -999.00 too."""
        for text in map(tidy, self.request.na):
            if marks := numbers.possible_marks([text]):
                number = numbers.to_float(text, mark if mark in marks else marks[0])
                values = np.where(values == values.dtype.type(number), np.nan, values)
        return values

    def _decimal_mark(self, cells: Entries, texts: list[str], is_whole_column: bool) -> str:
        """Return the decimal mark of a column, whose shapes without their units are `texts`."""
        given, marks, shapes = self.request.decimal, numbers.possible_marks(texts), cells.shapes
        if not marks or (given and given not in marks):
            fit = {mark: [numbers.fits(text, mark) for text in texts] for mark in ".,"}
            mark = given or max(fit, key=lambda mark: int(shapes.counts @ fit[mark]))
            reason = "--decimal asks" if given else "the rest of the column has"
            raise cells.error(
                shapes.first(fit[mark].index(False)),
                f"is not written with a decimal {name_of(mark)}, as {reason}",
            )
        marked = [k for k, text in enumerate(texts) if "." in text or "," in text]
        if given or len(marks) == 1 or not marked:
            return given or marks[0]
        if len(self._shown_marks) == 1:
            return next(iter(self._shown_marks))
        if not any("," in text for text in texts) and "," not in self._shown_marks:
            if self.table.delimiter == ",":
                return "."
            # Fixed decimals put a point in every value; thousands seldom do.
            if self.table.delimiter != ";" and len(marked) == len(texts) and is_whole_column:
                self.notes.append(cells.reading(0, "a decimal fraction", "--decimal"))
                return "."
        i = shapes.first(marked[0])
        text = numbers.split_unit(cells.text(i))[0]
        point, comma = (as_text(numbers.to_float(text, mark)) for mark in ".,")
        raise cells.error(
            i,
            f"is ambiguous: pass --decimal point to read {point}, "
            f"or --decimal comma to read {comma}",
        )

    @cached_property
    def _shown_marks(self) -> set[str]:
        """The decimal marks that the first rows of any column settle, or that earlier rows had."""
        table, before = self.table, self.request.before

        def shown_by(columns: Any) -> set[str]:
            return numbers.shown_marks(self._sample(j).shapes.texts for j in columns)

        shown = shown_by(table.text_columns)
        if before.decimal is None or shown_by(set(table.asked) - table.typed) - {before.decimal}:
            return shown
        speaks_for_itself = table.delimiter != before.delimiter and (
            shown or table.delimiter == ","
        )
        return shown if speaks_for_itself else {before.decimal}

    @property
    def _usual_mark(self) -> str | None:
        marks = self._shown_marks or ({"."} if self.table.delimiter == "," else set())
        return next(iter(marks)) if len(marks) == 1 else None

    def _unless_dates(self, values: Any, name: str, role: Role) -> Any:
        """Return numbers, or on request the dates that they spell, as 20240131 does."""
        before = self.request.before.date_orders.get(name)
        asked = self.request.date_order or before
        if role == "date" and asked is not None:
            self._date_orders[name] = asked
            times = dates.from_digits(values, asked, are_dates=True)
            return values if times is None else times
        found = {order: dates.from_digits(values, order) for order in dates.ORDERS}
        orders = [order for order, times in found.items() if times is not None]
        if asked is not None and asked in orders:
            self._date_orders[name] = asked
            return found[asked]
        if orders:
            example = as_text(float(values[np.isnan(values).argmin()]))
            self.notes.append(
                f"column {quoted(name)}: read its values as numbers; if they are dates such as "
                f"{example}, pass --date-order {' or '.join(orders)}"
            )
        return values

    def _note_mark(self, mark: str, texts: list[str], name: str) -> None:
        """Note a decimal comma, or a point where semicolons would lead one to expect a comma."""
        note = f"took the {name_of(mark)} as the decimal mark (--decimal overrides)"
        is_notable = self.request.decimal is None and (mark == "," or self.table.delimiter == ";")
        if is_notable and mark not in self._noted_marks and any(mark in text for text in texts):
            self.notes.append(f"column {quoted(name)}: {note}" if self._noted_marks else note)
            self._noted_marks.add(mark)
