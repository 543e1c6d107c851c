#include "engine/dense_fitter.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// The source of a candidate that no run found.
constexpr Index kNoRun = -1;
// In standard errors of a sample's count. With fewer, chance would hide an exact fit of all rows.
constexpr double kSampledHalfErrors = 6;

}  // namespace

DenseFitter::DenseFitter(const Options& options, Passes& passes, Method method)
    : options_(options), passes_(passes) {
  if (method == Method::nflp) return;
  comparison_ = std::make_unique<ComparisonEstimator>(method, problem_, passes_, least_squares_,
                                                      reporter_, options);
}

void DenseFitter::search(std::vector<Candidate>& out) {
  if (comparison_) return out.assign(1, {1, kNoRun});  // write() does the work
  multistart_.search();
  list(out);
  if (out.size() == 1 || !options_.starts.empty() || !replicates_.load(problem_.data(), rank())) {
    return;
  }
  const auto only_interpolates = [&](const Candidate& candidate) {
    if (candidate.omega == 1) return false;
    write(candidate, tried_);
    return replicates_.only_interpolates(tried_);
  };
  out.erase(std::remove_if(out.begin(), out.end(), only_interpolates), out.end());
}

void DenseFitter::refine(const std::vector<ReportedFit>& starts, std::vector<Candidate>& out) {
  std::vector<Start> points;
  points.reserve(starts.size());
  for (const ReportedFit& start : starts)
    points.push_back({start.params, start.sigma, start.omega});
  multistart_.refine(points);
  list(out);
}

void DenseFitter::list(std::vector<Candidate>& out) {
  out.clear();
  for (const RunEnd& found : multistart_.found()) {
    out.push_back(found.candidate);
    out.back().source = static_cast<Index>(out.size()) - 1;
  }
  // A sample may hold a little less of an exact fit than all the rows do.
  const auto half = static_cast<double>(nobs()) / 2;
  const Index least_rows =
      problem_.data().is_sample
          ? static_cast<Index>(half - (kSampledHalfErrors * std::sqrt(half / 2)))
          : 0;
  const auto is_exact = [&](const Vector& coef) {
    return exact_fit_.confirm(coef, exact_, least_rows);
  };
  if (std::any_of(multistart_.collapsed().begin(), multistart_.collapsed().end(), is_exact)) {
    out.push_back({exact_.omega, kNoRun, true});
  }
  out.push_back({1, kNoRun, false, multistart_.ordinary_loss()});
}

void DenseFitter::write(const Candidate& candidate, ReportedFit& out) {
  if (comparison_) return comparison_->solve(out);
  if (candidate.is_exact) {
    out = exact_;
    return;
  }
  const RunEnd* found =
      candidate.source == kNoRun ? nullptr : &multistart_.found()[candidate.source];
  if (found == nullptr) {
    least_squares_.fit_all(working_);
  } else {
    multistart_.finish(*found, working_);
  }
  reporter_.write(working_, out);
  out.omega = candidate.omega;
  out.n_iter = found == nullptr ? 0 : found->steps;
  if (found != nullptr && !found->converged) out.status = out.status | Status::not_converged;
}

Index DenseFitter::count_outliers(const Candidate& candidate, const ReportedFit& fit) {
  if (candidate.source == kNoRun)
    return std::llround((1 - fit.omega) * static_cast<double>(nobs()));
  return reporter_.count_beyond(multistart_.found()[candidate.source].estimate,
                                outlier_cutoff(lookup_tail(fit.omega)));
}

bool DenseFitter::find_first(Estimate& out) { return multistart_.find_rough(rows_.sample(), out); }

void DenseFitter::fit_normal(Estimate& out) {
  const Sample all = problem_.all();
  out.coef.assign(all.rows.p, 0.0);
  least_squares_.step(all, all.rows.y, nullptr, out.coef);
}

void DenseFitter::describe(const Estimate& estimate, ReportedFit& out) {
  const Predictors& predictors = problem_.predictors();
  working_.coef = estimate.coef;
  solve_upper(predictors.upper(), predictors.rank(), working_.coef.data());
  working_.upper = predictors.upper();
  working_.sigma = estimate.sigma;
  working_.y_scale = problem_.y_units().scale;
  reporter_.write(working_, out);
  out.omega = estimate.omega;
}

}  // namespace nflp::detail
