"""Numbers as people write them: either decimal mark, grouped thousands, currency and per cent."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as arrow
from pyarrow import compute

from .cells import Cell, Cells, among, as_array, as_texts, bytes_of, from_bytes, offsets_of
from .shapes import Shapes

LONGEST = 400  # characters: enough for 1e308 in full, and it spares long texts the patterns
_GAPS = " \xa0\u202f\u2009'’"
_CURRENCY = (
    r"(?:R|US|CA?|AU?|NZ|HK)?\$|[€£¥₹₩₽₺₪]|kr\.?|zł|Kč"
    "|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|BRL|SEK|NOK|DKK|PLN|CZK"
)
_UNIT = re.compile(rf"^([-+−(]?)\s*({_CURRENCY})\s*|({_CURRENCY}|%)([-−)]?)$")
_ANY_UNIT = re.compile(f"{_CURRENCY}|%")  # much quicker to rule out
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋－％＄￥", "0123456789.,+-%$¥")
_FORTRAN_EXPONENT = r"(?<=[.,\d]\d)[dD][-+]\d+"
# Footnote marks. Letters that commonly scale a number or give its unit, as k and m do, are none.
_FLAG = r"(?:[bcdefinprsuvz]{1,3}|[ACDEFPRSUX]|[*†‡]{1,3}|\(\w{1,3}\)|\[[\w, ]{1,8}\])"
_FLAGGED = rf"^(.*[0-9%])[ \xa0]*{_FLAG}$"
_NO_VALUE = rf"^(?:(?::|\.{{1,3}}|…|[-–—]{{1,3}}|[xX])(?: ?{_FLAG})?|[CFSU]|\(\pL+\)|\[\pL+\])$"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+|(?:[{_GAPS}]\d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+|{_FORTRAN_EXPONENT})?"
    size = rf"(?:{plain}|(?:{grouped}{lakhs})(?:[{mark}]\d*)?)"
    # A plus may follow only decimals: 65+ is a band of ages. And 5,- is five with no cents.
    signed_after = rf"{size}(?<=\d) ?[-−–]|{size}(?<=[{mark}]\d\d)\+|{size}(?<=[{mark}])[-–]{{1,2}}"
    return re.compile(rf"[-+−–]?{size}|\({size}\)|{signed_after}")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {m: re.compile(rf"[-+]?[0-9]+(?:[{m}][0-9]*)?(?:[eE][-+]?[0-9]+)?") for m in _NUMBER}
_SIGNS = {"−": "-", "–": "-", "(": "-", "d": "e", "D": "e", "E": "e", **dict.fromkeys(_GAPS + ")+")}
_TO_PYTHON = {
    ".": str.maketrans({**_SIGNS, ",": None}),
    ",": str.maketrans({**_SIGNS, ".": None, ",": "."}),
}
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


def split_unit(text: str) -> tuple[str, str]:
    """Return a text without its currency or per cent sign, and that sign."""
    if not text.isascii():
        text = text.translate(_FULL_WIDTH)
    match = _UNIT.search(text) if _ANY_UNIT.search(text) else None
    if match is None:
        return text, ""
    rest = text[: match.start()].rstrip() + (match[1] or match[4] or "") + text[match.end() :]
    unit = match[2] or match[3]
    return "0" if rest == "-" and unit != "%" else rest, unit  # accounts show zero as $ -


def is_number(cell: Cell) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return True
    if len(text := cell.strip()) > LONGEST:
        return False
    text = split_unit(text)[0]
    return fits(text, ".") or fits(text, ",")


def are_numbers(texts: Sequence[str]) -> list[bool]:
    """Return which texts of a column are numbers. If all those are like 50-, they are bands."""
    found = list(map(is_number, texts))
    are_bands = all(re.fullmatch(r"\d+ ?[-–]", text) for text in itertools.compress(texts, found))
    return [is_one and not are_bands for is_one in found]


def fits(text: str, mark: str) -> bool:
    """Return whether a text is a number under the given decimal mark."""
    return len(text) <= LONGEST and _NUMBER[mark].fullmatch(text) is not None


def is_plain(text: str, mark: str) -> bool:
    """Return whether a text is a number with no grouping or other ornament."""
    return _PLAIN[mark].fullmatch(text) is not None


def possible_marks(texts: Sequence[str]) -> list[str]:
    """Return the decimal marks under which every text is a number."""
    return [mark for mark in _NUMBER if all(fits(text, mark) for text in texts)]


def shown_marks(columns: Iterable[Sequence[str]]) -> set[str]:
    """Return the decimal marks of the columns that can be read in only one way."""
    marks = (possible_marks([split_unit(text)[0] for text in column]) for column in columns)
    return {found[0] for found in marks if len(found) == 1}


def _for_python(text: str, mark: str) -> str:
    """Return a number as Python writes it. Its digits stay, and in their order."""
    text = text.translate(_TO_PYTHON[mark])
    bare = text.rstrip("-")
    return bare if bare == text or bare.endswith(".") else f"-{bare}"


def to_float(text: str, mark: str) -> float:
    """Return the value of a text that fits the mark."""
    return float(_for_python(text, mark))


def to_floats(shapes: Shapes, mark: str) -> Any:
    """Return the values of cells that fit the mark. 12% is 0.12, as in a spreadsheet."""
    values = np.zeros(len(shapes.codes))
    for shape, (rows, content) in zip(shapes.texts, shapes.groups(), strict=True):
        text, unit = split_unit(shape)
        plain, sources = _for_python(text, mark), _digit_places(shape)
        targets, is_scaled = _digit_places(plain), unit == "%" and "e" not in plain
        if sources:  # or it is the $ - of accounts
            scaled = plain + "e-2" if is_scaled else plain
            form = np.frombuffer(scaled.encode(), np.uint8)  # rounds once
            filled = np.tile(form, (len(rows), 1))
            filled[:, targets] = content[:, sources]
            texts = from_bytes(filled.ravel(), len(form) * np.arange(len(rows) + 1))
            divisor = 100 if unit == "%" and not is_scaled else 1
            values[rows] = as_array(texts.cast(arrow.float64())) / divisor
    return values


def _digit_places(text: str) -> list[int]:
    return [k for k, byte in enumerate(text.encode()) if byte in b"0123456789"]


def plain_floats(cells: Cells, mark: str, missing: frozenset[str]) -> Any:
    """Return the values of cells that are all plain finite numbers or missing, or else None."""
    values = _cast(cells) if mark == "." else None
    if values is None:
        texts = as_texts(cells)
        is_missing = among(texts, missing)
        if mark == ",":
            swapped = np.frombuffer(bytes_of(texts).tobytes().translate(_SWAP_MARKS), np.uint8)
            texts = from_bytes(swapped, offsets_of(texts) - offsets_of(texts)[0])
        values = _cast(compute.if_else(is_missing, None, texts) if is_missing.any() else texts)
    return values


def _cast(texts: Cells) -> Any:
    try:
        values = as_array(texts.cast(arrow.float64()))
    except arrow.ArrowInvalid:
        return None
    # Arrow reads words such as NAN, which need not be marks of a missing value.
    return values if np.count_nonzero(~np.isfinite(values)) == texts.null_count else None


def without_flags(texts: Cells) -> Cells:
    """Return 6.2 for 6.2 p, and "" for the signs, such as a colon, that stand for no value."""
    texts = compute.replace_substring_regex(texts, _FLAGGED, r"\1")
    return compute.replace_substring_regex(texts, _NO_VALUE, "")
