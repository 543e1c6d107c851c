"""Welch's test of equal means, for groups that each have their own sigma."""

import numpy as np

from nflp._base.numerics import ratio
from nflp._base.types import Indices
from nflp._engine.record import FitState

from .laws import ClassicalLaw
from .statistics import Inference


def welch_test(inference: Inference[FitState], groups: Indices) -> tuple[float, float, float]:
    """Return F, the degrees of freedom of its denominator, and the p-value.

    The fit has a mean and a sigma for each group. A group counts Σπ̂ rows, so at ω̂ = 1 this is
    Welch's (1951) test; for two groups, F is the square of his t, on Satterthwaite's df.
    """
    state = inference.state
    probability, groups = state.rows.normal_prob[state.rows.used], groups[state.rows.used]
    weights = 1.0 if state.rows.weights is None else state.rows.weights[state.rows.used]
    sizes, precisions = np.bincount(groups, probability), np.bincount(groups, probability * weights)
    k = len(sizes)
    # A group of one row has no sigma of its own, and so there is no test.
    variation = ratio((1 - precisions / precisions.sum()) ** 2, sizes - 1).sum()
    df = ratio(k * k - 1, 3 * variation)
    f = inference.fvalue(inference.overall, k - 1) / (1 + 2 * (k - 2) / (k * k - 1) * variation)
    return float(f), float(df), float(ClassicalLaw(df).f_sf(f, inference.overall.contrasts, k - 1))
