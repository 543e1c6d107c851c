"""The law of a solution's residuals in a file, from which come its empirical intervals."""

from typing import Any

import numpy as np

from nflp._base.types import Floats
from nflp._data.schema import Absorption, Schema
from nflp._engine.residual_law import OWN_DRIVERS, LevelParts, ResidualLaw
from nflp._engine.widths import Curve

from .absorbed import read_by_level
from .entries import Entry, present, stored_numbers

_LARGEST_LOG = 100.0  # of a width: far beyond any that is fitted


def stored_residual_law(law: ResidualLaw) -> dict[str, Any]:
    """Return the entry of a law."""
    return present(
        ranks=law.ranks.tolist(),
        scores=stored_numbers(law.scores),
        mean_nodes=stored_numbers(law.nodes),
        widths=[_stored_curve(curve) for curve in law.curves],
        levels=law.levels and _stored_levels(law.levels),
    )


def read_residual_law(entry: Entry, schema: Schema, nobs: int) -> ResidualLaw:
    """Return what `stored_residual_law` wrote."""
    scores = _rising(entry["scores"])
    ranks = np.array(entry["ranks"].positions(nobs + 1), dtype=np.int64)
    entry["ranks"].require(len(ranks) == len(scores) and ranks[0] == 1, "must match the scores")
    nodes = entry["mean_nodes"].matrix(2, len(entry["mean_nodes"].items(2, 2)[0].items(1)))
    entry["mean_nodes"].require(np.isfinite(nodes).all() and (nodes[1] > 0).all(), "is not sound")
    k, absorbed = len(schema.columns), schema.absorbed
    curves = tuple(_read_curve(own, k) for own in entry["widths"].items(0, k + len(OWN_DRIVERS)))
    levels = None if absorbed is None else _read_levels(entry["levels"], absorbed, k)
    return ResidualLaw(ranks, scores, nodes, curves, levels)


def _stored_curve(curve: Curve) -> dict[str, Any]:
    column = curve.driver - len(OWN_DRIVERS)
    driver = {"of": OWN_DRIVERS[curve.driver]} if column < 0 else {"column": column}
    return driver | {"knots": stored_numbers(curve.knots), "logs": stored_numbers(curve.values)}


def _read_curve(entry: Entry, n_columns: int) -> Curve:
    if "column" in entry:
        driver = len(OWN_DRIVERS) + entry["column"].count(0, n_columns - 1)
    else:
        driver = OWN_DRIVERS.index(entry["of"].word(OWN_DRIVERS))
    knots = _rising(entry["knots"])
    logs = entry["logs"].vector(len(knots))
    entry["logs"].require((np.abs(logs) < _LARGEST_LOG).all(), "is not sound")
    return Curve(driver, knots, logs)


def _stored_levels(parts: LevelParts) -> dict[str, Any]:
    has_widths = any(own.any() for own in parts.log_widths)
    return present(
        variances=list(map(stored_numbers, parts.variances)),
        logs=list(map(stored_numbers, parts.log_widths)) if has_widths else None,
        ranges=stored_numbers(parts.box),
    )


def _read_levels(entry: Entry, absorbed: Absorption, n_columns: int) -> LevelParts:
    variances = read_by_level(entry["variances"], absorbed.factors)
    logs = entry.optional("logs", lambda own: read_by_level(own, absorbed.factors))
    logs = logs or tuple(map(np.zeros_like, variances))
    box = entry["ranges"].matrix(2, n_columns)
    is_sound = (np.concatenate(variances) >= 0).all() and (box[0] <= box[1]).all()
    entry.require(is_sound and (np.abs(np.concatenate(logs)) < _LARGEST_LOG).all(), "is not sound")
    return LevelParts(variances, logs, box)


def _rising(entry: Entry) -> Floats:
    values = entry.vector()
    is_sound = len(values) and np.isfinite(values).all() and (values[1:] >= values[:-1]).all()
    entry.require(is_sound, "must be finite numbers, in rising order")
    return values
