// What a sandwich is asked for, and all that the numbers of rows, clusters and lags decide.
#pragma once

#include <array>
#include <vector>

#include "sandwich/sandwich.hpp"

namespace nflp::detail {

struct ScorePlan {
  // For `rows` of a fit that has `all_rows`.
  ScorePlan(Index rows, Index all_rows, const ReportedFit& fit, CovType cov_type);

  Index n;
  Index nobs;
  double omega;
  CovType type;  // hc3 for the adaptive covariance, which starts from that
  bool is_adaptive;
  Meat meat = Meat::scores;
  const std::int64_t* sources = nullptr;  // the order of the data, if they have one
  Index lags = 0;                         // of a HAC covariance of rows without times
  // If they have times, the one partition is by period. These are the periods' times and the
  // length of a window, in steps.
  Vector period_times;
  double window = 0;
  // Of the clusters: none, one way, or two ways and then their intersection.
  std::vector<const Partition*> partitions;
  bool measures_gram = true;  // see BreadSums

  // The factors for small samples count so many parameters. By default they are those of Stata and
  // statsmodels, where each way has its own number of clusters. fixest takes the least for all.
  Index parameters;
  bool counts_fewest_clusters = false;

  // The constants that make the scores of sigma and omega add up to 0: see bread.hpp.
  double parameter_share;
  double mean_prob;
};

// The plan for all rows of `data`, with a view of `partitions`. Also starts `out`.
ScorePlan plan_sandwich(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                        const CovRequest& request, std::array<Partition, 3>& partitions,
                        Monitor& monitor, SandwichResult& out);

// Resets `out`, and sets what the plan and `n_clusters` decide: the degrees of freedom, and the
// flags for too few clusters.
void start_sandwich(const ScorePlan& plan, const ReportedFit& fit, std::array<Index, 2> n_clusters,
                    SandwichResult& out);

}  // namespace nflp::detail
