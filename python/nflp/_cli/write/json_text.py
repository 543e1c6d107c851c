"""The result as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nflp._base.status import Doubt, Status
from nflp._cli.fitting import FileFit

from .summaries import flag_words

_PER_TERM = ("params", "bse", "tvalues", "pvalues")
_PER_FIT = (
    *("sigma", "omega", "nobs", "df_resid", "df_inference"),
    *("rsquared", "rsquared_adj", "fvalue", "f_pvalue"),
)


def as_json(result: FileFit, more: Mapping[str, Any]) -> str:
    """Return one object, which ends with `more` fields. A number that is not finite is null."""
    calibration = result.fit.calibration
    request, fits = result.data.request, _fits(result, calibration)
    whole: dict[str, Any] = {"formula": request.formula}
    if request.by:
        keys = (dict(zip(request.by, key, strict=True)) for key in result.keys)
        whole["groups"] = [{"group": key, **fit} for key, fit in zip(keys, fits, strict=True)]
    else:
        whole |= fits[0] | _absorbed(result)
    whole["n_dropped"] = len(result.data.frame) - result.n_used
    whole["cov_type"] = result.fit.cov_type
    whole |= {"alpha": result.alpha, "calibrated": calibration is not None}
    if calibration is not None:
        whole["calibration"] = {
            "draws": calibration.draws,
            "seed": calibration.seed,
            "n_designs": calibration.n_designs,
            "min_pvalue": _plain(np.array(calibration.min_pvalue)),
        }
    whole["warnings"] = result.warnings
    return json.dumps({**whole, **more}, indent=2, allow_nan=False)


def _fits(result: FileFit, calibration: Any) -> list[dict[str, Any]]:
    names, count = result.fit.names, result.values("sigma").size
    per_term: dict[str, Any] = {
        field: result.values(field).reshape(count, -1) for field in _PER_TERM
    }
    if calibration is not None:
        per_term["mc_error"] = np.asarray(calibration.mc_error).reshape(count, -1)
    per_term["conf_int"] = result.inference.conf_int(result.alpha).reshape(count, -1, 2)
    fields = {field: _by_name(names, values) for field, values in per_term.items()}
    fields |= {field: _plain(result.values(field).reshape(count)) for field in _PER_FIT}
    fields |= _error_model(result, count)
    for field, kind in (("status", Status), ("doubts", Doubt)):
        fields[field] = [flag_words(kind, value) for value in result.values(field).reshape(count)]
    fits = [dict(zip(fields, own, strict=True)) for own in zip(*fields.values(), strict=True)]
    for fit in fits:
        fit |= {"outliers": [], "outlier_lines": []}
    rows = result.outliers
    lines = result.data.table.lines[rows].tolist()
    labels = lines if result.data.ids is None else result.ids(rows)
    owners = result.group_of_row[rows].tolist() if result.data.request.by else [0] * len(rows)
    for owner, label, line in zip(owners, labels, lines, strict=True):
        fits[owner]["outliers"].append(label)
        fits[owner]["outlier_lines"].append(line)
    return fits


def _error_model(result: FileFit, count: int) -> dict[str, Any]:
    """Return the fields that only a spread model or a sandwich has."""
    schema, fields = result.inference.state.schema, {}
    if schema.spread is not None:
        slopes = result.values("spread_params").reshape(count, -1)
        fields["spread_params"] = _by_name(schema.spread.schema.columns, slopes)
    if result.fit.ar_params is not None:
        fields["ar_params"] = _plain(result.values("ar_params").reshape(count, 1))
    if schema.cluster_names:
        counts = result.values("n_clusters").reshape(count, -1)
        fields["n_clusters"] = _by_name(schema.cluster_names, counts)
    if result.fit.cov_type == "HAC":
        fields["maxlags"] = _plain(result.values("maxlags").reshape(count))
    if result.fit.cov_type == "bootstrap":
        fields["n_resamples"] = [result.fit.n_resamples] * count
    return fields


def _absorbed(result: FileFit) -> dict[str, Any]:
    """Return the fields that only a fit with absorbed effects has."""
    if result.inference.state.schema.absorbed is None:
        return {}
    effects = {}
    for name, own in result.fit.fixed_effects.items():
        levels = ("^".join(map(str, v)) if isinstance(v, tuple) else str(v) for v in own.index)
        effects[name] = dict(zip(levels, _plain(own.to_numpy()), strict=True))
    return {
        "rsquared_within": _plain(result.values("rsquared_within")),
        "n_singletons": result.fit.n_singletons,
        "undecided_lines": result.data.table.lines[result.values("undecided")].tolist(),
        "fixed_effects": effects,
    }


def _by_name(names: Sequence[str], values: Any) -> Any:
    return [dict(zip(names, row, strict=True)) for row in _plain(values)]


def _plain(values: Any) -> Any:
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
