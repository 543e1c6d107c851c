"""Errors and warnings. Each carries a code and its fields, so that no code need read its text."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from types import FrameType
from typing import Any, TypeVar

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class Message(str):
    """Words for Python's users, with the `code` and `fields` from which others can be made.

    With fields, the text is a template for them, and must not itself hold any of the user's text.
    A field may be a message too, as is the name of an option, which the command line spells anew.
    """

    code: str
    template: str
    fields: dict[str, Any]

    def __new__(cls, code: str, text: str, /, **fields: Any) -> "Message":
        message = super().__new__(cls, text.format(**fields) if fields else text)
        message.code, message.template, message.fields = code, text, fields
        return message

    def __getnewargs_ex__(self) -> tuple[Any, ...]:
        return (self.code, self.template), self.fields


class FitWarning(UserWarning):
    """A fit was returned, but it needs a second look."""


_Error = TypeVar("_Error", bound=Exception)
CALIBRATE = Message("calibrate", "calibrate()")


def coded(kind: type[_Error], message: Message) -> _Error:
    """Return an exception that has the message's `code` and `fields`."""
    error = kind(message)
    vars(error).update(code=message.code, fields=message.fields)
    return error


def invalid(code: str, text: str, /, **fields: Any) -> ValueError:
    """Return a ValueError with a code."""
    return coded(ValueError, Message(code, text, **fields))


def mistyped(code: str, text: str, /, **fields: Any) -> TypeError:
    """Return a TypeError with a code."""
    return coded(TypeError, Message(code, text, **fields))


def warn(code: str, text: str, /, **fields: Any) -> None:
    """Issue a FitWarning with a code."""
    issue(Message(code, text, **fields))


def issue(*messages: Message) -> None:
    """Issue a FitWarning for each message. It points at the first caller outside the package."""
    for message in messages:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
            frame, level = frame.f_back, level + 1
        warnings.warn(coded(FitWarning, message), stacklevel=level)


def option(name: str) -> Message:
    """Return the name of an option."""
    return Message("option", "{name}", name=name)


def setting(name: str, value: object) -> Message:
    """Return an option with a value, as in missing="drop"."""
    text = '{name}="{value}"' if isinstance(value, str) else "{name}={value:.10g}"
    return Message("setting", text, name=name, value=value)


def place(row: int, label: object) -> Message:
    """Return where a row is."""
    known_as = "" if str(label) == str(row) else "; label {label!r}"
    text = "row {row} (counting from 0" + known_as + ")"
    return Message("row", text, row=row, label=label)


def joined(separator: str, parts: Iterable[str], code: str = "joined") -> Message:
    """Join the parts that are not empty, keeping their codes."""
    fields = {f"part{i}": part for i, part in enumerate(filter(None, parts))}
    return Message(code, separator.join(f"{{{name}}}" for name in fields), **fields)


def reworded(message: Message, others: Mapping[str, Message]) -> Message:
    """Return a message in which the parts with these codes are replaced."""
    if message.code in others or not message.fields:
        return others.get(message.code, message)
    fields = message.fields.items()
    parts = {k: reworded(v, others) if isinstance(v, Message) else v for k, v in fields}
    return Message(message.code, message.template, **parts)


def nearest_names(name: object, known: Iterable[object]) -> str:
    """Word a hint for a name that is not among the known ones."""
    import difflib

    by_lower = {str(item).lower(): str(item) for item in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=3, cutoff=0.5)
    if close:
        return "did you mean " + " or ".join(repr(by_lower[item]) for item in close) + "?"
    return f"the names are {listing([repr(item) for item in by_lower.values()])}"


def listing(items: Any, limit: int = 10) -> str:
    """Join the first few items with commas, and count the rest."""
    shown = ", ".join(map(str, items[:limit]))
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"
