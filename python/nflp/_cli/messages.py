"""Errors and notes, worded for someone at a terminal."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_LISTED = 8
_LONGEST = 40

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}


class InputError(ValueError):
    """Something that the user can mend. The message names the cause and the remedy."""


def say(text: str) -> None:
    """Write to standard error, spelling out the characters that could steer a terminal."""
    print("nflp:", _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text), file=sys.stderr)


def quoted(value: object) -> str:
    """Return a short, quoted form of a cell or a name."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST else text[:_LONGEST] + "...")


def listed(values: Sequence[object], most: int = _LISTED) -> str:
    """Return the first few values, with texts in quotes."""
    shown = [quoted(value) if isinstance(value, str) else str(value) for value in values[:most]]
    return ", ".join(shown) + (", ..." if len(values) > most else "")


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_of(character: str) -> str:
    """Return the word by which the flags know a delimiter or a decimal mark."""
    names = (name for name, own in (DELIMITERS | DECIMAL_MARKS).items() if own == character)
    return next(names, repr(character))
