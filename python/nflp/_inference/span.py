"""The space that a model's weighted columns span, with the dummies of any absorbed factors."""

from collections.abc import Iterable

import numpy as np

from nflp._base.types import Floats, Indices

_TOLERANCE = 1e-10  # of LSMR: what it leaves of a dummy must not pass for a new column
_MOST_STEPS = 2000  # of LSMR: more would make poorly connected factors take minutes


class UncheckableError(Exception):
    """A check cannot be made. The message says why."""


class Span:
    """Projects on the dummies by LSMR, and on the columns by an orthonormal basis."""

    def __init__(self, columns: Floats, roots: Floats, factors: Iterable[Indices]) -> None:
        """`roots` are those of the rows' weights, by which the columns are multiplied already."""
        self._roots, self._factors = roots, list(factors)
        # A row's entry in the dummy of its level, scaled to length 1.
        self._entries = [roots / np.sqrt(np.bincount(own, roots**2))[own] for own in self._factors]
        self._basis = np.linalg.qr(self._within(columns))[0]

    def outside(self, values: Floats) -> Floats:
        """Return the part of each column that is orthogonal to the span."""
        values = self._within(values)
        return np.asarray(values - self._basis @ (self._basis.T @ values))

    @property
    def neighbour_leverage(self) -> float:
        """Σ Hᵢ,ᵢ₊₁ of the hat matrix. Factors count as orthogonal, as in a balanced panel."""
        total = float(np.einsum("ij,ij->", self._basis[1:], self._basis[:-1]))
        for codes, entries in zip(self._factors, self._entries, strict=True):
            total += (entries[1:] * entries[:-1]) @ (codes[1:] == codes[:-1])
        constant = self._roots[1:] @ self._roots[:-1] / (self._roots @ self._roots)
        return float(total - max(len(self._factors) - 1, 0) * constant)

    def _within(self, values: Floats) -> Floats:
        if not self._factors:
            return values
        from scipy import sparse
        from scipy.sparse.linalg import lsmr

        rows, within = np.arange(len(values)), values.copy()
        pairs = zip(self._factors, self._entries, strict=True)
        dummies = sparse.hstack([sparse.csr_matrix((own, (rows, at))) for at, own in pairs], "csr")
        limits = {"atol": _TOLERANCE, "btol": _TOLERANCE, "conlim": 0, "maxiter": _MOST_STEPS}
        for column in within.T:
            for _ in range(2):  # the second time mends what a large mean has cost in digits
                effects, _, steps, *_ = lsmr(dummies, column, **limits)
                if steps == _MOST_STEPS:
                    raise UncheckableError("the absorbed factors are too poorly connected")
                column -= dummies @ effects
        return within
