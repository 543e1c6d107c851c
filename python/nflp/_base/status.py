"""How a fit ended, and why it may be doubted."""

import enum


class _Flags(enum.IntFlag):
    @property
    def ndim(self) -> int:
        """Tell pandas that a flag is one value, though it can be iterated over."""
        return 0


class Status(_Flags):
    """How a fit ended. Flags combine: test one with ``status & Status.EXACT_FIT``.

    A single fit warns of the first three flags, and raises an error in place of the last two.
    """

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


class Doubt(_Flags):
    """Why a fit should not be trusted. Test one flag with ``doubts & Doubt.UNEQUAL_SPREAD``."""

    NONE = 0
    UNEQUAL_SPREAD = 1
    """The errors' spread changes with a predictor, a group, the fitted value or the weight."""
    MANY_OUTLIERS = 2
    """Over a quarter of the rows are given up, and no clear gap parts them from the others."""
    FEW_ROWS = 4
    """There are fewer than 5 rows for each coefficient. This flag alone issues no warning."""
    WEAK_COEFFICIENTS = 8
    """All the rows that determine some coefficient, or all but one, are outliers."""
    FORCED_OLS = 16
    """This is least squares only because no robust solution has an omega above ``min_omega``."""
    WEAK_SPREAD = 32
    """A term of ``spread`` is aliased, or rests on too few rows."""
    WEAK_COVARIANCE = 64
    """The sandwich has a flaw, such as few clusters."""
    ONE_LEVEL = 128
    """A factor of the formula has one level only, and so no effect."""
    OTHER_SOLUTION = 256
    """The fit follows a group of far-out rows, which a solution that was passed over gives up."""
