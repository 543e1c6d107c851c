#include "engine/first_slopes.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "absorb/differences.hpp"
#include "engine/solver.hpp"
#include "linalg/dense.hpp"

namespace nflp::detail {
namespace {

// The differences only have to find the right slopes, not their last digits.
constexpr double kDifferencesTolerance = 1e-6;
// The central fit is a second start if it moves some fitted value by this many sigmas, and differs
// from the first by this many standard errors, beyond the root of the number of slopes. With less,
// chance would give up good leverage points, and large fits would take twice as long.
constexpr double kSecondStartMove = 2;
constexpr double kSecondStartErrors = 2;

// The chosen solution for some differences, with 0 for a slope that they do not determine.
std::optional<ReportedFit> fit_differences(const Data& data, const Options& options,
                                           const Panel& panel) {
  Solver solver(options, panel.kernels(), panel.monitor(), options.n_threads);
  if (solver.load(data)) return std::nullopt;
  solver.solve();
  ReportedFit fit;
  solver.write(solver.chosen(), fit);
  for (double& slope : fit.params) slope = std::isfinite(slope) ? slope : 0;
  return fit;
}

// The distance of the slopes from 0, in their standard errors.
double standard_distance(const ReportedFit& fit) {
  const auto p = static_cast<Index>(fit.params.size());
  Vector upper = fit.cov_factor;
  for (Index j = 0; j < p; ++j) {
    if (upper[(j * p) + j] == 0) upper[(j * p) + j] = 1;
  }
  Vector whitened = fit.params;
  solve_upper(upper, p, whitened.data());
  return safe_norm(whitened.data(), p) / fit.sigma;
}

// The slopes of the estimable columns at each start.
std::vector<Vector> estimable_slopes(const Panel& panel, const std::vector<Index>& estimable,
                                     Options options) {
  if (estimable.empty()) return {Vector{}};
  options.min_omega = std::min(options.min_omega, Options().min_omega);
  options.tol = kDifferencesTolerance;
  options.max_iter = Options().max_iter;
  Differences differences(panel, estimable, options.seed);
  const std::optional<ReportedFit> first = fit_differences(differences.all(), options, panel);
  if (!first) return {Vector(estimable.size(), 0.0)};
  std::vector<Vector> starts{first->params};
  differences.recover_rare_columns(first->sigma, starts[0]);
  const std::optional<ReportedFit> change =
      fit_differences(differences.central(starts[0]), options, panel);
  const double chance = std::sqrt((differences.uses_of_a_row() + 1) / 2) *
                        (std::sqrt(estimable.size()) + kSecondStartErrors);
  if (!change || first->sigma == 0 || standard_distance(*change) <= chance) return starts;
  const auto p = static_cast<Index>(estimable.size());
  Vector second = starts[0];
  loops::add_multiple(second.data(), 1, change->params.data(), p);
  differences.recover_rare_columns(change->sigma, second);
  Vector move = second;
  loops::add_multiple(move.data(), -1, starts[0].data(), p);
  if (differences.largest_change(move) > kSecondStartMove * first->sigma) starts.push_back(second);
  return starts;
}

}  // namespace

std::vector<Vector> find_first_slopes(const Panel& panel, const std::vector<Index>& estimable,
                                      Options options) {
  options.intercept = false;
  std::vector<Vector> starts;
  for (const Vector& slopes : estimable_slopes(panel, estimable, std::move(options))) {
    Vector& start = starts.emplace_back(panel.k(), 0.0);
    for (std::size_t a = 0; a < slopes.size(); ++a) start[estimable[a]] = slopes[a];
  }
  return starts;
}

}  // namespace nflp::detail
