"""How a fit ended, and the warning that reports it."""

import enum
import os
import sys
import warnings
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class Status(enum.IntFlag):
    """How a fit ended. Flags combine: test one with ``status & Status.EXACT_FIT``."""

    OK = 0
    EXACT_FIT = 1
    """Most rows lie exactly on the fit, so sigma is 0 and there are no p-values."""
    RANK_DEFICIENT = 2
    """A column is a combination of earlier ones; its coefficient is NaN."""
    NOT_CONVERGED = 4
    """The iteration stopped at ``max_iter``."""
    TOO_FEW_ROWS = 8
    """There are no more usable rows than coefficients."""
    INVALID_DATA = 16
    """A value is infinite or missing, or a weight is negative."""


class FitWarning(UserWarning):
    """A fit was returned, but it needs a second look."""


def warn(message: str) -> None:
    """Issue a FitWarning that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, FitWarning, stacklevel=level)
