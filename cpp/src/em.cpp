#include "em.hpp"

#include <algorithm>
#include <cmath>

#include "tune.hpp"

namespace nflp::detail {

void Em::reset(const Sample& sample, double tolerance, double radius) {
  sample_ = sample;
  tolerance_ = tolerance;
  radius_ = radius;
  sums_.reset(sample);
  paths_.clear();
}

Ending Em::run(Estimate& estimate, Drift drift) {
  earlier_paths_ = paths_.size();
  accelerator_.reset(problem_.n());
  const Ending ending = iterate(estimate, drift);
  if (ending == Ending::failed) paths_.resize(earlier_paths_);
  return ending;
}

Ending Em::iterate(Estimate& estimate, Drift drift) {
  const double root_n = std::sqrt(problem_.n());
  steps_ = 0;
  if (estimate.omega == 1) return Ending::least_squares;
  while (true) {
    const Tail tail = lookup_tail(estimate.omega);
    if (meets_path(estimate, tail.tau)) return Ending::merged;
    previous_ = estimate;
    const Vector& sums = sums_.at(estimate.coef, probability_rule(estimate.sigma, tail), drift);
    if (++steps_ % 64 == 0) passes_.monitor().check();

    estimate.omega = 1 - (sums.back() / static_cast<double>(sample_.count));
    if (estimate.omega >= 1) return Ending::least_squares;
    if (!step(sums, estimate)) return Ending::failed;
    if (estimate.sigma <= problem_.noise_floor(estimate.coef)) return Ending::collapsed;

    const double moved =
        std::sqrt(squared_distance(estimate.coef.data(), previous_.coef.data(), sample_.rows.p)) /
        estimate.sigma;
    if (has_converged(estimate, moved)) return Ending::converged;
    if (steps_ == options_.max_iter) return Ending::exhausted;
    drift.fitted = TUNE(DRIFT, 2) * moved / root_n;
    drift.edge = TUNE(DRIFT, 2) * tail.tau * std::max(0.0, (previous_.sigma / estimate.sigma) - 1);
    accelerator_.extrapolate(previous_, estimate);
  }
}

// The M step: beta by weighted least squares, and sigma² = sum(pi r²) / (sum(pi) - p).
bool Em::step(const Vector& sums, Estimate& estimate) {
  const Index p = sample_.rows.p;
  const double freedom = static_cast<double>(sample_.count - p) - sums.back();
  const double old_squares = sums[(p * (p + 1)) + p];
  if (freedom <= 0 || !std::isfinite(old_squares)) return false;

  double squares = 0;
  if (gram_.factor(sums.data(), p, p + 1, sample_.share, passes_.monitor()) >= kLeastStepPivot) {
    change_.resize(p);
    for (Index j = 0; j < p; ++j) change_[j] = sums[(j * (p + 1)) + p];
    gram_.solve(change_.data());
    squares = old_squares;
    for (Index j = 0; j < p; ++j) {
      squares -= change_[j] * sums[(j * (p + 1)) + p];
      estimate.coef[j] += change_[j];
    }
  }
  if (squares <= 1e-4 * old_squares) squares = careful_step(estimate);
  estimate.sigma = std::sqrt(squares / freedom);
  return std::isfinite(estimate.sigma);
}

// The same step where the normal equations are ill conditioned, or the sum of squares cancels.
double Em::careful_step(Estimate& estimate) {
  estimate.coef = previous_.coef;
  const double* r = least_squares_.residuals(sample_, estimate.coef);
  const double* w = probabilities(previous_, r);
  least_squares_.step(sample_, r, w, estimate.coef);
  r = least_squares_.residuals(sample_, estimate.coef);
  double squares = 0;
  for (Index i = 0; i < sample_.count; ++i) squares += w[i] * r[i] * r[i];
  return squares;
}

const double* Em::probabilities(const Estimate& estimate, const double* r) {
  double* w = least_squares_.weights(sample_);
  const ProbabilityRule rule = probability_rule(estimate.sigma, lookup_tail(estimate.omega));
  passes_.kernels().probabilities(r, sample_.rows.n, rule, w);
  return w;
}

// Where rounding is larger than the tolerance, a step that rounding explains is small enough.
bool Em::has_converged(const Estimate& estimate, double moved) const {
  const double reach = problem_.design().reach();
  const double change = std::max({moved * reach, std::abs(1 - (previous_.sigma / estimate.sigma)),
                                  std::abs(estimate.omega - previous_.omega)});
  const double rounding = 16 + (2 * norm(estimate.coef) * reach / estimate.sigma) +
                          (1 / std::max(gram_.least_pivot(), kLeastStepPivot));
  return change <= std::max(tolerance_, 2 * kEpsilon * rounding);
}

bool Em::meets_path(const Estimate& estimate, double tau) {
  const Index p = sample_.rows.p;
  const double near = radius_ * estimate.sigma;
  const double near_coef = near / problem_.design().full_reach();
  for (std::size_t end = earlier_paths_; end > 0; end -= p + 3) {
    const double* point = &paths_[end - p - 3];
    const double apart =
        std::max({std::abs(point[0] - estimate.sigma), std::abs(point[1] - tau) * estimate.sigma,
                  std::abs(point[2] - estimate.omega) * estimate.sigma});
    if (apart <= near &&
        squared_distance(point + 3, estimate.coef.data(), p) <= near_coef * near_coef) {
      return true;
    }
  }
  // Searching many more points than this would cost more than it saves.
  if (paths_.size() < static_cast<std::size_t>(256 * (p + 3))) {
    paths_.insert(paths_.end(), {estimate.sigma, tau, estimate.omega});
    paths_.insert(paths_.end(), estimate.coef.begin(), estimate.coef.end());
  }
  return false;
}

}  // namespace nflp::detail
