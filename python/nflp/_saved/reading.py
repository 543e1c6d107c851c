"""How the command line read the file of a fit, so that it can read new rows alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .entries import Entry


@dataclass(frozen=True)
class Reading:
    """What the cells of a file meant, where that is not what they mean in a plain CSV file."""

    na: Sequence[str] = ()  # further marks of a missing value
    default_na: bool = True
    strip_flags: bool = False
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_orders: Mapping[str, str] = field(default_factory=dict)  # by column
    offsets: Mapping[str, int] = field(default_factory=dict)  # by column: minutes ahead of UTC
    renamed: Sequence[tuple[int, str, str]] = ()  # a column's position, its name, its new name


def stored_reading(reading: Reading) -> dict[str, Any] | None:
    """Return the fields that differ from their defaults, or None if none does."""
    plain = vars(Reading())
    return {k: v for k, v in vars(reading).items() if v not in (plain[k], [])} or None


def read_reading(entry: Entry) -> Reading:
    """Return the record that `stored_reading` wrote."""
    entry.refuse_unknown(_READERS)
    return Reading(**{name: read(entry[name]) for name, read in _READERS.items() if name in entry})


def _renaming(entry: Entry) -> tuple[int, str, str]:
    position, old, new = entry.items(3, 3)
    return position.count(), old.text(), new.text()


_READERS: dict[str, Any] = {
    "na": lambda entry: [mark.text() for mark in entry.items()],
    "default_na": Entry.switch,
    "strip_flags": Entry.switch,
    "encoding": Entry.text,
    "delimiter": lambda entry: entry.text(1),
    "decimal": lambda entry: entry.word((".", ",")),
    "date_orders": lambda entry: {k: own.word(("dmy", "mdy", "ymd")) for k, own in entry.pairs()},
    "offsets": lambda entry: {k: own.count(-1439, 1439) for k, own in entry.pairs()},
    "renamed": lambda entry: list(map(_renaming, entry.items())),
}
