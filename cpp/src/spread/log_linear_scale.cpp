#include "spread/log_linear_scale.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace nflp::detail {
namespace {

// The charge k, and the share of outliers at which it has half its size. A fit that can give up
// rows follows the others more closely than their leverages say. Without k, tests reject too often
// in small samples; a larger one widens the spread of the decisive rows more, and costs power.
constexpr double kLeverageCharge = 5;
constexpr double kHalfChargeShare = 0.02;
// The charge takes at most this share of a level's degrees of freedom, and so at most doubles its
// variance.
constexpr double kMostChargedShare = 0.5;
// Leverages below this cannot reach that limit, short of a wild extrapolation.
constexpr double kNegligibleLeverage = 0.03;
// The guard looks at a run this often, and at its end. It costs about one step.
constexpr int kStepsPerInspection = 16;
// Leverages are renewed when their error may exceed this share of the last step.
constexpr double kLeverageError = 0.01;
// From this many rows on, the slopes may stop at this share of their standard error. The other
// estimates then converge for fixed weights, where a step visits few rows.
constexpr Index kManyRows = 10'000;
constexpr double kSlopePrecision = 0.01;
// A run goes in circles if its largest step in a span of this many is above this size, and above
// this share of the largest in the span before. Each time, its steps are then halved, down to this
// length. Tighter limits would also slow runs that are merely long.
constexpr int kStepsPerSpan = 20;
constexpr double kCirclingStep = 1e-4;
constexpr double kCirclingShare = 0.7;
constexpr double kLeastStepLength = 0.25;

}  // namespace

void LogLinearScale::start() {
  for (Buffer* buffer : {&inverse_factors_, &leverages_}) buffer->reserve(mean_.sample().rows.n);
  guard_.reset();
  terms_.free_power();
  range_ = {};
  restart();
}

void LogLinearScale::restart() {
  moved_since_leverages_ = kInfinity;
  change_ = {};
  step_length_ = 1;
  largest_step_ = 0;
  largest_step_before_ = kInfinity;
}

const double* LogLinearScale::inverse_factors(Estimate& estimate) {
  terms_.hold_power(estimate.spread);
  passes_.each_block(mean_.sample().rows, [&](const Block& block) {
    terms_.inverse_factors(block, estimate, range_, inverse_factors_.data() + block.first);
  });
  return inverse_factors_.data();
}

bool LogLinearScale::refit(double squares, double freedom, Estimate& estimate) {
  if (!ScaleModel::refit(squares, freedom, estimate)) return false;
  rows_ = mean_.weighed(estimate);
  if (!(moved_since_leverages_ * largest_leverage_ <=
        kLeverageError * std::max(change_.fit, change_.spread))) {
    largest_leverage_ = mean_.find_leverages(leverages_.data());
    moved_since_leverages_ = 0;
    if (estimate.omega < 1) fit_leverages();
  }
  if (estimate.sigma > 0) move_slopes(estimate);
  return std::isfinite(estimate.sigma + norm(estimate.spread));
}

// Least squares of h / pi with the weights m pi. Where no h is large enough to limit the charge,
// the fit is not needed.
void LogLinearScale::fit_leverages() {
  mean_leverage_.assign(terms_.rank(), 0.0);
  if (largest_leverage_ < kNegligibleLeverage) return;
  const auto halves = [&](const Block& block, double* observed, double* expected) {
    const double* pi = rows_.probs + block.first;
    const double* h = leverages_.data() + block.first;
    for (Index i = 0; i < block.rows.n; ++i) {
      observed[i] = block.rows.y[i] * (pi[i] + h[i]);
      expected[i] = block.rows.y[i] * (pi[i] - h[i]);
    }
  };
  scoring_.sum(terms_.rows(), terms_.rows(), halves);
  scoring_.solve(mean_leverage_);
}

void LogLinearScale::move_slopes(Estimate& estimate) {
  const double outliers = 1 - estimate.omega;
  const double charge = kLeverageCharge * outliers / (outliers + kHalfChargeShare);
  const double unit = 1 / estimate.sigma;
  const auto balance = [&](const Block& block, double* observed, double* expected) {
    const double* influence = block.rows.y;
    const double* r = rows_.resid + block.first;
    const double* pi = rows_.probs + block.first;
    const double* w = rows_.weights + block.first;
    const double* h = leverages_.data() + block.first;
    for (Index i = 0; i < block.rows.n; ++i) {
      observed[i] = influence[i] * w[i] * (r[i] * unit) * (r[i] * unit);
    }
    if (charge > 0) {
      double* minus_mean = expected;
      RowView terms = block.rows;
      terms.y = nullptr;
      passes_.kernels().residuals(terms, mean_leverage_.data(), minus_mean);
      const double free_below = kMostChargedShare / (charge + kMostChargedShare);
      for (Index i = 0; i < block.rows.n; ++i) {
        const double mean = std::min(std::max(-minus_mean[i], free_below), 1.0);
        observed[i] += influence[i] * h[i] * kMostChargedShare * (1 - mean) / mean;
      }
    }
    for (Index i = 0; i < block.rows.n; ++i) expected[i] = influence[i] * pi[i] * (1 - h[i]);
  };
  scoring_.sum(terms_.rows(), terms_.rows(), balance);
  scoring_.balance_totals();
  guard_.add_to(scoring_, estimate.spread);
  slopes_are_open_ = !scoring_.solve(step_);
  if (slopes_are_open_ && terms_.follows_fit()) return;
  terms_.move(step_, estimate);
}

double LogLinearScale::measure(const Estimate& from, const Estimate& to, double others) {
  const double squares = squared_distance(to.spread.data(), from.spread.data(), terms_.rank());
  change_ = {others, std::sqrt(squares) * terms_.reach()};
  const double change = std::max(change_.fit, change_.spread);
  moved_since_leverages_ += change;
  return change;
}

// On all rows, weights that follow the fit have to agree with it, and a fit of normal errors has an
// exact answer.
bool LogLinearScale::is_precise_enough(const Estimate& estimate) const {
  const Sample& sample = mean_.sample();
  const bool may_stop_early =
      sample.ids != nullptr ||
      (sample.count >= kManyRows && !terms_.follows_fit() && estimate.omega < 1);
  // The standard error of the log spread of the furthest row.
  const double error = terms_.reach() / std::sqrt(2 * sample.share);
  return may_stop_early && change_.spread <= kSlopePrecision * error && change_.fit <= error;
}

bool LogLinearScale::mend(const Round& round, std::optional<Ending> ending, const Estimate& from,
                          Estimate& to) {
  if (ending == Ending::failed) return false;
  if (ending == Ending::collapsed) to = from;
  const bool is_due =
      ending || round.number % kStepsPerInspection == 0 || (round.number == 1 && slopes_are_open_);
  if (is_due && guard_.inspect(rows_.probs, leverages_.data(), ending == Ending::converged, to)) {
    restart();
    return true;
  }
  return !ending && stop_circling(round.number, to);
}

// Weights that follow the fit can move it so far that no solution is stable. If short steps do not
// help, the power is lowered, which weakens that effect. True if the estimate or the steps changed.
bool LogLinearScale::stop_circling(int step, Estimate& estimate) {
  largest_step_ = std::max({largest_step_, change_.fit, change_.spread});
  if (step % kStepsPerSpan != 0) return false;
  const double before = std::exchange(largest_step_before_, largest_step_);
  if (std::exchange(largest_step_, 0) < std::max(kCirclingStep, kCirclingShare * before))
    return false;
  if (step_length_ > kLeastStepLength) {
    step_length_ /= 2;
  } else if (terms_.follows_fit()) {
    terms_.halve_power(estimate.spread);
  } else {
    return false;
  }
  largest_step_before_ = kInfinity;
  return true;
}

}  // namespace nflp::detail
