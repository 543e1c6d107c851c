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
from .factors import Categories, Numbers, unwrapped
from .terms import DISGUISE, Formula, term_name

Values = Mapping[str, Numbers | Categories]


def find_levels(name: str, factor: Categories, usable: Mask) -> list[Any]:
    """Return the levels that occur in the usable rows, in their stated order or else sorted."""
    try:
        seen = factor.values[usable].unique()
    except TypeError as error:
        raise mistyped(
            "bad_level", f"{name!r} holds values that cannot be levels: {error}"
        ) from None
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
    rows, seen = pd.factorize(factor.values)
    codes = _as_index(levels).get_indexer(pd.Index(seen).astype(object))
    return np.asarray(np.append(codes, -1)[rows])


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
    from formulaic.transforms import encode_contrasts

    if factor.contrasts is None or len(levels) < 2:
        return len(levels) < 2
    each = pd.Series(pd.Categorical.from_codes(np.arange(len(levels)), _as_index(levels)))
    coding = encode_contrasts(each, factor.contrasts, reduced_rank=True, output="numpy")
    matrix = np.asarray(unwrapped(coding), dtype=np.float64)
    return bool(np.allclose(matrix.sum(axis=0), 0, atol=1e-9 * np.abs(matrix).max()))


def encode(
    model: Formula, values: Values, levels: Mapping[str, Sequence[Any]], usable: Mask
) -> tuple[Floats, list[str], list[list[int]]]:
    """Return X without the intercept, its columns' names, and the columns of each term.

    A term is NaN in the rows where one of its factors is missing.
    """
    _check_width(model, values, levels)
    plain = [values.get(term[0].text) if len(term) == 1 else None for term in model.terms]
    columns = [v.values for v in plain if isinstance(v, Numbers) and v.values.ndim == 1]
    if len(columns) == len(plain):
        X = np.empty((len(usable), len(columns)), order="F")
        for j, column in enumerate(columns):
            X[:, j] = column
        return X, [term_name(term) for term in model.terms], [[j] for j in range(len(columns))]
    X, names, term_columns = _multiply_out(model, values, levels, usable)
    for term, own in zip(model.terms, term_columns, strict=True):
        factors = [values[factor.text] for factor in term if factor.kind != "literal"]
        for factor in factors:  # infinity times a dummy's 0 must not pass for a missing value
            if isinstance(factor, Numbers):
                X[np.nonzero(np.isinf(factor.values))[0][:, None], own] = np.inf
        for factor in factors:
            X[np.flatnonzero(factor.missing())[:, None], own] = np.nan
    return X, names, term_columns


def _multiply_out(
    model: Formula, values: Values, levels: Mapping[str, Sequence[Any]], usable: Mask
) -> tuple[Floats, list[str], list[list[int]]]:
    import formulaic
    from formulaic.parser.types import Factor, Term

    def key(text: str, kind: str) -> str:
        return text + (DISGUISE if kind == "lookup" and text.isdigit() else "")

    def as_term(term: Any) -> Any:
        return Term(Factor(key(*f), eval_method=f[1].replace("python", "lookup")) for f in term)

    first = int(model.intercept)
    constant = [[("1", "literal")]] if first else []
    terms = [as_term(term) for term in [*constant, *model.terms]]
    context = {
        key(name, kind): _for_formulaic(name, values[name], levels.get(name, ()), usable)
        for name, kind in model.factors
        if kind != "literal"
    }
    formula = formulaic.SimpleFormula(terms, _ordering="none")
    spec = formulaic.ModelSpec(formula=formula, output="numpy", na_action="ignore")
    try:
        with np.errstate(all="ignore"):
            matrix = spec.get_model_matrix(pd.DataFrame(index=range(len(usable))), context=context)
    except (ValueError, KeyError, IndexError) as error:
        raise invalid("bad_term", f"cannot code the terms of {model.text!r}: {error}") from error
    names: list[str] = []
    term_columns = []
    for entry in matrix.model_spec.structure[first:]:
        term_columns.append(list(range(len(names), len(names) + len(entry.columns))))
        names += [name.replace(DISGUISE, "") for name in entry.columns]
    return np.asarray(matrix.__wrapped__, dtype=np.float64)[:, first:], names, term_columns


def _for_formulaic(
    name: str, factor: Numbers | Categories, levels: Sequence[Any], usable: Mask
) -> Any:
    from formulaic import FactorValues
    from formulaic.transforms import C

    if isinstance(factor, Numbers):
        numbers = factor.values.astype(np.float64, copy=False)
        if numbers.ndim == 1:
            return numbers
        columns = dict(zip(factor.columns, numbers.T, strict=True))
        return FactorValues(columns, metadata=factor.original) if factor.original else columns
    codes = level_codes(factor, levels)
    if (unseen := (codes < 0) & ~factor.missing() & usable).any():
        raise unseen_level(name, factor.values, unseen, levels)
    # A row without a level is about to be marked missing or is dropped already: any code will do.
    coded = pd.Categorical.from_codes(np.maximum(codes, 0), _as_index(levels))
    return C(pd.Series(coded), factor.contrasts, spans_intercept=factor.spans_intercept)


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


def _as_index(levels: Sequence[Any]) -> Any:
    return pd.Index(list(levels), dtype=object, tupleize_cols=False)


def _quote(levels: Sequence[Any]) -> str:
    return listing([repr(v.item() if isinstance(v, np.number) else v) for v in levels])
