"""Choosing the terms of a model, by F tests under the larger model's weights."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from nflp._base.messages import FitWarning, invalid, issue, nearest_names, warn
from nflp._base.options import (
    Options,
    spells_options,
)
from nflp._base.values import check_alpha, choice
from nflp._data.design import Design
from nflp._data.table import Table
from nflp._engine.record import FitState
from nflp._engine.single import solve
from nflp._formula.building import usable_rows
from nflp._formula.model import formula_settings, model_design, parse_model
from nflp._formula.scope import caller_scope
from nflp._formula.terms import Term, term_name
from nflp._inference.statistics import Inference
from nflp._report.concerns import concerns
from nflp._report.rendering import Grid, Section, Summary, compose, number
from nflp._report.summary import summary_sections
from nflp._results.fit import Fit

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack


_Fitted = Inference[FitState]


class Step(NamedTuple):
    """One change of model, and the test that led to it."""

    action: str
    term: str
    df: int
    statistic: float
    p_value: float
    formula: str  # of the model after the step


class StepwiseFit(Fit):
    """The fit that `stepwise` ended at, with the `steps` that led to it."""

    _steps: Sequence[Step]

    def __init__(self, inference: Inference[FitState], steps: Iterable[Sequence[Any]]) -> None:
        """Private: a StepwiseFit comes from `nflp.stepwise` or `nflp.load`."""
        super().__init__(inference)
        self._steps = tuple(map(Step._make, steps))

    @property
    def steps(self) -> pd.DataFrame:
        """A row per step: action, term, df, statistic (F), p_value, and the formula after it."""
        import pandas as pd

        return pd.DataFrame(list(self._steps), columns=list(Step._fields))

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the report of the fit, followed by the steps."""
        rows = [
            [
                f"{step.action} {step.term}",
                str(step.df),
                number(step.statistic),
                number(step.p_value, 3),
            ]
            for step in self._steps
        ]
        sections: list[Section] = (
            [Grid("Steps", [["", "df", "F", "p-value"], *rows])] if rows else []
        )
        note = "The model was selected on these data, which makes its p-values too small."
        return compose([*summary_sections(self._inference, alpha), *sections, note])


@spells_options("stepwise")
def stepwise(
    formula: str,
    data: Any,
    *,
    direction: Literal["backward", "forward", "both"] = "backward",
    alpha: float = 0.05,
    keep: str | Iterable[str] = (),
    weights: Any = None,
    missing: Literal["raise", "drop"] = "drop",
    **options: Unpack[Options],
) -> StepwiseFit:
    """Select among the terms of `formula` by F tests, refitting after each step.

    "backward" starts from all terms and drops the one with the largest p-value while that exceeds
    `alpha`. "forward" starts from those in `keep` and adds the one with the smallest, while that is
    below `alpha`. "both" goes backward but lets terms return. A term stays as long as an
    interaction or a higher power, such as I(x**2), contains it. Every model uses the rows that are
    complete for the whole formula. The terms in `keep` are always in the model. The other arguments
    are those of `lm`.

    The result is a `Fit` whose p-values do not allow for the selection. It also has `steps`, a data
    frame of `action`, `term`, `df`, `statistic`, `p_value` and the `formula` after each step.
    """
    choice("direction", direction, ("backward", "forward", "both"))
    settings = formula_settings(formula, {"missing": missing, **options}, "stepwise")
    scope, full = caller_scope(), parse_model(formula, Table(data), weights, options)
    unusable = ~usable_rows(full, data, weights, scope)
    if settings.spread is not None or options.get("cluster") is not None:
        dropping = {**options, "missing": "drop"}
        unusable |= ~model_design(
            full.with_terms([]), data, weights, dropping, scope=scope, exclude=unusable
        ).complete()

    def fit_quietly(design: Design, missing: str) -> _Fitted:
        own = settings.replace(drop_missing=missing == "drop", intercept=design.schema.intercept)
        return Inference(solve(design, own, ["X"]))

    if missing == "raise" and unusable.any():
        fit_quietly(model_design(full, data, weights, {**options, "missing": missing}), missing)

    def refit(terms: Iterable[Term]) -> _Fitted:
        model = full.with_terms(sorted(terms, key=full.terms.index))
        with warnings.catch_warnings():  # usable_rows has given the warnings about the data
            warnings.simplefilter("ignore", FitWarning)
            design = model_design(model, data, weights, options, scope=scope, exclude=unusable)
        return fit_quietly(design, "drop")

    search = _Search(full.terms, _kept_terms(keep, full.terms), check_alpha(alpha), refit)
    if direction == "forward" and not (full.intercept or search.kept):
        raise invalid(
            "unsupported", "a forward search needs an intercept, or a term to keep, to start from"
        )
    fit, steps = search.run(direction)
    issue(*concerns(fit.state))
    return StepwiseFit(fit, steps)


class _Move(NamedTuple):
    action: str
    term: Term
    df: int
    statistic: float
    p_value: float


@dataclass
class _Search:
    terms: Sequence[Term]
    kept: frozenset[Term]
    alpha: float
    refit: Callable[[Iterable[Term]], _Fitted]

    def run(self, direction: str) -> tuple[_Fitted, list[Step]]:
        current = self.kept if direction == "forward" else frozenset(self.terms)
        fit, visited = self.refit(current), {current}
        steps: list[Step] = []
        while True:
            move = None if direction == "forward" else self._best_drop(fit, current, visited)
            if move is None and direction != "backward":
                move = self._best_addition(fit, current, visited)
            if move is None:
                return fit, steps
            current ^= {move.term}
            visited.add(current)  # no model is entered twice, so the search ends
            fit = self.refit(current)
            steps.append(
                Step(move.action, term_name(move.term), *move[2:], str(fit.state.schema.formula))
            )

    def _best_drop(
        self, fit: _Fitted, current: frozenset[Term], visited: set[frozenset[Term]]
    ) -> _Move | None:
        if len(current) == 1 and not fit.state.schema.intercept:
            return None
        moves = [
            _tested("drop", term, fit)
            for term in self.terms
            if term in current - self.kept and current - {term} not in visited
            if not any(_contains(other, term) for other in current)
        ]
        idle = [move for move in moves if move.df == 0]  # aliased, so they add nothing
        weak = [move for move in moves if move.p_value > self.alpha]
        return idle[-1] if idle else max(weak, key=lambda move: move.p_value, default=None)

    def _best_addition(
        self, fit: _Fitted, current: frozenset[Term], visited: set[frozenset[Term]]
    ) -> _Move | None:
        moves = []
        absent = [term for term in self.terms if term not in current]
        for term in absent:
            if current | {term} in visited or any(_contains(term, other) for other in absent):
                continue
            try:
                larger = self.refit(current | {term})
            except ValueError as error:
                if getattr(error, "code", None) != "too_few_rows":
                    raise
                continue
            move = _tested("add", term, larger)
            if (
                larger.state.sigma == 0 < fit.state.sigma and move.df
            ):  # the term makes the fit exact
                move = move._replace(statistic=np.inf, p_value=0.0)
            moves.append(move)
        strong = [move for move in moves if move.p_value < self.alpha]
        return min(strong, key=lambda move: (move.p_value, -move.statistic), default=None)


def _tested(action: str, term: Term, fit: _Fitted) -> _Move:
    restriction = fit.geometry.without(fit.state.schema.terms[term_name(term)], [])
    move = _Move(action, term, len(restriction.contrasts), *map(float, fit.f_test(restriction)))
    if move.df and np.isnan(move.p_value) and fit.state.sandwich is not None and fit.state.sigma:
        text = (
            f"the sandwich gives no test of {term_name(term)!r}, so stepwise does not {action} it"
        )
        warn("untested_term", text)
    return move


def _factor_names(term: str) -> frozenset[str]:
    return frozenset(re.sub(r"\s", "", term).split(":"))


def _kept_terms(keep: str | Iterable[str], terms: Sequence[Term]) -> frozenset[Term]:
    """Return the named terms, with those that they contain."""
    by_name = {_factor_names(term_name(term)): term for term in terms}
    kept: set[Term] = set()
    for name in [keep] if isinstance(keep, str) else keep:
        term = by_name.get(_factor_names(name))
        if term is None:
            hint = nearest_names(name, map(term_name, terms))
            raise invalid(
                "unknown_term", f"keep names {name!r}, which is not a term of the formula: {hint}"
            )
        kept |= {term, *(other for other in terms if _contains(term, other))}
    return frozenset(kept)


def _contains(outer: Term, inner: Term) -> bool:
    return _powers(outer) > _powers(inner)


def _powers(term: Term) -> Counter[str]:
    """Return the power of each variable: x:I(z**2) has x once and z twice."""
    powers: Counter[str] = Counter()
    for text, kind in term:
        match = re.fullmatch(r"(?:I\()?(\w+|`[^`]+`) ?\*\* ?(\d+)\)?", text)
        if match and kind == "python":
            powers[match[1].strip("`")] += int(match[2])
        elif kind != "literal":
            powers[text] += 1
    return powers
