#include "absorb/level_search.hpp"

#include <algorithm>
#include <cmath>

#include "base/prefetch.hpp"
#include "base/roots.hpp"

namespace nflp::detail {
namespace {

// A larger level of a minor factor is left to the steps of the whole fit: no single row can slow
// it.
constexpr Index kMostMinorRows = 256;
// A level that needs more steps goes on after the next step of the whole fit.
constexpr int kMostLevelSteps = 30;
// A step is lengthened by the secant rule, by at most this factor and to at most so many sigmas.
// More saves steps, and more often jumps past the nearest solution.
constexpr double kMostStretch = 50;
constexpr double kLongestStretch = 0.2;
// Beyond this many sigmas no probability is a double above 0.
constexpr double kNoProbability = 40;
// A pair of unequal weights may have its balance only for the sigma that it causes by losing it.
// After this many changes it is left unbalanced. The number is odd.
constexpr std::uint8_t kMostBalanceChanges = 7;
// A run that takes more steps than this settles the bridges too. Most end sooner, and are spared
// the search for them.
constexpr int kStepsWithoutBridges = 40;

// The rows of a minor level lie far apart.
void prefetch_rows(const Factor& factor, Index l, const double* roots, const Estimate& fit,
                   const Vector& probs) {
  for (Index i = 0; i < std::min(factor.rows_in(l), kMostMinorRows); ++i) {
    const Index row = factor.member(l, i);
    for (const double* values : {fit.resid.data(), roots, probs.data()}) prefetch(values + row);
  }
}

}  // namespace

// The residuals are in sigmas, before the weights.
struct LevelSearch::Level {
  Vector resid, roots;
  mutable Vector probs;
  Index size = 0;
};

double LevelSearch::probability(double r) const {
  const double size = std::abs(r);
  if (size <= tail_.tau) return 1;
  return size < far_ ? std::exp(log_normal_prob(size, tail_)) : 0;
}

// Leaves the probabilities at the shift that it returns.
double LevelSearch::find_shift(const Level& level, double tolerance) const {
  const double* roots = level.roots.data();
  double shift = 0;
  double last_move = 0;
  double last_step = 0;
  for (int count = 0;; ++count) {
    double total = 0;
    double sum = 0;
    double largest_root = 0;
    for (Index i = 0; i < level.size; ++i) {
      const double r = (level.resid[i] - shift) * roots[i];
      const double prob = level.probs[i] = probability(r);
      total += prob * roots[i] * roots[i];
      sum += prob * roots[i] * r;
      largest_root = std::max(largest_root, roots[i]);
    }
    if (count == kMostLevelSteps) return shift;
    if (total == 0) {  // the limit of the step: the nearest row takes all the weight
      Index nearest = 0;
      const auto distance = [&](Index i) { return std::abs(level.resid[i] - shift) * roots[i]; };
      for (Index i = 1; i < level.size; ++i)
        nearest = distance(i) < distance(nearest) ? i : nearest;
      shift = level.resid[nearest];
      continue;
    }
    const double step = sum / total;
    const double length = std::abs(step) * largest_root;
    if (length <= tolerance) return shift;
    double stretch = 1;
    if (last_move != 0) {
      const double slope = (last_step - step) / last_move;
      stretch =
          std::min(1 / std::max(slope, 1 / kMostStretch), std::max(1.0, kLongestStretch / length));
    }
    last_step = step;
    last_move = stretch * step;
    shift += last_move;
  }
}

// Finds the solution between two rows: pi r sqrt(w) must be the same in both. With unequal weights
// it is sought only where both are in the tails, and may not exist.
bool LevelSearch::balance_pair(const Level& level, Index number, double& shift) {
  const double gap = level.resid[1] - level.resid[0];
  const double first = level.roots[0] * std::abs(gap);  // its r if the effect is at the other row
  const double second = level.roots[1] * std::abs(gap);
  double share = level.roots[1] / (level.roots[0] + level.roots[1]);  // of the gap, for the first
  if (level.roots[0] != level.roots[1] && first * share < kNoProbability) {
    const auto log_pull = [&](double r) { return log_normal_prob(r, tail_) + std::log(r); };
    const auto slope = [&](double r) { return ((2 + ((tail_.index + 1) / std::log(r))) / r) - r; };
    const auto excess = [&](double t) {
      return ValueAndSlope{
          log_pull(first * t) - log_pull(second * (1 - t)) + std::log(first / second),
          (first * slope(first * t)) + (second * slope(second * (1 - t)))};
    };
    const double low = tail_.tau / first;
    const double high = 1 - (tail_.tau / second);
    const bool exists = low < high && excess(low).value > 0 && excess(high).value < 0;
    std::uint8_t& changes = changes_[number];
    if (changes < kMostBalanceChanges && exists != (changes % 2 == 0)) ++changes;
    if (changes % 2 == 1) return false;
    share = decreasing_root(excess, share, low, high);
  }
  shift = level.resid[0] + (share * gap);
  level.probs[0] = probability(first * share);
  level.probs[1] = probability(second * (1 - share));
  return true;
}

// Moves the residuals, and returns what the level's effect gains.
double LevelSearch::settle_level(const Factor& factor, Index l, bool balances, double tolerance,
                                 Level& level, Estimate& fit, Vector& probs) {
  const Index size = level.size = factor.rows_in(l);
  if (size > static_cast<Index>(level.resid.size())) {
    for (Vector* values : {&level.resid, &level.roots, &level.probs}) values->resize(size);
  }
  const double inverse_sigma = 1 / fit.sigma;
  for (Index i = 0; i < size; ++i) {
    level.resid[i] = fit.resid[factor.member(l, i)] * inverse_sigma;
    level.roots[i] = roots_[factor.member(l, i)];
  }
  double shift = 0;
  if (size > 2 || !balances || !balance_pair(level, factor.first + l, shift)) {
    shift = find_shift(level, tolerance);
  }
  shift *= fit.sigma;
  const auto is_kept = [](double prob) { return prob > 0; };
  if (std::abs(shift) * fit.unit > kFillValue * panel_.typical_y() &&
      std::any_of(level.probs.begin(), level.probs.begin() + size, is_kept)) {
    shift = 0;
    for (Index i = 0; i < size; ++i) level.probs[i] = probability(level.resid[i] * level.roots[i]);
  }
  for (Index i = 0; i < size; ++i) {
    fit.resid[factor.member(l, i)] -= shift;
    probs[factor.member(l, i)] = level.probs[i];
  }
  return shift;
}

void LevelSearch::settle_bridges(Estimate& fit, double tolerance, Vector& probs) {
  if (bridges_.empty()) {
    for (const Factor* minor : panel_.factors().minor()) {
      bridges_.emplace_back(panel_.factors(), *minor);
    }
  }
  for (const Bridges& bridges : bridges_) {
    Vector shifts(bridges.cells().size());
    panel_.each_run(bridges.cells(), [&](Index first, Index end) {
      Level level;
      for (Index l = first; l < end; ++l) {
        shifts[l] = settle_level(bridges.cells(), l, false, tolerance, level, fit, probs);
      }
    });
    bridges.add_to_effects(shifts, fit.effects);
  }
}

void LevelSearch::settle(Estimate& fit, const double* roots, double tolerance, Vector& probs) {
  roots_ = roots;
  tail_ = lookup_tail(fit.omega);
  far_ = probability_rule(fit.sigma, tail_).far;
  const Factors& factors = panel_.factors();
  const auto settle_factor = [&](const Factor& factor, Index most_rows) {
    panel_.each_run(factor, [&](Index first, Index end) {
      Level level;
      for (Index l = first; l < end; ++l) {
        const Index size = factor.rows_in(l);
        if (size == 0 || size > most_rows) continue;
        if (!factor.members.empty() && l + 1 < end) {
          prefetch_rows(factor, l + 1, roots, fit, probs);
        }
        fit.effects[factor.first + l] +=
            settle_level(factor, l, true, tolerance, level, fit, probs);
      }
    });
  };
  settle_factor(factors.main(), factors.n());
  for (const Factor* factor : factors.minor()) settle_factor(*factor, kMostMinorRows);
  if (++calls_ > kStepsWithoutBridges) settle_bridges(fit, tolerance, probs);
}

}  // namespace nflp::detail
