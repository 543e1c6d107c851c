// What the careful search maximises: the log-likelihood of N-FLP, with credit for clusters of
// outliers. docs/method.md gives the formula. Only differences of scores have a meaning.
#pragma once

#include <array>
#include <vector>

#include "search/outlier_clusters.hpp"

namespace nflp::detail {

// Scores are taken on all rows, so they depend on neither the seed nor a subsample.
class Scorer {
 public:
  // Of a solution with omega < 1 and the residuals r. `rows` are the predictors, and `gram` is
  // their Z' diag(pi) Z.
  double of(const double* r, double sigma, const FitSize& size, const RowView& rows,
            const Cholesky& gram);

  // Of that solution's outliers, those in groups of bad leverage points.
  [[nodiscard]] Index leverage_rows() const { return leverage_rows_; }

  static double of_least_squares(double log_sigma, Index freedom) {
    return -static_cast<double>(freedom) * (log_sigma + 0.5);
  }

 private:
  double sum_log_densities(const double* r, double sigma, const FitSize& fit);

  ClusterFinder clusters_;
  Index leverage_rows_ = 0;
  std::array<std::vector<Outlier>, 2> outliers_;  // below the fit, and above it
};

}  // namespace nflp::detail
