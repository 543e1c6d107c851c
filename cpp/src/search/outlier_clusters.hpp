// Groups of outliers with similar residuals, and how much better a normal law of their own explains
// them than the tail of N-FLP does.
#pragma once

#include <vector>

#include "problem/problem.hpp"

namespace nflp::detail {

struct Outlier {
  double size;         // |residual| / sigma
  double log_density;  // under N-FLP, for sigma = 1 and without the factor 1 / sqrt(2 pi)
  Index row;
};

// Reorders outliers of one sign so that each cluster stands together, and lists where each ends.
// A cluster is the rows whose size is near the median. The smaller and the larger rows that remain
// are divided in the same way.
void divide_into_clusters(std::vector<Outlier>& outliers, std::vector<Index>& ends);

struct OutlierCluster {
  double rows = 0;
  double variance = 0;     // of their sizes
  double log_density = 0;  // their sum
  double others = 0;       // the outliers of the same sign in other clusters
  // If all its rows were fitted and then raised by 1, their fitted values would rise by this much.
  double leverage = 0;
};

// The counts of a solution.
struct FitSize {
  double rows;          // n
  double kept;          // omega n
  double coefficients;  // p
};

// The gain in log-likelihood, less the charges of tuning.hpp. It is never negative: the rows can
// stay in the tail.
double cluster_credit(const OutlierCluster& cluster, const FitSize& size);

class ClusterFinder {
 public:
  // The total credit of outliers of one sign. `gram` is the solution's Z' diag(pi) Z on `rows`.
  double credit(std::vector<Outlier>& outliers, const RowView& rows, const Cholesky& gram,
                const FitSize& size);

  // Of the last call: the rows in clusters that stand clear, both in y and in the predictors.
  [[nodiscard]] Index leverage_rows() const { return leverage_rows_; }

  // That of `count` outliers: see OutlierCluster.
  double leverage(const Outlier* first, Index count, const RowView& rows, const Cholesky& gram);

 private:
  std::vector<Index> ends_;
  Index leverage_rows_ = 0;
  Vector direction_, positions_;
};

}  // namespace nflp::detail
