"""Robust linear regression by the N-FLP estimator (Desgagné 2019)."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ._base.messages import FitWarning
from ._base.status import Doubt, Status

if TYPE_CHECKING:
    from . import dask as dask
    from . import distributions as distributions
    from . import estimators as estimators
    from . import sklearn as sklearn
    from . import xarray as xarray
    from ._api.batches import fit_batch, fit_groups, fit_rolling
    from ._api.classical import (
        f_oneway,
        location_scale,
        pearsonr,
        ttest_1samp,
        ttest_ind,
        ttest_rel,
    )
    from ._api.comparison import compare
    from ._api.fit import fit
    from ._api.lm import lm, lm_groups
    from ._api.loading import load
    from ._api.mixture import cutoff, normal_prob, tail_index, tau
    from ._api.regress import regress
    from ._api.selection import stepwise
    from ._base.runtime import runtime_info
    from ._results.batch import BatchFit
    from ._results.fit import Fit

    __version__: str

__all__ = [
    "BatchFit",
    "Doubt",
    "Fit",
    "FitWarning",
    "Status",
    "compare",
    "cutoff",
    "f_oneway",
    "fit",
    "fit_batch",
    "fit_groups",
    "fit_rolling",
    "lm",
    "lm_groups",
    "load",
    "location_scale",
    "normal_prob",
    "pearsonr",
    "regress",
    "runtime_info",
    "stepwise",
    "tail_index",
    "tau",
    "ttest_1samp",
    "ttest_ind",
    "ttest_rel",
]

# A name is imported when it is first used, so that nobody waits for pandas without needing it.
_NAMES_BY_MODULE = {
    "_api.batches": "fit_batch fit_groups fit_rolling",
    "_api.classical": "f_oneway location_scale pearsonr ttest_1samp ttest_ind ttest_rel",
    "_api.comparison": "compare",
    "_api.fit": "fit",
    "_api.lm": "lm lm_groups",
    "_api.loading": "load",
    "_api.mixture": "cutoff normal_prob tail_index tau",
    "_api.regress": "regress",
    "_api.selection": "stepwise",
    "_base.runtime": "__version__ runtime_info",
    "_results.batch": "BatchFit",
    "_results.fit": "Fit",
}
_SUBMODULES = ("dask", "distributions", "estimators", "sklearn", "xarray")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return importlib.import_module(f".{name}", __name__)
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
