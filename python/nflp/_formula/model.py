"""A formula with the options that name columns: weights, spread, cluster and absorb."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from nflp._base.messages import FitWarning, invalid
from nflp._base.options import is_fitted, make_settings
from nflp._base.settings import Settings
from nflp._base.types import Mask
from nflp._data.clusters import keyless_rows, with_clusters
from nflp._data.design import Design
from nflp._data.schema import SpreadTerms
from nflp._data.spread import with_spread
from nflp._data.table import Table

from .absorbed import absorbed_factors
from .bars import split_at_bar
from .building import ModelSpec, build_design, parse_for
from .calls import called, reads_neighbours
from .spread import spread_design
from .terms import Factor, Formula


def formula_settings(formula: object, options: Mapping[str, Any], kind: str) -> Settings:
    """Check the options of a formula's fit, before any row is read. `for_model` completes them."""
    if isinstance(formula, str) and (factors := split_at_bar(formula)[1]):
        if options.get("absorb") is not None:
            text = "name the factors either after the bar or in absorb, not both"
            raise invalid("bad_option", text)
        options = {**options, "absorb": factors}
    return make_settings(None, options, kind)


def model_design(
    formula: str | Formula,
    data: Any,
    weights: Any,
    options: Mapping[str, Any],
    *,
    keys: Sequence[str] = (),
    exclude: Mask | None = None,
    scope: Mapping[str, Any] | None = None,
) -> Design:
    """Return the design, with its factors, spread terms and clusters. A dot leaves out `keys`."""
    table, spread, cluster = Table(data), options.get("spread"), options.get("cluster")
    drop_missing = options.get("missing") != "raise"
    absorbed = None
    if not isinstance(formula, Formula):
        absorbed = absorbed_factors(formula, options.get("absorb"), table)
        if absorbed is None:
            formula = parse_model(formula, table, weights, options, keys)
        else:
            formula = absorbed.parse(table, weights, [*keys, *_option_columns(options)])
            exclude = _either(exclude, absorbed.coded.gaps())
    _check_within_groups(formula, keys)
    ways = _cluster_keys(table, cluster)
    if ways is not None and drop_missing:  # now, since a level may go with these rows
        exclude = _either(exclude, keyless_rows(ways, table.n_rows))
    design = build_design(formula, table, weights, scope=scope, exclude=exclude, keys=keys)
    column = weights if isinstance(weights, str) else None
    if isinstance(spread, str) and not is_fitted(spread):
        reserved = [formula.response, column, *keys, *cluster_columns(cluster), *table.index_names]
        reserved += [] if absorbed is None else absorbed.columns
        usable = design.complete()
        terms = spread_design(spread, data, reserved, ~usable if usable.any() else None, scope)
        _check_within_groups(cast(ModelSpec, terms.schema).model, keys)
        if (hidden := np.isnan(terms.y) & usable).any():  # a factor of one level has no column
            design = design.without(hidden)
        lost = (np.isnan(terms.X).any(axis=1) & usable) | hidden
        if lost.any() and design.schema.levels and drop_missing:
            with warnings.catch_warnings():  # a level may have gone with these rows
                warnings.simplefilter("ignore", FitWarning)
                lost |= False if exclude is None else exclude
                design = build_design(formula, table, weights, scope=scope, exclude=lost)
        schema = replace(design.schema, spread=SpreadTerms("table", terms.schema))
        design = replace(design, spread=terms.X, schema=schema)
    elif spread is not None:
        if not is_fitted(spread):
            table.check_rows(spread, "spread")
        rows, schema = with_spread(design, design.schema, spread)
        design = replace(rows, schema=schema)
    if column is not None:
        design = replace(design, schema=replace(design.schema, weights_column=column))
    if absorbed is not None:
        design = absorbed.added_to(design, table, drop_missing)
    if ways is None:
        return design
    design, names = with_clusters(design, ways, design.index if table.is_labelled else None)
    if cluster_columns(cluster):
        given = [cluster] if isinstance(cluster, str) else cluster
        pairs = zip(given or (), names, strict=True)
        names = tuple(way if isinstance(way, str) else name for way, name in pairs)
    return replace(design, schema=replace(design.schema, cluster_names=names))


def parse_model(
    formula: str, table: Table, weights: Any, options: Mapping[str, Any], keys: Sequence[str] = ()
) -> Formula:
    """Parse a formula in which a dot stands for the columns that have no other part to play."""
    return parse_for(formula, table, weights, [*keys, *_option_columns(options)])


def _option_columns(options: Mapping[str, Any]) -> list[str]:
    time = options.get("time")
    return cluster_columns(options.get("cluster")) + ([time] if isinstance(time, str) else [])


def cluster_columns(cluster: Any) -> list[str]:
    """Return the columns that the option `cluster` names."""
    ways = cluster if isinstance(cluster, (list, tuple)) and len(cluster) <= 2 else [cluster]
    return [way for way in ways if isinstance(way, str)]


def _cluster_keys(table: Table, cluster: Any) -> Any:
    """Return `cluster` with the table's columns in place of their names."""
    if not (named := dict(table.keys(cluster_columns(cluster)))):
        return cluster
    ways = [cluster] if isinstance(cluster, str) else cluster
    return [named[way] if isinstance(way, str) else way for way in ways]


def _either(first: Mask | None, second: Mask | None) -> Mask | None:
    if first is None or second is None:
        return second if first is None else first
    return first | second


def _check_within_groups(model: Formula, by: Sequence[str]) -> None:
    """Refuse a lag or the like, which would hand the values of one group to another."""
    for text, kind in (model.response, *model.factors) if by else ():
        if kind == "python" and reads_neighbours(text) and ".groupby" not in called(text):
            keys = ", ".join(Factor(name, "lookup").quoted() for name in by)
            raise invalid(
                "reads_other_rows",
                f"{text} would take values from the rows of other groups: work it out within "
                f"each, as in I(x.groupby([{keys}]).shift(1)), or make it a column first",
            )
