"""One solution in a file: its estimates, its covariance, and what was found in its rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from nflp._base.status import Doubt, Status
from nflp._data.schema import Schema
from nflp._engine.facts import Aliasing, Facts
from nflp._engine.flags import CovFlags
from nflp._engine.state import Fields, Sandwich, Spread

from .absorbed import read_by_level, read_effects, stored_effects
from .entries import Entry, present, stored_flags, stored_numbers, stored_triangles
from .residual_laws import read_residual_law, stored_residual_law

if TYPE_CHECKING:
    from nflp._core import Findings

_SUSPECTS = ("none", "predictor", "group", "fitted", "weights")


def stored_solution(own: Fields, facts: Facts) -> dict[str, Any]:
    """Return the entry of a solution."""
    is_exact = own["sigma"] == 0
    return present(
        params=stored_numbers(own["params"]),
        sigma=stored_numbers(own["sigma"]),
        omega=stored_numbers(own["omega"]),
        status=stored_flags(own["status"], Status),
        iterations=int(own["n_iter"]),
        uncounted_rows=int(own.get("lone_rows", 0)) or None,
        outliers=int(facts.n_outliers),
        root=stored_triangles(own["cov_factor"]),
        explained=stored_numbers(own["effect_norm"]),
        constant=None if facts.constant is None else stored_numbers(facts.constant),
        aliasing=facts.aliasing and _stored_aliasing(facts.aliasing, facts.constant_columns),
        exact={"rows": int(facts.n_tied), "rounding": stored_numbers(facts.rounding)}
        if is_exact
        else None,
        spread=facts.sigma_range and _stored_spread(own["spread"], facts.sigma_range),
        effects=facts.effects and stored_effects(facts.effects),
        sandwich=facts.sandwich and _stored_sandwich(facts.sandwich),
        checks=_stored_checks(facts),
        residuals=facts.residual_law and stored_residual_law(facts.residual_law),
    )


def read_solution(
    entry: Entry, schema: Schema, nobs: int, has_sandwich: bool, shared: Fields
) -> tuple[Fields, Facts]:
    """Return what `stored_solution` wrote, with the facts that all solutions have `shared`."""
    p = len(schema.names)
    estimates: dict[str, Any] = {
        "params": entry["params"].vector(p),
        "sigma": entry["sigma"].number(0),
        "omega": entry["omega"].number(0, 1),
        "status": entry["status"].flags(Status),
        "n_iter": entry["iterations"].count(),
        "cov_factor": entry["root"].triangles(1, p)[0],
        "effect_norm": entry["explained"].number(),
    }
    aliased = np.isnan(estimates["params"])
    is_regular = (np.diag(estimates["cov_factor"])[~aliased] != 0).all()
    entry["root"].require(is_regular, "has a 0 on its diagonal for a coefficient with an estimate")
    facts = dict(shared)
    if (absorbed := schema.absorbed) is not None:
        if "uncounted_rows" in entry:
            estimates["lone_rows"] = entry["uncounted_rows"].count(1, absorbed.rank)
        facts["effects"] = read_effects(entry["effects"], absorbed, nobs)
    elif not schema.intercept and "constant" in entry:
        constant = facts["constant"] = entry["constant"].vector(p)
        entry["constant"].require(np.isfinite(constant).all() and constant.any(), "is not sound")
    if count := int(aliased.sum()):
        own = entry["aliasing"]
        shares = own["combinations"].matrix(p - count, count)
        parts = read_by_level(own["effects"], absorbed.factors, count) if absorbed else ()
        facts["aliasing"] = Aliasing(shares, own["total_weight"].number(0), parts)
        facts["constant_columns"] = tuple(own["constant_columns"].positions(p))
    if estimates["sigma"] == 0:
        facts["n_tied"] = entry["exact"]["rows"].count(0, nobs)
        facts["rounding"] = entry["exact"]["rounding"].number(0)
    if schema.spread is not None:
        estimates["spread"] = _read_spread(entry["spread"], len(schema.spread.schema.columns))
        facts["sigma_range"] = tuple(entry["spread"]["sigma_range"].vector(2).tolist())
    return estimates, Facts(
        n_outliers=entry["outliers"].count(0, nobs),
        checks=_read_checks(entry["checks"], len(schema.columns)),
        response_spans_orders=entry["checks"]["wide_response"].switch(),
        fitted_keeps_sign=entry["checks"]["fitted_keeps_sign"].switch(),
        spread_follows_log=entry["checks"]["spread_follows_log"].switch(),
        sandwich=_read_sandwich(entry["sandwich"], p) if has_sandwich else None,
        residual_law=entry.optional("residuals", lambda own: read_residual_law(own, schema, nobs)),
        **facts,
    )


def _stored_aliasing(aliasing: Aliasing, constants: tuple[int, ...]) -> dict[str, Any]:
    return {
        "combinations": stored_numbers(aliasing.combinations),
        "total_weight": stored_numbers(aliasing.total_weight),
        "constant_columns": list(constants),
    } | present(effects=list(map(stored_numbers, aliasing.effects)) or None)


def _stored_spread(own: Fields, sigma_range: tuple[float, float]) -> dict[str, Any]:
    found = {name: stored_numbers(own[name]) for name in Spread._fields}
    return found | {"sigma_range": stored_numbers(sigma_range)}


def _read_spread(entry: Entry, q: int) -> Fields:
    return {
        "slopes": entry["slopes"].vector(q),
        "center": entry["center"].vector(q),
        "offset": entry["offset"].number(),
        "floor": entry["floor"].number(),
    }


def _stored_sandwich(sandwich: Sandwich) -> dict[str, Any]:
    return present(
        root=stored_numbers(sandwich.factor),
        unseen=stored_numbers(sandwich.blind) if sandwich.blind.any() else None,
        without_error=np.flatnonzero(sandwich.untrusted).tolist(),
        df=stored_numbers(sandwich.df),
        clusters=sandwich.n_clusters.tolist(),
        lags=int(sandwich.maxlags),
        flaws=stored_flags(sandwich.flags, CovFlags),
    )


def _read_sandwich(entry: Entry, p: int) -> Sandwich:
    factor = entry["root"].matrix(p, p)  # first, as it shows that the file has room for p²
    return Sandwich(
        factor=factor,
        blind=entry["unseen"].matrix(p, p) if "unseen" in entry else np.zeros((p, p)),
        untrusted=entry["without_error"].mask(p),
        df=entry["df"].number(-(2**63), 2**63),
        n_clusters=np.array([own.count() for own in entry["clusters"].items(2, 2)], np.int64),
        maxlags=entry["lags"].count(),
        flags=entry["flaws"].flags(CovFlags),
    )


def _stored_checks(facts: Facts) -> dict[str, Any]:
    checks = facts.checks
    return {
        "doubts": stored_flags(checks["doubts"], Doubt),
        "spread_statistic": stored_numbers(checks["statistic"]),
        "spread_p_value": stored_numbers(checks["p_value"]),
        "suspect": checks["suspect"],
        "suspect_columns": [int(j) for j in checks["columns"]],
        "bowed": bool(checks["is_bowed"]),
        "wide_rows_lost": bool(checks["wide_rows_lost"]),
        "wide_response": facts.response_spans_orders,
        "fitted_keeps_sign": facts.fitted_keeps_sign,
        "spread_follows_log": facts.spread_follows_log,
    }


def _read_checks(entry: Entry, n_columns: int) -> Findings:
    suspect, doubts = entry["suspect"].word(_SUSPECTS), entry["doubts"].flags(Doubt)
    first, end = (own.count(0, n_columns) for own in entry["suspect_columns"].items(2, 2))
    entry.require(first < end or suspect not in ("predictor", "group"), "suspects no column")
    entry.require(suspect != "none" or not doubts & Doubt.UNEQUAL_SPREAD, "has no suspect")
    return {
        "doubts": doubts,
        "statistic": entry["spread_statistic"].number(),
        "p_value": entry["spread_p_value"].number(),
        "suspect": suspect,
        "columns": (first, end),
        "is_bowed": entry["bowed"].switch(),
        "wide_rows_lost": entry["wide_rows_lost"].switch(),
    }
