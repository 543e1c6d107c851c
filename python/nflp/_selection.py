"""Choosing between models, by F tests under the larger model's weights."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ._arrays import listing, nearest_names
from ._inference import check_alpha
from ._messages import warn_about
from ._options import choice
from ._result import Fit
from ._scope import caller_scope
from ._special_cases import HypothesisTest
from ._status import FitWarning
from ._summary import Block, Grid, Summary, number, summarise
from ._terms import Term, term_name

if TYPE_CHECKING:
    import pandas as pd


def compare(small: Fit, large: Fit) -> HypothesisTest:
    """Test by F whether the model of `small` is enough, against that of `large`, which holds it.

    Two robust fits weigh the rows differently, so their sums of squares cannot be compared. Both
    models are therefore judged on the rows and weights of `large`, which is the result's `fit`.
    """
    _check_same_rows(small, large)
    geometry, sample = large._geometry, small._sample
    columns = sample.design(sample.X[large._used])[:, small._geometry.kept]
    coefficients, inside = geometry.express(columns)
    if not inside.all():
        names = np.array(small.names)[small._geometry.kept][~inside].tolist()
        hint = "; give the smaller model first" * (len(inside) > len(geometry.factor))
        lacking = listing(list(map(repr, names)))
        raise ValueError(f"the models are not nested: the larger one lacks {lacking}{hint}")
    restriction = geometry.beyond(coefficients)
    if not len(restriction.contrasts):
        raise ValueError("the two models are the same, so there is nothing to test")
    degrees = len(restriction.contrasts), large.df_resid
    return HypothesisTest(*restriction.test(large), degrees, large)


def _check_same_rows(small: Fit, large: Fit) -> None:
    for fit in (small, large):
        if not isinstance(fit, Fit):
            raise TypeError(f"compare takes two results of fit or lm, not {type(fit).__name__}")
    first, second, used = small._sample, large._sample, large._used
    if len(first.y) != len(second.y) or not small._used[used].all():
        raise ValueError("the models must be fitted to the same rows")
    if not np.array_equal(first.y[used], second.y[used]):
        raise ValueError("the models must have the same response, with the rows in the same order")
    weights = [1.0 if s.weights is None else s.weights[used] for s in (first, second)]
    if np.any(weights[0] != weights[1]):
        raise ValueError("the models must have the same weights")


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

    _steps: Sequence[Step] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return (*super().__reduce__(), {"_steps": self._steps})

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
        blocks: list[Block] = [Grid("Steps", [["", "df", "F", "p-value"], *rows])] if rows else []
        note = "The model was selected on these data, which makes its p-values too small."
        return Summary._of([*summarise(self, alpha)._blocks, *blocks, note])


def stepwise(
    formula: str,
    data: Any,
    *,
    direction: Literal["backward", "forward", "both"] = "backward",
    alpha: float = 0.05,
    keep: str | Iterable[str] = (),
    weights: Any = None,
    missing: Literal["raise", "drop"] = "drop",
    **options: Any,
) -> StepwiseFit:
    """Select among the terms of `formula` by F tests, refitting after each step.

    "backward" starts from all terms and drops the one with the largest p-value while that exceeds
    `alpha`. "forward" starts from those in `keep` and adds the one with the smallest, while that is
    below `alpha`. "both" goes backward but lets terms return. A term stays as long as an
    interaction or a higher power, such as I(x**2), contains it. Every model uses the rows that are
    complete for the whole formula. The other arguments are those of `lm`.
    """
    from ._formula import build_design, parse_for, usable_rows
    from ._lm import fit_design
    from ._table import Table

    choice("direction", direction, ("backward", "forward", "both"))
    choice("missing", missing, ("raise", "drop"))
    if options.get("starts") is not None:
        raise ValueError("stepwise fits models of many sizes, so it cannot take starts")
    scope, full = caller_scope(), parse_for(formula, Table(data), weights)
    unusable = ~usable_rows(full, data, weights, scope)
    if missing == "raise" and unusable.any():
        fit_design(build_design(full, data, weights), {**options, "missing": missing}, quiet=True)

    def refit(terms: Iterable[Term]) -> Fit:
        model = full.with_terms(sorted(terms, key=full.terms.index))
        with warnings.catch_warnings():  # usable_rows has given the warnings about the data
            warnings.simplefilter("ignore", FitWarning)
            design = build_design(model, data, weights, scope=scope, exclude=unusable)
        return fit_design(design, {**options, "missing": "drop"}, quiet=True)

    search = _Search(full.terms, _kept_terms(keep, full.terms), check_alpha(alpha), refit)
    if direction == "forward" and not (full.intercept or search.kept):
        raise ValueError("a forward search needs an intercept, or a term to keep, to start from")
    fit, steps = search.run(direction)
    result = StepwiseFit(fit._sample, fit._settings, fit._outcome, fit._position)
    vars(result)["_steps"] = tuple(steps)
    warn_about(result)
    return result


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
    refit: Callable[[Iterable[Term]], Fit]

    def run(self, direction: str) -> tuple[Fit, list[Step]]:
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
            steps.append(Step(move.action, term_name(move.term), *move[2:], str(fit.formula)))

    def _best_drop(
        self, fit: Fit, current: frozenset[Term], visited: set[frozenset[Term]]
    ) -> _Move | None:
        if len(current) == 1 and not fit._sample.intercept:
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
        self, fit: Fit, current: frozenset[Term], visited: set[frozenset[Term]]
    ) -> _Move | None:
        moves = []
        absent = [term for term in self.terms if term not in current]
        for term in absent:
            if current | {term} in visited or any(_contains(term, other) for other in absent):
                continue
            try:
                larger = self.refit(current | {term})
            except ValueError as error:
                if not str(error).startswith("too few rows"):
                    raise
                continue
            move = _tested("add", term, larger)
            if larger.sigma == 0 < fit.sigma and move.df:  # the term makes the fit exact
                move = move._replace(statistic=np.inf, p_value=0.0)
            moves.append(move)
        strong = [move for move in moves if move.p_value < self.alpha]
        return min(strong, key=lambda move: (move.p_value, -move.statistic), default=None)


def _tested(action: str, term: Term, fit: Fit) -> _Move:
    restriction = fit._geometry.without(fit._sample.terms[term_name(term)], [])
    return _Move(action, term, len(restriction.contrasts), *restriction.test(fit))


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
            raise ValueError(f"keep names {name!r}, which is not a term of the formula: {hint}")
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
