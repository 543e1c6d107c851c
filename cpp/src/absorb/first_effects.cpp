#include "absorb/first_effects.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absorb/projector.hpp"
#include "base/order_statistics.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail {
namespace {

// Medians alone get stuck where few rows link the levels. So they alternate with steps of Huber's
// estimator for all effects at once, until the scale falls by less than this share, or so often.
constexpr double kLeastScaleFall = 0.03;
constexpr int kMostHuberSteps = 30;
constexpr double kHuberReduction = 1e-3;
// In a level of up to this many rows, each is tried as the effect. That takes the square of their
// number, and in a larger level the median is seldom an outlier.
constexpr Index kMostTriedRows = 16;
// A row that is r sigmas from such an effect costs r² / (r² + this). Less would favour chance
// clumps, and more would leave the level at its median.
constexpr double kAgreementWidth = 9;

// The rows of one level.
struct LevelRows {
  Vector resid, roots, values, scratch;
  std::vector<Index> order;
};

// The row that minimises the sum of the weighted distances.
double weighted_middle(LevelRows& level) {
  const auto size = static_cast<Index>(level.resid.size());
  level.order.resize(size);
  std::iota(level.order.begin(), level.order.end(), 0);
  std::sort(level.order.begin(), level.order.end(),
            [&](Index a, Index b) { return level.resid[a] < level.resid[b]; });
  const double half = std::accumulate(level.roots.begin(), level.roots.end(), 0.0) / 2;
  Index at = 0;
  double below = level.roots[level.order[0]];
  while (at + 1 < size && below < half * (1 - kTieTolerance))
    below += level.roots[level.order[++at]];
  const double low = level.resid[level.order[at]];
  if (at + 1 == size || below > half * (1 + kTieTolerance)) return low;
  const double high = level.resid[level.order[at + 1]];
  return std::abs(high) < std::abs(low) ? high : low;
}

// The row that the others agree with best, or 0 if that is no worse.
double best_supported(const LevelRows& level, double sigma) {
  const auto size = static_cast<Index>(level.resid.size());
  if (size > kMostTriedRows) return 0;
  const double width = kAgreementWidth * sigma * sigma;
  const auto support = [&](double effect) {
    double sum = 0;
    for (Index i = 0; i < size; ++i) {
      const double r = (level.resid[i] - effect) * level.roots[i];
      sum += width / ((r * r) + width);
    }
    return sum;
  };
  double best = 0;
  double most = support(0);
  if (most > 0.5 * static_cast<double>(size + 2)) return 0;  // a clear majority agrees already
  for (const double effect : level.resid) {
    const double found = support(effect);
    if (found <= most * (1 + kTieTolerance)) continue;
    best = effect;
    most = found;
  }
  return best;
}

// Moves each level by shift(its rows), with the main factor last.
template <class Shift>
void move_levels(const Panel& panel, Estimate& fit, const Shift& shift) {
  std::vector<const Factor*> factors = panel.factors().minor();
  factors.push_back(&panel.factors().main());
  for (const Factor* factor : factors) {
    panel.each_run(*factor, [&](Index first, Index end) {
      LevelRows level;
      for (Index l = first; l < end; ++l) {
        const Index size = factor->rows_in(l);
        if (size == 0) continue;
        level.resid.resize(size);
        level.roots.resize(size);
        for (Index i = 0; i < size; ++i) {
          level.resid[i] = fit.resid[factor->member(l, i)];
          level.roots[i] = panel.roots()[factor->member(l, i)];
        }
        const double move = shift(level);
        if (std::abs(move) > kFillValue) continue;
        fit.effects[factor->first + l] += move;
        for (Index i = 0; move != 0 && i < size; ++i) fit.resid[factor->member(l, i)] -= move;
      }
    });
  }
}

// The effects fit `rank` rows exactly, so the scale comes from the others. A median has about the
// errors' own distance from the other rows of its level, unless there is just one.
double scale_beyond_rank(const Panel& panel, Index rank, const Estimate& fit, Vector& sizes,
                         Vector& scratch) {
  const Index n = panel.n();
  sizes.resize(n);
  scratch.resize(n);
  for (Index i = 0; i < n; ++i) sizes[i] = std::abs(fit.resid[i]) * panel.roots()[i];
  const Factor& main = panel.factors().main();
  for (Index l = 0; l < main.size(); ++l) {
    for (Index i = 0; main.rows_in(l) == 2 && i < 2; ++i)
      sizes[main.member(l, i)] /= std::sqrt(2.0);
  }
  return select_rank(sizes.data(), scratch.data(), n, (n + rank - 1) / 2).at / kNormalMedianSize;
}

}  // namespace

void find_first_effects(const Panel& panel, Index rank, Estimate& fit) {
  panel.restart(fit);
  Vector weights;
  Vector scratch;
  const auto move_to_medians = [&] {
    move_levels(panel, fit, [&](LevelRows& level) {
      if (panel.data().weights) return weighted_middle(level);
      return middle_value(level.resid, level.scratch);
    });
    fit.sigma = scale_beyond_rank(panel, rank, fit, weights, scratch);
  };
  move_to_medians();

  Projector projector(panel.factors(), panel.monitor());
  Vector effects;
  const double floor = panel.noise_floor(fit);
  const int steps = panel.factors().all().size() > 1 ? kMostHuberSteps : 0;
  for (int step = 0; step < steps && fit.sigma > floor; ++step) {
    const double last_sigma = fit.sigma;
    for (Index i = 0; i < panel.n(); ++i) {
      const double root = panel.roots()[i];
      weights[i] = root * root * fit.sigma / std::max(fit.sigma, std::abs(fit.resid[i]) * root);
      if (std::abs(fit.resid[i]) > kFillValue) weights[i] = 0;
    }
    projector.set_weights(weights.data());
    // Far outliers have most of the sum of squares, so the floor cannot be a share of that.
    for (Index i = 0; i < panel.n(); ++i) scratch[i] = weights[i] * fit.resid[i];
    projector.solve(scratch.data(), kProjectionTolerance * fit.sigma * std::sqrt(panel.n()),
                    kHuberReduction, effects);
    projector.subtract(effects, fit.resid.data());
    for (std::size_t level = 0; level < effects.size(); ++level)
      fit.effects[level] += effects[level];
    move_to_medians();
    if (fit.sigma > (1 - kLeastScaleFall) * last_sigma) break;
  }
  const double sigma = std::max(fit.sigma, floor);
  if (sigma == 0) return;
  move_levels(panel, fit, [=](const LevelRows& level) { return best_supported(level, sigma); });
}

}  // namespace nflp::detail
