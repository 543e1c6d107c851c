/// The N-FLP mixture, which omega, the share of normal rows, determines.
///
/// Each function throws std::invalid_argument unless 0 <= omega <= 1. A NaN argument, as from a
/// failed fit in a batch, gives NaN.
#pragma once

#include <cstdint>

#include "nflp/export.hpp"

namespace nflp {

/// The inverse of g at omega: residuals within tau sigmas are certainly normal. Infinite at 1.
[[nodiscard]] NFLP_API double tau(double omega);

/// The exponent (lambda) of the log-Pareto tails. 0 at omega = 0, and infinite at 1.
[[nodiscard]] NFLP_API double tail_index(double omega);

/// The standardised residual beyond which a row is more likely an outlier than not.
[[nodiscard]] NFLP_API double cutoff(double omega);

/// The probability (pi) that a row with standardised residual `r` is not an outlier.
[[nodiscard]] NFLP_API double normal_prob(double r, double omega);

/// A standard law, with location 0 and scale 1. Both are symmetric.
enum class Law : std::uint8_t {
  nflp,  ///< The mixture: omega * normal + (1 - omega) * FLP.
  flp,   ///< The filtered log-Pareto law of the outliers. It needs omega < 1.
};

/// The density at z.
[[nodiscard]] NFLP_API double pdf(double z, double omega, Law law = Law::nflp);

/// The log of the density at z.
[[nodiscard]] NFLP_API double logpdf(double z, double omega, Law law = Law::nflp);

/// P(Z <= z). By symmetry, P(Z > z) is cdf(-z), which keeps its digits in the far tail.
[[nodiscard]] NFLP_API double cdf(double z, double omega, Law law = Law::nflp);

/// The z with cdf(z) = q. The tails are so heavy that it can overflow to infinity for 0 < q < 1.
/// Throws std::invalid_argument unless 0 <= q <= 1.
[[nodiscard]] NFLP_API double ppf(double q, double omega, Law law = Law::nflp);

}  // namespace nflp
