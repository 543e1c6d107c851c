"""What to do about each doubt, in the terms of the call that made the fit."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, cast

from nflp._base.combinations import allows
from nflp._base.messages import CALIBRATE, Message, joined, option, setting
from nflp._base.status import Doubt
from nflp._data.schema import Schema
from nflp._engine.record import FitState
from nflp._engine.state import State
from nflp._inference.diagnostics import Check

if TYPE_CHECKING:
    from nflp._formula.building import ModelSpec

_MOST_TERMS = 8  # a longer formula is described, not written out
# A call such as np.log1p(y), or a name such as log_price, logPrice or price_ln; but not logins.
_LOG = re.compile(r"(?<![A-Za-z])(?i:log|ln)(?:1p)?(?![a-z]|[A-Z]{2})")
_SPREAD = option("spread")
_SUGGEST = Message("suggest", "suggest()")


def spread_suspect(state: FitState) -> str:
    """Say what the spread changes with."""
    checks = state.checks
    if checks["suspect"] == "weights":
        return "does not follow the weights"
    if checks["suspect"] == "fitted":
        return "changes with the fitted value"
    if state.schema.compares_samples:
        return "differs between the groups"
    first, *others = map(repr, terms_of(state.schema, range(*checks["columns"])))
    return f"changes with {first}" + (f" to {others[-1]}" if others else "")


def spread_remedy(state: FitState) -> Message:
    """Return the remedy for unequal spread."""
    checks, schema = state.checks, state.schema
    if checks["suspect"] == "weights":
        text = "weights must be inverse variances, so leave them out, or {cure}"
        column = schema.weights_column
        if column is not None:
            cure = _model(state, [f"log({_quoted(column)})"])
        else:
            cure = Message("spread_array", "pass their log as {name}", name=_SPREAD)
        return Message("remedy", text, cure=cure)
    if schema.compares_samples:
        is_free = allows(state.settings, "equal_var=False")
        advice = "pass equal_var=False" if is_free else "let equal_var=False alone allow for it"
        return Message("remedy", advice)
    cure = _model(state, _spread_terms(state))
    if checks["suspect"] == "group" or not _may_take_log(state):
        return cure
    return joined(", or ", [cure, log_remedy(state)])


def sandwich_remedy(state: FitState) -> Message | str:
    """Return the advice to allow for unequal spread in the standard errors alone."""
    if state.schema.compares_samples or state.schema.spread:
        return ""
    return Message("remedy", "pass {cov}", cov=setting("cov_type", "HC3"))


def outliers_remedy(state: FitState) -> Message:
    """Return the remedy for a large share of rows given up."""
    if Doubt.MANY_OUTLIERS not in Doubt(int(state.doubts)):
        return Message("remedy", "see whether the outliers are a population of their own")
    term = (
        "add a missing term" if state.schema.columns and not state.schema.compares_samples else ""
    )
    return joined(", or ", [careful_search(state), log_remedy(state), term])


def careful_search(state: State) -> Message | str:
    """Return the advice to search with more care, unless it is taken already."""
    if state.settings.search == "careful":
        return ""
    return Message("remedy", "pass {search}", search=setting("search", "careful"))


def remedies(state: FitState, checks: dict[str, Check]) -> dict[str, str]:
    """Return the remedy for each check of `diagnose`."""
    change = log_remedy(state)
    curve, rival = checks["curved_trend"].culprit, checks["rival_solution"].culprit
    term = "an interaction"
    if curve is not None:
        column = len(state.schema.names) - len(state.schema.columns) + curve
        term = f"a power or a spline of {state.schema.names[column]!r}"
    can_calibrate = state.is_chosen and allows(state.settings, "calibrate()")
    return {
        "unequal_spread": spread_remedy(state),
        "curved_trend": f"add {term}, or {change}",
        "skewed_errors": f"{change}; as it is, the fit follows the bulk of the rows, not the mean",
        "serial_dependence": _serial_remedy(state),
        "many_outliers": outliers_remedy(state),
        "rival_solution": joined(
            ", or ",
            [f"compare with .solutions{'' if rival is None else [rival]}", careful_search(state)],
        ),
        "few_rows": joined(
            ", or ",
            [
                "use fewer terms",
                careful_search(state),
                f"call {CALIBRATE}" if can_calibrate else "",
            ],
        ),
        "weak_coefficients": "merge the level with another, or leave out its rows",
    }


def _serial_remedy(state: FitState) -> str:
    cures = []
    if not state.settings.ar and allows(state.settings, "ar"):
        cures.append("ar=1")
    timeless = () if state.settings.has_time else ("HAC without time",)
    if allows(state.settings, 'cov_type="HAC"', *timeless):
        cures.append('cov_type="HAC"')
    by_key = "pass cluster, with a key that the dependent rows share"
    if not cures:
        return by_key
    return f"for rows in time, pass {' or '.join(cures)}, with time for their dates; or {by_key}"


def _model(state: FitState, terms: list[str] | None) -> Message:
    """Word the advice to model the spread by these terms, or by the fitted value for None."""
    if terms is None and state.schema.spread is None:
        return Message("remedy", "pass {spread}", spread=setting("spread", "fitted"))
    if not terms or len(terms) > _MOST_TERMS:
        return Message("remedy", "give {name} the predictors that it changes with", name=_SPREAD)
    formula = " + ".join(terms)
    if state.schema.spread is not None:
        if {term.strip("`") for term in terms} <= state.schema.spread.schema.terms.keys():
            text = "give {name} other terms, or change the model of the mean"
            return Message("remedy", text, name=_SPREAD)
        return Message("remedy", "give {name} terms such as {terms}", name=_SPREAD, terms=formula)
    if not allows(state.settings, "spread as terms"):
        return Message("remedy", "pass an array of {terms} as {name}", name=_SPREAD, terms=formula)
    return Message("remedy", "pass {spread}", spread=setting("spread", f"~ {formula}"))


def _spread_terms(state: FitState) -> list[str] | None:
    checks, schema = state.checks, state.schema
    columns = range(*checks["columns"])
    if checks["suspect"] in ("fitted", "none"):
        if schema.levels and len(schema.terms) == 1:  # the fitted value only tells the level
            return [_term_text(schema, name) for name in schema.terms]
        if checks["is_bowed"] or state.facts.fitted_keeps_sign:
            return None
        columns = range(len(schema.columns))  # "fitted" knows the size of the mean, not its sign
    names = terms_of(schema, columns)
    terms = [_term_text(schema, name) for name in names]
    is_number = len(names) == 1 and names[0] in schema.columns and names[0] not in schema.units
    if checks["suspect"] != "predictor" or not is_number or ":" in terms[0]:
        return terms
    if checks["is_bowed"]:
        return [terms[0], f"I({terms[0]}**2)"]
    is_plain = schema.formula is None or names[0] in schema.inputs
    return [f"log({terms[0]})"] if is_plain and state.facts.spread_follows_log else terms


def with_suggestion(state: FitState, message: Message) -> Message:
    """Point from a warning to `suggest`, where the model has other forms."""
    schema = state.schema
    if schema.compares_samples or not schema.columns or state.settings.kind == "classical tests":
        return message
    hint = Message("remedy", "{call} ranks other forms of the model", call=_SUGGEST)
    return joined(". ", [message, hint], message.code)


def log_remedy(state: FitState) -> str:
    """Return the advice to transform the response, by its log if that would do."""
    return "fit the log of the response" if _may_take_log(state) else "transform the response"


def _may_take_log(state: FitState) -> bool:
    """Tell whether the response is positive, varies widely, and is no log already."""
    return state.facts.response_spans_orders and not _LOG.search(state.schema.response)


def terms_of(schema: Schema, columns: range) -> list[str]:
    """Return the terms that hold these columns of X."""
    wanted = {j + schema.intercept for j in columns}
    return [name for name, positions in schema.terms.items() if not wanted.isdisjoint(positions)]


def _term_text(schema: Schema, term: str) -> str:
    """Return a term as a formula takes it."""
    if schema.formula is None:
        return _quoted(term)
    factors = dict(zip(schema.terms, cast("ModelSpec", schema).model.terms, strict=True))[term]
    return ":".join(factor.quoted() for factor in factors)


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
