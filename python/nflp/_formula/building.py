"""A formula and a table, turned into a checked design that can be applied to new rows."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nflp._base.messages import invalid, mistyped
from nflp._base.types import Data, Floats, Mask
from nflp._data.arrays import as_vector, is_pandas
from nflp._data.design import Design
from nflp._data.labels import distinct_names
from nflp._data.schema import Schema, numbered_columns
from nflp._data.table import Table, is_table

from .encoding import check_level_count, encode, find_levels, level_codes, sums_to_zero
from .evaluator import Evaluator, Memory
from .factors import Categories, Numbers
from .scope import caller_scope
from .terms import Factor, Formula, Term, parse_formula, term_name


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelSpec(Schema):
    """How a formula turned columns into numbers. It codes any rows, holds none, and pickles."""

    model: Formula
    positions: dict[str, list[int]]  # of each term, in `names`
    memory: Memory
    response_inputs: tuple[str, ...] = ()  # the columns that the left side reads
    baselined: frozenset[str] = frozenset()  # factors in interactions that are 0 at one level

    @property
    def terms(self) -> dict[str, list[int]]:
        return self.positions

    def containing(self, term: str) -> list[int]:
        factors = dict(zip(self.terms, map(set, self.model.terms), strict=True))
        return [
            j for other, own in self.terms.items() if factors[other] > factors[term] for j in own
        ]

    def baselines(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for outer in (set(term) for term in self.model.terms if len(term) > 1):
            for term in (term for term in self.model.terms if set(term) < outer):
                for name in sorted(self.baselined & {f.text for f in outer.difference(term)}):
                    found.setdefault(name, []).append(term_name(term))
        return found

    def matrix(self, X: Any, errors: str = "raise") -> tuple[Floats, Any]:
        self.check_follows_rows(self.model.factors)
        table = Table(self.as_table(X))
        values = _evaluate(self.model, Evaluator(table, self.memory, None, errors=errors))
        for name, factor in values.items():
            if name in self.levels and isinstance(factor, Numbers):
                values[name] = Categories(table.as_column(factor.values, name))
            elif name not in self.levels and isinstance(factor, Categories):
                numbers = as_vector(factor.values, f"{name!r}, which the fit took as numbers,")
                values[name] = Numbers(numbers)
        for name, factor in values.items():
            if errors == "nan" and isinstance(factor, Categories):
                factor.fill(level_codes(factor, self.levels[name]) < 0)
        matrix = encode(self.model, values, self.levels, np.ones(table.n_rows, bool))[0]
        if matrix.shape[1] != len(self.columns):
            text = "the terms make {count} columns of the new rows, but made {k} in the fit"
            raise invalid("bad_term", text, count=matrix.shape[1], k=len(self.columns))
        return matrix, table.index

    def responses(self, X: Any) -> Any:
        self.check_follows_rows([self.model.response])
        if not is_table(X):
            raise self._no_response([self.response])
        table = Table(X)
        if absent := [name for name in self.response_inputs if name not in table]:
            raise self._no_response(absent)
        return _response(self.model, Evaluator(table, self.memory, None)).values.reshape(-1)

    def check_follows_rows(self, factors: Sequence[Factor]) -> None:
        """Refuse factors that would give the fit's own values, whatever the new rows."""
        for text in (f.text for f in factors if f.text in self.memory.outside):
            raise invalid(
                "ignores_new_rows",
                f"{text} takes its values from outside the data, so it cannot follow new rows: "
                "name columns in the formula, as in 'y ~ x'. predict() gives the fit's own rows",
            )

    def as_table(self, data: Any) -> Any:
        """Take one row of a frame, or bare values if the formula has one variable, as a table.

        So is an array, if the variables are x1, x2 and so on, as a fit on arrays names them.
        """
        k = len(self.inputs)
        is_numbered = self.inputs == numbered_columns(k, False).names
        if k and is_numbered and isinstance(data, (list, tuple, np.ndarray)):
            with contextlib.suppress(ValueError, TypeError):  # it may be a list of records
                return dict(
                    zip(self.inputs, numbered_columns(k, False).matrix(data)[0].T, strict=True)
                )
        if is_pandas(data, "Series") and set(self.inputs) <= set(data.index):
            return pd.DataFrame({name: [data[name]] for name in self.inputs}, index=[data.name])
        return {self.inputs[0]: data} if len(self.inputs) == 1 and not is_table(data) else data


def build_design(
    formula: str | Formula,
    data: Any,
    weights: Any = None,
    *,
    scope: Mapping[str, Any] | None = None,
    levels: Mapping[str, Sequence[Any]] | None = None,
    exclude: Mask | None = None,
    keys: Sequence[str] = (),
) -> Design:
    """Evaluate a formula on a data frame or a mapping of columns.

    `weights` is a column's name or one value per row. `scope` holds the variables that the formula
    may use, by default those of the first caller outside the package. `levels` fixes the levels
    of factors, keyed as `Schema.levels` is; other factors get those of the usable rows.
    The response is made missing in the rows that `exclude` marks. `keys` are the columns by which
    the rows are in groups. X is a new array; y and the weights may be views of the caller's data.
    """
    rows = Evaluated(formula, data, weights, scope, exclude, keys)
    found = rows.levels(levels or {})
    for name, own in found.items():
        if not own:
            raise invalid(
                "too_few_rows", f"too few rows: n = 0 rows are complete, so {name!r} has no levels"
            )
    y = rows.y
    if any(len(own) < 2 for own in found.values()):  # such a factor has no column to be missing in
        y = np.where(rows.complete(), y, np.nan)
    X, columns, term_columns = encode(rows.model, rows.values, found, rows.usable)
    first = int(rows.model.intercept)
    terms = {
        term_name(term): [first + j for j in own]
        for term, own in zip(rows.model.terms, term_columns, strict=True)
    }
    numeric = {rows.model.response.text: rows.response, **rows.values}
    units = {k: v.unit for k, v in numeric.items() if isinstance(v, Numbers) and v.unit}
    spec = ModelSpec(
        names=distinct_names(["Intercept", *columns] if first else columns),
        intercept=rows.model.intercept,
        response=rows.model.response.text,
        units=units,
        formula=rows.model.text,
        levels=found,
        inputs=rows.inputs,
        response_inputs=rows.response_inputs,
        model=rows.model,
        positions=terms,
        memory=rows.memory,
        types=rows.memory.columns,
        baselined=_baselined(rows, found),
    )
    epsilon = _epsilon(rows.values, rows.model.terms, term_columns)
    return Design(X, y, rows.weights, epsilon=epsilon, schema=spec, index=rows.table.index)


def usable_rows(model: Formula, data: Any, weights: Any, scope: Mapping[str, Any]) -> Mask:
    """Return the rows that have every value that the model needs, and a weight other than 0."""
    rows = Evaluated(model, data, weights, scope, None)
    return rows.usable & rows.complete()


def parse_for(formula: str, table: Table, weights: Any, keys: Sequence[str] = ()) -> Formula:
    """Parse a formula in which a dot stands for the other columns, but the weights and the keys."""
    named = weights if isinstance(weights, str) else None
    return parse_formula(formula, table.names, [named, *keys, *table.index_names])


class Evaluated:
    """The response, the weights and each factor, evaluated but not yet coded."""

    def __init__(
        self,
        formula: str | Formula,
        data: Any,
        weights: Any,
        scope: Mapping[str, Any] | None,
        exclude: Mask | None,
        keys: Sequence[str] = (),
    ) -> None:
        self.table, self.memory = Table(data), Memory()
        if not isinstance(formula, Formula):
            formula = parse_for(formula, self.table, weights)
        self.model = formula
        scope = caller_scope() if scope is None else scope
        evaluator = Evaluator(self.table, self.memory, scope, keys)
        self.response = _response(self.model, evaluator)
        self.y = self.response.values.reshape(-1)
        if exclude is not None:
            self.y = np.where(exclude, np.nan, self.y)
        self.response_inputs = tuple(evaluator.read)
        evaluator.read.clear()
        self.values = _evaluate(self.model, evaluator)
        self.inputs = tuple(evaluator.read)
        self.weights = _weights(weights, self.table)
        self.usable = ~np.isnan(self.y)
        if self.weights is not None:
            self.usable &= (self.weights != 0) & ~np.isnan(self.weights)
        if any(isinstance(factor, Categories) for factor in self.values.values()):
            self.usable &= self.complete()

    def complete(self) -> Mask:
        gaps = np.zeros(self.table.n_rows, dtype=bool)
        for factor in self.values.values():
            gaps |= factor.missing()
        return ~gaps

    def levels(self, fixed: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
        found = {}
        for name, factor in self.values.items():
            if name in fixed:
                check_level_count(name, fixed[name])
                found[name] = list(fixed[name])
                if isinstance(factor, Numbers):  # as when every value is missing
                    self.values[name] = Categories(self.table.as_column(factor.values, name))
            elif isinstance(factor, Categories):
                found[name] = find_levels(name, factor, self.usable)
        return found


def _evaluate(model: Formula, evaluator: Evaluator) -> dict[str, Numbers | Categories]:
    return {f.text: evaluator(f) for f in model.factors if f.kind != "literal"}


def _epsilon(
    values: Mapping[str, Numbers | Categories], terms: Sequence[Term], columns: list[list[int]]
) -> Floats | None:
    """Return the rounding in each column of X that comes from narrow floats, if there is any.

    Factors of the same column, such as x and I(x**2), share its rounding, so it hides no
    dependence among them. It is left out for those, or a high power would count as aliased.
    """
    numbers = {name: v.epsilon for name, v in values.items() if isinstance(v, Numbers)}
    uses = Counter(name for sources in numbers.values() for name in sources)
    epsilon = np.zeros(sum(map(len, columns)))
    for term, own in zip(terms, columns, strict=True):
        sources = (item for factor in term for item in numbers.get(factor.text, {}).items())
        epsilon[own] = max((size for name, size in sources if uses[name] == 1), default=0.0)
    return epsilon if epsilon.any() else None


def _baselined(rows: Evaluated, levels: Mapping[str, Sequence[Any]]) -> frozenset[str]:
    def has_baseline(name: str) -> bool:
        factor = rows.values.get(name)
        if isinstance(factor, Categories):
            return not sums_to_zero(factor, levels[name])
        return factor is not None and bool(np.isin(factor.values[~factor.missing()], (0, 1)).all())

    crossed = {factor.text for term in rows.model.terms if len(term) > 1 for factor in term}
    return frozenset(filter(has_baseline, crossed))


def _response(model: Formula, evaluator: Evaluator) -> Numbers:
    response, name = evaluator(model.response), f"the response {model.response.text!r}"
    if isinstance(response, Categories):
        for value in response.values.dropna():
            if isinstance(value, str) and not _looks_numeric(value):
                raise mistyped(
                    "text", f"{name} must be numbers, but it holds the text {value[:40]!r}"
                )
        if not response.missing().all():
            raise mistyped(
                "text", f"{name} must be numbers, but it is text or categories: convert it"
            )
        return Numbers(np.full(len(response.values), np.nan))
    if len(response.columns) > 1:
        raise invalid("bad_shape", f"{name} must be one column, not {len(response.columns)}")
    return response


def _looks_numeric(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _weights(weights: Any, table: Table) -> Data | None:
    if weights is None:
        return None
    if isinstance(weights, str):
        return as_vector(table[weights], f"the weights column {weights!r}")
    vector = as_vector(weights, "weights")
    table.check_rows(weights, "weights")
    return vector
