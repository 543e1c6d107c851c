"""What a user must know before trusting a fit, or a batch."""

import numpy as np
from numpy.typing import NDArray

from nflp._base.messages import Message, invalid, issue, joined, listing, option, setting
from nflp._base.settings import Settings
from nflp._base.status import Doubt, Status
from nflp._engine.batch import BatchState
from nflp._engine.record import NO_CAUSES, FitState

from .absorbed import absorbed_concerns
from .causes import likeliest_cause
from .errors_model import model_concerns, model_notes
from .remedies import (
    careful_search,
    outliers_remedy,
    sandwich_remedy,
    spread_remedy,
    spread_suspect,
)

_CHANCE_SHARE = 0.02  # of a batch: so few doubted fits may all be false alarms
_NO_INTERCEPT = Message("no_intercept", "pass intercept=False")
_INVALID = Message("invalid_data", 'infinity, a negative weight or, with missing="raise", NaN')
_MEANINGS = {
    Status.EXACT_FIT: "most rows lie exactly on the fit, so there are no p-values",
    Status.RANK_DEFICIENT: "collinear or constant columns, so some coefficients are NaN",
    Status.NOT_CONVERGED: Message("raise_limit", "raise {limit}", limit=option("max_iter")),
    Status.TOO_FEW_ROWS: "too few usable rows, so all is NaN",
    Status.INVALID_DATA: joined(", ", [_INVALID, "so all is NaN"]),
}


def concerns(state: FitState) -> list[Message]:
    """Return the warnings about one fit."""
    schema = state.schema
    is_plain = not (schema.spread or schema.absorbed or schema.levels or state.sandwich)
    is_plain = is_plain and state.causes is NO_CAUSES
    if is_plain and not (schema.series or state.status or state.checks["doubts"]):
        return []
    found = status_concerns(state) + model_concerns(state) + absorbed_concerns(state)
    for name, levels in schema.levels.items():
        if len(levels) == 1:
            text = f"the factor {name!r} has one level only, {levels[0]!r}, so no effect"
            found.append(Message("one_level", text))
    doubts = int(state.doubts)
    words = {
        Doubt.WEAK_COEFFICIENTS: _weak_coefficients,
        Doubt.FORCED_OLS: _forced_ols,
        Doubt.UNEQUAL_SPREAD: _unequal_spread,
        Doubt.MANY_OUTLIERS: _many_outliers,
        Doubt.OTHER_SOLUTION: _other_solution,
    }
    if doubts & Doubt.UNEQUAL_SPREAD.value:  # which explains the outliers, and has their remedy
        del words[Doubt.MANY_OUTLIERS]
    worded = {flag: word(state) for flag, word in words.items() if doubts & flag.value}
    symptom = worded.pop(Doubt.UNEQUAL_SPREAD, None) or worded.pop(Doubt.MANY_OUTLIERS, None)
    return [*found, *worded.values(), *likeliest_cause(state, symptom)]


def status_concerns(state: FitState) -> list[Message]:
    """Return a warning for each flag of the status."""
    words = {
        Status.RANK_DEFICIENT: _aliased,
        Status.EXACT_FIT: _exact_fit,
        Status.NOT_CONVERGED: _not_converged,
    }
    return [word(state) for flag, word in words.items() if state.status & flag]


def batch_notes(state: BatchState) -> list[str]:
    """Count the fits of a batch that a single fit's warnings, other than its status, would name."""
    doubts = state.doubts
    if not doubts.any():
        return []
    counts = {flag: np.count_nonzero(doubts & np.uint16(flag)) for flag in Doubt}
    spread = Message("remedy", "model it with {name}", name=option("spread"))
    forced = "least squares, only because every robust solution has omega at or below {least}"
    meanings: dict[Doubt, list[str]] = {
        Doubt.UNEQUAL_SPREAD: ["the size of the errors varies between rows", spread],
        Doubt.MANY_OUTLIERS: [
            "over a quarter of the rows are given up without a clear gap",
            joined(", or ", [careful_search(state), "change the model"]),
        ],
        Doubt.WEAK_COEFFICIENTS: ["a coefficient rests on almost no weight", "do not trust it"],
        Doubt.FORCED_OLS: [Message("forced_ols", forced, least=option("min_omega"))],
        Doubt.OTHER_SOLUTION: ["the fit follows far-out rows that may be bad", "look at them"],
        Doubt.ONE_LEVEL: ["a factor has one level only, so no effect"],
    }
    kinds = [
        joined("", [f"{counts[flag]:,} {flag.name} (", joined(": ", words), ")"])
        for flag, words in meanings.items()
        if counts[flag]
    ]
    if not kinds:
        return model_notes(state)
    doubted = np.count_nonzero(doubts & np.uint16(sum(meanings)))
    text = f"{doubted:,} of {doubts.size:,} fits have " + "{doubts}: {kinds}"
    if doubted <= _CHANCE_SHARE * doubts.size:
        text += ". Chance alone marks about one sound fit in a hundred"
    name = Message("doubts", ".doubts")
    return [Message("doubted", text, doubts=name, kinds=joined("; ", kinds)), *model_notes(state)]


def warn_once(status: NDArray[np.uint8], *notes: str) -> None:
    """Issue one FitWarning that counts a batch's fits of each status, if there is cause."""
    sentences = [note for note in notes if note]
    if troubled := np.count_nonzero(status):
        counts = {flag: np.count_nonzero(status & np.uint8(flag)) for flag in _MEANINGS}
        kinds = (
            joined("", [f"{n:,} {f.name} (", _MEANINGS[f], ")"]) for f, n in counts.items() if n
        )
        text = f"{troubled:,} of {status.size:,} fits have a " + "{status}: {kinds}"
        sentences.insert(
            0,
            Message(
                "statuses", text, status=Message("status", ".status"), kinds=joined("; ", kinds)
            ),
        )
    if sentences:
        issue(joined(". ", sentences, "batch"))


def keyless_note(count: int, settings: Settings) -> str:
    """Return the words for rows that have no key; raise if missing values are not allowed."""
    if count and not settings.drop_missing:
        text = "the key is missing in {count:,} rows: pass {drop} to skip them"
        raise invalid("missing_key", text, count=count, drop=setting("missing", "drop"))
    return f"{count:,} rows have a missing key, and are in no group" if count > 0 else ""


def _aliased(state: FitState) -> Message:
    schema = state.schema
    others = "earlier columns"
    if schema.absorbed is not None:
        others = "the absorbed effects and " + others
    text = (
        f"aliased columns: {listing([repr(name) for name in state.aliased])}. Each is a linear "
        f"combination of {others} (collinear), so it is left out and its coefficient is NaN"
    )
    if schema.intercept and state.facts.constant_columns:
        name = schema.names[state.facts.constant_columns[0]]
        cure = "write 0 + in the formula" if schema.formula else _NO_INTERCEPT
        constant = joined(", or ", [f"{name!r} is constant: remove it", cure])
        return joined(". ", [text, constant], "aliased")
    return Message("aliased", text)


def _exact_fit(state: FitState) -> Message:
    tied = state.facts.n_tied
    text = (
        f"exact fit: {tied:,} of {state.nobs:,} rows are tied or lie exactly on the fit, "
        "so sigma is 0 and there are no p-values"
    )
    if tied == state.nobs or state.settings.method != "nflp":
        return Message("exact_fit", text)
    text += (
        ". If the other rows are not outliers, as with scores or counts, raise {least} above "
        "{share:.3g} or {ols}"
    )
    ols = Message("ols", "use the least-squares fit in .ols")
    return Message("exact_fit", text, least=option("min_omega"), share=tied / state.nobs, ols=ols)


def _not_converged(state: FitState) -> Message:
    text = "the fit did not converge in {given} iterations: raise {limit}, or loosen {tol}"
    given = setting("max_iter", state.settings.max_iter)
    return Message("not_converged", text, given=given, limit=option("max_iter"), tol=option("tol"))


def _unequal_spread(state: FitState) -> Message:
    cure, harm = spread_remedy(state), "the standard errors cannot be trusted"
    if state.checks["wide_rows_lost"]:
        harm = "the fit takes the wide rows for outliers, and its estimates cannot be trusted"
        if state.sandwich is not None:
            harm += ", even with a sandwich"
    else:
        cure = joined(", or ", [cure, sandwich_remedy(state)])
    text = "unequal spread: the size of the errors {suspect}, so {harm}; {cure}"
    return Message("unequal_spread", text, suspect=spread_suspect(state), harm=harm, cure=cure)


def _many_outliers(state: FitState) -> Message:
    text = (
        "many outliers: the fit gives up {count:,} of {n:,} rows, and no clear gap parts them from "
        "the rest, so the model may not suit the data; {cure}"
    )
    count = state.n_outliers
    return Message("many_outliers", text, count=count, n=state.nobs, cure=outliers_remedy(state))


def _other_solution(state: FitState) -> Message:
    text = (
        "another solution gives up a group of rows that lie far out in the predictors, and this "
        "one follows them. The likelihood cannot tell bad values from a change of slope: look at "
        "those rows{which}, or pass {local} to take the paper's choice"
    )
    which = ""
    for i, solution in enumerate(state.record.solutions):
        if solution.get("is_rival") and state.has_rows:
            words = " (the outliers of solutions[{i}], whose omega is {omega:.2f})"
            which = Message("rival_rows", words, i=i, omega=solution["omega"])
    return Message("other_solution", text, which=which, local=setting("search", "local"))


def _weak_coefficients(state: FitState) -> Message:
    weak = [repr(state.schema.names[j]) for j in np.flatnonzero(state.record.weak)]
    subject, it = ("coefficient of {} rests", "it")
    if len(weak) > 1:
        subject, it = ("coefficients of {} rest", "them")
    text = (
        f"the {subject.format(listing(weak))} on almost no weight: all the rows that determine "
        f"{it}, or all but one, are outliers. Do not trust {it}, whatever the standard error"
    )
    return Message("weak_coefficients", text)


def _forced_ols(state: FitState) -> Message:
    text = (
        "this is least squares, only because every robust solution has omega at or below "
        "{least} (the largest is {omega:.3g}): {see}"
    )
    least, omega = setting("min_omega", state.settings.min_omega), state.solutions[-2].omega
    see = Message("see_solutions", "see .solutions")
    return Message("only_least_squares", text, least=least, omega=omega, see=see)
