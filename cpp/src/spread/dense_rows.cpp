#include "spread/dense_rows.hpp"

#include <algorithm>
#include <cmath>

#include "spread/scoring.hpp"

namespace nflp::detail {
namespace {

// Below this pivot, no row with any weight determines a direction. It then adds nothing to their
// leverages, where rounding would otherwise make them all 1.
constexpr double kUnweightedPivot = 1e-20;

}  // namespace

MeanModel::Size DenseRows::start(const Estimate& /*estimate*/) {
  const RowView& rows = sample().rows;
  for (Buffer* buffer : {&resid_, &probs_, &weights_}) buffer->reserve(rows.n);
  scratch_.resize(Passes::segments(rows));
  const auto n = static_cast<double>(sample().count);
  return {n, n - static_cast<double>(rows.p), Accelerator::Scale::of(problem_.n())};
}

// Leaves in sums_ the sum of 1 - pi, and that of pi r² / f².
double DenseRows::weigh(const Round& round, Estimate& estimate) {
  const Kernels& kernels = passes_.kernels();
  const bool is_robust = estimate.omega < 1;
  const ProbabilityRule rule =
      is_robust ? probability_rule(estimate.sigma, round.tail) : ProbabilityRule{};
  passes_.sum_blocks(sample().rows, 2, sums_, [&](const Block& block, double* sums) {
    const Index n = block.rows.n;
    const double* inverse = round.inverse_factors + block.first;
    double* r = resid_.data() + block.first;
    double* probs = probs_.data() + block.first;
    double* w = weights_.data() + block.first;
    residuals(block, estimate, r);
    if (is_robust) {
      for (Index i = 0; i < n; ++i) w[i] = r[i] * inverse[i];
      sums[0] += kernels.probabilities(w, n, rule, probs);
    } else {
      std::fill_n(probs, n, 1.0);
    }
    for (Index i = 0; i < n; ++i) w[i] = inverse[i] * (inverse[i] * probs[i]);
    kernels.add_products({nullptr, 0, nullptr, n, 0}, r, w, sums + 1);
  });
  return sums_[0];
}

MeanModel::Step DenseRows::refit(const Round& /*round*/, Estimate& estimate) {
  if (!std::isfinite(sums_[1])) return {};
  fit_with(resid_.data(), weights_.data(), estimate);
  if (least_squares_.gram().least_pivot() >= kLeastStepPivot) {
    least_squares_.gram().root(upper_);
  } else {
    multiply_uppers(least_squares_.qr_factor(), problem_.predictors().inverse(), sample().rows.p,
                    upper_, passes_.monitor());
    for (std::size_t j = 0; j < upper_.size(); j += sample().rows.p + 1) {
      if (std::abs(upper_[j]) < kUnweightedPivot) upper_[j] = 1;
    }
  }
  passes_.monitor().check_after(sample().rows.n * sample().rows.p);
  return {std::isfinite(norm(estimate.coef)) ? sums_[1] : kNaN};
}

MeanModel::Move DenseRows::measure(const Estimate& from, const Estimate& to) {
  const Index p = sample().rows.p;
  change_.resize(p);
  for (Index j = 0; j < p; ++j) change_[j] = to.coef[j] - from.coef[j];
  multiply_upper(upper_, p, change_.data());
  const double reach = std::sqrt(largest_leverage_) / to.sigma;
  const double pivot = std::max(least_squares_.gram().least_pivot(), kLeastStepPivot);
  const double terms = norm(to.coef) * norm(upper_) * reach;
  return {norm(change_) * reach, 8 * kEpsilon * (16 + terms + (1 / pivot))};
}

// They are not taken as y - r, which would lose their digits at a gross outlier.
void DenseRows::fitted_values(const Block& block, const Estimate& estimate, double* out) const {
  RowView predictors = block.rows;
  predictors.y = nullptr;
  passes_.kernels().residuals(predictors, estimate.coef.data(), out);
  if (const double* roots = problem_.predictors().roots()) {
    const Index count = std::min(block.rows.n, sample().count - block.first);
    for (Index i = 0; i < count; ++i) out[i] /= roots[sample().id(block.first + i)];
  }
  const double origin = problem_.y_units().center;
  const double unit = 1 / problem_.y_units().scale;
  for (Index i = 0; i < block.rows.n; ++i) out[i] = origin - (out[i] * unit);
}

double DenseRows::find_leverages(double* leverages) {
  const Kernels& kernels = passes_.kernels();
  largest_leverages_.assign(scratch_.size(), 0.0);
  passes_.each_block(sample().rows, [&](const Block& block) {
    double* h = leverages + block.first;
    const double* w = weights_.data() + block.first;
    inverse_norms(block.rows, upper_, kernels, scratch_[block.segment], h);
    // A row without weight may have an infinite norm.
    for (Index i = 0; i < block.rows.n; ++i) h[i] = w[i] > 0 ? std::min(1.0, h[i] * w[i]) : 0;
    double& largest = largest_leverages_[block.segment];
    largest = std::max(largest, kernels.largest(h, block.rows.n));
  });
  largest_leverage_ = *std::max_element(largest_leverages_.begin(), largest_leverages_.end());
  return largest_leverage_;
}

}  // namespace nflp::detail
