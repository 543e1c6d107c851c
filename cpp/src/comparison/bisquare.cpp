#include "comparison/bisquare.hpp"

#include <algorithm>
#include <cmath>

#include "mixture/tail.hpp"

namespace nflp::detail {
namespace {

// The widths that are 95% efficient under normal errors, as each estimator usually rounds them.
constexpr double kMmWidth = 4.685061;
constexpr double kMWidth = 4.685;
// An M iteration that takes more steps than this is probably going round in a cycle. From then on
// its scale takes 1 / kDamping of each step. More damping breaks more cycles, and converges slower.
constexpr int kPlainSteps = 50;
constexpr double kDamping = 3;

}  // namespace

Bisquare::Bisquare(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
                   SEstimator& s_estimator, const Options& options)
    : problem_(problem),
      passes_(passes),
      least_squares_(least_squares),
      s_estimator_(s_estimator),
      options_(options),
      accelerator_(passes.monitor()) {}

// Repeats step(number) until it moves s, and the fitted values on average, by <= tol * s.
template <class Step>
Progress Bisquare::iterate(Estimate& fit, const Step& step) {
  const auto n = static_cast<double>(problem_.n());
  const Index p = problem_.predictors().rank();
  accelerator_.reset({problem_.n(), false});
  fit.omega = 0.5;  // no part of these fits, and at this value no limit to the accelerator
  for (int number = 0; number < options_.max_iter; ++number) {
    if (s_estimator_.is_exact(fit)) return {number, true};
    passes_.monitor().check_after(Monitor::kOperationsPerStep * number);
    previous_ = fit;
    step(number);
    const double enough = std::max(options_.tol * fit.sigma, problem_.noise_floor(fit.coef));
    if (squared_distance(previous_.coef.data(), fit.coef.data(), p) <= n * enough * enough &&
        std::abs(fit.sigma - previous_.sigma) <= enough) {
      return {number + 1, true};
    }
    if (!s_estimator_.is_exact(fit)) accelerator_.extrapolate(previous_, fit);
  }
  return {options_.max_iter, false};
}

Progress Bisquare::descend_s(Estimate& fit) {
  const Sample all = problem_.all();
  return iterate(fit, [&](int) { s_estimator_.refine(all, 1, options_.tol, fit); });
}

Progress Bisquare::descend_mm(Estimate& fit) {
  const Sample all = problem_.all();
  return iterate(fit,
                 [&](int) { reweight(least_squares_.residuals(all, fit.coef), kMmWidth, fit); });
}

Progress Bisquare::fit_m(Estimate& fit) {
  const Sample all = problem_.all();
  fit.coef.assign(all.rows.p, 0.0);
  least_squares_.step(all, all.rows.y, nullptr, fit.coef);
  fit.sigma = median_scale(least_squares_.residuals(all, fit.coef), fit.coef);
  return iterate(fit, [&](int number) {
    const double* r = least_squares_.residuals(all, fit.coef);
    const double scale = median_scale(r, fit.coef);
    // Moving only part of the way breaks a cycle, and keeps the fixed points.
    fit.sigma = number < kPlainSteps ? scale : fit.sigma + ((scale - fit.sigma) / kDamping);
    if (!s_estimator_.is_exact(fit)) reweight(r, kMWidth, fit);
  });
}

void Bisquare::reweight(const double* r, double width, Estimate& fit) {
  const Sample all = problem_.all();
  double* w = least_squares_.weights(all);
  passes_.kernels().bisquare_weights(r, all.rows.n, 1 / (width * fit.sigma), w);
  least_squares_.step(all, r, w, fit.coef);
}

// Any p rows have a fit of their own, so with n < 2p the next |r| after those stands in.
double Bisquare::median_scale(const double* r, const Vector& coef) {
  const Index n = problem_.n();
  const Index p = problem_.predictors().rank();
  sizes_.resize(2 * n);
  for (Index i = 0; i < n; ++i) sizes_[i] = std::abs(r[i]);
  const auto [at, next] = select_rank(sizes_.data(), &sizes_[n], n, median_rows(n, p) - 2);
  const double median = n % 2 == 0 && n >= 2 * p ? (at + next) / 2 : next;
  return std::max(median / kNormalMedianSize, problem_.noise_floor(coef));
}

}  // namespace nflp::detail
