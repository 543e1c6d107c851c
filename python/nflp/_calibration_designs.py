"""The distinct designs among some fits. Fits with the same design share one simulation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Data, Floats
from ._batch_layout import Indices, Layout, Stack


@dataclass(frozen=True, eq=False)
class Design:
    """The usable rows of a fit, sorted, since the law of its statistics ignores their order."""

    X: Floats
    weights: Floats

    @classmethod
    def of(cls, X: Data, y: Data, weights: Data | None) -> Design:
        """Return the design of a fit that succeeded on these data."""
        table = np.ones((len(y), X.shape[1] + 1))
        table[:, 1:] = X
        if weights is not None:
            table[:, 0] = weights
        table = table[(table[:, 0] > 0) & ~np.isnan(table).any(axis=1) & ~np.isnan(y)]
        table = table[np.lexsort(table.T)] + 0.0  # the sum turns -0 into 0
        return cls(table[:, 1:], table[:, 0])

    @property
    def key(self) -> bytes:
        """What equal designs have in common."""
        return self.X.tobytes() + self.weights.tobytes()


def batch_designs(
    layout: Layout, fits: Indices, nobs: NDArray[Any]
) -> Iterator[tuple[Design, Indices]]:
    """Yield designs, each with some of the `fits` that have it. A design may come again."""
    if len(fits) and _shares_rows(layout):
        X, y, weights = layout.entry(int(fits[0]))
        full = Design.of(X, np.zeros(len(y)), weights)
        complete = nobs[fits] == len(full.X)
        if complete.any():
            yield full, fits[complete]
        fits = fits[~complete]
    for i in range(len(fits)):
        yield Design.of(*layout.entry(int(fits[i]))), fits[i : i + 1]


def _shares_rows(layout: Layout) -> bool:
    """Tell whether the fits differ in their responses alone."""
    if not isinstance(layout, Stack):
        return False
    arrays = [layout.X] if layout.weights is None else [layout.X, layout.weights]
    return all(length == 1 for array in arrays for length in array.shape[: len(layout.shape)])
