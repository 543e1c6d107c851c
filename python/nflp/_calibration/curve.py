"""The map from the nominal p-value of one test to the calibrated one.

Fits fall in three classes by omega. On clean samples, let G_j(x) be the chance of a fit in class j
with a nominal p-value of at most x. For omega = 1 it is x P(omega = 1); for the others it is
simulated, and far too large at small x. A fit is scored by v = max(x, G_j(x)), which keeps any
class from using up the level of the others. The calibrated p-value is the law of that score:

    P(score <= v) = v P(omega = 1) + the sum over the two other classes of min(G_j(v), v).

Under a model of the spread, G is simulated for omega = 1 too, and the sum has three classes.
"""

from typing import Any

import numpy as np

from nflp._base.types import Floats

N_CLASSES = 3
_MANY_OUTLIERS = 0.81  # between the values 1 - k/n that omega takes in a small sample
_BISECTIONS = 45
_TINY = 1e-307


def classes_of(omega: Floats) -> Any:
    """Return 0 where about a fifth of the rows or more are outliers, 2 where none is, else 1."""
    return np.digitize(omega, [_MANY_OUTLIERS, 1.0])


class _Tail:
    """G of one class, from p-values (directions, reuses) among `count` directions in all.

    It is never below 1/count: so rare an event may have been missed.
    """

    def __init__(self, pvalues: Floats, count: int) -> None:
        self.count, self.reuses = count, pvalues.shape[1]
        by_direction = np.sort(np.nan_to_num(pvalues, nan=1.0), axis=1).ravel()
        below = np.flatnonzero(by_direction < 1)
        order = np.append(below[np.argsort(by_direction[below])], np.flatnonzero(by_direction >= 1))
        self.sorted = by_direction[order]
        # A direction's k-th smallest value adds k² − (k − 1)² to the square of its count.
        self.squares = np.cumsum(np.append(0, 2 * (order % self.reuses) + 1)) / self.reuses**2

    def mean(self, x: Any) -> Any:
        return np.maximum(self.sorted.searchsorted(x, "right") / self.reuses, 1) / self.count

    def mean_square(self, x: Floats) -> Any:
        return np.maximum(self.squares[self.sorted.searchsorted(x, "right")], 1) / self.count

    def inverse(self, share: float) -> float:
        """Return the x below which G is at most `share`."""
        if share * self.count < 1:
            return 0.0
        allowed = int(share * self.count * self.reuses)
        return float(self.sorted[allowed]) if allowed < len(self.sorted) else 1.0


class Curve:
    """The calibration of one test on one design."""

    def __init__(self, pvalues: Floats, omega: Floats, count: int, is_whole: bool = False) -> None:
        """Take the nominal p-values of those of `count` fits with omega < 1, or else of all."""
        classes, simulated = classes_of(omega), N_CLASSES if is_whole else N_CLASSES - 1
        self._tails = [_Tail(pvalues[classes == j], count) for j in range(simulated)]
        self._count, self._least_squares = count, 1 - len(omega) / count
        self.size = pvalues.size

    def pvalues(self, x: Floats, classes: Any) -> Floats:
        """Calibrate the nominal p-values of fits in the given classes."""
        return np.asarray(np.clip(self._law(self._scores(x, classes)), _TINY, 1.0))

    def errors(self, x: Floats, classes: Any) -> Floats:
        """Return the Monte Carlo standard errors of `pvalues`, by the delta method."""
        scores = np.maximum(self._scores(x, classes), _TINY)
        # All is relative to the score, whose square may underflow.
        mean, square = (np.full(x.shape, self._least_squares) for _ in range(2))
        own = np.zeros(x.shape)
        for j, tail in enumerate(self._tails):
            free = tail.mean(scores) < scores
            mean[free] += tail.mean(scores[free]) / scores[free]
            square[free] += tail.mean_square(scores[free]) / scores[free] ** 2
            raised = (classes == j) & (scores > x)
            own[raised] = tail.mean_square(x[raised]) / scores[raised] ** 2 - 1
        variance = square - mean**2 + (self._law(scores) / scores) ** 2 * own
        return np.asarray(scores * np.sqrt(np.maximum(variance, 0) / self._count))

    def levels(self, alpha: float) -> Floats:
        """Return, for each class, the nominal p-value that is calibrated to `alpha`."""
        low, high = alpha / N_CLASSES, 1.0
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low) * np.sqrt(high)
            low, high = (middle, high) if self._law(middle) <= alpha else (low, middle)
        return np.array([*(min(low, tail.inverse(low)) for tail in self._tails), low][:N_CLASSES])

    def _scores(self, x: Floats, classes: Any) -> Floats:
        scores = x.copy()
        for j, tail in enumerate(self._tails):
            scores[classes == j] = np.maximum(x[classes == j], tail.mean(x[classes == j]))
        return scores

    def _law(self, scores: Any) -> Any:
        capped = (np.minimum(tail.mean(scores), scores) for tail in self._tails)
        return self._least_squares * scores + sum(capped)
