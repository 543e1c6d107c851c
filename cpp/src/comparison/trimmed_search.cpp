#include "comparison/trimmed_search.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// Small enough that a descent ends only at its minimum, and large enough that rounding ends it.
constexpr double kTolerance = 1e-10;

// The criterion's own noise is about 1 / n of it. Gains below this share of that are not worth a
// pass over all rows.
constexpr double kLeastGainPerNoise = 0.01;
// A line whose criterion is below this share of the start's has lost digits in the sweep, which is
// then repeated from it.
constexpr double kLeastSweptShare = 1e-3;

// More trials of any kind find a lower criterion, and take longer. Each kind may take
// kOperationBudget, at kOperationsPerRow + p² / 2 for each row in each step.
constexpr double kOperationBudget = 1e9;
constexpr double kOperationsPerRow = 40;
// The subsets: kLineSubsets for a line that is then swept, and else kTrimmedSubsetsPerColumn p,
// within the two limits. Each gets kConcentrationSteps, and costs about kStepsPerSubset.
constexpr Index kLineSubsets = 40;
constexpr Index kTrimmedSubsetsPerColumn = 500;
constexpr Index kLeastTrimmedSubsets = 20;
constexpr Index kMostTrimmedSubsets = 3000;
constexpr int kConcentrationSteps = 2;
constexpr double kStepsPerSubset = 4;
// A full descent is made from one in kSubsetsPerDescent, besides kLeastDescents.
constexpr Index kSubsetsPerDescent = 30;
constexpr Index kLeastDescents = 2;
// The descents from points near the best fit, each of about kStepsPerDescent. The points lie in
// boxes whose widths run from kWidestBox times the range of roughness to kNarrowestBox of that.
constexpr Index kLeastNearbyTrials = 2;
constexpr Index kMostNearbyTrials = 300;
constexpr double kStepsPerDescent = 30;
constexpr double kWidestBox = 8;
constexpr double kNarrowestBox = 0.05;

// `wanted` trials, or as many as a fraction of a second allows, but at least `least`.
Index affordable(Index wanted, Index least, const Sample& sample, double steps_per_trial) {
  const auto n = static_cast<double>(sample.count);
  const auto p = static_cast<double>(sample.rows.p);
  const double step = n * (kOperationsPerRow + (p * p / 2));
  return std::clamp(static_cast<Index>(kOperationBudget / (step * steps_per_trial)), least, wanted);
}

}  // namespace

TrimmedSearch::TrimmedSearch(Method method, const Problem& problem, Passes& passes,
                             WeightedLeastSquares& least_squares, const Options& options)
    : problem_(problem),
      passes_(passes),
      least_squares_(least_squares),
      options_(options),
      trimming_(method, problem, passes, least_squares) {}

void TrimmedSearch::reset(const Sample& sample) {
  sample_ = sample;
  trimming_.reset(sample);
}

bool TrimmedSearch::is_line(Index most_rows) const {
  return trimming_.has_intercept() && sample_.rows.p == 2 && sample_.count <= most_rows;
}

void TrimmedSearch::search(Estimate& fit) {
  const Index p = sample_.rows.p;
  if (is_exhaustive()) return sweep_line(fit);
  trimming_.descend(kTolerance, fit);
  if (trimming_.has_intercept() && p == 1) return;  // the best intercept is found exactly
  if (is_line(LineSweep::kMostRows)) {
    try_subsets(kLineSubsets, fit);
    return sweep_line(fit);
  }
  const Index wanted = std::min(kTrimmedSubsetsPerColumn * p, kMostTrimmedSubsets);
  try_subsets(affordable(wanted, kLeastTrimmedSubsets, sample_, kStepsPerSubset), fit);
  try_nearby(affordable(kMostNearbyTrials, kLeastNearbyTrials, sample_, kStepsPerDescent),
             kTolerance, fit);
}

void TrimmedSearch::sweep_line(Estimate& fit) {
  trimming_.measure(fit);
  if (is_exact(fit)) return;
  trial_ = fit;
  line_.improve(sample_, least_squares_.residuals(sample_, fit.coef), trimming_.h(),
                trimming_.is_lms(), trial_.coef);
  trimming_.measure(trial_);
  const bool lost_digits = trial_.sigma < kLeastSweptShare * fit.sigma;
  if (trial_.sigma < fit.sigma) fit = trial_;
  if (lost_digits) {
    sweep_line(fit);
  } else if (!is_exhaustive()) {
    trimming_.descend(kTolerance, fit);
  }
}

void TrimmedSearch::finish(const Estimate& s_fit, Estimate& fit) {
  reset(problem_.all());
  const double tolerance = kLeastGainPerNoise / static_cast<double>(sample_.count);
  trimming_.descend(tolerance, fit);
  trial_ = s_fit;
  offer(tolerance, fit);
  try_nearby(affordable(kMostNearbyTrials, 0, sample_, kStepsPerDescent), tolerance, fit);
}

// As in FAST-LTS (Rousseeuw and Van Driessen 2006): two steps from each exact fit to p rows,
// and a full descent from the best.
void TrimmedSearch::try_subsets(Index count, Estimate& fit) {
  subsets_.reset(sample_, ~options_.seed, passes_.kernels());
  best_.clear();
  for (Index i = 0; i < count && !is_exact(fit) && subsets_.draw(trial_.coef); ++i) {
    trimming_.concentrate(kConcentrationSteps, trial_);
    shortlist(kLeastDescents + (count / kSubsetsPerDescent));
  }
  for (const Estimate& finalist : best_) {
    trial_ = finalist;
    offer(kTolerance, fit);
  }
}

// Adds the trial to the `size` best, in order, unless it is there already.
void TrimmedSearch::shortlist(Index size) {
  const auto is_worse = [&](const Estimate& other) {
    return other.sigma > (1 - kTolerance) * trial_.sigma;
  };
  const Index place = std::find_if(best_.begin(), best_.end(), is_worse) - best_.begin();
  if (place == size) return;
  if (place < best_.size() && best_[place].sigma <= (1 + kTolerance) * trial_.sigma) return;
  best_.add() = trial_;
  std::rotate(best_.begin() + place, best_.end() - 1, best_.end());
  best_.truncate(size);
}

// Descends from random points about the best fit so far. Their distances straddle n^(-1/3) sigma,
// over which the criterion is rough.
void TrimmedSearch::try_nearby(Index count, double tolerance, Estimate& fit) {
  Random random(options_.seed);
  const double rough = std::sqrt(problem_.n()) / std::cbrt(sample_.count);
  for (Index i = 0; i < count && !is_exact(fit); ++i) {
    const double radius =
        kWidestBox * rough * fit.sigma * std::pow(kNarrowestBox, random.uniform());
    trial_ = fit;
    for (double& value : trial_.coef) value += radius * (random.uniform() - 0.5);
    offer(tolerance, fit);
  }
}

// Descends from the trial, and takes it if it is clearly better: rounding must not decide a tie.
void TrimmedSearch::offer(double tolerance, Estimate& fit) {
  trimming_.descend(tolerance, trial_);
  if (trial_.sigma < (1 - kTolerance) * fit.sigma) fit = trial_;
}

bool TrimmedSearch::is_exact(const Estimate& fit) const {
  return fit.sigma <= std::min(problem_.noise_floor(fit.coef), kMostExactScale);
}

}  // namespace nflp::detail
