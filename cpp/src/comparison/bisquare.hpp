// The estimators that reweight with Tukey's bisquare, run to convergence on all rows.
#pragma once

#include "em/accelerator.hpp"
#include "initial/s_estimator.hpp"

namespace nflp::detail {

// How an iteration ended.
struct Progress {
  int steps = 0;
  bool converged = true;
};

class Bisquare {
 public:
  Bisquare(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
           SEstimator& s_estimator, const Options& options);

  // S: descends from `fit` to a local minimum of s.
  Progress descend_s(Estimate& fit);

  // MM: from the S fit, with its s held fixed and the weights that are 95% efficient.
  Progress descend_mm(Estimate& fit);

  // M: from least squares, with s = median |r| / 0.6745 renewed at each step.
  Progress fit_m(Estimate& fit);

  // The fewest rows on a fit that make the scale of M zero.
  static Index median_rows(Index n, Index p) { return std::max(n / 2, p) + 1; }

 private:
  template <class Step>
  Progress iterate(Estimate& fit, const Step& step);
  void reweight(const double* r, double width, Estimate& fit);
  double median_scale(const double* r, const Vector& coef);

  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  SEstimator& s_estimator_;
  const Options& options_;
  Accelerator accelerator_;
  Estimate previous_;
  Vector sizes_;
};

}  // namespace nflp::detail
