#include "comparison/estimator.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// The effort for an S-estimate in its own right, which has to be the lowest of many shallow minima.
// More of any of these finds it more often, and takes longer.
//
// There are kSubsetsPerPair p (p - 1) subsets, within the two limits. Beyond kMostFullColumns the
// upper limit falls with p², down to kFewestWideSubsets.
constexpr double kSubsetsPerPair = 25;
constexpr double kLeastThoroughSubsets = 60;
constexpr double kMostThoroughSubsets = 1000;
constexpr double kMostFullColumns = 30;
constexpr double kFewestWideSubsets = 10;
// One in kSubsetsPerListed is shortlisted, within the two limits. One in kListedPerFinalist of
// those is a finalist, besides kLeastFinalists.
constexpr Index kSubsetsPerListed = 25;
constexpr Index kShortestList = 4;
constexpr Index kLongestList = 30;
constexpr Index kListedPerFinalist = 5;
constexpr Index kLeastFinalists = 2;
constexpr int kFinalistSteps = 100;
constexpr double kFinalistTolerance = 0.01;

// The S fit to all rows is only a start for LMS and LTS, so it need not converge further.
constexpr int kStartSteps = 30;
constexpr double kStartTolerance = 1e-3;

SEffort thorough_effort(Index p) {
  const auto size = static_cast<double>(p);
  const double most = std::max(
      kMostThoroughSubsets * std::min(1.0, kMostFullColumns * kMostFullColumns / (size * size)),
      kFewestWideSubsets);
  const auto subsets = static_cast<Index>(
      std::min(std::max(kLeastThoroughSubsets, kSubsetsPerPair * size * (size - 1)), most));
  const Index shortlist = std::clamp(subsets / kSubsetsPerListed, kShortestList, kLongestList);
  const int first_steps = p <= 2 ? 1 : 2;  // one step ranks lines well enough
  const Index finalists = kLeastFinalists + (shortlist / kListedPerFinalist);
  return {subsets, shortlist, first_steps, finalists, kFinalistSteps, kFinalistTolerance};
}

}  // namespace

ComparisonEstimator::ComparisonEstimator(Method method, const Problem& problem, Passes& passes,
                                         WeightedLeastSquares& least_squares, Reporter& reporter,
                                         const Options& options)
    : method_(method),
      problem_(problem),
      passes_(passes),
      least_squares_(least_squares),
      reporter_(reporter),
      options_(options),
      exact_fit_(problem, least_squares, reporter),
      s_estimator_(problem, passes, least_squares),
      bisquare_(problem, passes, least_squares, s_estimator_, options),
      rewls_(least_squares),
      trimmed_(method, problem, passes, least_squares, options) {}

void ComparisonEstimator::solve(ReportedFit& out) {
  progress_ = {};
  if (method_ == Method::ols) {
    solve_ols(out);
  } else if (method_ == Method::m) {
    solve_m(out);
  } else if (method_ == Method::lms || method_ == Method::lts) {
    solve_trimmed(out);
  } else {
    solve_from_s(out);
  }
  out.omega = 1;
  out.n_iter = progress_.steps;
  if (!progress_.converged && !has(out.status, Status::exact_fit)) {
    out.status = out.status | Status::not_converged;
  }
}

void ComparisonEstimator::solve_ols(ReportedFit& out) {
  least_squares_.fit_all(working_);
  fit_.coef = working_.coef;
  fit_.sigma = working_.sigma;
  multiply_upper(problem_.predictors().upper(), problem_.predictors().rank(), fit_.coef.data());
  if (problem_.y_is_limited() || !write_if_exact(problem_.n(), out)) reporter_.write(working_, out);
}

void ComparisonEstimator::solve_m(ReportedFit& out) {
  progress_ = bisquare_.fit_m(fit_);
  if (!write_if_exact(Bisquare::median_rows(problem_.n(), problem_.predictors().rank()), out)) {
    write(out);
  }
}

void ComparisonEstimator::solve_from_s(ReportedFit& out) {
  const Index p = problem_.predictors().rank();
  search_s(search_sample(), thorough_effort(p), fit_);
  fit_.sigma = 0;  // to be solved for on all rows
  s_estimator_.refine(problem_.all(), 0, options_.tol, fit_);
  progress_ = bisquare_.descend_s(fit_);
  if (write_if_exact((problem_.n() + p + 1) / 2, out)) return;
  if (method_ == Method::rewls) rewls_.refit(problem_.all(), fit_);
  if (method_ == Method::mm) {
    const Progress second = bisquare_.descend_mm(fit_);
    progress_ = {second.steps, progress_.converged && second.converged};
  }
  write(out);
}

void ComparisonEstimator::solve_trimmed(ReportedFit& out) {
  const Sample sample = search_sample();
  trimmed_.reset(sample);
  if (trimmed_.is_exhaustive()) {
    s_fit_.coef.assign(sample.rows.p, 0.0);  // the median of y
  } else {
    search_s(sample, SEffort::for_start(sample.rows.p), s_fit_);
  }
  fit_ = s_fit_;
  trimmed_.search(fit_);
  if (sample.count < problem_.n()) {
    s_fit_.sigma = 0;
    s_estimator_.refine(problem_.all(), kStartSteps, kStartTolerance, s_fit_);
    trimmed_.finish(s_fit_, fit_);
  }
  if (write_if_exact(trimmed_.trimming().h(), out)) return;
  fit_.sigma = trimmed_.trimming().scale(fit_);
  write(out);
}

Sample ComparisonEstimator::search_sample() {
  const Predictors& predictors = problem_.predictors();
  const Index size = search_rows(problem_.n(), predictors.rank());
  if (size == problem_.n()) return problem_.all();
  return subsample_.draw(problem_.all(), size, predictors.rare_rows(), options_.seed);
}

void ComparisonEstimator::search_s(const Sample& sample, const SEffort& effort, Estimate& fit) {
  const double* central = centrality_.weights(problem_.predictors(), sample, passes_.kernels());
  fit = s_estimator_.search(sample, central, effort, options_.seed);
}

bool ComparisonEstimator::write_if_exact(Index least_rows, ReportedFit& out) {
  return s_estimator_.is_exact(fit_) && exact_fit_.confirm(fit_.coef, out, least_rows);
}

void ComparisonEstimator::write(ReportedFit& out) {
  const Predictors& predictors = problem_.predictors();
  working_.coef = fit_.coef;
  solve_upper(predictors.upper(), predictors.rank(), working_.coef.data());
  working_.upper = predictors.upper();
  working_.sigma = fit_.sigma;
  working_.y_scale = problem_.y_units().scale;
  reporter_.write(working_, out);
}

}  // namespace nflp::detail
