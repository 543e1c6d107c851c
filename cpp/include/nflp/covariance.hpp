/// The choice of a covariance for the coefficients. The sandwich is ours, not the paper's.
#pragma once

#include <cstdint>

namespace nflp {

/// How the covariance is estimated. The last two refit, and those before them but the first are
/// sandwiches.
enum class CovType : std::uint8_t {
  nonrobust,  ///< The paper's: independent errors of one spread.
  hc0,        ///< Independent errors of any spreads.
  hc1,        ///< `hc0` times n / (n - p).
  hc2,        ///< `hc0` with each row's part divided by 1 - leverage.
  hc3,        ///< `hc0` with each row's part divided by (1 - leverage)^2.
  cluster,    ///< Errors that may be dependent within the clusters of `Dataset`.
  hac,        ///< Errors that may be dependent up to `Options::maxlags` rows apart.
  adaptive,   ///< `hc3` as far as the data bear it out, and else the paper's. It may improve.
  jackknife,  ///< Refits without each cluster of `Dataset`, or else each row. For few clusters.
  bootstrap,  ///< Fits to `Options::n_resamples` resamples of the clusters, or else of the rows.
};

/// What is wrong with a sandwich. Flags combine: test one with `has`.
enum class CovFlags : std::uint16_t {
  none = 0,               ///< Nothing to report.
  one_cluster = 1,        ///< The rows used lie in one cluster. Every standard error is NaN.
  too_many_lags = 2,      ///< There are no more rows than lags. Every standard error is NaN.
  few_clusters = 4,       ///< There are fewer than 20 clusters, so the errors tend to be too small.
  many_lags = 8,          ///< maxlags + 1 is over a quarter of the rows, with the same effect.
  full_leverage = 16,     ///< Some coefficients rest on one row or cluster. Their errors are NaN.
  high_leverage = 32,     ///< A row or cluster has a leverage above 0.9. Errors may be too small.
  unstable = 64,          ///< The fit is close to another solution. Errors are large, or NaN.
  repaired = 128,         ///< A two-way matrix had negative eigenvalues, which were replaced.
  no_variation = 256,     ///< The residuals give a coefficient no variance. Its error is NaN.
  failed_refits = 512,    ///< Resamples had no fit. Errors are rough, or NaN in a jackknife.
  erratic_refits = 1024,  ///< A few resamples, with far other fits, make up most of an error.
};

/// The flags that are in either set.
constexpr CovFlags operator|(CovFlags a, CovFlags b) {
  return static_cast<CovFlags>(static_cast<unsigned>(a) | static_cast<unsigned>(b));
}

/// Whether `set` holds any flag of `flags`.
constexpr bool has(CovFlags set, CovFlags flags) {
  return (static_cast<unsigned>(set) & static_cast<unsigned>(flags)) != 0;
}

}  // namespace nflp
