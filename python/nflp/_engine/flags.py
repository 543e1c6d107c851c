"""What can be wrong with a sandwich, and the limits of the core's checks."""

import enum

from nflp import _core


class CovFlags(enum.IntFlag):
    """The flags of cpp/include/nflp/covariance.hpp, which says what each means."""

    ONE_CLUSTER = 1
    TOO_MANY_LAGS = 2
    FEW_CLUSTERS = 4
    MANY_LAGS = 8
    FULL_LEVERAGE = 16
    HIGH_LEVERAGE = 32
    UNSTABLE = 64
    REPAIRED = 128
    NO_VARIATION = 256
    FAILED_REFITS = 512
    ERRATIC_REFITS = 1024


FEW_CLUSTERS = _core.FEW_CLUSTERS
MOST_BLIND_PART, LEAST_ERROR_RATIO = _core.MOST_BLIND_PART, _core.LEAST_ERROR_RATIO
LEAST_ROWS_PER_COEFFICIENT = _core.LEAST_ROWS_PER_COEFFICIENT
MANY_OUTLIERS_SHARE = _core.MANY_OUTLIERS_SHARE
GROSS_RESIDUAL = _core.GROSS_RESIDUAL
CHECK_LEVEL = _core.CHECK_LEVEL
SPREAD_LIMIT = _core.SPREAD_LIMIT
