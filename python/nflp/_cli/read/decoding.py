"""Bytes in any usual encoding, turned into UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import re

from nflp._cli.messages import InputError

MAX_LINE = 10_000_000  # bytes: room for 400,000 numbers, and split within a second
# UTF-32's marks begin with those of UTF-16, so they come first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_OTHER_FORMATS: dict[bytes | tuple[bytes, ...], str] = {
    b"%PDF": "a PDF document, not a table",
    (b"7z\xbc\xaf", b"Rar!\x1a", b"\x1f\x9d"): "packed as 7z, RAR or .Z: unpack it first",
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"): "R data: save it with write.csv first",
    (b"ARROW1\0", b"FEA1\0"): "Feather: save it as Parquet first",
    b"\x93NUMPY": "a NumPy array: save it with numpy.savetxt first",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "HDF5 or netCDF: save its table as CSV first",
    b"SQLite format 3\0": "an SQLite database: save its table as CSV first",
}
# Some programs export these under a name that ends in .xls or .csv.
_MARKUP = {
    re.compile(rb"\s*<(!doctype|html|table|\?xml)\b", re.IGNORECASE): "HTML or XML",
    re.compile(rb'\s*(\[\s*)?\{\s*"'): "JSON",
}
_BROKEN_PER_SOUND = 20
_HEAD = 4096
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")


def decode(
    data: bytes, encoding: str | None, before: str | None, notes: list[str]
) -> tuple[bytes, bool]:
    """Return the text as UTF-8, and whether it was UTF-8 without a byte-order mark before.

    `before` is the encoding of an earlier file. It is tried on one that is no Unicode.
    """
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"the file is {kind}")
    name = encoding or _guess(data)
    may_be_other = encoding is None and name in ("UTF-8", "cp1252")
    if before and may_be_other and not _decodes(data, "UTF-8") and _decodes(data, before):
        name = before
    is_utf8 = codecs.lookup(name).name == "utf-8"
    is_plain = is_utf8 and not data.startswith(codecs.BOM_UTF8)
    if not (is_utf8 and data.isascii()):
        data = _decoded(data, name).lstrip("\ufeff").encode()
    for pattern, kind in _MARKUP.items():
        if pattern.match(data[:_HEAD]):
            raise InputError(f"the file is {kind}: save it as CSV or xlsx first")
    if encoding is None and not is_utf8:
        notes.append(f"read the text as {name} (--encoding overrides)")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:  # the padding of fixed-width exports; parsers take it for the end of a cell
        data = data.replace(b"\0", b" ")
    _check_lines(data)
    return data.removesuffix(b"\x1a"), is_plain  # DOS ends a file with Ctrl-Z


def _check_lines(data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE:
        if (end := data.rfind(b"\n", start, start + MAX_LINE + 1)) < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"line {line} is longer than {MAX_LINE / 1e6:g} MB, which is the limit for a line"
            )
        start = end + 1


def _guess(data: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:_HEAD]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "UTF-16LE" if odd > even else "UTF-16BE"
    if len(_BINARY.findall(head)) > len(head) / 50:
        raise InputError("the file is not CSV or TSV text, a workbook, Parquet, Stata, SPSS or SAS")
    if data.isascii():
        return "UTF-8"
    # A file with some sound UTF-8 is damaged UTF-8: cp1252 would garble its other accents.
    # But a few pairs of cp1252, such as a capital accent and a curly quote, are sound by chance.
    text = data.decode(errors="ignore")
    sound, broken = len(text) - len(text.encode("ascii", "ignore")), len(data) - len(text.encode())
    return "cp1252" if broken > _BROKEN_PER_SOUND * sound else "UTF-8"


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except (LookupError, ValueError):
        return False
    return True


def _decoded(data: bytes, name: str) -> str:
    try:
        return data.decode(name)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(name, errors="replace")
        line = len(re.findall(r"\r\n?|\n", before)) + 1
        raise InputError(
            f"line {line} is not {name} text (byte 0x{data[error.start]:02x}): "
            "name the file's encoding as in --encoding cp1252, or save it as UTF-8"
        ) from None
