#include "rivals/trimmed_search.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// Small enough that a descent ends only at its minimum, and large enough that rounding ends it.
constexpr double kTolerance = 1e-10;

// `wanted` trials, or as many as a fraction of a second allows, but at least `least`.
Index affordable(Index wanted, Index least, const Sample& sample, double steps_per_trial) {
  const auto n = static_cast<double>(sample.count);
  const auto p = static_cast<double>(sample.rows.p);
  const double step = n * (40 + (p * p / 2));
  return std::clamp(static_cast<Index>(1e9 / (step * steps_per_trial)), least, wanted);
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
  return trimming_.has_level() && sample_.rows.p == 2 && sample_.count <= most_rows;
}

void TrimmedSearch::search(Estimate& fit) {
  const Index p = sample_.rows.p;
  if (is_exhaustive()) return sweep_line(fit);
  trimming_.descend(kTolerance, fit);
  if (trimming_.has_level() && p == 1) return;  // the best level is found exactly
  if (is_line(LineSweep::kMostRows)) {
    race_subsets(40, fit);
    return sweep_line(fit);
  }
  race_subsets(affordable(std::min(500 * p, Index{3000}), 20, sample_, 4), fit);
  shake(affordable(300, 2, sample_, 30), kTolerance, fit);
}

void TrimmedSearch::sweep_line(Estimate& fit) {
  trimming_.measure(fit);
  if (is_unbeatable(fit)) return;
  trial_ = fit;
  line_.improve(sample_, least_squares_.residuals(sample_, fit.coef), trimming_.h(),
                trimming_.is_lms(), trial_.coef);
  trimming_.measure(trial_);
  // A line far closer to its rows than the start has lost digits in the sweep.
  const bool is_rough = trial_.sigma < 1e-3 * fit.sigma;
  if (trial_.sigma < fit.sigma) fit = trial_;
  if (is_rough) {
    sweep_line(fit);
  } else if (!is_exhaustive()) {
    trimming_.descend(kTolerance, fit);
  }
}

// The criterion's own noise is about 1 / n of it, and gains far below that are not worth a pass.
void TrimmedSearch::finish(const Estimate& s_fit, Estimate& fit) {
  reset(problem_.all());
  const double tolerance = 0.01 / static_cast<double>(sample_.count);
  trimming_.descend(tolerance, fit);
  trial_ = s_fit;
  offer(tolerance, fit);
  shake(affordable(300, 0, sample_, 30), tolerance, fit);
}

// As in FAST-LTS (Rousseeuw and Van Driessen 2006): two steps from each exact fit to p rows,
// and a full descent from the best.
void TrimmedSearch::race_subsets(Index count, Estimate& fit) {
  subsets_.reset(sample_, ~options_.seed, passes_.kernels());
  best_.clear();
  for (Index i = 0; i < count && !is_unbeatable(fit) && subsets_.draw(trial_.coef); ++i) {
    trimming_.concentrate(2, trial_);
    shortlist(2 + (count / 30));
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
void TrimmedSearch::shake(Index count, double tolerance, Estimate& fit) {
  Random random(options_.seed);
  const double rough = std::sqrt(problem_.n()) / std::cbrt(sample_.count);
  for (Index i = 0; i < count && !is_unbeatable(fit); ++i) {
    const double radius = 8.0 * rough * fit.sigma * std::pow(0.05, random.uniform());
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

// Coefficients so large that their rounding hides the residuals make no exact fit.
bool TrimmedSearch::is_unbeatable(const Estimate& fit) const {
  return fit.sigma <= std::min(problem_.noise_floor(fit.coef), 1e-9);
}

}  // namespace nflp::detail
