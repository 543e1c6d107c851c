"""Absorbed factors: their keys as codes for the core, and their levels for new rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nflp._base.limits import MAX_FACTORS
from nflp._base.messages import invalid, listing, mistyped, place, setting
from nflp._base.types import Indices, Mask

from .clusters import is_text
from .design import Rows
from .keys import factorise, key_columns
from .labels import NAN_CURE, common_index, distinct_names, labelled, row_label, row_place
from .schema import AbsorbedFactor, Absorption, Schema

_Rows = TypeVar("_Rows", bound=Rows)
_LEVELS_SHOWN = 10


class Coded(NamedTuple):
    """Factors with all the levels of the input, and each row's position among them, or −1."""

    factors: tuple[AbsorbedFactor, ...]
    codes: Indices  # (factors, n)

    def gaps(self) -> Mask | None:
        """Return the rows that lack a key, if there are any."""
        lacking = np.asarray((self.codes < 0).any(axis=0))
        return lacking if lacking.any() else None


def given_keys(absorb: Any, n_rows: int, index: Any = None) -> dict[str, Any]:
    """Return the columns of keys in the option `absorb`, by name. `index` labels the rows."""
    if is_text(absorb):
        text = "absorb names a column, but there is no table here: pass the keys themselves, "
        raise mistyped("bad_key", text + f"as in absorb=data[{absorb!r}]")
    if isinstance(absorb, Mapping) and absorb:
        columns = [(k, key_columns([v], n_rows, "absorb")[0][1]) for k, v in absorb.items()]
    else:
        columns = key_columns(absorb, n_rows, "absorb")
    labels = {} if index is None else {"the data": labelled(np.empty(n_rows), index)}
    common_index(**labels, **{f"absorb[{j}]": keys for j, (_, keys) in enumerate(columns)})
    names = [f"f{j + 1}" if name is None else str(name) for j, (name, _) in enumerate(columns)]
    return dict(zip(distinct_names(names), (keys for _, keys in columns), strict=True))


def code_factors(factors: Sequence[Sequence[str]], columns: Mapping[str, Any]) -> Coded:
    """Number the levels of each factor, which is one column of keys or a combination of several."""
    if len(factors) > MAX_FACTORS:
        text = f"{len(factors):,} factors are to be absorbed, and the limit is {MAX_FACTORS}"
        raise invalid("too_many_factors", text)
    factorised = {name: factorise(values) for name, values in columns.items()}
    found, codes = [], []
    for keys in factors:
        own, levels = _combined([factorised[key] for key in keys])
        found.append(AbsorbedFactor("^".join(keys), tuple(keys), levels))
        codes.append(own)
    return Coded(tuple(found), np.array(codes, dtype=np.int64))


def with_factors(
    rows: _Rows, schema: Schema, coded: Coded, drop_missing: bool, index: Any
) -> tuple[_Rows, Schema]:
    """Return rows that absorb the factors, and their schema. A row needs all its keys."""
    if (gaps := coded.gaps()) is not None:
        if not drop_missing:
            _refuse_gaps(rows, coded, gaps, index)
        rows = rows.without(gaps)
    factors = coded.codes.T[(None,) * (rows.y.ndim - 1)]
    return replace(rows, factors=factors), replace(schema, absorbed=Absorption(coded.factors))


def find_levels(
    absorption: Absorption, columns: Mapping[str, Any], errors: str, index: Any
) -> Indices:
    """Return (factors, rows): the level of each new row, or −1 where its key is missing.

    With `errors` "nan", a level that the fit never saw counts as missing. `index` labels the rows.
    """
    import pandas as pd

    coded, positions = code_factors([own.keys for own in absorption.factors], columns), []
    for known, new, codes in zip(absorption.factors, coded.factors, coded.codes, strict=True):
        found = _as_objects(known).get_indexer(_as_objects(new))
        positions.append(np.append(found, -1)[codes])
        if errors == "raise" and (unseen := (positions[-1] < 0) & (codes >= 0)).any():
            raise invalid(
                "unseen_level",
                "{name!r} has levels that the fit never saw: {unseen}, first in {row}. It knows "
                "{levels}: use those, or {cure}",
                name=known.name,
                unseen=_quoted(level_index(new)[found < 0]),
                row=row_place(pd.RangeIndex(len(codes)) if index is None else index, unseen),
                levels=_quoted(level_index(known)),
                cure=NAN_CURE,
            )
    return np.array(positions, dtype=np.int64)


def level_index(factor: AbsorbedFactor) -> Any:
    """Return a factor's levels as a pandas index, with a level for each of its keys."""
    import pandas as pd

    parts = [pd.Index(levels, tupleize_cols=False) for levels in factor.levels]
    if len(parts) > 1:
        return pd.MultiIndex.from_arrays(parts, names=factor.keys)
    return parts[0].rename(factor.name)


def _combined(keys: Sequence[tuple[Any, Any]]) -> tuple[Indices, tuple[Any, ...]]:
    """Return the code of each row's combination, and each key's value in each combination."""
    codes, levels = keys[0][0], (_plain(keys[0][1]),)
    for more, values in keys[1:]:
        is_known = (codes >= 0) & (more >= 0)
        pairs = codes[is_known].astype(np.int64) * len(values) + more[is_known]
        seen, places = np.unique(pairs, return_inverse=True)
        codes = np.full(len(is_known), -1)
        codes[is_known] = places
        earlier, last = np.divmod(seen, max(len(values), 1))
        levels = (*(own[earlier] for own in levels), _plain(values)[last])
    return codes, levels


def _plain(levels: Any) -> Any:
    """Leave out the categories of a categorical index, which may be many more than its values."""
    return levels.astype(levels.categories.dtype) if hasattr(levels, "categories") else levels


def _as_objects(factor: AbsorbedFactor) -> Any:
    """Return the levels so that equal values match, whatever their types."""
    import pandas as pd

    parts = [pd.Index(levels, tupleize_cols=False).astype(object) for levels in factor.levels]
    values = parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
    return pd.Index(values, dtype=object, tupleize_cols=False)


def _quoted(levels: Any) -> str:
    shown = [repr(level) for level in levels[:_LEVELS_SHOWN].tolist()]
    return listing(shown + [""] * (len(levels) - len(shown)), _LEVELS_SHOWN)


def _refuse_gaps(rows: Rows, coded: Coded, gaps: Mask, index: Any) -> None:
    if rows.weights is not None:
        gaps = gaps & (rows.weights != 0)
    if gaps.any():
        row = int(np.nonzero(gaps)[-1].min())
        raise invalid(
            "missing_key",
            "the key of {name!r} is missing, first in {row}: pass {drop} to skip such rows",
            name=coded.factors[int((coded.codes[:, row] < 0).argmax())].name,
            row=place(row, row_label(index, row)),
            drop=setting("missing", "drop"),
        )
