#include "search/careful_starts.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {

bool CarefulStarts::prepare(const Sample& sample, const Estimate& ordinary) {
  sample_ = sample;
  ordinary_ = ordinary;
  if (!has_errors()) return false;
  // Without the intercept's column, the others are centred.
  const Index skipped = problem_.predictors().intercept() ? 1 : 0;
  const RowView& rows = sample.rows;
  predictors_ = {rows.z + (skipped * rows.stride), rows.stride, nullptr, rows.n, rows.p - skipped};
  const double* r = least_squares_.residuals(sample, ordinary.coef);
  const double length =
      ordinary.sigma * std::sqrt(static_cast<double>(sample.count - rows.p) / sample.share);
  residuals_.resize(rows.n);
  std::transform(r, r + rows.n, residuals_.begin(), [=](double x) { return x / length; });
  return true;
}

bool CarefulStarts::make(int number, Estimate& out) {
  if (!has_errors()) return false;
  if (number >= kOrdinary + 2) return wide_.make(number - (kOrdinary + 2), out);
  if (number >= kOrdinary) return fit_without_one_end(number == kOrdinary ? -1 : 1, out);
  out = ordinary_;
  out.sigma *= tuning::kOrdinaryStarts[number].shrink;
  out.omega = tuning::kOrdinaryStarts[number].omega;
  return true;
}

// A large cluster of outliers skews the points, even where it draws every fit to itself and no
// single column shows it. The sum of the points, each weighted by its squared length, points away
// from a tight cluster and towards a loose one. The rows at that end are left out, and their sum
// gives a better direction.
bool CarefulStarts::fit_without_one_end(double side, Estimate& out) {
  const Index n = sample_.rows.n;
  double* w = least_squares_.weights(sample_);
  passes_.kernels().squared_norms(predictors_, w);
  // Only an extreme row is longer than 1.
  for (Index i = 0; i < n; ++i) w[i] = side * std::min(w[i] + (residuals_[i] * residuals_[i]), 2.0);
  for (int round = 0; round < tuning::kSkewRounds; ++round) {
    if (round > 0) std::transform(w, w + n, w, [](double kept) { return 1 - kept; });
    direction_.swap(last_direction_);
    project_on_weighted_sum(w);
    w = wide_.keep_lowest(positions_.data(), 1);
    if (round > 0 && direction_ == last_direction_) break;
  }
  return wide_.fit_with(w, out);
}

void CarefulStarts::project_on_weighted_sum(const double* w) {
  const Index n = sample_.rows.n;
  direction_.assign(predictors_.p + 1, 0.0);
  passes_.kernels().add_projection(predictors_, w, direction_.data());
  const double along_residuals = dot(w, residuals_.data(), n);
  direction_.back() = along_residuals;
  positions_.resize(n);
  passes_.kernels().residuals(predictors_, direction_.data(), positions_.data());  // -Z direction
  for (Index i = 0; i < n; ++i) positions_[i] = (along_residuals * residuals_[i]) - positions_[i];
}

}  // namespace nflp::detail
