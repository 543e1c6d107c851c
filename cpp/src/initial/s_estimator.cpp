#include "initial/s_estimator.hpp"

#include <algorithm>
#include <cmath>

#include "initial/tuning.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail {
namespace {

constexpr double kWidth = kBisquareBreakdownWidth;
// A search to a finer tolerance than this does without single precision.
constexpr double kLeastFloatTolerance = 1e-2;

// A start draws subsets until the chance that all hold an outlier is kMissChance, when kCleanShare
// of the rows are clean. More subsets miss less often, and take most of a small fit's time.
constexpr double kMissChance = 1e-3;
constexpr double kCleanShare = 0.55;
constexpr double kLeastSubsets = 24;
// That number grows too fast with p. So it is held to kFewColumnsSubsets up to kFewColumns, and to
// kSubsetsPerColumn more for each further column up to kManyColumns. Beyond that more subsets would
// rarely find a clean one, and their number falls with p².
constexpr double kFewColumns = 10;
constexpr double kManyColumns = 20;
constexpr double kFewColumnsSubsets = 500;
constexpr double kSubsetsPerColumn = 100;
// The rest of a start's effort. More of any finds the least s more often, and takes longer.
constexpr SEffort kStartEffort{/*subsets=*/0,   /*shortlist=*/3,   /*first_steps=*/1,
                               /*finalists=*/2, /*last_steps=*/10, /*tolerance=*/0.02,
                               /*same=*/0.3};

// Newton's method for s starts again from the median if the sum of rho exceeds its target by this
// share: s is then far too small, and steps would take longer than the median does.
constexpr double kRestartExcess = 0.75;
// Far more than any s needs, so the limit only ends a search that has gone wrong.
constexpr int kMostScaleSteps = 400;

double target(const Sample& sample) {
  return static_cast<double>(sample.count - sample.rows.p) / 2;
}

double most_rho(const RowView& screen) {
  const auto n = static_cast<double>(screen.n);
  return (n / 2) + (tuning::kScreenMargin * std::sqrt(n));
}

}  // namespace

SEffort SEffort::for_start(Index p) {
  const auto size = static_cast<double>(p);
  const double sure =
      std::log(kMissChance) / std::log1p(-std::pow(kCleanShare, std::min(size, kFewColumns)));
  double most = kFewColumnsSubsets +
                (kSubsetsPerColumn * (std::clamp(size, kFewColumns, kManyColumns) - kFewColumns));
  if (size > kManyColumns) most = most * kManyColumns * kManyColumns / (size * size);
  SEffort effort = kStartEffort;
  effort.subsets = static_cast<Index>(std::ceil(std::min(std::max(sure, kLeastSubsets), most)));
  return effort;
}

const Estimate& SEstimator::search(const Sample& sample, const double* central,
                                   const SEffort& effort, std::uint64_t seed) {
  best_.clear();
  floats_.reset(effort.tolerance >= kLeastFloatTolerance ? sample : Sample{});
  if (try_subsets(sample, effort, seed)) return trial_;
  add_least_squares(sample, nullptr);
  if (central != nullptr) add_least_squares(sample, central);
  for (Estimate& fit : best_) reweight(sample, effort.first_steps, effort.tolerance, fit);
  keep_best(effort.finalists, effort.same);
  for (Estimate& fit : best_) reweight(sample, effort.last_steps, effort.tolerance, fit);
  keep_best(1);
  return best_[0];
}

// Fills the shortlist. Returns true early if the trial is an exact fit that cannot be bettered.
bool SEstimator::try_subsets(const Sample& sample, const SEffort& effort, std::uint64_t seed) {
  const Index p = sample.rows.p;
  subsets_.reset(sample, seed, passes_.kernels());
  screens_ = {};
  for (std::size_t k = 0; k < screens_.size() && sample.count > 2 * tuning::kScreenRows[k]; ++k) {
    screens_[k] = draws_[k].draw(sample, tuning::kScreenRows[k], {}, ~seed).rows;
  }
  const bool has_screen = screens_[0].n > 0;
  ElementalFits::Hurdle hurdle{};
  for (Index i = 0; i < effort.subsets; ++i) {
    passes_.monitor().check_after(p * ((p * p) + sample.count));
    trial_.sigma = best_.size() == 0 ? 0 : best_[best_.size() - 1].sigma;
    if (best_.size() == effort.shortlist) {
      hurdle = {has_screen ? screens_[0] : sample.rows, 1 / (kWidth * trial_.sigma),
                has_screen ? most_rho(screens_[0]) : target(sample)};
    }
    const ElementalFits::Outcome outcome = subsets_.draw(hurdle, trial_.coef);
    if (outcome == ElementalFits::Outcome::exhausted) break;
    if (outcome == ElementalFits::Outcome::rejected) continue;
    if (best_.size() < effort.shortlist) {
      find_residuals(sample, trial_.coef, trial_.sigma);
    } else if (!may_beat(sample, trial_.sigma)) {
      continue;
    }
    solve_scale(sample, tuning::kRankingTolerance, trial_);
    if (is_exact(trial_) && trial_.sigma < kMostExactScale) return true;
    best_.add() = trial_;
    keep_best(effort.shortlist);
  }
  return false;
}

// The trial has a smaller s than a known one only if its sum of rho there is below the target.
// If so, its residuals have been found.
bool SEstimator::may_beat(const Sample& sample, double known_scale) {
  const double inverse_width = 1 / (kWidth * known_scale);
  const auto rho = [&](const RowView& rows) {
    const double* r = least_squares_.residuals({rows}, trial_.coef);
    return passes_.kernels().bisquare_sums(r, rows.n, inverse_width).rho;
  };
  for (const RowView& screen : screens_) {
    if (screen.n > 0 && rho(screen) > most_rho(screen)) return false;
  }
  find_residuals(sample, trial_.coef, known_scale);
  return rho_sums(sample, known_scale).rho < target(sample);
}

// Random subsets fail when p is large. These fits cope with outliers in y for any p, and with
// leverage points that stand out in their own columns. They start further from their minimum.
void SEstimator::add_least_squares(const Sample& sample, const double* weights) {
  Estimate& fit = best_.add();
  fit.coef.assign(sample.rows.p, 0.0);
  step(sample, sample.rows.y, weights, fit.coef);
  fit.sigma = best_.size() == 1 ? 0 : best_[0].sigma;
  find_residuals(sample, fit.coef, fit.sigma);
  solve_scale(sample, tuning::kRankingTolerance, fit);
  reweight(sample, 1, 0, fit);
}

// In floats if they resolve this scale, which is 0 if it is not known.
void SEstimator::find_residuals(const Sample& sample, const Vector& coef, double scale) {
  r_ = floats_.resolves(coef, scale) ? nullptr : least_squares_.residuals(sample, coef);
  if (r_ == nullptr) floats_.find_residuals(coef);
}

RhoSums SEstimator::rho_sums(const Sample& sample, double scale) const {
  const double inverse_width = 1 / (kWidth * scale);
  return r_ == nullptr ? floats_.bisquare_sums(inverse_width)
                       : passes_.kernels().bisquare_sums(r_, sample.rows.n, inverse_width);
}

void SEstimator::bisquare_step(const Sample& sample, Estimate& fit) {
  const double inverse_width = 1 / (kWidth * fit.sigma);
  if (r_ == nullptr) {
    floats_.weigh_by_bisquare(inverse_width);
    if (floats_.step(fit.coef)) return;
    find_residuals(sample, fit.coef, 0);
  }
  double* w = least_squares_.weights(sample);
  passes_.kernels().bisquare_weights(r_, sample.rows.n, inverse_width, w);
  step(sample, r_, w, fit.coef);
}

void SEstimator::step(const Sample& sample, const double* r, const double* w, Vector& coef) {
  if (ConjugateGradients::suits(sample) && rough_.step(sample, r, w, coef)) return;
  least_squares_.step(sample, r, w, coef);
}

// Sorts by s, and drops repeats and all but the first `count`.
void SEstimator::keep_best(Index count, double same) {
  const double near =
      std::max(tuning::kSameSquaredDistance, same * same * static_cast<double>(problem_.n()));
  Index kept = 0;
  for (Index i = 0; i < best_.size(); ++i) {
    const Estimate& fit = best_[i];
    const auto repeats = [&](const Estimate& other) {
      return std::abs(other.sigma - fit.sigma) < tuning::kSameScale * fit.sigma &&
             squared_distance(other.coef.data(), fit.coef.data(), problem_.predictors().rank()) <
                 near * fit.sigma * fit.sigma;
    };
    if (std::any_of(best_.begin(), best_.begin() + kept, repeats)) continue;
    // Only a clear lead counts, so that rounding does not decide between equals.
    std::swap(best_[kept], best_[i]);
    for (Index j = kept++; j > 0 && best_[j].sigma < (1 - kTieTolerance) * best_[j - 1].sigma;
         --j) {
      std::swap(best_[j], best_[j - 1]);
    }
  }
  best_.truncate(std::min(kept, count));
}

void SEstimator::refine(const Sample& sample, int steps, double tolerance, Estimate& fit) {
  floats_.reset({});
  reweight(sample, steps, tolerance, fit);
}

void SEstimator::reweight(const Sample& sample, int steps, double tolerance, Estimate& fit) {
  const double scale_tolerance =
      tolerance > 0 ? std::min(tolerance, tuning::kRankingTolerance) : tuning::kRankingTolerance;
  find_residuals(sample, fit.coef, fit.sigma);
  if (fit.sigma == 0) solve_scale(sample, scale_tolerance, fit);
  const double enough = tolerance * tolerance * static_cast<double>(problem_.n());
  for (int done = 0; done < steps && !is_exact(fit); ++done) {
    previous_ = fit.coef;
    bisquare_step(sample, fit);
    find_residuals(sample, fit.coef, fit.sigma);
    solve_scale(sample, scale_tolerance, fit);
    const double moved = squared_distance(previous_.data(), fit.coef.data(), sample.rows.p);
    if (moved <= enough * fit.sigma * fit.sigma) break;
  }
}

// For the residuals last found, which are those of the fit.
void SEstimator::solve_scale(const Sample& sample, double tolerance, Estimate& fit) {
  double s = newton_scale(sample, tolerance, fit);
  if (r_ == nullptr && !floats_.resolves(fit.coef, s)) {
    find_residuals(sample, fit.coef, 0);
    s = newton_scale(sample, tolerance, fit);
  }
  fit.sigma = s;
}

// Newton's method in 1 / s², from fit.sigma unless that is 0. The sum of rho is concave in 1 / s²,
// so from a large s it converges steadily; from a small one the steps have to be limited.
double SEstimator::newton_scale(const Sample& sample, double tolerance, const Estimate& fit) {
  const double floor = problem_.noise_floor(fit.coef);
  double s = fit.sigma > 0 ? fit.sigma : median_size(sample, fit.coef) / kNormalMedianSize;
  for (int done = 0; done < kMostScaleSteps && s > floor && s < kInfinity; ++done) {
    const RhoSums sums = rho_sums(sample, s);
    const double gap = target(sample) - sums.rho;
    if (done == 0 && gap < -kRestartExcess * target(sample)) {
      s = median_size(sample, fit.coef) / kNormalMedianSize;
      continue;
    }
    const double factor = gap == 0
                              ? 1
                              : std::clamp(1 + (gap / std::abs(sums.slope)),
                                           tuning::kLeastScaleFactor, tuning::kMostScaleFactor);
    s /= std::sqrt(factor);
    if (std::abs(factor - 1) <= 2 * tolerance) break;
    if (r_ == nullptr && !floats_.resolves(fit.coef, s)) break;
  }
  return std::isfinite(s + floor) ? std::max(s, floor) : kInfinity;
}

// The order statistic of |r| that is 0 exactly when s is.
double SEstimator::median_size(const Sample& sample, const Vector& coef) {
  if (r_ == nullptr) find_residuals(sample, coef, 0);
  const Index n = sample.count;
  sizes_.resize(2 * n);
  for (Index i = 0; i < n; ++i) sizes_[i] = std::abs(r_[i]);
  return select_rank(sizes_.data(), &sizes_[n], n, (n + sample.rows.p - 1) / 2).at;
}

}  // namespace nflp::detail
