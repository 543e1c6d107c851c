"""Signs that a file means something other than what was read. Each becomes a warning."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nflp._cli.messages import counted, quoted

from .footer import looks_like_total
from .table import Request, Table
from .typed import Typed

_COUNTRY_CODE = re.compile("[A-Z]{2}")
_WHOLE = re.compile(r"(?<=\d)[.,]00?$")
_SKIPS_SHOWN = 8


def find_cautions(data: Typed) -> list[str]:
    """Return the warnings."""
    frame, table, request = data.frame, data.table, data.request
    positions = {name: own.position for name, own in data.wanted.items()}
    cautions = [*_labelled_totals(positions, table)] or [*_unlabelled_total(frame, table, request)]
    cautions += table.cautions
    for name, column in frame.items():
        if caution := table.source(positions[name]).caution:
            cautions.append(f"column {quoted(name)}: {caution}")
        if column.dtype == "category":
            column = column.cat.remove_unused_categories() if data.wanted[name].like else column
            levels = list(map(str, column.cat.categories))
            cautions += _twin_levels(name, column, levels, table)
            if "NA" not in (*request.na, *levels) and "NA" in request.missing_marks:
                cautions += _na_among_codes(name, levels, table.sample(positions[name]))
    return cautions


def _labelled_totals(positions: Mapping[str, int], table: Table) -> Iterator[str]:
    """Find subtotals among the first rows, by their label in a column that the fit does not use."""
    for j in table.text_columns:
        cells = [] if j in positions.values() else table.sample(j)
        labels = set(filter(looks_like_total, set(cells)))
        rows = [i for i, cell in enumerate(cells) if cell in labels]
        if 0 < len(rows) <= len(cells) / 2:
            lines = table.lines[rows]
            skips = ",".join(map(str, lines)) if len(lines) <= _SKIPS_SHOWN else "LIST"
            yield (
                f"the fit includes {table.places(lines)} ({quoted(cells[rows[0]])}); "
                f"leave out any totals with --skip-lines {skips}"
            )
            return


def _unlabelled_total(frame: Any, table: Table, request: Request) -> Iterator[str]:
    columns = [column.to_numpy() for _, column in frame.items() if column.dtype.kind == "f"]
    if columns and len(frame) > 4 and request.last_line is None and all(map(_ends_in_sum, columns)):
        yield (
            f"{table.unit} {table.lines[-1]} is the sum of the {counted(len(frame) - 1, 'row')} "
            f"above it; if it is a total, leave it out with --skip-lines {table.lines[-1]}"
        )


def _ends_in_sum(values: Any) -> bool:
    with np.errstate(all="ignore"):
        return bool(values[-1] != 0 and np.isclose(np.nansum(values[:-1]), values[-1], 1e-6, 0))


def _twin_levels(name: str, column: Any, levels: list[str], table: Table) -> Iterator[str]:
    """Find North beside north. They are not merged: the genotypes Aa and aa do differ."""
    seen: dict[str, int] = {}
    for k, level in enumerate(levels):
        bare = "".join(unicodedata.normalize("NFKC", level).casefold().split()).rstrip(".,;")
        bare = _WHOLE.sub("", bare)
        if seen.setdefault(bare, k) != k:
            rows = {i: np.flatnonzero(column.cat.codes == i) for i in (seen[bare], k)}
            rare, common = sorted(rows, key=lambda i: len(rows[i]))
            if len(rows[rare]):
                yield (
                    f"column {quoted(name)}: {quoted(levels[rare])} "
                    f"({table.places(table.lines[rows[rare]])}) and {quoted(levels[common])} "
                    "count as two categories; if they are one, spell them alike"
                )
                return


def _na_among_codes(name: str, levels: list[str], sample: list[str]) -> Iterator[str]:
    if "NA" in sample and levels and all(map(_COUNTRY_CODE.fullmatch, levels)):
        yield (
            f"column {quoted(name)}: took 'NA' as missing; if it is a code like "
            f"{quoted(levels[0])}, pass --no-default-na"
        )
