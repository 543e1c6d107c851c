"""A fit from its file."""

import os
from collections.abc import Mapping
from typing import Any

from nflp._results.fit import Fit
from nflp._saved import storage


def load(path: str | os.PathLike[str], *, functions: Mapping[str, Any] | None = None) -> Fit:
    """Open a fit that `Fit.save` or ``nflp fit --save`` wrote. No code from the file is run.

    The fit gives the same estimates, tests and predictions as the one that was saved. It holds no
    rows, so residuals, plots and the like raise a ValueError that says so.

    A formula in the file may use only known functions, on columns and constants. `functions` holds
    any others that it needs, by the names that it calls them: ``{"days": days}``.

    Raises ValueError for a file that is damaged, too large, or of a newer format.
    """
    inference, steps, reading = storage.load(path, functions)
    if steps is None:
        return Fit(inference, reading)
    from .selection import StepwiseFit

    return StepwiseFit(inference, steps)
