"""Absorbed factors in a file: their levels once, and their effects in each solution."""

from typing import Any

from nflp._base.limits import MAX_FACTORS
from nflp._data.absorbed import level_index
from nflp._data.schema import AbsorbedFactor, Absorption
from nflp._engine.facts import Effects

from .entries import Entry, present, stored_numbers


def stored_absorption(absorbed: Absorption) -> dict[str, Any]:
    """Return the section of the factors."""
    return present(
        factors=list(map(stored_factor, absorbed.factors)),
        rank=int(absorbed.rank),
        rank_is_exact=bool(absorbed.is_rank_exact),
        lone_rows=int(absorbed.n_lone_rows),
        parts=int(absorbed.n_parts),
        ambiguity=list(map(stored_numbers, absorbed.ambiguity)) or None,
    )


def read_absorption(entry: Entry) -> Absorption:
    """Return the factors that `stored_absorption` wrote."""
    factors = tuple(map(read_factor, entry["factors"].items(1, MAX_FACTORS)))
    entry["factors"].require(len({own.name for own in factors}) == len(factors), "must be distinct")
    levels = sum(own.size for own in factors)
    return Absorption(
        factors,
        rank=entry["rank"].count(1, levels),
        is_rank_exact=entry["rank_is_exact"].switch(),
        n_lone_rows=entry["lone_rows"].count(0, levels),
        n_parts=entry["parts"].count(1, levels),
        ambiguity=entry.optional("ambiguity", lambda own: read_by_level(own, factors)) or (),
    )


def stored_effects(effects: Effects) -> dict[str, Any]:
    """Return the entry of one solution's effects."""
    return {
        "values": list(map(stored_numbers, effects.values)),
        "explained": stored_numbers(effects.total_norm),
        "undecided_rows": int(effects.n_undecided),
    }


def read_effects(entry: Entry, absorbed: Absorption, nobs: int) -> Effects:
    """Return the effects that `stored_effects` wrote."""
    values = read_by_level(entry["values"], absorbed.factors)
    return Effects(values, entry["explained"].number(), entry["undecided_rows"].count(0, nobs))


def read_by_level(entry: Entry, factors: tuple[AbsorbedFactor, ...], width: int = 0) -> Any:
    """Return for each factor a number for each level, or with a `width` so many."""
    pairs = zip(entry.items(len(factors), len(factors)), factors, strict=True)
    return tuple(own.matrix(f.size, width) if width else own.vector(f.size) for own, f in pairs)


def stored_factor(factor: AbsorbedFactor) -> dict[str, Any]:
    """Return the entry of one factor."""
    from .values import stored_value

    index = level_index(factor)
    columns = (index.get_level_values(j).tolist() for j in range(len(factor.keys)))
    return {
        "keys": list(factor.keys),
        "levels": [list(map(stored_value, column)) for column in columns],
        "singletons": int(factor.n_singletons),
    }


def read_factor(entry: Entry) -> AbsorbedFactor:
    """Return the factor that `stored_factor` wrote."""
    import pandas as pd

    from .values import read_value

    keys = tuple(own.text() for own in entry["keys"].items(1))
    entry["keys"].require(len(set(keys)) == len(keys), "must be distinct")
    columns = [
        list(map(read_value, own.items(1))) for own in entry["levels"].items(len(keys), len(keys))
    ]
    try:
        is_sound = len(set(zip(*columns, strict=True))) == len(columns[0])
        levels = tuple(pd.Index(column, tupleize_cols=False) for column in columns)
        is_sound = is_sound and not any(own.hasnans for own in levels)
    except (TypeError, ValueError, ArithmeticError):
        is_sound = False
    entry["levels"].require(is_sound, "must be distinct, with a value for each key, none missing")
    return AbsorbedFactor(
        "^".join(keys), keys, levels, entry["singletons"].count(0, len(levels[0]))
    )
