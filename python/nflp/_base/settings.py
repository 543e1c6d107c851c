"""The options of a fit once they are checked. `nflp._base.options` makes them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from .types import Floats

if TYPE_CHECKING:
    from nflp import _core


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """How to fit. An option with a value for each row is not here, but in `Rows`."""

    kind: str = "fit"  # the call that makes the fit: a key of `combinations.KINDS`
    method: str = "nflp"  # or the name of a comparison estimator
    preset: str = "paper"  # its choices are written out in the other fields
    intercept: bool = True
    drop_missing: bool = False
    min_omega: float = 0.5
    n_starts: int = 10
    starts: Floats | None = None  # a start per row: the coefficients, sigma and omega
    search: str = "local"
    tol: float = 1e-9
    max_iter: int = 1000
    seed: int = 0
    n_threads: int = 0  # as many as the process may use
    spread: str | None = None  # "terms", which come with the rows, or "fitted"
    cov_type: str = "nonrobust"
    maxlags: int | None = None
    n_resamples: int | None = None
    ar: int = 0
    has_time: bool = False  # whether the rows come with their times
    absorb: bool = False  # whether the rows come with the codes of factors
    skip_checks: bool = False  # spares a batch its doubts

    @property
    def for_core(self) -> _core.Settings:
        """The fields by name, as the extension reads them. It is no copy."""
        return cast("_core.Settings", self.__dict__)

    def replace(self, **changes: Any) -> Settings:
        """Return a copy with other values, in a third of the time of `dataclasses.replace`."""
        return Settings(**(self.__dict__ | changes))
