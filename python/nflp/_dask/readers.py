"""How the partitions of one fit become numbers: those of arrays, and those of a formula's frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from nflp._base.messages import invalid
from nflp._base.types import Indices
from nflp._data.arrays import as_matrix, as_vector
from nflp._data.design import Design, Rows, read_design, read_rows
from nflp._data.labels import common_index
from nflp._data.schema import Schema, SpreadTerms
from nflp._data.spread import with_spread
from nflp._data.table import Table
from nflp._engine.streams import Blocks, Sketch
from nflp._formula.building import Evaluated, ModelSpec, build_design
from nflp._formula.encoding import encode
from nflp._formula.factors import Categories, Numbers
from nflp._formula.scope import KeptScope
from nflp._formula.terms import Formula

from .coding import joined_frames, level_examples, refuse_other_rows, warn_of_converted

_NO_ROWS = np.empty(0, dtype=np.int64)
# A factor of fewer than two levels has no column in which to be missing. These make up the number.
_SPARE_LEVELS = ("\0", "\0\0")


class _Stored:
    """What can be done with blocks of any kind. None stands for one that was not given."""

    def take(self, blocks: Blocks, rows: Indices) -> Blocks:
        indexers: list[Any] = [getattr(block, "iloc", block) for block in blocks]
        return tuple(None if indexer is None else indexer[rows] for indexer in indexers)

    def join(self, parts: Sequence[Blocks]) -> Blocks:
        return tuple(map(joined_blocks, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class ArrayReader(_Stored):
    """For the blocks X, y, the weights, the spread's terms, and the keys of each way."""

    intercept: bool

    def sketch(self, blocks: Blocks) -> Sketch:
        return Sketch(self._rows(blocks), _NO_ROWS, {})

    def learn(self, blocks: Blocks) -> Design:
        X, y, weights, spread, *_ = blocks
        design, _ = read_design(X, y, weights, {"intercept": self.intercept})
        if spread is None:
            return design
        design, schema = with_spread(design, design.schema, spread)
        return replace(design, schema=schema)

    def design(self, blocks: Blocks, schema: Schema) -> Design:
        X, y, weights, spread, *_ = blocks
        index = common_index(X=X, y=y, weights=weights)
        common_index(y=y, spread=spread)
        return Design(**vars(self._rows(blocks)), schema=schema, index=index)

    def keys(self, blocks: Blocks) -> list[Any]:
        _, _, _, _, *keys = blocks
        return keys

    def _rows(self, blocks: Blocks) -> Rows:
        X, y, weights, spread, *_ = blocks
        rows = read_rows(X, y, weights)
        if spread is None:
            return rows
        if len(spread) != len(rows.y):
            raise invalid("bad_shape", f"spread has {len(spread)} rows, but y has {len(rows.y)}")
        return replace(rows, spread=as_matrix(spread, "spread"))


@dataclass(frozen=True, eq=False)
class FormulaReader(_Stored):
    """For one block, a pandas frame."""

    model: Formula
    weights: str | None
    ways: tuple[str, ...]
    scope: KeptScope
    spread: Formula | None = None  # its terms

    def sketch(self, blocks: Blocks) -> Sketch:
        """Give each factor the dummies of the levels that occur here, whatever its contrasts."""
        model = with_all_terms(self.model, self.spread)
        if self.spread is None and (plain := self._plain(blocks[0])) is not None:
            return Sketch(plain, _NO_ROWS, {})
        rows = Evaluated(model, blocks[0], self.weights, self.scope.values, None)
        refuse_other_rows(rows.memory)
        levels = {name: [*own, *_SPARE_LEVELS[len(own) :]] for name, own in rows.levels({}).items()}
        values = {
            name: Categories(factor.values) if isinstance(factor, Categories) else factor
            for name, factor in rows.values.items()
        }
        coded = Rows(encode(model, values, levels, rows.usable)[0], rows.y, rows.weights)
        return Sketch(coded, level_examples(rows), self._undefined(rows, blocks[0]))

    def learn(self, blocks: Blocks) -> Design:
        design = build_design(self.model, blocks[0], self.weights, scope=self.scope.values)
        spec = cast(ModelSpec, design.schema)
        refuse_other_rows(spec.memory)
        warn_of_converted(spec, blocks[0])
        design = replace(design, schema=replace(spec, weights_column=self.weights))
        if self.spread is None:
            return design
        terms = build_design(self.spread, blocks[0], scope=self.scope.values)
        warn_of_converted(cast(ModelSpec, terms.schema), blocks[0])
        schema = replace(design.schema, spread=SpreadTerms("table", terms.schema))
        return replace(design, spread=terms.X, schema=schema)

    def design(self, blocks: Blocks, schema: Schema) -> Design:
        """A level that the sample lacks occurs only in rows that are dropped."""
        frame = blocks[0]
        rows = None if schema.levels or schema.units else self._plain(frame)
        if rows is None:
            rows = Rows(
                schema.matrix(frame, "nan")[0], schema.responses(frame), self._weights(frame)
            )
        levels = [*schema.levels.values()]
        if self.spread is not None and schema.spread is not None:
            levels += schema.spread.schema.levels.values()
            rows = replace(rows, spread=schema.spread.schema.matrix(frame, "nan")[0])
        if any(len(own) < 2 for own in levels):  # drop what `sketch` does
            model = with_all_terms(self.model, self.spread)
            rows = rows.without(~Evaluated(model, frame, None, self.scope.values, None).complete())
        return Design(**vars(rows), schema=schema, index=frame.index)

    def keys(self, blocks: Blocks) -> list[Any]:
        return [keys for _, keys in Table(blocks[0]).keys(self.ways)] if self.ways else []

    def _plain(self, frame: Any) -> Rows | None:
        """Return the rows without a copy, if the response and each term are a column of doubles."""
        factors = [self.model.response, *(factor for term in self.model.terms for factor in term)]
        doubles = {name for name, dtype in frame.dtypes.items() if dtype == np.float64}
        if any(len(term) != 1 for term in self.model.terms) or not all(
            factor.kind == "lookup" and factor.text in doubles for factor in factors
        ):
            return None
        y, X = frame[factors[0].text], frame[[factor.text for factor in factors[1:]]]
        return read_rows(X.to_numpy(np.float64), y.to_numpy(), self._weights(frame))

    def _weights(self, frame: Any) -> Any:
        name = self.weights
        return None if name is None else as_vector(Table(frame)[name], f"the weights {name!r}")

    def _undefined(self, rows: Evaluated, frame: Any) -> dict[str, int]:
        """Count the rows in which a term, such as log(x), has no value although its columns do."""
        factors = {self.model.response.text: rows.response, **rows.values}
        gaps = {
            text: factor.missing()
            for text, factor in factors.items()
            if text in rows.memory.state and isinstance(factor, Numbers)
        }
        if not any(own.any() for own in gaps.values()):
            return {}
        is_given = frame[list(rows.memory.columns)].notna().all(axis=1).to_numpy()
        return {text: int(np.count_nonzero(own & is_given)) for text, own in gaps.items()}


def with_all_terms(model: Formula, spread: Formula | None) -> Formula:
    """Return a model that needs every column and level that the mean or the spread needs."""
    if spread is None:
        return model
    return model._replace(terms=tuple(dict.fromkeys([*model.terms, *spread.terms])))


def joined_blocks(blocks: Sequence[Any]) -> Any:
    """Return the rows of several blocks of one kind."""
    if blocks[0] is None:
        return None
    if isinstance(blocks[0], (pd.DataFrame, pd.Series)):
        return joined_frames(blocks)
    return (np.ma.concatenate if any(map(np.ma.isMA, blocks)) else np.concatenate)(blocks)
