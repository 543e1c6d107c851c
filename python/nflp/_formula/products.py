"""The columns of each term, as products of the codings of its factors.

formulaic decides which factors lose a column, and supplies the contrasts. It sees no rows: they
are multiplied here, at a small part of the cost of its model matrices.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nflp._base.types import Data, Floats, Indices

from .factors import Categories, Numbers, as_index, unwrapped
from .terms import DISGUISE, Formula, Term


class Coding(NamedTuple):
    """The columns of one factor. With `codes`, `table` has a row for each level."""

    names: list[str]
    table: Data
    codes: Indices | None = None

    def column(self, j: int) -> Data:
        """Return one column, with a value for each row."""
        return self.table[:, j] if self.codes is None else self.table[:, j].take(self.codes)


class _Product(NamedTuple):
    scale: float
    factors: tuple[tuple[str, bool], ...]  # the name of each, and whether it loses a column


def multiply_out(
    model: Formula,
    values: Mapping[str, Numbers | Categories],
    levels: Mapping[str, Sequence[Any]],
    codes: Mapping[str, Indices],
    n_rows: int,
) -> tuple[Floats, list[str], list[list[int]]]:
    """Return X without the intercept, its columns' names, and the columns of each term."""

    def coding(name: str, is_reduced: bool) -> Coding:
        if isinstance(factor := values[name], Numbers):
            return _of_numbers(name, factor, is_reduced)
        return of_levels(name, factor, levels[name], is_reduced)._replace(codes=codes[name])

    spanning = frozenset(name for name, factor in values.items() if factor.spans_intercept)
    codings: dict[tuple[str, bool], Coding] = {}
    recipes: list[tuple[float, tuple[tuple[Coding, int], ...]]] = []
    term_columns = []
    for products in _products(model.terms, model.intercept, spanning):
        first = len(recipes)
        for scale, factors in products:
            codings |= {key: coding(*key) for key in factors if key not in codings}
            parts = [codings[key] for key in factors]
            choices = [[(own, j) for j in range(len(own.names))] for own in parts]
            # The columns of the first factor change fastest.
            recipes += [(scale, picks[::-1]) for picks in itertools.product(*choices[::-1])]
        term_columns.append(list(range(first, len(recipes))))
    X = np.empty((n_rows, len(recipes)), order="F")
    for column, (scale, ((own, j), *others)) in zip(X.T, recipes, strict=True):
        column[:] = own.column(j)
        if others or scale != 1:
            with np.errstate(all="ignore"):
                for other, k in others:
                    column *= other.column(k)
                column *= scale
    return X, [":".join([own.names[j] for own, j in picks]) for _, picks in recipes], term_columns


def of_levels(name: str, factor: Categories, levels: Sequence[Any], is_reduced: bool) -> Coding:
    """Return a factor's coding, with a row for each level."""
    if factor.contrasts is None:
        mark, first = ("T.", 1) if is_reduced else ("", 0)
        names = [f"{name}[{mark}{level}]" for level in levels[first:]]
        return Coding(names, np.eye(len(levels))[:, first:])
    from formulaic.transforms import encode_contrasts

    each = pd.Series(pd.Categorical.from_codes(np.arange(len(levels)), as_index(levels)))
    coded = encode_contrasts(
        each, factor.contrasts, reduced_rank=is_reduced, output="numpy", _state={}
    )
    about = coded.__formulaic_metadata__
    names = [about.format.format(name=name, field=field) for field in about.column_names]
    return Coding(names, np.asarray(unwrapped(coded), dtype=np.float64))


def _of_numbers(name: str, factor: Numbers, is_reduced: bool) -> Coding:
    if factor.values.ndim == 1:
        return Coding([name], factor.values[:, None])
    about, fields, table = factor.original, factor.columns, factor.values
    pattern = about.get_format() if about else "{name}[{field}]"
    if is_reduced:
        kept = [j for j, field in enumerate(fields) if field != about.drop_field]
        fields, table = [fields[j] for j in kept], table[:, kept]
        pattern = about.format_reduced or pattern
    return Coding([pattern.format(name=name, field=field) for field in fields], table)


@lru_cache(maxsize=64)
def _products(
    terms: tuple[Term, ...], intercept: bool, spanning: frozenset[str]
) -> tuple[tuple[_Product, ...], ...]:
    """Return the products that make up each term, so that none repeats what is spanned already.

    The columns of a factor in `spanning` add up to a constant. The answer depends on no data.
    """
    factors = {factor for term in terms for factor in term}
    if not spanning and all(kind != "literal" for _, kind in factors):  # formulaic is slow to load
        return tuple((_Product(1, tuple((f.text, False) for f in term)),) for term in terms)
    import formulaic
    from formulaic.parser import types
    from formulaic.transforms import C

    def key(text: str, kind: str) -> str:
        return text + (DISGUISE if kind == "lookup" and text.isdigit() else "")

    def as_term(term: Any) -> Any:
        methods = (kind.replace("python", "lookup") for _, kind in term)
        return types.Term(
            types.Factor(key(*f), eval_method=m) for f, m in zip(term, methods, strict=True)
        )

    def as_product(scoped: Any) -> _Product:
        own = ((f.factor.expr.replace(DISGUISE, ""), f.reduced) for f in scoped.factors)
        return _Product(scoped.scale, tuple(own))

    stand_ins = {
        key(text, kind): C(pd.Series([0, 1])) if text in spanning else np.ones(2)
        for text, kind in factors
        if kind != "literal"
    }
    constant = [[("1", "literal")]] if intercept else []
    whole = [as_term(term) for term in [*constant, *terms]]
    formula = formulaic.SimpleFormula(whole, _ordering="none")
    spec = formulaic.ModelSpec(formula=formula, output="numpy", na_action="ignore")
    matrix = spec.get_model_matrix(pd.DataFrame(index=range(2)), context=stand_ins)
    structure = matrix.model_spec.structure[len(constant) :]
    return tuple(tuple(map(as_product, entry.scoped_terms)) for entry in structure)
