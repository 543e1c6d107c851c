/// Reasons not to trust a fit. The checks are ours, not the paper's, and change no estimate.
#pragma once

#include <cstdint>

namespace nflp {

/// Why a fit should be doubted. Flags combine: test one with `has(doubts, Doubt::few_rows)`.
enum class Doubt : std::uint16_t {  // NOLINT(performance-enum-size): room for later flags
  none = 0,                         ///< No check objects.
  unequal_spread = 1,     ///< The spread changes with a predictor, the fitted value or the weight.
  many_outliers = 2,      ///< Over a quarter of the rows are given up, without a clear gap.
  few_rows = 4,           ///< There are fewer than 5 rows for each coefficient.
  weak_coefficients = 8,  ///< Some coefficient rests on almost no weight: see `Solution::weak`.
  forced_ols = 16,        ///< Least squares was chosen only because of `Options::min_omega`.
  weak_spread = 32,       ///< A term of the spread is aliased, or rests on too few rows.
  weak_covariance = 64,   ///< The sandwich has a flaw: see `Solution::cov_flags`.
  other_solution = 256,   ///< The careful search passed over a solution that gives up a group of
                          ///< far-out rows, which this one follows.
};

/// The flags that are in either set.
constexpr Doubt operator|(Doubt a, Doubt b) {
  return static_cast<Doubt>(static_cast<unsigned>(a) | static_cast<unsigned>(b));
}

/// Whether `doubts` holds any flag of `flags`.
constexpr bool has(Doubt doubts, Doubt flags) {
  return (static_cast<unsigned>(doubts) & static_cast<unsigned>(flags)) != 0;
}

}  // namespace nflp
