"""What a fit's warnings name, which only its rows could show."""

from typing import Any

from nflp._engine.record import NO_CAUSES, SHAPES, Causes

from .entries import Entry, present


def stored_causes(causes: Causes) -> dict[str, Any] | None:
    """Return the section, if there is anything to store."""
    return None if causes == NO_CAUSES else present(**causes._asdict())


def read_causes(top: Entry, n_columns: int, nobs: int) -> Causes:
    """Read the section of a document, which may lack it."""
    if "causes" not in top:
        return NO_CAUSES
    entry = top["causes"]
    return Causes(
        shape=entry["shape"].word(SHAPES),
        column=entry.optional("column", lambda own: own.count(0, n_columns - 1)),
        tail_rows=entry["tail_rows"].count(0, nobs),
        careful_distance=entry["careful_distance"].number(0),
    )
