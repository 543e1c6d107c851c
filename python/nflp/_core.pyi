"""The compiled core. Private: its names change without notice.

Data arrays are aligned, native float32 or float64, with any strides; they are never written to.
X has no intercept column: p = k + intercept, and the intercept is coefficient 0.
`x_epsilon` (k,) gives the rank test the epsilon of the type that each column of X was rounded to,
such as `np.finfo(np.float32).eps`, or 0 if it is exact. By default that type is X's own.
`spread` is "fitted", or the terms of log σᵢ, with the shape of y and one more axis.
`factors` holds the codes of absorbed factors in the same way. They take the intercept's place.
Every call that fits releases the GIL, and raises KeyboardInterrupt promptly on Ctrl-C.
"""

from collections.abc import Callable
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import NotRequired

_Data = NDArray[np.floating[Any]]
_Floats = NDArray[np.float64]
_Indices = NDArray[np.int64]

MAX_ROWS: int
MAX_COLUMNS: int
MAX_FACTORS: int
LEAST_ROWS_PER_COEFFICIENT: int  # fewer are doubted
MANY_OUTLIERS_SHARE: float  # of the rows: more are doubted, unless they stand clear
GROSS_RESIDUAL: float  # in sigmas: the checks leave out rows beyond it
CHECK_LEVEL: float  # the p-value below which a check objects
SPREAD_LIMIT: float  # log(σᵢ/σ̂) is held within ± this
DEFAULT_RESAMPLES: int
MOST_RESAMPLES: int
FEW_CLUSTERS: int  # fewer than this are flagged
# Under a sandwich, a contrast c has no standard error if |cU| > MOST_BLIND_PART |cF|, or if
# |cG| < LEAST_ERROR_RATIO sigma |cF|. See Sandwich for G and U; F is the solution's cov_factor.
MOST_BLIND_PART: float
LEAST_ERROR_RATIO: float
HIGH_LEVERAGE: float  # a cluster with more than this may alone determine a coefficient

# Some rows of a partition: X, y, the weights, and the numbers of the rows to use or None for all.
Part = tuple[_Data, _Data, _Data | None, _Indices | None]

class Settings(TypedDict):
    method: str  # "nflp", or the name of a comparison estimator
    intercept: bool
    drop_missing: bool  # drop rows with NaN; infinity is always a fault
    min_omega: float
    n_starts: int
    starts: _Floats | None  # a start per row: p coefficients, sigma, omega
    search: str  # "local", "wide" or "careful"
    tol: float
    max_iter: int
    seed: int
    n_threads: int  # 0: as many as the process may use
    n_resamples: int | None  # only a CovRequest needs it
    skip_checks: NotRequired[bool]  # spares a batch its doubts

class Spread(TypedDict):
    """log(σᵢ/σ̂) = (termsᵢ − center) · slopes − offset. In a batch, each has a leading axis."""

    slopes: _Floats  # (q,), NaN where aliased
    center: _Floats
    offset: Any
    floor: Any  # for "fitted", the term is log max(|fitted value|, floor)

class Effects(TypedDict):
    """With these, the coefficients are the slopes, and effect_norm is within the levels."""

    effects: list[_Floats]  # by factor, for the codes of its Levels
    resid: _Floats  # (n,): NaN for a dropped row, and 0 for one on an exact fit
    fitted: _Floats
    rank: int  # of the slopes and the dummies, without the lone rows
    total_effect_norm: float  # what the slopes and the effects explain, about the mean
    undecided_rows: _Indices  # the rows of the levels that split into two halves

class SerialRequest(TypedDict):
    ar: int
    time: _Data | None  # (n,)
    units: _Indices | None  # (n,)

class Serial(TypedDict):
    rho: float  # NaN if the rows say nothing of it
    step: float  # the gap in time at which the correlation is rho
    # A row's innovation is its residual less `carry` times that of the row `previous`, or -1. Its
    # deviation is sigma * factor / sqrt(weight).
    previous: _Indices
    carry: _Floats
    factor: _Floats
    std_resid: _Floats
    last: _Indices  # the last sound row of each unit that has one
    ends: _Floats  # for each of these: its time, weight, residual and predictors

class Solution(TypedDict):
    params: _Floats  # (p,), NaN where aliased
    sigma: float
    omega: float
    n_iter: int
    status: int
    # Upper triangular (p, p), with cov = sigma² F Fᵀ; rows and columns of aliased terms are 0.
    cov_factor: _Floats
    # Root of the weighted regression sum of squares: about the mean if there is an intercept.
    effect_norm: float
    centers: _Floats  # lets row_values work about the centre of the data
    rounding: float  # the residual, at weight 1, that an exact fit puts down to rounding
    spread: NotRequired[Spread]
    absorbed: NotRequired[Effects]
    serial: NotRequired[Serial]
    findings: NotRequired[Findings]  # if it was checked with the fit, as the chosen one always is
    n_outliers: NotRequired[int]  # if they have been counted already
    lone_rows: NotRequired[int]  # with absorbed factors, those that omega does not count
    is_rival: NotRequired[bool]  # the doubt OTHER_SOLUTION is about this one
    is_wide: NotRequired[bool]  # only a start of the wide search led here

class Fault(TypedDict):
    kind: Literal["x", "y", "weight", "too_few_rows", "no_columns", "spread", "repeated_time"]
    row: int  # from 0: the first row with a value that is not finite, or a negative weight
    column: int  # of X, from 0

class Findings(TypedDict):
    doubts: int  # nflp::Doubt, of cpp/include/nflp/doubts.hpp, as if there were no sandwich
    # The rest is about unequal spread.
    wide_rows_lost: bool  # so many wide rows are given up that a sandwich is no cure
    statistic: float  # |z|, NaN if nothing was tested
    p_value: float  # allowing for all the suspects
    suspect: Literal["none", "predictor", "group", "fitted", "weights"]
    columns: tuple[int, int]  # the range, in X, of a predictor or of a factor's dummies
    is_bowed: bool  # the spread changes with the distance from the suspect's middle

class Outcome(TypedDict):
    fault: Fault | None  # if set, there are no solutions
    nobs: int  # rows used
    rank: int
    solutions: list[Solution]  # by rising omega, least squares last
    chosen: int
    weak: NDArray[np.bool_]  # (p,): all the rows that determine it, or all but one, are outliers
    guarded: _Indices  # the rows whose spread had too little to rest on
    levels: NotRequired[Levels]  # of absorbed factors

class Levels(TypedDict):
    codes: list[_Indices]  # by factor: those among the rows used, rising
    singletons: list[int]
    rank: int  # of the dummies
    is_rank_exact: bool  # else it is an upper bound
    lone_rows: int  # those that have a level to themselves, once others such are gone
    parts: int  # that no row connects
    ambiguity: list[_Floats]  # as in nflp._data.schema.Absorption

class CovRequest(TypedDict):
    cov_type: str  # "HC0" to "HC3", "cluster", "HAC", "jackknife" or "bootstrap"
    clusters: list[
        _Indices
    ]  # keys of the shape of y: "cluster" has one or two, a refit may have one
    settings: Settings  # of the refits
    maxlags: int | None  # None: floor(4 (nobs / 100)^(2/9))

class Sandwich(TypedDict):
    # G (p, p), with cov = G Gᵀ. Its rows of aliased terms are 0. It is all 0 in an exact fit, and
    # all NaN if there is no covariance.
    factor: _Floats
    blind: _Floats  # U (p, p): the sandwich cannot see the part U Uᵀ of F Fᵀ
    untrusted: NDArray[np.bool_]  # (p,): the coefficients that have no standard error
    df: float
    n_clusters: _Indices  # (2,): among the rows used; 0 for a way that is not there
    maxlags: int  # the lags used
    flags: int  # nflp::CovFlags, of cpp/include/nflp/covariance.hpp

class BatchSandwich(TypedDict):
    """The same with one entry per fit along axis 0."""

    factor: _Floats
    blind: _Floats
    untrusted: NDArray[np.bool_]
    df: _Floats
    n_clusters: _Indices
    maxlags: _Indices
    flags: NDArray[np.uint16]

class BatchOutcome(TypedDict):
    """One entry per fit along axis 0, in C order; NaN for a fit that failed."""

    params: _Floats  # (m, p); also NaN where rows that the fit lacks would change the meaning
    sigma: _Floats
    omega: _Floats
    cov_factor: _Floats  # (m, p, p)
    effect_norm: _Floats
    status: NDArray[np.uint8]
    nobs: NDArray[np.int32]
    rank: NDArray[np.int32]
    n_iter: NDArray[np.int32]
    n_outliers: NDArray[np.int32]
    # With rows=True, (3, total): what row_values gives, for the rows of each fit end to end.
    rows: _Floats | None
    spread: NotRequired[Spread]  # these two if `spread` was given
    n_guarded: NotRequired[NDArray[np.int32]]
    sandwich: NotRequired[BatchSandwich]  # if `covariance` was given
    weak: NDArray[np.bool_]  # (m, p), as in Outcome; False for a fit that failed
    # The largest omega of the solutions other than least squares; NaN if there is none.
    largest_robust_omega: _Floats
    doubts: NotRequired[NDArray[np.uint16]]  # these two as in Findings, unless `skip_checks`
    wide_rows_lost: NotRequired[NDArray[np.bool_]]

class Advance(TypedDict):
    """What the sums of one pass lead to. See cpp/src/streamed/advance.hpp."""

    kind: Literal["settled", "near", "far", "exhausted", "least_squares", "failed"]
    fit: Solution  # the anchor, with the factor of all rows
    next: Solution
    move: float  # from `fit` to `next`, free of units
    steps: int
    rows: int
    outliers: int

class PartScores(TypedDict):
    bread: _Floats
    meat: _Floats
    clusters: list[_Floats]  # by way, a row per cluster: its scores, then its leverage
    tail_rows: _Indices  # these two are the rows that the sandwich needs one by one
    high_leverage_rows: _Indices

class PooledScores(TypedDict):
    """The totals of all partitions. The lists go by way, and then the intersection of two."""

    nobs: int
    bread: _Floats
    meat: _Floats
    cluster_counts: list[int]
    cluster_products: list[_Floats]
    suspects: list[_Floats]  # the anchor sums of each cluster of high leverage
    high_leverage_count: int

def fit(
    X: _Data,
    y: _Data,
    weights: _Data | None,
    settings: Settings,
    x_epsilon: _Data | None = None,
    spread: _Data | str | None = None,
    factors: _Indices | None = None,
    is_sample: bool = False,
    serial: SerialRequest | None = None,
) -> Outcome:
    """Fit y (n,) on X (n, k). Raises MemoryError if the working copy cannot fit.

    On a sample of more rows, it also lists an exact fit that a little less than half lie on.
    """

def row_values(
    X: _Data,
    y: _Data,
    weights: _Data | None,
    solution: Solution,
    spread: _Data | str | None = None,
) -> _Floats:
    """Return (3, n): residual, standardised residual, normal probability; NaN in dropped rows.

    In an exact fit the standardised residual is 0 or infinite. With `spread`, σᵢ/σ̂ comes fourth.
    """

def sandwich(
    X: _Data,
    y: _Data,
    weights: _Data | None,
    factors: _Indices | None,
    solution: Solution,
    request: CovRequest,
    n_threads: int,
    spread: _Data | Literal["fitted"] | None = None,
    x_epsilon: _Floats | None = None,
    is_chosen: bool = True,
    progress: Callable[[int, int], object] | None = None,
    serial: SerialRequest | None = None,
) -> Sandwich:
    """Estimate the covariance of a solution. Rows with NaN or weight 0 are left out.

    `progress` gets the refits that are done, and their total.
    """

def check_solution(
    X: _Data,
    y: _Data,
    weights: _Data | None,
    solution: Solution,
    spread: _Data | str | None = None,
) -> Findings:
    """Return the doubts that the residuals of any solution raise."""

def snapshot(array: _Data, n_threads: int) -> _Data:
    """Copy a vector or matrix, on several threads if it is large."""

def fit_stack(
    X: _Data,
    Y: _Data,
    weights: _Data | None,
    settings: Settings,
    rows: bool = False,
    progress: Callable[[int], object] | None = None,
    x_epsilon: _Data | None = None,
    covariance: CovRequest | None = None,
    spread: _Data | str | None = None,
    factors: _Indices | None = None,
    serial: SerialRequest | None = None,
) -> BatchOutcome:
    """Fit Y (..., n) on X (..., n, k), with weights (..., n).

    The leading shapes are equal: broadcast what is shared, and it is factored once.
    `progress` gets the number of fits done so far, on the calling thread, 20 times a second.
    """

def fit_ranges(
    X: _Data,
    y: _Data,
    weights: _Data | None,
    order: _Indices | None,
    begin: _Indices,
    end: _Indices,
    settings: Settings,
    min_rows: int = 0,
    rows: bool = False,
    progress: Callable[[int], object] | None = None,
    pooled: _Data | None = None,
    x_epsilon: _Data | None = None,
    covariance: CovRequest | None = None,
    spread: _Data | str | None = None,
    factors: _Indices | None = None,
    serial: SerialRequest | None = None,
) -> BatchOutcome:
    """Make fit i from rows order[begin[i]:end[i]], or begin[i]:end[i], the largest fits first.

    A fit with fewer than `min_rows` usable rows gets TOO_FEW_ROWS. The rows of `pooled`, by
    default all of X, fix what each coefficient means.
    """

def aliased_columns(X: _Data, intercept: bool, x_epsilon: _Data | None = None) -> NDArray[np.bool_]:
    """Return (p,): which columns are combinations of earlier ones. X is finite, and n > p."""

def choose_on_sample(
    sample: Part, spread: _Data | str | None, outcome: Outcome, settings: Settings
) -> tuple[list[int], int, Findings, list[bool]]:
    """Choose among the solutions of all rows, which may be in any order, by a sample of those.

    Return the positions of those to list, that of the chosen one among them, its findings and its
    weak coefficients.
    """

# One fit to rows in partitions. `solution` is the anchor of a pass, and `weightless` lists the
# columns of its basis on which the kept rows have no weight. None means a value that is not finite.
def usable_rows(
    part: Part, drop_missing: bool, spread: _Data | None
) -> tuple[Fault | None, _Indices]: ...
def rare_rows(part: Part, seed: int, x_epsilon: _Data | None) -> _Indices: ...
def weightless_columns(part: Part, solution: Solution) -> list[int]: ...
def anchor_sums(part: Part, solution: Solution, weightless: list[int]) -> _Floats | None: ...
def advance(
    held: Part,
    solution: Solution,
    weightless: list[int],
    sums: _Floats,
    start_omega: float,
    settings: Settings,
) -> Advance: ...
def part_scores(
    part: Part,
    solution: Solution,
    weightless: list[int],
    cov_type: str,
    nobs: int,
    clusters: list[_Indices],
) -> PartScores | None: ...
def pooled_sandwich(
    rows: Part, solution: Solution, weightless: list[int], cov_type: str, pooled: PooledScores
) -> Sandwich: ...

# Elementwise, with broadcasting; NaN for omega outside [0, 1]. A float for scalar arguments.
def tau(omega: ArrayLike) -> Any: ...
def tail_index(omega: ArrayLike) -> Any: ...
def cutoff(omega: ArrayLike) -> Any: ...
def normal_prob(r: ArrayLike, omega: ArrayLike) -> Any: ...

# The standard laws, symmetric about 0: isf is the inverse of sf. FLP needs omega < 1.
def nflp_logpdf(z: ArrayLike, omega: ArrayLike) -> Any: ...
def nflp_sf(z: ArrayLike, omega: ArrayLike) -> Any: ...
def nflp_isf(q: ArrayLike, omega: ArrayLike) -> Any: ...
def flp_logpdf(z: ArrayLike, omega: ArrayLike) -> Any: ...
def flp_sf(z: ArrayLike, omega: ArrayLike) -> Any: ...
def flp_isf(q: ArrayLike, omega: ArrayLike) -> Any: ...
def available_kernels() -> list[str]: ...
def active_kernel() -> str:
    """The best that the CPU runs, or the one that the variable NFLP_KERNEL names."""

def default_threads() -> int:
    """As many as the CPU affinity, the CPU quota and OMP_NUM_THREADS allow.

    The OMP_NUM_THREADS=1 that Dask leaves in a process that starts workers does not count.
    """
