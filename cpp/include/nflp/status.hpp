#pragma once

#include <cstdint>

namespace nflp {

/// How a fit ended. Flags combine: test one with `has(status, Status::exact_fit)`.
enum class Status : std::uint8_t {
  ok = 0,              ///< Nothing to report.
  exact_fit = 1,       ///< Most rows lie exactly on the fit, so sigma is 0.
  rank_deficient = 2,  ///< A column is a combination of earlier ones; its coefficient is NaN.
  not_converged = 4,   ///< The iteration stopped at `Options::max_iter`.
  too_few_rows = 8,    ///< There are no more usable rows than coefficients.
  invalid_data = 16,   ///< A value is infinite or missing, or a weight is negative.
};

/// The flags that are in either status.
constexpr Status operator|(Status a, Status b) {
  return static_cast<Status>(static_cast<unsigned>(a) | static_cast<unsigned>(b));
}

/// Whether `status` holds any flag of `flags`.
constexpr bool has(Status status, Status flags) {
  return (static_cast<unsigned>(status) & static_cast<unsigned>(flags)) != 0;
}

}  // namespace nflp
