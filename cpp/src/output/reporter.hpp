// From the working form of a fit back to the caller's units.
#pragma once

#include <vector>

#include "output/reported_fit.hpp"
#include "problem/weighted_least_squares.hpp"

namespace nflp::detail {
namespace tuning {

// The test for weak coefficients passes over rows with less leverage in the fit than this. They
// carry too little to matter, and a lower limit would visit more of them.
inline constexpr double kLeastLeverage = 0.2;
// A row is left alone by outliers if its leverage is above the first of these in the fit, and below
// the second in the design. Closer limits would also flag rows that are merely far out.
inline constexpr double kLoneLeverage = 0.999;
inline constexpr double kSharedLeverage = 0.9;
// A coefficient is weak if outliers and lone rows give more than this share of its variance, or if
// its standard error is kUnweightedErrorRatio times that on all rows. Lower values warn more often.
inline constexpr double kWeakVarianceShare = 0.5;
inline constexpr double kUnweightedErrorRatio = 1e20;

}  // namespace tuning

class Reporter {
 public:
  Reporter(const Problem& problem, Passes& passes) : problem_(problem), passes_(passes) {}

  // Fills all of `out` but omega and n_iter. The status says only whether columns are aliased.
  void write(const WorkingFit& fit, ReportedFit& out);

  // The number of rows whose residual from `estimate` is beyond `cutoff` times its sigma.
  Index count_beyond(const Estimate& estimate, double cutoff);

  // For each coefficient of the fit just written, whether most of its variance comes from rows
  // that are outliers, or that the fit must pass through since the others like them are outliers.
  std::vector<bool> weak_coefficients(const ReportedFit& solution);

 private:
  double leverage_growth();

  const Problem& problem_;
  Passes& passes_;
  Vector inverse_, effects_, sums_, product_;
};

}  // namespace nflp::detail
