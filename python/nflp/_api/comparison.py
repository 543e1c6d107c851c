"""The F test of a model against a larger one, under the larger model's weights."""

import numpy as np

from nflp._base.messages import invalid, listing, mistyped
from nflp._engine.record import FitState
from nflp._results.common import inference_of
from nflp._results.fit import Fit

from .classical import HypothesisTest


def compare(small: Fit, large: Fit) -> HypothesisTest:
    """Test by F whether the model of `small` is enough, against that of `large`, which holds it.

    Two robust fits weigh the rows differently, so their sums of squares cannot be compared. Both
    models are therefore judged on the rows, weights and covariance of `large`, which is the
    result's `fit`. The result is like that of `f_oneway`.

    The two must share the response and the weights, and each column of `small` must be a
    combination of those of `large`.
    """
    for fit in (small, large):
        if not isinstance(fit, Fit):
            raise mistyped(
                "bad_type", f"compare takes two results of fit or lm, not {type(fit).__name__}"
            )
    inner, outer = inference_of(small), inference_of(large)
    for one in (inner, outer):
        one.state.require_rows("compare()")
    _check_same_rows(inner.state, outer.state)
    _check_same_factors(inner.state, outer.state)
    if small.cov_type not in ("nonrobust", large.cov_type):
        raise invalid(
            "other_covariance",
            f"the test uses the larger model's covariance, {large.cov_type!r}, but the smaller "
            f"has {small.cov_type!r}: give the larger one that covariance, by with_cov()",
        )
    if inner.state.schema.spread is not None and outer.state.schema.spread is None:
        raise invalid(
            "other_weights", "the test uses the larger model's weights: give it spread too"
        )
    geometry, kept = outer.geometry, inner.geometry.kept
    columns = inner.state.schema.with_intercept(inner.state.design.X[outer.state.rows.used])
    coefficients, inside = outer.state.rows.express(columns[:, kept])
    if not inside.all():
        names = np.array(small.names)[kept][~inside].tolist()
        hint = "; give the smaller model first" if len(inside) > len(geometry.factor) else ""
        lacking = listing(list(map(repr, names)))
        raise invalid(
            "not_nested", f"the models are not nested: the larger one lacks {lacking}{hint}"
        )
    restriction = geometry.beyond(coefficients)
    if not len(restriction.contrasts):
        raise invalid("same_models", "the two models are the same, so there is nothing to test")
    degrees = len(restriction.contrasts), outer.covariance.df
    f, pvalue = map(float, outer.f_test(restriction))
    return HypothesisTest(f, pvalue, degrees, large)


def _check_same_rows(small: FitState, large: FitState) -> None:
    first, second, used = small.design, large.design, large.rows.used
    if len(first.y) != len(second.y) or not small.rows.used[used].all():
        raise invalid("other_rows", "the models must be fitted to the same rows")
    if not np.array_equal(first.y[used], second.y[used]):
        raise invalid(
            "other_response",
            "the models must have the same response, with the rows in the same order",
        )
    weights = [1.0 if s.weights is None else s.weights[used] for s in (first, second)]
    if np.any(weights[0] != weights[1]):
        raise invalid("other_weights", "the models must have the same weights")


def _check_same_factors(small: FitState, large: FitState) -> None:
    def groupings(state: FitState) -> set[bytes]:
        codes = () if state.design.factor_codes is None else state.design.factor_codes
        return {np.unique(own[large.rows.used], return_inverse=True)[1].tobytes() for own in codes}

    if groupings(small) != groupings(large):
        text = "compare() tests slopes only: both models must have the same absorbed effects"
        raise invalid("unsupported", text)
