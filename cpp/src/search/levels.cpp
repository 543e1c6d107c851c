#include "search/levels.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "search/tuning.hpp"

namespace nflp::detail {
namespace {

// Slopes below this, per deviation, matter only to a row that is far out. If a level rests on such
// a row, they would hold it in place, and hide that it belongs to the level. So they are dropped.
constexpr double kNegligibleLevelSlope = 0.02;

}  // namespace

bool Levels::recenter(const Sample& sample, const Cholesky& gram, Estimate& solution) {
  const Predictors& predictors = problem_.predictors();
  const std::vector<Index>& kept = predictors.columns().kept;
  const auto is_tied = [&](Index j) { return predictors.units(j).deviation == 0; };
  if (std::none_of(kept.begin() + (predictors.intercept() ? 1 : 0), kept.end(), is_tied) ||
      sample.count > tuning::kMostRowsForLevels || sample.rows.z == nullptr ||
      gram.least_pivot() < kLeastStepPivot) {
    return false;
  }
  const double cutoff = tuning::kFittedResidual * solution.sigma;
  double* r = least_squares_.residuals(sample, solution.coef);
  const double* w = least_squares_.probabilities(sample, solution, r);
  leverages_.resize(sample.rows.n);
  passes_.kernels().squared_norms(sample.rows, leverages_.data());
  seen_.assign(sample.count, false);
  Random random(0);
  bool moved = false;
  for (Index i = 0; i < sample.count; ++i) {
    const bool visit = random.uniform() * sample.share < tuning::kLevelVisits * leverages_[i];
    if (!visit || seen_[i] || std::abs(r[i]) <= cutoff || !find_direction(sample, gram, i))
      continue;
    passes_.monitor().check_after(sample.count * sample.rows.p);
    mark_level(sample, i);
    const double shift = find_shift(sample, r, cutoff);
    if (shift == 0) continue;
    isolate(sample, gram, w);
    if (!fits_more_rows(sample.count, r, shift, cutoff)) continue;
    for (Index j = 0; j < sample.rows.p; ++j) solution.coef[j] += shift * direction_[j];
    for (Index k = 0; k < sample.count; ++k) r[k] += shift * change_[k];
    moved = true;
  }
  return moved;
}

// The direction that raises the fit at this row by 1, and disturbs the kept rows least. False
// unless it is that of a level which has lost about half of its rows or more.
bool Levels::find_direction(const Sample& sample, const Cholesky& gram, Index row) {
  const Predictors& predictors = problem_.predictors();
  const Index p = sample.rows.p;
  row_.resize(p);
  for (Index j = 0; j < p; ++j) row_[j] = sample.rows.z[(j * sample.rows.stride) + row];
  direction_ = row_;
  gram.solve(direction_.data());
  passes_.monitor().check_after(p * p * Monitor::kOperationsPerLoad);
  const double leverage = dot(row_.data(), direction_.data(), p);
  if (leverage < tuning::kLostLevelLeverage * dot(row_.data(), row_.data(), p)) return false;
  for (double& value : direction_) value /= leverage;

  row_ = direction_;
  solve_upper(predictors.upper(), p, row_.data());
  double slopes = 0;  // of the columns that are not tied
  for (Index j = 0; j < p; ++j) {
    slopes = std::hypot(slopes, row_[j] * predictors.units(predictors.columns().kept[j]).deviation);
  }
  if (slopes > kNegligibleLevelSlope) return slopes <= tuning::kMostLevelSlope;
  for (Index j = 0; j < p; ++j) {
    direction_[j] = predictors.units(predictors.columns().kept[j]).deviation == 0 ? row_[j] : 0;
  }
  multiply_upper(predictors.upper(), p, direction_.data());
  return true;
}

// The rows that the direction raises are taken for the level.
void Levels::mark_level(const Sample& sample, Index row) {
  const double* roots = problem_.predictors().roots();
  const auto root = [&](Index i) { return roots == nullptr ? 1 : roots[sample.id(i)]; };
  find_change(sample, nullptr);
  level_.assign(sample.rows.n, 0.0);
  for (Index i = 0; i < sample.count; ++i) {
    if (-change_[i] * root(row) > tuning::kLeastLevelRise * root(i)) level_[i] = root(i);
  }
}

// How far the middle of the level's rows is from the fit; 0 if the level should stay.
double Levels::find_shift(const Sample& sample, const double* r, double cutoff) {
  const Index n = sample.count;
  shifts_.clear();
  double roots = 0;
  for (Index i = 0; i < n; ++i) {
    if (level_[i] == 0) continue;
    seen_[i] = true;
    shifts_.push_back(r[i] / level_[i]);
    roots += level_[i];
  }
  const auto count = static_cast<Index>(shifts_.size());
  // The subsample has settled so large a level.
  if (count > search_rows(problem_.n(), sample.rows.p)) return 0;
  const auto is_finite = [](double shift) { return std::isfinite(shift); };
  if (count < tuning::kLeastLevelRows || !std::all_of(shifts_.begin(), shifts_.end(), is_finite))
    return 0;
  shifts_.resize(2 * count);
  const auto [low, high] = select_rank(shifts_.data(), &shifts_[count], count, (count - 1) / 2);
  const double median = count % 2 == 1 ? low : (low + high) / 2;
  // The shifts are without the weights, and the cutoff is with them.
  const double distance = std::abs(median) * (roots / static_cast<double>(count));
  if (distance <= cutoff || distance > tuning::kLongestLevelMove * cutoff) return 0;

  // The median of very few rows may lie at the edge of the good ones. Their mean does not.
  double sum = 0;
  double weight = 0;
  for (Index i = 0; i < n; ++i) {
    const double residual = r[i] - (median * level_[i]);
    if (std::abs(residual) > tuning::kLevelWindow * cutoff) continue;
    sum += level_[i] * residual;
    weight += level_[i] * level_[i];
  }
  return weight == 0 ? 0 : median + (sum / weight);
}

// The direction tilts the slopes a little, which a long move would magnify. So it is fitted to
// raise the level's rows alone.
void Levels::isolate(const Sample& sample, const Cholesky& gram, const double* w) {
  const RowView& rows = sample.rows;
  for (int round = 0; round < tuning::kLevelRefinements; ++round) {
    find_change(sample, level_.data());
    for (Index i = 0; i < rows.n; ++i) change_[i] *= w[i];
    sums_.assign(rows.p + 1, 0.0);
    passes_.kernels().add_projection(rows, change_.data(), sums_.data());
    gram.solve(sums_.data());
    for (Index j = 0; j < rows.p; ++j) direction_[j] += sums_[j];
  }
  find_change(sample, nullptr);
}

bool Levels::fits_more_rows(Index n, const double* r, double shift, double cutoff) const {
  Index gain = 0;
  for (Index i = 0; i < n; ++i) {
    gain += static_cast<Index>(std::abs(r[i] + (shift * change_[i])) <= cutoff) -
            static_cast<Index>(std::abs(r[i]) <= cutoff);
  }
  return gain > 0;
}

// The residuals of the direction as a fit of `target`, which is zero if null.
void Levels::find_change(const Sample& sample, const double* target) {
  RowView rows = sample.rows;
  rows.y = target;
  change_.resize(rows.n);
  passes_.kernels().residuals(rows, direction_.data(), change_.data());
}

}  // namespace nflp::detail
