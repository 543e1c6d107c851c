"""Other forms of a fit's model: with logs, a root or splines. They need the design, not the table.

A column can be read back from the design if it has a term of its own that can be undone.
"""

from __future__ import annotations

import contextlib
import warnings
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from nflp._base.messages import FitWarning
from nflp._base.types import Floats, Indices
from nflp._data.columns import NUMBER
from nflp._data.design import Design
from nflp._data.labels import distinct_names
from nflp._data.schema import SpreadTerms

from .bars import as_text, split_at_bar
from .building import ModelSpec, build_design
from .evaluator import Memory
from .inverse import Inverse, columns_of, inverse_of
from .spread import NO_RESPONSE
from .terms import Factor, Formula, term_name

_SPLINE_COLUMNS = 3
_LEAST_VALUES = 8  # the distinct values that a spline needs
_ROUNDING = 1e-12  # of a column that was read back: a smaller share of its largest may have been 0


class Form(NamedTuple):
    """A way to write a column: in a function of NumPy's, or bare, and perhaps in a spline."""

    function: str = ""
    is_spline: bool = False

    def factor(self, column: str) -> Factor:
        """Return the factor of a formula."""
        text = Factor(column, "lookup").quoted()
        text = f"{self.function}({text})" if self.function else text
        if self.is_spline:
            text = f"cr({text}, df={_SPLINE_COLUMNS}, constraints='center')"
        return Factor(column, "lookup") if self == Form() else Factor(text, "python")

    def columns(self, values: Floats) -> Floats:
        """Return columns that span, with a constant, the same as the factor's, and come quicker."""
        x = getattr(np, self.function)(values) if self.function else values
        if not self.is_spline:
            return x[:, None]
        knots = np.quantile(np.unique(x), np.linspace(0, 1, _SPLINE_COLUMNS + 1))
        x, knots = ((own - knots[0]) / (np.ptp(knots) or 1) for own in (x, knots))
        cubes = np.maximum(x[:, None] - knots[:-1], 0) ** 3 / np.maximum(1 - knots[:-1], _ROUNDING)
        return np.column_stack([x, cubes[:, :-1] - cubes[:, -1:]])


class Variable(NamedTuple):
    """A column of the user's table, and the forms that it may take."""

    name: str
    values: Floats
    factor: Factor  # as the user wrote it
    written: Form | None  # None if that is none of ours
    forms: tuple[Form, ...]  # the others


# For the response and then each variable, a new form, or None to leave it as it is written.
Choice = tuple[Form | None, ...]


class Forms:
    """The forms of one design."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.spec = spec = (
            design.schema if isinstance(design.schema, ModelSpec) else _spec_of(design)
        )
        self.inverse = _exact_inverse(spec.model.response, spec.memory)
        self.variables = [self._response(), *filter(None, map(self._predictor, spec.model.factors))]
        self._evaluated: dict[Factor, Design] = {}

    def arrays(self, choice: Choice, rows: Indices) -> tuple[Floats, Floats]:
        """Return X and y of a form, at some complete rows. Only their span is the formula's."""
        pairs = list(zip(self.variables, choice, strict=True))
        new = {
            own.factor: form.columns(own.values[rows]) for own, form in pairs if form is not None
        }
        y = new.pop(self.spec.model.response, self.design.y[rows, None])[:, 0]
        return np.column_stack([np.empty((len(rows), 0)), *self._blocks(new, rows)]), y

    def undo(self, choice: Choice, predictions: Floats) -> Floats:
        """Return predictions of a form on the scale of the response's column."""
        if choice[0] is None:
            return predictions if self.inverse is None else self.inverse(predictions[:, None])[:, 0]
        memory = Memory({(name := self.variables[0].name): NUMBER})
        return inverse_of(choice[0].factor(name), memory)(predictions[:, None])[:, 0]

    def model(self, choice: Choice) -> Formula:
        """Return the formula of a form."""
        old, pairs = self.spec.model, zip(self.variables, choice, strict=True)
        new = {own.factor: form.factor(own.name) for own, form in pairs if form is not None}
        model = old._replace(response=new.get(old.response, old.response))
        model = model.with_terms([tuple(new.get(f, f) for f in term) for term in old.terms])
        if absorbed := split_at_bar(old.text)[1]:
            model = model._replace(text=f"{model.text} | {as_text(absorbed)}")
        return model if new else old

    def design_of(self, choice: Choice) -> Design:
        """Return the design that the formula of a form would make of the user's table."""
        spec, model, first = self.spec, self.model(choice), int(self.spec.intercept)
        pairs = zip(self.variables, choice, strict=True)
        new = {own.factor: self._evaluate(own, form) for own, form in pairs if form is not None}
        texts = {factor.text for factor in (model.response, *model.factors)}
        state = {text: own for text, own in spec.memory.state.items() if text in texts}
        for own in new.values():
            state |= cast(ModelSpec, own.schema).memory.state
        y = new.pop(spec.model.response).X[:, 0] if choice[0] is not None else self.design.y
        blocks = self._blocks({factor: own.X for factor, own in new.items()}, slice(None))
        names, positions, sources = list(spec.names[:first]), {}, []
        for old, term, block in zip(spec.model.terms, model.terms, blocks, strict=True):
            places = spec.positions[term_name(old)]
            labels = [spec.names[j] for j in places]
            for factor in (factor for factor in old if factor in new):
                given = new[factor].schema.columns
                labels = [
                    f":{own}:".replace(f":{factor.text}:", f":{to}:", 1)[1:-1]
                    for own in labels
                    for to in given
                ]
            positions[term_name(term)] = list(range(len(names), len(names) + block.shape[1]))
            sources += np.resize(places, block.shape[1]).tolist()
            names += labels
        schema = replace(
            spec,
            names=distinct_names(names),
            response=model.response.text,
            units={text: unit for text, unit in spec.units.items() if text in texts},
            formula=model.text,
            model=model,
            positions=positions,
            memory=replace(spec.memory, state=state),
        )
        X, epsilon = np.column_stack([np.empty((len(y), 0)), *blocks]), self.design.epsilon
        epsilon = None if epsilon is None else epsilon[np.array(sources, int) - first]
        return replace(self.design, X=X, y=y, epsilon=epsilon, schema=schema)

    def _blocks(self, new: dict[Factor, Floats], rows: Any) -> list[Floats]:
        """Return the columns of each term, with new ones in place of some factors."""
        X, blocks = self.design.X[rows], []
        for term in self.spec.model.terms:
            block = X[:, self._places(term)].astype(np.float64)
            for factor in (factor for factor in term if factor in new):
                is_alone = len(term) == 1
                block = (
                    new[factor] if is_alone else block / X[:, self._places((factor,))] * new[factor]
                )
            blocks.append(block)
        return blocks

    def _places(self, term: tuple[Factor, ...]) -> list[int]:
        return [j - self.spec.intercept for j in self.spec.positions[term_name(term)]]

    def _evaluate(self, variable: Variable, form: Form) -> Design:
        if (factor := form.factor(variable.name)) not in self._evaluated:
            model = Formula(factor.text, NO_RESPONSE, True, ((factor,),))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FitWarning)
                self._evaluated[factor] = build_design(
                    model, {variable.name: variable.values}, scope={}
                )
        return self._evaluated[factor]

    def _response(self) -> Variable:
        factor, y = self.spec.model.response, self.design.y.astype(np.float64)
        if self.inverse is None:
            return Variable(factor.text, y, factor, None, ())
        name, values = self.inverse.column, self.inverse(y[:, None])[:, 0]
        functions = [""]
        if self._takes_log(name, values, factor):
            functions += ["log", "sqrt"]
        elif factor.kind == "lookup" and self._is_amount(name) and np.nanmin(values) == 0:
            functions += ["log1p", "sqrt"] * (len(np.unique(values[values > 0])) > 1)
        is_read = any(name in columns_of(own, self.spec.memory) for own in self.spec.model.factors)
        return self._variable(name, values, factor, [] if is_read else list(map(Form, functions)))

    def _predictor(self, factor: Factor) -> Variable | None:
        spec, terms = self.spec, self.spec.model.terms
        if (
            (factor,) not in terms
            or factor.text in spec.levels
            or len(self._places((factor,))) != 1
        ):
            return None
        if (inverse := _exact_inverse(factor, spec.memory)) is None:
            return None
        name, others = inverse.column, (own for own in spec.model.factors if own != factor)
        if any(name in columns_of(own, spec.memory) for own in others):
            return None
        values = inverse(self.design.X[:, self._places((factor,))].astype(np.float64))[:, 0]
        count = len(np.unique(values[~np.isnan(values)]))
        forms = [Form(), *[Form("log")] * (count > 2 and self._takes_log(name, values, factor))]
        if any(factor in term and len(term) > 1 for term in terms):
            forms *= factor.kind == "lookup"
        elif count >= _LEAST_VALUES and spec.model.intercept:
            forms += [form._replace(is_spline=True) for form in forms]
        variable = self._variable(name, values, factor, forms)
        return variable if variable.forms else None

    def _variable(self, name: str, values: Floats, factor: Factor, forms: list[Form]) -> Variable:
        text = factor.text.removeprefix("np.")
        written = next((form for form in forms if form.factor(name).text == text), None)
        is_usable = not {"`", "\\", "\n"} & set(name) and not np.isinf(values).any()
        others = tuple(form for form in forms if form != written and is_usable)
        return Variable(name, values, factor, written, others)

    def _is_amount(self, name: str) -> bool:
        return not self.spec.memory.columns[name].is_time

    def _takes_log(self, name: str, values: Floats, factor: Factor) -> bool:
        least = 0 if factor.kind == "lookup" else _ROUNDING * max(np.nanmax(values), 1)
        return self._is_amount(name) and bool(np.nanmin(values) > least)


def _exact_inverse(factor: Factor, memory: Memory) -> Inverse | None:
    with contextlib.suppress(ValueError):
        inverse = inverse_of(factor, memory)
        if not inverse.loses_sign and inverse.column in memory.columns:
            return inverse
    return None


def _spec_of(design: Design) -> ModelSpec:
    """Return the schema of a fit on arrays as that of a formula, which adds up the columns."""
    schema = design.schema
    *columns, response = distinct_names([*schema.columns, schema.response])
    terms = [(Factor(name, "lookup"),) for name in columns]
    has_constant = schema.intercept or schema.absorbed is not None
    model = Formula("", Factor(response, "lookup"), has_constant, ()).with_terms(terms)
    if schema.absorbed is not None:
        factors = as_text(tuple(factor.keys for factor in schema.absorbed.factors))
        model = model._replace(text=f"{model.text} | {factors}")
    memory = Memory({name: schema.types.get(name, NUMBER) for name in (*columns, response)})
    spread = schema.spread
    if spread is not None and spread.source == "predictors":
        spread = SpreadTerms("table", spread.schema)
    own: dict[str, Any] = {"response": response, "formula": model.text, "spread": spread}
    own |= {"inputs": tuple(columns), "types": memory.columns, "named_columns": False}
    return ModelSpec(
        **vars(schema) | own,
        model=model,
        positions=schema.terms,
        memory=memory,
        response_inputs=(response,),
    )
