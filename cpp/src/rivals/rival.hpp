// The seven estimators that the paper compares N-FLP with.
#pragma once

#include "centrality.hpp"
#include "exact_fit.hpp"
#include "rewls.hpp"
#include "rivals/bisquare.hpp"
#include "rivals/trimmed_search.hpp"

namespace nflp::detail {

class Rival {
 public:
  Rival(Method method, const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
        Reporter& reporter, const Options& options);

  // Fits the problem as it is loaded. Of `out`, omega is 1, and the covariance factor and the
  // effect norm have no meaning.
  void solve(Solution& out);

 private:
  void solve_ols(Solution& out);
  void solve_m(Solution& out);
  void solve_from_s(Solution& out);
  void solve_trimmed(Solution& out);
  Sample search_sample();
  void search_s(const Sample& sample, const SEffort& effort, Estimate& fit);
  bool write_if_exact(Index least_rows, Solution& out);
  void write(Solution& out);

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
