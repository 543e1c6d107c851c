#pragma once

#include "problem.hpp"

namespace nflp::detail {

// The paper's starts: omega = 0.8, and the REWLS fit plus random errors of a size that it leaves
// open. Ours move the fitted values of the central rows by about sigma. That is free of units,
// and it swings the fit far enough at a cluster of leverage points to let go of them.
class LocalStarts {
 public:
  static constexpr double kOmega = 0.8;

  LocalStarts(const Problem& problem, Passes& passes, const Options& options)
      : problem_(problem), passes_(passes), options_(options) {}

  // `r` holds the residuals of `center`, and is overwritten. `central` may be null.
  void prepare(const Sample& sample, const double* central, const Estimate& center, double* r);

  // Start 0 is the centre itself.
  void make(int number, Estimate& out);

 private:
  void factor_precision(const Sample& sample, const double* central);
  void orient(const Sample& sample, double* r);

  const Problem& problem_;
  Passes& passes_;
  const Options& options_;
  Estimate center_;
  Vector sums_, upper_, signs_, direction_;
  Cholesky precision_;
};

}  // namespace nflp::detail
