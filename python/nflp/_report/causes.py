"""The warnings that name a cause: a curve, a long tail, or the paper's choice of a solution."""

from nflp._base.messages import Message, joined, setting
from nflp._engine.record import FitState

from .remedies import careful_search, log_remedy, spread_remedy, terms_of, with_suggestion

_REGRESS = Message("regress", "nflp.regress")


def likeliest_cause(state: FitState, symptom: Message | None) -> list[Message]:
    """Return one warning at most. `symptom` is that of unequal spread, or of many outliers."""
    found = _shape(state) if state.causes.shape else symptom
    if found is not None:
        found = with_suggestion(state, found)
        if state.causes.shape and symptom is not None and symptom.code == "unequal_spread":
            text = "If the errors still show unequal spread, {cure}"
            found = joined(
                ". ", [found, Message("remedy", text, cure=spread_remedy(state))], found.code
            )
    if state.causes.careful_distance:
        other = _careful(state)
        found = other if found is None else joined(". Also, ", [found, other], found.code)
    return [] if found is None else [found]


def _shape(state: FitState) -> Message:
    causes, schema = state.causes, state.schema
    if causes.shape == "curve":
        where, term = "the fitted value", "an interaction or a power"
        if (column := causes.column) is not None:
            name = terms_of(schema, range(column, column + 1))[0]
            where, term = repr(name), f"a power or a spline of {name!r}"
            if len(schema.terms[name]) > 1:  # it is a spline or a polynomial already
                term = "degrees of freedom to that term"
        text = (
            "curved trend: the response bends with {where} in a way that the model lacks, so the "
            "estimates describe it poorly; add {term}, or {change}"
        )
        return Message("curved_trend", text, where=where, term=term, change=log_remedy(state))
    harm = f"the errors have a long {causes.shape}"
    cure = [careful_search(state) if causes.tail_rows else "", log_remedy(state)]
    if causes.tail_rows:
        harm = (
            f"the fit sets aside a long {causes.shape} ({causes.tail_rows:,} of {state.nobs:,} "
            "rows), so it describes the bulk of the rows and not their mean"
        )
        cure.append(Message("remedy", "pass {ols} for the mean", ols=setting("min_omega", 1)))
    text = "skewed errors: {harm}; {cure}"
    return Message("skewed_errors", text, harm=harm, cure=joined(", or ", cure))


def _careful(state: FitState) -> Message:
    text = (
        "the careful search prefers another solution, {distance:,.1f} standard errors from this "
        "one, and usually does better on real data: use {regress}"
    )
    distance = state.causes.careful_distance
    return Message("careful_differs", text, distance=distance, regress=_REGRESS)
