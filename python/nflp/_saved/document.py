"""A whole fit as a document, section by section.

An option that later releases add gets a section of its own, which is written only for a fit that
uses it. Older releases refuse such a file, and open all others. The version changes only when a
field changes its meaning, and every older version must then still be read.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nflp._base.combinations import COV_TYPES, REFITTING_TYPES
from nflp._base.limits import MAX_COLUMNS
from nflp._base.messages import invalid
from nflp._base.options import OPTIONS, make_settings
from nflp._base.runtime import __version__
from nflp._base.settings import Settings
from nflp._base.status import Doubt
from nflp._calibration.law import CalibratedLaw
from nflp._data.schema import Schema, SpreadTerms
from nflp._engine.record import AbsentRows, FitState, Record
from nflp._inference.statistics import Inference

from .absorbed import read_absorption, stored_absorption
from .calibrations import read_calibration, stored_calibration
from .causes import read_causes, stored_causes
from .entries import Entry, present, stored_numbers
from .models import read_model, stored_model
from .reading import Reading, read_reading, stored_reading
from .serial import read_series, stored_series, with_serial
from .solutions import read_solution, stored_solution
from .supplies import Supplies
from .text import damaged

FORMAT, VERSION = "nflp-fit", 2
_SECTIONS = (
    *("format", "version", "written_by", "model", "rows", "options", "search", "solutions"),
    # These are there only if they apply.
    *("weights", "spread", "covariance", "calibration", "selection", "absorbed", "reading"),
    *("series", "causes"),
)
_SOURCES = ("fitted", "array", "predictors", "table")

Step = tuple[str, str, int, float, float, str]  # action, term, df, F, p-value, formula


class Saved(NamedTuple):
    """All that a file holds."""

    inference: Inference[FitState]
    steps: Sequence[Step] | None = None  # those of `stepwise`, if it chose the model
    reading: Reading = Reading()


def write_document(saved: Saved) -> dict[str, Any]:
    """Return the document of a fit."""
    state, law = saved.inference.state, saved.inference.law
    record, schema, settings, facts = state.record, state.schema, state.settings, state.facts
    return present(
        format=FORMAT,
        version=VERSION,
        written_by=f"nflp {__version__}",
        model=stored_model(schema, record.nobs),
        rows={
            "given": int(facts.n_rows),
            "used": int(record.nobs),
            "labelled": bool(facts.is_labelled),
        },
        options=_stored_options(settings) | {"compares_samples": schema.compares_samples},
        weights=present(column=schema.weights_column, zeros=int(facts.n_unweighted))
        if schema.weighted
        else None,
        spread=schema.spread and _stored_spread(schema.spread, record),
        absorbed=schema.absorbed and stored_absorption(schema.absorbed),
        series=schema.series and stored_series(schema.series, record),
        covariance=_stored_covariance(settings, schema),
        search={
            "rank": int(record.rank),
            "chosen": int(record.chosen),
            "saved": int(state.position),
            "weak_coefficients": np.flatnonzero(record.weak).tolist(),
        },
        solutions=list(map(stored_solution, record.solutions, state.all_facts())),
        causes=stored_causes(record.causes),
        selection=None if saved.steps is None else list(map(_stored_step, saved.steps)),
        reading=stored_reading(saved.reading),
        calibration=stored_calibration(law) if isinstance(law, CalibratedLaw) else None,
    )


def read_document(document: Any, supplies: Supplies) -> Saved:
    """Return the fit that a document describes, or refuse it."""
    top = Entry(document)
    _check_heading(top)
    record = _read_record(top, supplies)
    state = FitState(record, top["search"]["saved"].count(0, len(record.solutions) - 1))
    law = top.optional("calibration", lambda entry: read_calibration(entry, state))
    steps = top.optional("selection", lambda entry: list(map(_read_step, entry.items())))
    reading = top.optional("reading", read_reading) or Reading()
    top.finish()
    return Saved(Inference(state, law), steps, reading)


def _check_heading(top: Entry) -> None:
    if "format" not in top or top["format"].value != FORMAT:
        raise damaged(f'it lacks "format": "{FORMAT}", so it is not from Fit.save or --save')
    if (version := top["version"].count(1)) > VERSION:
        raise invalid(
            "newer_file",
            "the file has format version {version}, and this release of nflp reads up to version "
            "{known}: upgrade nflp to open a newer file",
            version=version,
            known=VERSION,
        )
    top["written_by"].text()
    top.refuse_unknown(_SECTIONS)


def _read_record(top: Entry, supplies: Supplies) -> Record:
    schema, rows, search = _read_schema(top, supplies), top["rows"], top["search"]
    settings, p = _read_settings(top, schema), len(schema.names)
    levels = 0 if schema.absorbed is None else schema.absorbed.rank
    rank = search["rank"].count(levels, levels + p)
    nobs = rows["used"].count(rank + 1)
    n_rows = rows["given"].count(nobs)
    n_zeros = top["weights"]["zeros"].count(0, n_rows - nobs) if schema.weighted else 0
    shared = {"n_rows": n_rows, "n_unweighted": n_zeros, "is_labelled": rows["labelled"].switch()}
    has_sandwich, entries = "covariance" in top, top["solutions"].items(1)
    found = (read_solution(entry, schema, nobs, has_sandwich, shared) for entry in entries)
    solutions, facts = zip(*found, strict=True)
    is_forced = any(own.checks["doubts"] & Doubt.FORCED_OLS for own in facts)
    top["solutions"].require(
        len(solutions) > is_forced, "lacks the robust one that its doubts name"
    )
    return Record(
        schema=schema,
        settings=settings,
        solutions=with_serial(top["series"], schema, solutions) if schema.series else solutions,
        chosen=search["chosen"].count(0, len(solutions) - 1),
        nobs=nobs,
        rank=rank,
        weak=search["weak_coefficients"].mask(p),
        n_guarded=top["spread"]["guarded_rows"].count(0, nobs) if schema.spread else 0,
        rows=AbsentRows(facts, "a fit that was loaded from a file holds none"),
        causes=read_causes(top, len(schema.columns), nobs),
    )


def _read_schema(top: Entry, supplies: Supplies) -> Schema:
    absorbed = top.optional("absorbed", read_absorption)
    schema = read_model(top["model"], supplies, absorbed=absorbed)
    top["model"]["coefficients"].items(absorbed is None, MAX_COLUMNS)
    is_plain = not schema.intercept and "calibration" not in top
    top.require(absorbed is None or is_plain, "has a part that absorbed effects exclude")
    ways: list[Entry] = []
    cov_type = top["covariance"]["type"].value if "covariance" in top else None
    if cov_type == "cluster":
        ways = top["covariance"]["clusters"].items(1, 2)
    elif cov_type in REFITTING_TYPES and "clusters" in top["covariance"]:
        ways = top["covariance"]["clusters"].items(1, 1)
    return replace(
        schema,
        compares_samples=top["options"]["compares_samples"].switch(),
        weighted="weights" in top,
        weights_column=top.optional("weights", lambda own: own.optional("column", Entry.text)),
        spread=top.optional("spread", lambda entry: _read_spread(entry, supplies)),
        series=top.optional("series", lambda entry: read_series(entry, absorbed)),
        cluster_names=tuple(way.text() for way in ways),
    )


def _stored_options(settings: Settings) -> dict[str, Any]:
    return {
        "missing": "drop" if settings.drop_missing else "raise",
        "min_omega": settings.min_omega,
        "n_starts": settings.n_starts,
        "own_starts": settings.starts is not None,
        "search": settings.search,
        "tol": settings.tol,
        "max_iter": settings.max_iter,
        "seed": settings.seed,
        **({} if settings.preset == "paper" else {"preset": settings.preset}),
    }


def _read_settings(top: Entry, schema: Schema) -> Settings:
    entry = top["options"]
    names = "missing", "min_omega", "n_starts", "search", "tol", "max_iter", "seed"
    options = {name: entry[name].value for name in names}
    try:
        settings = make_settings(len(schema.columns), {**options, "intercept": schema.intercept})
    except (ValueError, TypeError, OverflowError) as error:
        raise entry.error(f"are not sound: {str(error)[:200]}") from None
    rest: dict[str, Any] = {"absorb": schema.absorbed is not None}
    if "preset" in entry:  # its choices were saved as they were made
        rest["preset"] = entry["preset"].word(OPTIONS["preset"].words)
    if entry["own_starts"].switch():  # only their presence matters once the fit is made
        rest["starts"] = np.empty((0, len(schema.names) + 2))
    if schema.spread is not None:
        rest["spread"] = "fitted" if schema.spread.source == "fitted" else "terms"
    if schema.series is not None:
        rest |= {"ar": int("ar" in top["series"]), "has_time": schema.series.clock is not None}
    if "covariance" in top:
        rest["cov_type"] = top["covariance"]["type"].word(COV_TYPES[1:])
    if rest.get("cov_type") == "HAC":
        rest["maxlags"] = top["covariance"].optional("maxlags", Entry.count)
    if rest.get("cov_type") == "bootstrap":
        rest["n_resamples"] = top["covariance"].optional("resamples", Entry.count)
    return settings.replace(**rest)


def _stored_covariance(settings: Settings, schema: Schema) -> dict[str, Any] | None:
    if settings.cov_type == "nonrobust":
        return None
    ways = list(schema.cluster_names) or None
    return present(
        type=settings.cov_type,
        clusters=ways,
        maxlags=settings.maxlags,
        resamples=settings.n_resamples,
    )


def _stored_spread(spread: SpreadTerms, record: Record) -> dict[str, Any]:
    return {
        "source": spread.source,
        "model": stored_model(spread.schema, record.nobs, has_response=False),
        "guarded_rows": int(record.n_guarded),
    }


def _read_spread(entry: Entry, supplies: Supplies) -> SpreadTerms:
    source = entry["source"].word(_SOURCES)
    terms = read_model(entry["model"], supplies, has_response=False)
    is_sound = (terms.formula is None) == (source in ("fitted", "array"))
    entry.require(is_sound and (source != "fitted" or len(terms.columns) == 1), "has other terms")
    return SpreadTerms(source, terms)


def _stored_step(step: Step) -> dict[str, Any]:
    action, term, df, statistic, p_value, formula = step
    test = {"statistic": stored_numbers(statistic), "p_value": stored_numbers(p_value)}
    return {"action": action, "term": term, "df": int(df), **test, "formula": formula}


def _read_step(entry: Entry) -> Step:
    action, term, formula = (entry[name].text() for name in ("action", "term", "formula"))
    statistic, p_value = entry["statistic"].number(), entry["p_value"].number()
    return action, term, entry["df"].count(), statistic, p_value, formula
