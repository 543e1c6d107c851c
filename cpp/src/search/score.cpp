#include "search/score.hpp"

#include <algorithm>
#include <cmath>

#include "mixture/tail.hpp"
#include "search/tuning.hpp"

namespace nflp::detail {

// Sigma has the power n - p, as in restricted likelihood: any p rows can be fitted exactly, so they
// are no evidence of a small sigma.
double Scorer::of(const double* r, double sigma, const FitSize& size, const RowView& rows,
                  const Cholesky& gram) {
  const double p = size.coefficients;
  double score = sum_log_densities(r, sigma, size) - ((size.rows - p) * std::log(sigma));
  leverage_rows_ = 0;
  for (std::vector<Outlier>& side : outliers_) {
    score += clusters_.credit(side, rows, gram, size);
    leverage_rows_ += clusters_.leverage_rows();
  }
  return score + std::max(0.0, tuning::kRobustCredit - (tuning::kCreditFade * p / (size.kept - p)));
}

// Of the standardised residuals. Lists the outliers too.
double Scorer::sum_log_densities(const double* r, double sigma, const FitSize& fit) {
  const double omega = fit.kept / fit.rows;
  const Tail tail = lookup_tail(omega);
  const double cutoff = outlier_cutoff(tail);
  const double log_omega = std::log(omega);
  const double tail_constant = log_omega - (tail.tau * tail.tau / 2) + std::log(tail.tau) +
                               ((tail.index + 1) * tail.log_log_tau);
  for (std::vector<Outlier>& side : outliers_) side.clear();
  double sum = 0;
  for (Index i = 0; i < static_cast<Index>(fit.rows); ++i) {
    const double size = std::min(std::abs(r[i]) / sigma, kWorkingLimit);
    if (size <= tail.tau) {
      sum += log_omega - (size * size / 2);
      continue;
    }
    const double log_size = std::log(size);
    const double log_density = tail_constant - log_size - ((tail.index + 1) * std::log(log_size));
    sum += log_density;
    if (size > cutoff) outliers_[r[i] > 0 ? 1 : 0].push_back({size, log_density, i});
  }
  return sum;
}

}  // namespace nflp::detail
