"""A fit to a file, and back."""

import os
from collections.abc import Mapping
from typing import Any

from nflp._base.files import write_whole
from nflp._base.messages import Message, coded, invalid, listing, mistyped, warn

from .document import Saved, read_document, write_document
from .entries import UnstorableError
from .supplies import Supplies
from .text import parse, read_content, spell

_CURE = ". Make it a column of the data, or put it in a function that you pass to nflp.load"


def content_of(saved: Saved) -> bytes:
    """Return the bytes of a fit's file, once the reader has taken them. Warn of what it needs."""
    supplies = Supplies(None)
    try:
        content = spell(write_document(saved))
        read_document(parse(content), supplies)
    except UnstorableError as error:
        text = "cannot save this fit: a file cannot hold {what}. Use columns of numbers or text"
        raise invalid("cannot_save", text, what=str(error)) from None
    except ValueError as error:
        if (code := getattr(error, "code", None)) is None:
            raise
        text = "cannot save this fit: {cause}" + (_CURE if code == "unsafe_formula" else "")
        raise invalid(code, text, cause=error.args[0]) from None
    if supplies.missing:
        warn(
            "needs_function",
            "the formula uses {names}, which a file cannot hold: load the fit with "
            "nflp.load(path, {example})",
            names=listing(supplies.missing),
            example=supplies.example(),
        )
    return content


def save(saved: Saved, path: Any) -> None:
    """Write a fit's file, whole or not at all."""
    name, content = _name(path), content_of(saved)
    write_whole({name: lambda file: file.write(content)})


def load(path: Any, functions: Mapping[str, Any] | None) -> Saved:
    """Read a fit's file. An error names it."""
    name, supplies = _name(path), Supplies(functions)
    try:
        saved = read_document(parse(read_content(name)), supplies)
        supplies.require_all()
    except ValueError as error:
        if not hasattr(error, "code"):
            raise
        message = Message(error.code, "{path}: {cause}", path=name, cause=error.args[0])
        raise coded(ValueError, message) from None
    return saved


def _name(path: Any) -> str:
    if not isinstance(path, (str, bytes, os.PathLike)):
        raise mistyped("bad_type", f"path must be a file's name, not {type(path).__name__}")
    return os.fsdecode(path)
