"""Prediction intervals for every new row, outlier or not, from the law of the residuals."""

import math
from typing import Any

import numpy as np

from nflp._base.messages import Message, invalid, setting, warn
from nflp._base.types import Floats
from nflp._engine.record import FitState
from nflp._engine.residual_law import Points, ResidualLaw

# Each tail is pooled with the other, which counts as this many rows: few rows show skew poorly.
_POOLED_ROWS = 15
_TAIL_DF = 4  # beyond the last residual, the errors are taken to fall off as Student's t does


def empirical_limits(state: FitState, points: Points, alpha: float) -> Floats:
    """Return (m, 2): the limits that a new response falls below, and above, once in 2/alpha."""
    law = _law_of(state)
    if (law.n_scores + 1) * alpha < 1:
        warn(
            "few_residuals",
            "an empirical interval of {level:.10g}% needs {needed:,} residuals, and the fit has "
            "{count:,}: beyond them it assumes the tails of Student's t on {df} degrees of freedom",
            level=100 * (1 - alpha),
            needed=math.ceil(1 / alpha - 1),
            count=law.n_scores,
            df=_TAIL_DF,
        )
    ends = _score_limits(law, alpha)
    if state.sigma == 0:
        ends += np.array([-1, 1]) * state.facts.rounding
    return points.fitted[:, None] + law.widths(points, state.cov_factor)[:, None] * ends


def _law_of(state: FitState) -> ResidualLaw:
    if (law := state.facts.residual_law) is not None:
        return law
    reason = "no row of this fit has a residual that says anything of its error"
    if state.settings.kind.startswith("dask") and not state.has_rows:
        recommended = setting("preset", "recommended")
        reason = Message("remedy", "a fit on partitions keeps them only under {it}", it=recommended)
    elif not state.has_rows:
        reason = "this fit's file was written without them: fit it and save it again"
    text = "an empirical interval needs the residuals' quantiles, and {reason}. "
    text += 'The "normal" interval needs none'
    raise invalid("no_residual_law", text, reason=reason)


def _score_limits(law: ResidualLaw, alpha: float) -> Floats:
    """A new score falls below the r-th of n with the probability r/(n + 1)."""
    n, ranks, scores = law.n_scores, law.ranks, law.scores
    sizes = np.sort(np.abs(scores))[::-1]
    # The number of scores that are at least as large as each, in either direction.
    counts = np.interp(-sizes, scores, ranks, left=0)
    counts += np.interp(-sizes, -scores[::-1], n + 1 - ranks[::-1], left=0)
    if len(ranks) == n:
        counts = np.arange(1.0, n + 1)
    pooled = _outward(alpha * (n + 1), counts, sizes, 2 * (n + 1), 0.0)
    middle, rank = float(np.interp((n + 1) / 2, ranks, scores)), alpha / 2 * (n + 1)
    low = -_outward(rank, ranks, -scores, n + 1, -middle)
    high = _outward(rank, n + 1 - ranks[::-1], scores[::-1], n + 1, middle)
    trust = n / (n + _POOLED_ROWS) * min(rank, 1.0)
    return np.asarray(trust * np.array([low, high]) + (1 - trust) * np.array([-pooled, pooled]))


def _outward(rank: float, ranks: Any, values: Floats, total: int, middle: float) -> float:
    """Return the value at a rank, counted from the largest. Rank r has r/total beyond it."""
    if rank >= 1 or total <= 2:
        return float(np.interp(rank, ranks, values))
    from scipy.special import stdtrit

    growth = stdtrit(_TAIL_DF, rank / total) / stdtrit(_TAIL_DF, 1 / total)
    return float(middle + (values[0] - middle) * growth)
