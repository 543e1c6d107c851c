#include "em/em.hpp"

#include <algorithm>

namespace nflp::detail {

void Em::start(const Estimate& estimate, double tolerance, int max_iter) {
  size_ = mean_.start(estimate);
  scale_.start();
  accelerator_.reset(size_.scale);
  max_iter_ = max_iter;
  round_ = {};
  round_.tolerance = tolerance;
}

Ending Em::run(Estimate& estimate, double tolerance, int max_iter) {
  start(estimate, tolerance, max_iter);
  while (true) {
    const std::optional<Ending> ending = step(estimate);
    if (scale_.mend(round_, ending, previous_, estimate)) {
      if (round_.is_last) return Ending::exhausted;
      accelerator_.reset(size_.scale, scale_.step_length());
    } else if (ending) {
      return *ending;
    } else if (step_.has_new_basis) {
      accelerator_.forget();
    } else if (round_.last_change > tolerance) {
      mean_.extrapolate(accelerator_, previous_, estimate);
    }
  }
}

std::optional<Ending> Em::step(Estimate& estimate) {
  const bool ends_at_one = scale_.is_constant();
  if (ends_at_one && estimate.omega == 1) return Ending::least_squares;
  round_.tail = lookup_tail(estimate.omega);
  if (const std::optional<Ending> ending = mean_.ends_at(estimate, round_.tail)) return ending;
  round_.is_last = ++round_.number == max_iter_;
  if (round_.number % Monitor::kStepsPerCheck == 0) monitor_.check();
  round_.inverse_factors = scale_.inverse_factors(estimate);
  previous_ = estimate;

  const double lost = mean_.weigh(round_, estimate);
  const double omega = std::min(1 - (lost / size_.rows), 1.0);
  const double freedom = size_.freedom - lost;
  if (ends_at_one && omega == 1) return Ending::least_squares;
  if (!(freedom > 0)) return Ending::failed;
  step_ = mean_.refit(round_, estimate);
  estimate.omega = omega;
  if (!scale_.refit(step_.squares, freedom, estimate)) return Ending::failed;
  if (estimate.sigma <= mean_.noise_floor(estimate)) return Ending::collapsed;

  const MeanModel::Move move = mean_.measure(previous_, estimate);
  const double change = round_.last_change = scale_.measure(
      previous_, estimate, std::max(move.fitted, change_of_law(previous_, estimate)));
  const bool is_small = step_.is_exact && change <= std::max(round_.tolerance, move.rounding);
  if (is_small || scale_.is_precise_enough(estimate)) return Ending::converged;
  if (round_.is_last) return Ending::exhausted;
  return std::nullopt;
}

}  // namespace nflp::detail
