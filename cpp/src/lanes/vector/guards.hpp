// The guards that the search applies to each solution.
#pragma once

#include "lanes/vector/probabilities.hpp"
#include "lanes/vector/starts.hpp"

namespace nflp::detail::lanes {
namespace {

// The lanes in which Levels might move a level of a factor: one has lost about half of its rows.
template <class Size>
Mask may_have_lost_level(const FloatGroup<Size>& fits, const Floats* solution) {
  const Floats sigma = solution[fits.p];
  const Probabilities probabilities(sigma, look_up_tau(*fits.plan.taus, solution[fits.p + 1]));
  Matrix<Floats> sums;
  expect(fits.table, solution, probabilities, sums);
  const Floats* r = fits.table.extra(Group::residuals);
  const Floats cutoff = sigma * floats(tuning::kFittedResidual * (1 - kLimitMargin));
  const Floats growth = floats(tuning::kLostLevelLeverage * (1 - kLimitMargin));
  Mask lost(false);
  each_leverage(fits.table, sums, [&](int i, const Floats& design, const Floats& fit) {
    lost = lost | ((abs(r[i]) > cutoff) & ~(fit < growth * design));
  });
  return lost;
}

// The test of extrapolates_badly.
template <class Size>
Mask only_extrapolates(const FloatGroup<Size>& fits, const Floats* solution, const Fit& center) {
  const Table<Floats, Size>& table = fits.table;
  Floats* own = table.extra(Group::residuals);
  Floats* central = table.extra(Group::spare);
  store_residuals(table, solution, own);
  store_residuals(table, center.coef.data(), central);
  const Floats inverse = Floats(1) / solution[table.p];
  Floats beyond_gap(0);
  Floats squares(0);
  Floats nearest(kHuge);
  Floats furthest(0);
  for (int i = 0; i < table.n; ++i) {
    const Floats apart = abs(own[i] - central[i]) * inverse;
    const Mask is_kept = abs(own[i]) * inverse < floats(tuning::kFittedResidual);
    const Mask is_beyond = apart > floats(tuning::kGap);
    beyond_gap += ones_where<Floats>(is_kept & is_beyond);
    squares += only(is_kept & ~is_beyond, apart * apart);
    const Mask departs = ~is_kept & (apart >= floats(tuning::kLeastDeparture)) &
                         (abs(central[i]) * inverse <= floats(tuning::kCenterResidual));
    nearest = min(nearest, select(departs, apart, nearest));
    furthest = max(furthest, only(departs, apart));
  }
  const Floats excess = squares - floats(2 * table.p);
  const Mask is_gradual = (excess <= floats(tuning::kGradualSlack)) &
                          (nearest <= floats(tuning::kGap)) &
                          (furthest >= nearest * floats(tuning::kGradualRatio));
  const Mask is_unpredictable = (excess <= floats(tuning::kUnpredictableSlack)) &
                                (furthest > sqrt(squares) * floats(tuning::kUnpredictableError));
  return (beyond_gap * 2 < floats(table.p)) & (is_gradual | is_unpredictable);
}

// Takes the solutions that only extrapolate off the lists. `found` are the starts that have any.
template <class Size>
void guard_solutions(FloatGroup<Size>& fits, const Fit& center, StartSet found) {
  Group& group = fits.group;
  const Mask is_tied = to_floats(group.basis.tied) > Floats(0);
  for (int number = 0; number < fits.plan.starts; ++number) {
    const StartSet start = StartSet{1} << number;
    if ((found & start) == 0) continue;
    LaneSet lanes = 0;
    for (int lane = 0; lane < kWidth; ++lane)
      lanes |= static_cast<LaneSet>((group.found[lane] & start) != 0) << lane;
    const Floats* solution = start_of(group, number, fits.p);
    if (const Mask tied = is_tied & mask_of(lanes); any(tied)) {
      fits.require(tied, ~may_have_lost_level(fits, solution));
    }
    if (number <= fits.plan.center_start) continue;
    lanes &= lanes_of(only_extrapolates(fits, solution, center));
    for (int lane = 0; lane < kWidth; ++lane) {
      if (holds(lanes, lane)) group.found[lane] &= ~start;
    }
  }
}

}  // namespace
}  // namespace nflp::detail::lanes
