#include "em/accelerator.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace nflp::detail {

void Accelerator::reset(Scale scale, double step_length) {
  small_step_ = scale.is_smooth ? tuning::kSmallSmoothStep : tuning::kSmallStep;
  depth_ = scale.is_smooth ? kMemory : kMemory / 2;
  step_length_ = step_length;
  root_n_ = std::sqrt(scale.n);
  forget();
}

void Accelerator::extrapolate(const Estimate& from, Estimate& to) {
  if (step_length_ < 1) {
    shorten(from.coef, to.coef);
    shorten(from.spread, to.spread);
  }
  if (to.omega == 1 && from.omega < 1) return forget();
  if (!remember(from, to) || !find_jump()) return;
  const auto size = static_cast<Index>(jump_.size());
  if (dot(jump_.data(), step_.data(), size) <= 0) return;
  double fraction = std::min(1.0, tuning::kLongestJump * small_step_ / norm(jump_));
  if (to.omega < 1) {
    const double room = tuning::kMostOmegaJump * std::min(1 - to.omega, to.omega);
    fraction = std::min(fraction, room / std::abs(jump_.back()));
  }
  const double* jump = jump_.data();
  for (double& coef : to.coef) coef += fraction * *jump++ * root_n_ * sigma_;
  for (double& slope : to.spread) slope += fraction * *jump++ * root_n_;
  to.sigma += fraction * jump[0] * sigma_;
  to.omega += fraction * jump[1];
}

void Accelerator::shorten(const Vector& from, Vector& to) const {
  for (std::size_t j = 0; j < to.size(); ++j) to[j] = from[j] + (step_length_ * (to[j] - from[j]));
}

// Adds the step to the history, or clears that if the step is large. True if it has two or more.
bool Accelerator::remember(const Estimate& from, const Estimate& to) {
  const auto p = static_cast<Index>(to.coef.size());
  const auto q = static_cast<Index>(to.spread.size());
  const Index size = p + q + 2;
  if (steps_ == 0 || std::abs(to.sigma - sigma_) > tuning::kMostSigmaChange * sigma_) {
    sigma_ = to.sigma;
    steps_ = 0;
  }
  step_.swap(last_step_);
  point_.swap(last_point_);
  step_.resize(size);
  point_.resize(size);
  const double scale = 1 / (root_n_ * sigma_);
  for (Index j = 0; j < p; ++j) {
    point_[j] = to.coef[j] * scale;
    step_[j] = (to.coef[j] - from.coef[j]) * scale;
  }
  for (Index j = 0; j < q; ++j) {
    point_[p + j] = to.spread[j] / root_n_;
    step_[p + j] = (to.spread[j] - from.spread[j]) / root_n_;
  }
  point_[size - 2] = to.sigma / sigma_;
  step_[size - 2] = (to.sigma - from.sigma) / sigma_;
  point_[size - 1] = to.omega;
  step_[size - 1] = to.omega - from.omega;
  if (norm(step_) > small_step_) {
    steps_ = 0;
    return false;
  }
  if (steps_++ == 0) return false;
  step_changes_.resize(kMemory * size);
  point_changes_.resize(kMemory * size);
  const Index slot = (steps_ - 2) % kMemory * size;
  for (Index j = 0; j < size; ++j) {
    step_changes_[slot + j] = step_[j] - last_step_[j];
    point_changes_[slot + j] = point_[j] - last_point_[j];
  }
  return true;
}

// The combination of recent points whose steps best cancel, as a move from the newest one.
bool Accelerator::find_jump() {
  const auto size = static_cast<Index>(step_.size());
  Index depth = std::min({steps_ - 1, depth_, size});
  const auto slot = [&](Index age) { return (steps_ - 2 - age) % kMemory * size; };
  std::array<double, kMemory * kMemory> products{};
  std::array<double, kMemory> weights{};
  for (Index a = 0; a < depth; ++a) {
    const double* change = &step_changes_[slot(a)];
    weights[a] = dot(change, step_.data(), size);
    for (Index b = a; b < depth; ++b) {
      products[(a * kMemory) + b] = dot(change, &step_changes_[slot(b)], size);
    }
  }
  while (depth > 0 &&
         normal_equations_.factor(products.data(), depth, kMemory, 0, monitor_) < kLeastStepPivot) {
    --depth;
  }
  if (depth == 0) return false;
  normal_equations_.solve(weights.data());
  jump_.assign(size, 0.0);
  for (Index a = 0; a < depth; ++a) {
    for (Index j = 0; j < size; ++j) jump_[j] -= weights[a] * point_changes_[slot(a) + j];
  }
  return true;
}

}  // namespace nflp::detail
