#include "multistart.hpp"

#include <algorithm>
#include <cmath>

#include "tune.hpp"

namespace nflp::detail {
namespace {

// One of our own random starts may be given up as soon as it comes near an earlier path: at worst
// one start is lost. A start that the caller chose, or a solution, is followed much further.
#define kLooseMerge TUNE(MERGE, 0.1)
constexpr double kTightMerge = 1e-4;
// A solution of a subsample is only a start.
constexpr double kSubsampleTolerance = 1e-3;
// Above this omega a subsample holds too few outliers to tell where all rows will lead.
constexpr double kInformativeOmega = 0.95;

}  // namespace

Multistart::Multistart(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
                       const Options& options)
    : problem_(problem),
      passes_(passes),
      least_squares_(least_squares),
      options_(options),
      s_estimator_(problem, passes, least_squares),
      rewls_(least_squares),
      starts_(problem, passes, options),
      em_(problem, passes, least_squares, options) {}

void Multistart::search() {
  found_.clear();
  collapsed_.clear();
  tolerance_ = options_.tol;
  if (options_.starts.empty()) {
    run_default_starts();
  } else {
    run_given_starts();
  }
  std::sort(found_.begin(), found_.end(), [](const Candidate& a, const Candidate& b) {
    return a.estimate.omega < b.estimate.omega;
  });
}

void Multistart::run_given_starts() {
  em_.reset(problem_.all(), tolerance_, kTightMerge);
  for (const Start& start : options_.starts) {
    problem_.convert(start, current_);
    run();
  }
}

void Multistart::run_default_starts() {
  const Design& design = problem_.design();
  const Index size = search_rows(problem_.n(), design.rank());
  const bool sampled = size < problem_.n();
  const Sample sample =
      sampled ? subsample_.draw(problem_.all(), size, design.rare_rows(), options_.seed)
              : problem_.all();
  const double* central = centrality_.weights(design, sample, passes_.kernels());
  if (!find_center(sample, central) && !sampled) return;
  starts_.prepare(sample, central, center_, least_squares_.residuals(sample, center_.coef));

  if (sampled) tolerance_ = std::max(tolerance_, kSubsampleTolerance);
  em_.reset(sample, tolerance_, kLooseMerge);
  bool center_is_robust = false;
  for (int number = 0; number < options_.n_starts; ++number) {
    starts_.make(number, current_);
    const bool converged = run() == Ending::converged;
    if (number == 0) center_is_robust = converged && current_.omega < kInformativeOmega;
  }
  if (sampled) continue_on_all_rows(sample, center_is_robust);
}

// The REWLS fit. False if every row of the sample lies on one plane.
bool Multistart::find_center(const Sample& sample, const double* central) {
  center_ = s_estimator_.search(sample, central, SEffort::for_start(sample.rows.p), options_.seed);
  if (!s_estimator_.is_exact(center_)) {
    const Index kept = rewls_.refit(sample, center_);
    if (TUNE(RSIG, 0) && kept > sample.rows.p) {
      const double* r = least_squares_.residuals(sample, center_.coef);
      const double* w = least_squares_.weights(sample);
      double s = 0;
      for (Index i = 0; i < sample.count; ++i) s += w[i] * r[i] * r[i];
      center_.sigma = std::sqrt(s / (kept - sample.rows.p));
    }
    return true;
  }
  // The other solutions, which a higher min_omega would choose, have the scale of the other rows.
  collapsed_.add() = center_.coef;
  const double* r = least_squares_.residuals(sample, center_.coef);
  sizes_.resize(2 * sample.count);
  Index count = 0;
  for (Index i = 0; i < sample.count; ++i) {
    if (std::abs(r[i]) > 8 * center_.sigma) sizes_[count++] = std::abs(r[i]);
  }
  if (count == 0) return false;
  center_.sigma = select_rank(sizes_.data(), &sizes_[count], count, (count - 1) / 2).at;
  return true;
}

// The subsample's solutions go on from where they are. If the first start did not lead to one
// with many outliers, it runs again too: the subsample may have missed a few gross ones.
void Multistart::continue_on_all_rows(const Sample& sample, bool center_is_robust) {
  std::swap(found_, preliminary_);
  found_.clear();
  tolerance_ = options_.tol;
  em_.reset(problem_.all(), tolerance_, TUNE(FULLMERGE, 0.01));
  const double error = 1 / std::sqrt(sample.count);  // of each of the subsample's estimates
  const Drift drift{(std::sqrt(sample.rows.p) + 1.5) * error, 4 * error};
  for (Candidate& candidate : preliminary_) {
    current_ = candidate.estimate;
    current_.omega = std::min(current_.omega, kInformativeOmega);
    run(drift);
  }
  if (center_is_robust) return;
  starts_.make(0, current_);
  run({drift.fitted, drift.edge + 0.1});
}

Ending Multistart::run(Drift drift) {
  passes_.monitor().check_after(options_.n_starts * Index{1000});
  const Ending ending = em_.run(current_, drift);
  if (ending == Ending::collapsed) collapsed_.add() = current_.coef;
  if (ending != Ending::converged && ending != Ending::exhausted) return ending;

  Candidate* twin = std::find_if(found_.begin(), found_.end(), [&](const Candidate& known) {
    return same_solution(known.estimate, current_);
  });
  if (twin != found_.end() && twin->converged) return ending;
  Candidate& candidate = twin == found_.end() ? found_.add() : *twin;
  candidate.estimate = current_;
  candidate.gram = em_.gram();
  candidate.steps = em_.steps();
  candidate.converged = ending == Ending::converged;
  return ending;
}

// A slow run can stop many times the tolerance away from its limit.
bool Multistart::same_solution(const Estimate& a, const Estimate& b) const {
  const double near = std::clamp(100 * tolerance_, 1e-5, 0.02);
  const double apart =
      std::sqrt(squared_distance(a.coef.data(), b.coef.data(), problem_.design().rank()));
  return std::abs(a.omega - b.omega) <= near && std::abs(a.sigma - b.sigma) <= near * a.sigma &&
         apart * problem_.design().reach() <= near * a.sigma;
}

void Multistart::finish(const Candidate& candidate, WorkingFit& out) {
  const Estimate& estimate = candidate.estimate;
  out.sigma = estimate.sigma;
  if (candidate.gram.least_pivot() >= kLeastReportedPivot) {
    return least_squares_.leave_basis(estimate.coef, candidate.gram, out);
  }
  const Sample all = problem_.all();
  const double* w = em_.probabilities(estimate, least_squares_.residuals(all, estimate.coef));
  least_squares_.solve_by_qr(all, all.rows.y, w, out.coef, out.upper);
  out.y_scale = problem_.y_units().scale;
}

}  // namespace nflp::detail
