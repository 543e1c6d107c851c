"""A formula in a file: its terms, its factors and its variables. Its text is only shown."""

import re
from dataclasses import fields
from typing import Any

from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize

from nflp._base.limits import MAX_COLUMNS
from nflp._data.schema import Schema
from nflp._formula.bars import split_at_bar
from nflp._formula.building import ModelSpec
from nflp._formula.evaluator import Memory
from nflp._formula.spread import NO_RESPONSE
from nflp._formula.terms import Factor, Formula, term_name

from .entries import Entry, UnstorableError, present
from .learned import Learning, stored_learning
from .supplies import Supplies
from .variables import Binder, Describer
from .vetting import canonical, refusal, vet

# Higher limits would admit longer formulas, and take longer to check.
MAX_FORMULA = 200_000
_MOST_FACTORS = 100  # in one term
_KINDS = {"column": "lookup", "expression": "python", "number": "literal"}
_NUMBER = re.compile(r"(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][-+]?\d{1,3})?", re.ASCII)
_DOTTED = re.compile(r"\w+(\.\w+)+")


def stored_formula(spec: ModelSpec, n_rows: int, has_response: bool) -> dict[str, Any]:
    """Return the entry of a formula that was fitted to so many rows."""
    model, describer = spec.model, Describer(spec.memory.scope, n_rows)
    response = [model.response] if has_response else []
    places = {factor: i for i, factor in enumerate(dict.fromkeys([*response, *model.factors]))}
    return present(
        text=model.text,
        factors=[_stored_factor(factor, spec, describer, n_rows) for factor in places],
        response=0 if response else None,
        terms=[
            {"factors": [places[f] for f in term], "width": len(spec.terms[term_name(term)])}
            for term in model.terms
        ],
        variables=describer.stored(),
    )


def read_formula(entry: Entry, schema: Schema, supplies: Supplies, has_response: bool) -> ModelSpec:
    """Return the schema with its formula, all of whose code has been checked."""
    reader = _FactorReader(schema, Binder(entry["variables"], supplies))
    factors = [reader.read(own) for own in entry["factors"].items(0, 2 * MAX_COLUMNS)]
    entry["factors"].require(len(set(factors)) == len(factors), "has a factor twice")

    def factor(place: Entry) -> Factor:
        place.require(factors, "has no factor to refer to")
        return factors[place.count(0, len(factors) - 1)]

    terms, positions, end = [], {}, int(schema.intercept)
    for own in entry["terms"].items(0, MAX_COLUMNS):
        terms.append(term := tuple(map(factor, own["factors"].items(1, _MOST_FACTORS))))
        is_sound = len(set(term)) == len(term) and any(f.kind != "literal" for f in term)
        own.require(is_sound and term_name(term) not in positions, "is not a term of its own")
        start, end = end, end + own["width"].count(0, MAX_COLUMNS)
        positions[term_name(term)] = list(range(start, end))
    entry["terms"].require(end == len(schema.names), "do not make the model's coefficients")
    response = factor(entry["response"]) if has_response else NO_RESPONSE
    is_named = response.text == schema.response and response.kind != "literal"
    entry.require(is_named or not has_response, "has another response than the model")
    has_constant = schema.intercept or schema.absorbed is not None
    model = Formula(entry["text"].text(MAX_FORMULA), response, has_constant, tuple(terms))
    _check_text(model.text if schema.absorbed is None else _before_bar(model.text), factors)
    right = {own.text for own in model.factors if own.kind != "literal"}
    entry.require(schema.levels.keys() <= right, "lacks a factor whose levels the model has")
    reader.memory.scope = reader.binder.scope()
    shared = {field.name: getattr(schema, field.name) for field in fields(Schema)}
    shared |= {"formula": model.text, "inputs": reader.inputs(model.factors)}
    return ModelSpec(
        **shared,
        model=model,
        positions=positions,
        memory=reader.memory,
        response_inputs=reader.inputs([response]),
        baselined=frozenset(reader.baselined),
    )


def _stored_factor(
    factor: Factor, spec: ModelSpec, describer: Describer, n_rows: int
) -> dict[str, Any]:
    text, memory = factor.text, spec.memory
    if factor.kind == "literal":
        return {"kind": "number", "text": text}
    found: dict[str, Any] = {"kind": "column", "text": text, "baseline": text in spec.baselined}
    if factor.kind == "lookup" and text in memory.columns:
        return found
    if text in memory.outside:
        raise UnstorableError(f"the term {text}, which takes its values from outside the data")
    state = memory.state[text]
    code = vet(text, memory.columns, describer.resolve, state.__contains__)
    found |= {"kind": "expression", "reads_other_rows": text in memory.relative}
    return found | {"learned": stored_learning(code, state, n_rows)}


class _FactorReader:
    def __init__(self, schema: Schema, binder: Binder) -> None:
        self.binder, self.baselined = binder, set[str]()
        self.memory = Memory(columns=schema.types, is_vetted=True)
        self._columns: dict[Factor, list[str]] = {}
        self._room = MAX_FORMULA

    def read(self, entry: Entry) -> Factor:
        factor = Factor(entry["text"].text(), _KINDS[entry["kind"].word(_KINDS)])
        if factor.kind == "literal":
            entry["text"].require(_NUMBER.fullmatch(factor.text), "must be a number")
            return factor
        if entry["baseline"].switch():
            self.baselined.add(factor.text)
        if factor.kind == "python":
            return self._expression(entry, factor)
        entry["text"].require(factor.text in self.memory.columns, "is not among the columns")
        self._columns[factor] = [factor.text]
        return factor

    def inputs(self, factors: list[Factor]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for f in factors for name in self._columns.get(f, [])))

    def _expression(self, entry: Entry, factor: Factor) -> Factor:
        text = factor.text
        self._room -= len(text) + sum(len(key) for key, _ in entry["learned"].pairs())
        entry.require(self._room >= 0, f"brings the code past {MAX_FORMULA:,} characters")
        learning = Learning(entry["learned"])
        code = vet(text, self.memory.columns, self.binder.resolve, learning.has)
        self.memory.state[text] = learning.state(code)
        if entry["reads_other_rows"].switch():
            self.memory.relative.add(text)
        if _DOTTED.fullmatch(text) and text not in self.memory.columns:
            factor = Factor(text, "lookup")  # as a formula's parser reads t.dt.year
        self._columns[factor] = code.columns
        return factor


def _check_text(text: str, factors: list[Factor]) -> None:
    """Refuse a text with code that is not among the factors. Somebody may pass it on to `lm`."""
    vetted = {canonical(factor.text) for factor in factors if factor.kind == "python"}
    vetted |= {factor.text for factor in factors if _DOTTED.fullmatch(factor.text)}
    try:
        pieces = [token.token for token in tokenize(text) if token.kind is token.Kind.PYTHON]
    except FormulaicError:
        raise refusal(text, "it is not a formula") from None
    for piece in pieces:
        if canonical(piece) not in vetted:
            raise refusal(piece, "it is in the formula's text, but not among its factors")


def _before_bar(text: str) -> str:
    """Return the terms of a formula with absorbed factors. What follows its bar is only names."""
    try:
        return split_at_bar(text)[0]
    except ValueError:
        raise refusal(text, "it is not a formula") from None
