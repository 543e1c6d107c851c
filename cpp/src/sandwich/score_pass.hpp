// One pass over the rows of a fit, which sums all that its sandwich needs. The rows are cut into
// parts that depend on the data alone, so the number of threads changes no result.
#pragma once

#include <array>
#include <vector>

#include "sandwich/bread.hpp"
#include "sandwich/fitted_mean.hpp"
#include "sandwich/meat.hpp"
#include "sandwich/plan.hpp"

namespace nflp::detail {

// Above this, a row or cluster has a high leverage: the fit follows it so closely that its
// residuals show less than a tenth of its variance.
inline constexpr double kHighLeverage = 0.9;
// The residual of a row whose leverage is this near to 1 is rounding.
inline constexpr double kLeastLeverageGap = 1e-8;

// Of one way of clustering, or of the intersection of two.
struct ClusterMeat {
  Index count = 0;
  Matrix products;  // of each cluster's sum of scores
};

struct ScoreSums {
  bool is_finite = true;  // every predictor
  double largest_leverage = 0;
  double total_leverage = 0;
  std::vector<Index> high_leverage_rows;
  std::vector<Index> tail_rows;  // for HC3: the rows whose pi is uncertain
  BreadSums bread;
  OuterProducts products;  // unless there are clusters
  std::array<ClusterSums, 3> clusters;
  std::vector<ClusterMeat> cluster_meats;

  // Makes `cluster_meats` of `clusters`, once they hold all rows of the fit.
  void finish_clusters(const ScorePlan& plan, const Kernels& kernels, Monitor& monitor);
};

// Turns the block's z into its scores: see bread.hpp. `residual_scores` gets pi r, with the same
// correction for leverage.
RowView to_scores(const ScorePlan& plan, const Kernels& kernels, FittedBlock& block,
                  BlockBuffer& residual_scores);

class ScorePass {
 public:
  // `threads` may be 0 for the default.
  ScorePass(const Kernels& kernels, Monitor& monitor, int threads)
      : kernels_(kernels), monitor_(monitor), threads_(threads) {}

  // The sums last until the next call.
  ScoreSums& run(const ScorePlan& plan, const FittedMean& mean);

 private:
  struct Part {
    ScoreSums sums;
    FittedBlock block;
    BlockBuffer residual_scores{};
    MovingSums windows;
  };

  void sum_part(const ScorePlan& plan, const FittedMean& mean, Index first, Index end, Part& part);
  void add_block(const ScorePlan& plan, Part& part) const;
  void add_last_windows(Index lags, Index width, Part& part);

  const Kernels& kernels_;
  Monitor& monitor_;
  int threads_;
  std::vector<Part> parts_;
};

}  // namespace nflp::detail
