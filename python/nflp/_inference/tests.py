"""What the tests of linear hypotheses return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nflp._base.numerics import positive
from nflp._base.types import Floats
from nflp._base.values import check_alpha

from .laws import NullLaw


@dataclass(frozen=True, eq=False)
class TTest:
    """Tests of linear contrasts, one by one: each `effect`, its standard error `sd`, and so on."""

    effect: Any
    sd: Any
    statistic: Any
    pvalue: Any
    df: Any
    alternative: str
    _law: NullLaw = field(repr=False)
    _contrasts: Floats = field(repr=False)
    _single: bool = field(repr=False)

    @property
    def tvalue(self) -> Any:
        """The statistic, under its name in statsmodels."""
        return self.statistic

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Return the lower and upper limits on the last axis; one-sided if the test is."""
        tail = check_alpha(alpha) / (2 if self.alternative == "two-sided" else 1)
        critical = self._law.t_isf(tail, self._contrasts)
        effect, sd = np.asarray(self.effect), np.asarray(self.sd)
        limits = interval_about(effect, sd, critical[..., 0] if self._single else critical)
        if self.alternative == "less":
            limits[..., 0] = -np.inf
        if self.alternative == "greater":
            limits[..., 1] = np.inf
        return limits


@dataclass(frozen=True, eq=False)
class FTest:
    """A joint test of linear contrasts."""

    statistic: Any
    pvalue: Any
    df_num: int
    df_denom: Any

    @property
    def fvalue(self) -> Any:
        """The statistic, under its name in statsmodels."""
        return self.statistic

    @property
    def df(self) -> tuple[int, Any]:
        """The degrees of freedom of the numerator and of the denominator."""
        return self.df_num, self.df_denom


def interval_about(centre: Any, sd: Any, critical: Floats) -> Floats:
    """Return the lower and the upper limit, on a new last axis."""
    reach = critical * positive(sd)
    return np.stack([centre - reach, centre + reach], axis=-1)
