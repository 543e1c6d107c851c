// The seven estimators that the paper compares N-FLP with.
#pragma once

#include "comparison/bisquare.hpp"
#include "comparison/trimmed_search.hpp"
#include "initial/centrality.hpp"
#include "initial/rewls.hpp"
#include "output/exact_fit.hpp"

namespace nflp::detail {

class ComparisonEstimator {
 public:
  ComparisonEstimator(Method method, const Problem& problem, Passes& passes,
                      WeightedLeastSquares& least_squares, Reporter& reporter,
                      const Options& options);

  // Fits the problem as it is loaded. Of `out`, omega is 1, and the covariance factor and the
  // effect norm have no meaning.
  void solve(ReportedFit& out);

 private:
  void solve_ols(ReportedFit& out);
  void solve_m(ReportedFit& out);
  void solve_from_s(ReportedFit& out);
  void solve_trimmed(ReportedFit& out);
  Sample search_sample();
  void search_s(const Sample& sample, const SEffort& effort, Estimate& fit);
  bool write_if_exact(Index least_rows, ReportedFit& out);
  void write(ReportedFit& out);

  Method method_;
  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  Reporter& reporter_;
  const Options& options_;
  ExactFit exact_fit_;
  Subsample subsample_;
  Centrality centrality_;
  SEstimator s_estimator_;
  Bisquare bisquare_;
  Rewls rewls_;
  TrimmedSearch trimmed_;
  Estimate fit_, s_fit_;
  Progress progress_;
  WorkingFit working_;
};

}  // namespace nflp::detail
