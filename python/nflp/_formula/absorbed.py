"""The factors that a formula absorbs: those after its bar, or those of the option `absorb`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

from nflp._base.limits import MAX_FACTORS
from nflp._base.messages import invalid
from nflp._data.absorbed import Coded, code_factors, given_keys, with_factors
from nflp._data.columns import type_of
from nflp._data.design import Design
from nflp._data.table import Table

from .bars import Absorbed, as_text, split_at_bar
from .building import ModelSpec, parse_for
from .terms import Formula


class AbsorbedPart(NamedTuple):
    """A formula, split into its terms and its coded factors."""

    text: str  # all of it, with the factors if they are columns
    front: str  # before the bar
    coded: Coded
    columns: list[str]  # the names of the keys
    is_in_table: bool  # else the caller gave the keys themselves

    def parse(self, table: Table, weights: Any, keys: Sequence[str]) -> Formula:
        """Parse the terms. A dot leaves out the factors' columns, and the `keys`."""
        model = parse_for(self.front, table, weights, [*self.columns, *keys])
        if self.is_in_table and model.response.text in self.columns:
            raise invalid("bad_formula", f"the response {model.response.text!r} cannot be absorbed")
        # The effects hold a constant, so a factor among the terms has a baseline, even after 0 +.
        return model._replace(text=self.text, intercept=True)

    def added_to(self, design: Design, table: Table, drop_missing: bool) -> Design:
        """Return the design of the terms with the factors in place of its intercept."""
        spec = _without_intercept(cast(ModelSpec, design.schema))
        for name in self.columns if self.is_in_table else ():
            own = replace(type_of(table.source(name)), categories=None, ordered=False)
            spec.types.setdefault(name, own)
        design, schema = with_factors(design, spec, self.coded, drop_missing, design.index)
        return replace(design, schema=schema)


def absorbed_factors(formula: str, absorb: Any, table: Table) -> AbsorbedPart | None:
    """Code the factors, if there are any."""
    front, factors = split_at_bar(formula) if isinstance(formula, str) else (formula, ())
    if absorb is None and not factors:
        return None
    if not factors and (factors := _named(absorb)):
        formula = f"{front} | {as_text(factors)}"
    if factors:
        columns = dict(table.keys(list(dict.fromkeys(key for keys in factors for key in keys))))
    else:
        columns = given_keys(absorb, table.n_rows, table.index if table.is_labelled else None)
    coded = code_factors(factors or [(name,) for name in columns], columns)
    return AbsorbedPart(formula, front, coded, list(columns), bool(factors))


def _named(absorb: Any) -> Absorbed:
    """Return the factors if `absorb` names columns, and nothing if it holds the keys."""
    names = absorb if isinstance(absorb, (list, tuple)) else [absorb]
    if not names or len(names) > MAX_FACTORS or not all(isinstance(name, str) for name in names):
        return ()
    return tuple(dict.fromkeys(tuple(name.split("^")) for name in names))


def _without_intercept(spec: ModelSpec) -> ModelSpec:
    positions = {term: [j - 1 for j in own] for term, own in spec.positions.items()}
    return replace(spec, names=spec.columns, intercept=False, positions=positions)
