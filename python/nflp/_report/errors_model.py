"""What is said of a spread model and of a sandwich: what they are, and what is wrong with them."""

from typing import Any

import numpy as np

from nflp._base.combinations import allows
from nflp._base.limits import DEFAULT_RESAMPLES
from nflp._base.messages import Message, listing, option, place, setting
from nflp._data.layouts import Layout, Stack
from nflp._data.timeline import lag_note
from nflp._engine.batch import BatchState
from nflp._engine.flags import FEW_CLUSTERS, CovFlags
from nflp._engine.record import FitState
from nflp._engine.state import State

from .serial import serial_concerns

_TROUBLES = {
    CovFlags.ONE_CLUSTER: "the rows are all in one cluster, so there are no standard errors",
    CovFlags.TOO_MANY_LAGS: "there are no more rows than lags, so there are no standard errors",
    CovFlags.FEW_CLUSTERS: (
        f"there are fewer than {FEW_CLUSTERS} clusters, so the standard errors tend to be too small"
    ),
    CovFlags.MANY_LAGS: (
        "the lags span over a quarter of the rows, so the standard errors tend to be too small"
    ),
    CovFlags.FULL_LEVERAGE: (
        "a part of the fit rests on one row or cluster (leverage 1), so it has no standard error"
    ),
    CovFlags.HIGH_LEVERAGE: (
        "a row or cluster has a leverage above 0.9, so the standard errors may be too small"
    ),
    CovFlags.UNSTABLE: (
        "the fit is close to another solution (the sandwich's bread is nearly singular), so the "
        "standard errors are rough, or NaN"
    ),
    CovFlags.REPAIRED: (
        "the two-way covariance had a negative variance, for which the larger one-way one stands"
    ),
    CovFlags.NO_VARIATION: "the residuals give a coefficient no variance, so its error is NaN",
    CovFlags.FAILED_REFITS: (
        "some resamples have too few rows to be fitted, so the standard errors are rough, or NaN"
    ),
    CovFlags.ERRATIC_REFITS: (
        "a few resamples follow their outliers and make up most of a standard error, so it may be "
        "far too large"
    ),
}
_GUARDED = "rests on too few rows, or on tied ones, and was drawn towards the common sigma"


def model_concerns(state: FitState) -> list[Message]:
    """Return the warnings about one fit's spread model and sandwich."""
    found = [*sandwich_concerns(state), *serial_concerns(state)]
    if state.sandwich is None:
        found += _order_concerns(state)
    if state.schema.spread is None or state.spread is None or not state.is_chosen:
        return found
    if count := state.record.n_guarded:
        text = "the spread of {count} " + _GUARDED + (", first in {row}" if state.has_rows else "")
        text += ": merge small levels in {name}, or give it fewer terms"
        fields = {"count": f"{count:,} row{'s' if count > 1 else ''}"}
        if state.has_rows:
            row = int(state.rows.outcome["guarded"][0])
            fields["row"] = place(row, state.design.row_label(row))
        found.append(Message("guarded_spread", text, **fields, name=option("spread")))
    names = state.schema.spread.schema.columns
    if idle := [repr(names[j]) for j in np.flatnonzero(np.isnan(state.spread.slopes))]:
        text = (
            "aliased terms of {name}: {idle}. Each is constant, or a combination of earlier terms, "
            "so it is left out and its slope is NaN"
        )
        found.append(Message("aliased_spread", text, name=option("spread"), idle=listing(idle)))
    return found


def sandwich_concerns(state: FitState) -> list[Message]:
    """Return a warning for each flag of one fit's sandwich."""
    if (sandwich := state.sandwich) is None:
        return []
    lost = listing([repr(state.schema.names[j]) for j in np.flatnonzero(sandwich.untrusted)])
    details = dict.fromkeys(
        [CovFlags.FULL_LEVERAGE, CovFlags.NO_VARIATION], f": {lost}" if lost else ""
    )
    fewest = min(filter(None, sandwich.n_clusters), default=0)
    details[CovFlags.FEW_CLUSTERS] = f": there are {fewest}"
    found = [
        _with_remedy(state, flag, text + details.get(flag, ""))
        for flag, text in _TROUBLES.items()
        if sandwich.flags & flag
    ]
    return found + _order_concerns(state)


def _needs_order(state: State) -> str:
    """Name what takes the order of the rows for that of time, if anything does."""
    if state.settings.has_time:
        return ""
    if state.settings.ar:
        return "ar"
    return "the HAC covariance" if state.settings.cov_type == "HAC" else ""


def _order_concerns(state: FitState) -> list[Message]:
    if not (subject := _needs_order(state)) or not state.has_rows:
        return []
    design, used = state.design, state.rows.used
    if design.index is None and not state.schema.types:
        return []
    index = None if design.index is None else design.index[used]
    units = None if design.units is None else design.units[used].astype(np.int64)
    note = lag_note(subject, index, state.schema, design.X[used], units)
    return [Message("time_order", note)] if note else []


def _with_remedy(state: State, flag: CovFlags, trouble: str) -> Message:
    code, ways = str(flag.name).lower(), len(state.schema.cluster_names)
    if flag != CovFlags.FEW_CLUSTERS:
        return Message(code, trouble)
    remedy = "{trouble}. Pass {cov}"
    if ways == 2:
        remedy += ", with the one key that has the fewest"
    if not allows(state.settings, 'cov_type="jackknife"'):
        remedy += ", in a fit in memory"
    return Message(code, remedy, trouble=trouble, cov=setting("cov_type", "jackknife"))


def order_note(state: BatchState, layout: Layout, index: Any) -> str:
    """Return the words for a stack or groups whose rows are out of time's order."""
    if not (subject := _needs_order(state)) or not state.sigma.size:
        return ""
    if isinstance(layout, Stack):
        return lag_note(subject, index, state.schema, layout.entry(0).X)
    if (order := layout.order) is None:  # rolling windows have a note of their own
        return ""
    groups = np.repeat(np.arange(len(layout.begin)), layout.end - layout.begin)
    return lag_note(
        subject, None if index is None else index[order], state.schema, layout.X[order], groups
    )


def model_notes(state: BatchState) -> list[str]:
    """Count the fits of a batch that `model_concerns` would warn of."""
    notes = [*sandwich_notes(state), *serial_concerns(state)]
    if state.spread is not None:
        if count := np.count_nonzero(state.fields["n_guarded"]):
            notes.append(f"in {count:,} fits the spread of some rows {_GUARDED}")
        if count := np.count_nonzero(
            np.isnan(state.spread.slopes).any(axis=-1) & (state.sigma > 0)
        ):
            notes.append(f"in {count:,} fits a term of the spread is aliased, so its slope is NaN")
    return notes


def sandwich_notes(state: BatchState) -> list[str]:
    """Count the fits of a batch that have each flag of a sandwich."""
    if (sandwich := state.sandwich) is None:
        return []
    return [
        _with_remedy(state, flag, f"in {count:,} fits {text}")
        for flag, text in _TROUBLES.items()
        if (count := np.count_nonzero(sandwich.flags & flag.value))
    ]


def model_remarks(state: State) -> list[str]:
    """Say which covariance the tests use, and how sigma varies."""
    remarks = []
    if (spread := state.schema.spread) is not None:
        how = {
            "fitted": "is a power of the fitted value",
            "array": "is log-linear in the given terms",
        }
        terms = how.get(
            spread.source, f"is log-linear in {spread.schema.formula}".replace("~ ", "")
        )
        remarks.append(
            f"Each row has its own sigma, which {terms}; the sigma shown is that of a middling row."
        )
        if isinstance(state, FitState):
            remarks.append("Least squares is given the same weights.")
    return remarks


def covariance_line(state: State) -> list[str]:
    """Say what a preset chose, and name a sandwich."""
    settings = state.settings
    if settings.preset == "paper":
        return _sandwich_line(state)
    search = "least squares" if settings.min_omega == 1 else f"the {settings.search} search"
    errors = {
        "nonrobust": "the usual standard errors",
        "adaptive": "adaptive standard errors, which allow for unequal spread where it shows",
    }
    chosen = errors.get(settings.cov_type, f"{settings.cov_type} standard errors")
    line = f"Recommended preset: {search}, with {chosen}."
    return [line] if settings.cov_type in errors else [line, *_sandwich_line(state)]


def _sandwich_line(state: State) -> list[str]:
    """Name a sandwich, with its clusters or lags and its degrees of freedom."""
    if (sandwich := state.sandwich) is None:
        return []
    kind, has_fit = state.settings.cov_type, np.asarray(state.sigma >= 0)

    def shown(values: Any) -> str:
        known = np.asarray(values, dtype=float)[has_fit]
        low, high = np.nanmin(known, initial=np.inf), np.nanmax(known, initial=0.0)
        return " to ".join(dict.fromkeys(f"{round(v, 2):,.12g}" for v in (min(low, high), high)))

    ways = " and ".join(
        f"{shown(sandwich.n_clusters[..., j])} clusters" + (f" of {name}" if name else "")
        for j, name in enumerate(state.schema.cluster_names)
    )
    text = f"{kind} sandwich, for errors of unequal spread"
    if kind == "HAC" and state.settings.has_time:
        text = (
            f"HAC sandwich with {shown(sandwich.maxlags)} lags (Bartlett weights) in time; where "
            "rows share a time, Driscoll and Kraay's"
        )
    elif kind == "HAC":
        text = (
            f"HAC sandwich with {shown(sandwich.maxlags)} lags (Bartlett weights), "
            "taking the rows used as consecutive"
        )
    elif kind == "cluster":
        text = f"cluster sandwich, with {ways}"
    elif kind == "jackknife":
        text = f"jackknife, leaving out each of {ways or 'the rows'}"
    elif kind == "bootstrap":
        count = state.settings.n_resamples or DEFAULT_RESAMPLES
        text = f"bootstrap, with {count:,} resamples of {ways or 'the rows'}"
    return [f"Covariance: {text}. The tests have {shown(sandwich.df)} degrees of freedom."]
