"""Evaluated factors, multiplied out into the columns of a design matrix."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nflp._base.limits import MAX_COLUMNS, MAX_LEVELS
from nflp._base.messages import Message, invalid, listing, mistyped
from nflp._base.types import Floats, Indices, Mask
from nflp._data.keys import sort_levels
from nflp._data.labels import NAN_CURE, row_place

from .bars import as_text
from .factors import Categories, Numbers, as_index
from .products import multiply_out, of_levels
from .terms import Formula

Values = Mapping[str, Numbers | Categories]


def find_levels(name: str, factor: Categories, usable: Mask) -> list[Any]:
    """Return the levels that occur in the usable rows, in their stated order or else sorted."""
    try:
        codes, seen = factor.distinct()
    except TypeError as error:
        raise mistyped(
            "bad_level", f"{name!r} holds values that cannot be levels: {error}"
        ) from None
    if isinstance(seen, pd.Categorical) or not usable.all():
        seen = seen.take(pd.unique(codes[usable & (codes >= 0)]))
    check_level_count(name, seen)
    if factor.levels is not None:
        present = set(seen)
        if unlisted := present.difference(factor.levels):
            raise invalid(
                "bad_level", f"{name} has values outside its levels: {_quote(list(unlisted))}"
            )
        return [level for level in factor.levels if level in present]
    if isinstance(seen, pd.Categorical):
        return list(seen.remove_unused_categories().categories)
    return sort_levels(seen.tolist())


def check_level_count(name: str, levels: Any) -> None:
    """Refuse a factor that would need too many columns."""
    if len(levels) > MAX_LEVELS:
        raise invalid(
            "too_many_levels",
            "the factor {name!r} has {count:,} levels, and the limit is {limit:,}. If its values "
            "({some}, ...) are numbers or dates, convert them. To give each level an effect, "
            "absorb it, as in 'y ~ x | {key}'; to fit each level apart, use {by}",
            key=_as_key(name),
            name=name,
            count=len(levels),
            limit=MAX_LEVELS,
            some=_quote(list(levels[:3])),
            by=Message("lm_groups", "lm_groups"),
        )


def _as_key(factor: str) -> str:
    """Return a factor's column as it would stand after a bar, or a stand-in for an expression."""
    name = re.sub(r"^C\(`?([^,()`]+)`?(,.*)?\)$", r"\1", factor)
    return "group" if "(" in name else as_text(((name,),))


def level_codes(factor: Categories, levels: Sequence[Any]) -> Indices:
    """Return each row's position among the levels, or −1."""
    rows, seen = factor.distinct()
    places = {(type(level), level): j for j, level in enumerate(levels)}
    codes: Any = [places.get((type(value), value), -1) for value in seen.tolist()]
    if -1 in codes:  # a value may equal a level of another type
        codes = as_index(levels).get_indexer(pd.Index(seen).astype(object))
    return np.array([*codes, -1]).take(rows)


def unseen_level(name: str, column: Any, rows: Mask, levels: Sequence[Any]) -> ValueError:
    """Return the error for the rows of a column whose values are not among the levels."""
    return invalid(
        "unseen_level",
        "{name!r} has levels that the fit never saw: {unseen}, first in {row}. It knows {levels}: "
        "use those, or {cure}",
        name=name,
        unseen=_quote(column[rows].unique().tolist()),
        row=row_place(column.index, rows),
        levels=_quote(levels),
        cure=NAN_CURE,
    )


def sums_to_zero(factor: Categories, levels: Sequence[Any]) -> bool:
    """Tell whether a factor's coding treats its levels alike, with none as the baseline."""
    if factor.contrasts is None or len(levels) < 2:
        return len(levels) < 2
    matrix = of_levels("", factor, levels, is_reduced=True).table
    return bool(np.allclose(matrix.sum(axis=0), 0, atol=1e-9 * np.abs(matrix).max()))


def encode(
    model: Formula, values: Values, levels: Mapping[str, Sequence[Any]], usable: Mask
) -> tuple[Floats, list[str], list[list[int]]]:
    """Return X without the intercept, its columns' names, and the columns of each term.

    A term is NaN in the rows where one of its factors is missing.
    """
    _check_width(model, values, levels)
    codes = {}  # −1 takes the last level, in rows that are dropped or about to be marked missing
    for name, factor in values.items():
        if isinstance(factor, Categories):
            codes[name] = level_codes(factor, levels[name])
            if (unseen := (codes[name] < 0) & ~factor.missing() & usable).any():
                raise unseen_level(name, factor.values, unseen, levels[name])
    try:
        X, names, term_columns = multiply_out(model, values, levels, codes, len(usable))
    except (ValueError, KeyError, IndexError) as error:
        raise invalid("bad_term", f"cannot code the terms of {model.text!r}: {error}") from error
    for term, own in zip(model.terms, term_columns, strict=True):
        texts = [factor.text for factor in term if factor.kind != "literal"]
        if len(term) == 1 and texts[0] not in codes and values[texts[0]].values.ndim == 1:
            continue
        for text in texts:  # infinity times a dummy's 0 must not pass for a missing value
            if text not in codes:
                X[np.nonzero(np.isinf(values[text].values))[0][:, None], own] = np.inf
        for text in texts:
            if (gaps := values[text].missing()).any():
                X[np.flatnonzero(gaps)[:, None], own] = np.nan
    return X, names, term_columns


def _check_width(model: Formula, values: Values, levels: Mapping[str, Sequence[Any]]) -> None:
    widths = {name: max(len(levels[name]) - 1, 1) for name in values if name in levels}
    widths |= {k: len(v.columns) or 1 for k, v in values.items() if isinstance(v, Numbers)}
    least = sum(math.prod(widths.get(factor.text, 1) for factor in term) for term in model.terms)
    if least > MAX_COLUMNS:
        raise invalid(
            "too_many_columns",
            f"{model.text[:200]!r} needs at least {least:,} columns, "
            f"and the limit is {MAX_COLUMNS:,}",
        )


def _quote(levels: Sequence[Any]) -> str:
    return listing([repr(v.item() if isinstance(v, np.number) else v) for v in levels])
