#include "em/dense_model.hpp"

#include <algorithm>
#include <cmath>

#include "em/m_step.hpp"

namespace nflp::detail {
namespace {

// A run is expected to move this many times its last step yet. Too little means screening the rows
// again, and too much means visiting more of them. Only the time depends on it.
constexpr double kStepsOfDrift = 3;
// If a step leaves less than this share of the sum of squares, the subtraction has lost digits, and
// the sum is made again in another pass over the rows.
constexpr double kLeastRemainingShare = 1e-4;
// The rounding of a step, in epsilons, apart from that of large coefficients and small pivots. With
// less, a run with a tiny tolerance would never stop; with more, it would stop short.
constexpr double kStepRounding = 16;
// A factor is used again while the steps shrink, and until they add up to kMostReusedChange, in
// omega, in log sigma and in the typical fitted value. With more, the path would depart from that
// of exact steps. A factor with a pivot below kLeastReusedPivot rests on tiny weights, which change
// quickly. With fewer than kLeastReusedColumns a new one costs little.
constexpr double kMostReusedChange = 0.03;
constexpr double kLeastReusedPivot = 1e-3;
constexpr Index kLeastReusedColumns = 4;
// A step is exact if it is expected to be within this many times the tolerance. With less, more
// runs need an extra step to end; with more, they make exact steps that do not end them.
constexpr double kLastStepMargin = 2;

}  // namespace

void DenseModel::reset(const Sample& sample, bool takes_shortcuts) {
  sample_ = sample;
  takes_shortcuts_ = takes_shortcuts;
  sums_.reset(sample);
  floats_.reset(sample);
}

MeanModel::Size DenseModel::start(const Estimate& /*estimate*/) {
  progress_ = {};
  const auto n = static_cast<double>(sample_.count);
  const bool is_smooth = takes_shortcuts_ && Accelerator::Scale::of(sample_.count).is_smooth;
  return {n, n - static_cast<double>(sample_.rows.p), {problem_.n(), is_smooth}};
}

std::optional<Ending> DenseModel::ends_at(const Estimate& estimate, const Tail& tail) {
  if (paths_.meet(estimate, tail.tau)) return Ending::merged;
  return std::nullopt;
}

DenseModel::Solve DenseModel::choose_solve(const Round& round, const Estimate& estimate) const {
  if (sample_.rows.p < kLeastReusedColumns || round.is_last) return Solve::exact;
  const double enough = std::max(round.tolerance, progress_.rounding);
  if (std::min(progress_.rate, 1.0) * progress_.change <= kLastStepMargin * enough) {
    return Solve::exact;
  }
  if (progress_.since_factor <= kMostReusedChange && progress_.rate <= 1 &&
      gram_.least_pivot() >= kLeastReusedPivot) {
    return Solve::reusing;
  }
  const bool is_worth_a_factor = sample_.ids == nullptr && progress_.typical <= kMostReusedChange;
  if (!takes_shortcuts_ || is_worth_a_factor) return Solve::exact;
  if (floats_.resolves(estimate.coef, estimate.sigma)) return Solve::floats;
  return ConjugateGradients::suits(sample_) ? Solve::rough : Solve::exact;
}

double DenseModel::weigh(const Round& round, Estimate& estimate) {
  rule_ = probability_rule(estimate.sigma, round.tail);
  solve_ = choose_solve(round, estimate);
  if (solve_ == Solve::floats) return floats_.weigh_by_probability(estimate.coef, rule_);
  if (solve_ == Solve::rough) {
    resid_ = least_squares_.residuals(sample_, estimate.coef);
    double* probs = least_squares_.weights(sample_);
    return passes_.kernels().probabilities(resid_, sample_.rows.n, rule_, probs);
  }
  const Vector& sums = sums_.at(estimate.coef, rule_, drift_, solve_ == Solve::exact);
  products_ = sums.data();
  return sums.back();
}

// A cheap step that cannot be made is made exactly. It ends no run if its omega came from floats.
MeanModel::Step DenseModel::refit(const Round& /*round*/, Estimate& estimate) {
  const bool in_floats = solve_ == Solve::floats;
  if (in_floats && floats_.step(estimate.coef)) return {floats_.squares(), false};
  if (solve_ == Solve::rough &&
      rough_.step(sample_, resid_, least_squares_.weights(sample_), estimate.coef)) {
    return {rough_.squares(), false};
  }
  if (in_floats || solve_ == Solve::rough) {
    solve_ = Solve::exact;
    products_ = sums_.at(estimate.coef, rule_, drift_).data();
  }
  return {step_from_sums(estimate), solve_ == Solve::exact && !in_floats};
}

// Returns the sum of squares that is left.
double DenseModel::step_from_sums(Estimate& estimate) {
  const Index p = sample_.rows.p;
  const double old_squares = products_[(p * (p + 1)) + p];
  if (!std::isfinite(old_squares)) return kNaN;
  if (solve_ == Solve::exact) gram_.factor(products_, p, p + 1, sample_.share, passes_.monitor());
  if (gram_.least_pivot() < kLeastStepPivot) return accurate_step(estimate);
  unmoved_ = estimate.coef;
  const double squares = step_coefficients(products_, p, gram_, change_, estimate.coef);
  if (squares > kLeastRemainingShare * old_squares) return squares;
  estimate.coef = unmoved_;
  return accurate_step(estimate);
}

// The same step where the normal equations are ill conditioned, or the sum of squares cancels.
double DenseModel::accurate_step(Estimate& estimate) {
  if (sample_.rows.z == nullptr) sample_ = problem_.all();
  const double* r = least_squares_.residuals(sample_, estimate.coef);
  const double* w = least_squares_.probabilities(sample_, estimate, r);
  least_squares_.step(sample_, r, w, estimate.coef);
  r = least_squares_.residuals(sample_, estimate.coef);
  double squares = 0;
  for (Index i = 0; i < sample_.count; ++i) squares += w[i] * r[i] * r[i];
  return squares;
}

MeanModel::Move DenseModel::measure(const Estimate& from, const Estimate& to) {
  const double row_length = problem_.predictors().longest_shrunk_row();
  const double moved =
      std::sqrt(squared_distance(to.coef.data(), from.coef.data(), sample_.rows.p)) / to.sigma;
  const double typical_move = moved / std::sqrt(problem_.n());
  const double others = change_of_law(from, to);
  const double change = std::max(moved * row_length, others);
  progress_.rate = progress_.change == kInfinity ? 1 : change / progress_.change;
  progress_.change = change;
  progress_.typical = std::max(typical_move, others);
  if (solve_ == Solve::exact) {
    const double epsilons = kStepRounding + (2 * norm(to.coef) * row_length / to.sigma) +
                            (1 / std::max(gram_.least_pivot(), kLeastStepPivot));
    progress_.rounding = 2 * kEpsilon * epsilons;
    progress_.since_factor = 0;
  }
  progress_.since_factor += progress_.typical;
  drift_.fitted = kStepsOfDrift * typical_move;
  drift_.edge = kStepsOfDrift * rule_.tau * std::max(0.0, (from.sigma / to.sigma) - 1);
  return {moved * row_length, progress_.rounding};
}

}  // namespace nflp::detail
