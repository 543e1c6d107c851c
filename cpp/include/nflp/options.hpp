#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "nflp/covariance.hpp"

namespace nflp {

/// What to do with a row that holds a NaN. Infinity is always an error.
enum class Missing : std::uint8_t {
  automatic,  ///< `raise` in a single fit and `drop` in a batch, as in Python.
  raise,      ///< Treat it as bad input.
  drop,       ///< Leave the row out.
};

/// Where the iteration starts, and which of its solutions is chosen.
enum class Search : std::uint8_t {
  local,    ///< The paper's: starts near the REWLS fit, and the smallest omega above `min_omega`.
  wide,     ///< Ours: more varied starts, and a rule that suits them.
  careful,  ///< Ours: the likeliest solution, allowing for clusters of outliers. For real data.
};

/// A set of choices under one name.
enum class Preset : std::uint8_t {
  paper,        ///< The defaults of `Options`. It never changes.
  recommended,  ///< Ours: what does best on real data. It may improve between releases.
};

/// A point to start the iteration from.
struct Start {
  std::vector<double> params;  ///< The coefficients, intercept first.
  double sigma = 1.0;          ///< The scale: 0 < sigma.
  double omega = 0.8;          ///< The share of normal rows: 0 < omega <= 1.
};

/// The settings of a fit. The defaults are those of the Python package.
struct Options {
  /// Whether to add an intercept, as coefficient 0.
  bool intercept = true;
  /// What to do with a row that holds a NaN.
  Missing missing = Missing::automatic;
  /// A robust solution is chosen only if its omega > min_omega. 0 <= min_omega <= 1.
  double min_omega = 0.5;
  /// The number of starts around the REWLS fit, itself included. 1 <= n_starts <= 100,000.
  int n_starts = 10;
  /// If not empty, these replace the default starts. Least squares is always a solution too.
  std::vector<Start> starts;
  /// Where the iteration starts, and which solution is chosen.
  Search search = Search::local;
  /// A run stops when a step changes omega by <= tol, and sigma and every fitted value by
  /// <= tol * sigma. 0 < tol.
  double tol = 1e-9;
  /// The most steps in one run. 1 <= max_iter.
  int max_iter = 1000;
  /// Seeds the random subsets and starts. Equal data, options and seed give equal results.
  std::uint64_t seed = 0;
  /// The most threads to use; 0 for as many as the CPU affinity, the CPU quota and
  /// OMP_NUM_THREADS allow. The result does not depend on it.
  int n_threads = 0;
  /// Whether a batch returns the values of each row too. A single fit always does.
  bool batch_rows = false;
  /// How `bse` and `cov_params` are estimated. The other estimates do not depend on it.
  CovType cov_type = CovType::nonrobust;
  /// For `CovType::hac`: how many rows apart errors may be dependent. Dropped rows leave no gap.
  /// 0 <= maxlags < nobs; by default floor(4 (nobs / 100)^(2/9)).
  std::optional<std::ptrdiff_t> maxlags{};
  /// Chooses `search` and `cov_type`, where they are left at their defaults.
  Preset preset = Preset::paper;
  /// For `CovType::bootstrap`: the number of resamples, which `seed` draws. From 2 to 100,000; by
  /// default 199.
  std::optional<int> n_resamples{};

  /// The same options, with the preset's choices written out. Change the result to set one of them
  /// back to its default.
  [[nodiscard]] Options expanded() const {
    Options out = *this;
    out.preset = Preset::paper;
    if (preset == Preset::paper || min_omega == 1) return out;
    if (search == Search::local) out.search = Search::careful;
    if (cov_type == CovType::nonrobust) out.cov_type = CovType::adaptive;
    return out;
  }
};

}  // namespace nflp
