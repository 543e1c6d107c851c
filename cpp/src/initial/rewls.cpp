#include "initial/rewls.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "initial/tuning.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail {

// The least |r| that is dropped. If the i largest of the |r| / sigma are all at least a >= 2.5,
// a normal sample would have n P(|Z| > a) such rows, and the rest are in excess. The threshold is
// the next row after the largest whole excess, which is below i since that tail is never 0.
double Rewls::threshold(const Sample& sample, const double* r, double sigma) {
  large_.clear();
  for (Index i = 0; i < sample.count; ++i) {
    if (std::abs(r[i]) >= tuning::kLeastDropped * sigma) large_.push_back(std::abs(r[i]));
  }
  if (large_.empty()) return kInfinity;
  std::sort(large_.begin(), large_.end(), std::greater<>());
  Index excess = 0;
  for (auto i = static_cast<Index>(large_.size()); i - 1 > excess; --i) {
    const double normal =
        static_cast<double>(sample.count) * normal_both_tails(large_[i - 1] / sigma);
    excess = std::max(excess, i - std::max(Index{1}, static_cast<Index>(std::ceil(normal))));
  }
  return large_[excess];
}

Index Rewls::refit(const Sample& sample, Estimate& fit) {
  const double* r = least_squares_.residuals(sample, fit.coef);
  const double limit = (1 - kTieTolerance) * threshold(sample, r, fit.sigma);
  double* w = least_squares_.weights(sample);
  Index kept = sample.count - sample.rows.n;
  for (Index i = 0; i < sample.rows.n; ++i) {
    const bool keep = std::abs(r[i]) < limit;
    w[i] = static_cast<double>(keep);
    kept += static_cast<Index>(keep);
  }
  least_squares_.step(sample, r, w, fit.coef);
  return kept;
}

}  // namespace nflp::detail
