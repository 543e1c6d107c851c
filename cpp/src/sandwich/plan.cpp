#include "sandwich/plan.hpp"

#include <algorithm>
#include <cmath>

#include "sandwich/periods.hpp"

namespace nflp::detail {
namespace {

// The Bartlett windows that the rows must be able to hold end to end. With four, the variance of a
// mean comes out a quarter too small.
constexpr Index kLeastWindows = 4;

}  // namespace

ScorePlan::ScorePlan(Index rows, Index all_rows, const ReportedFit& fit, CovType cov_type)
    : n(rows),
      nobs(all_rows),
      omega(fit.omega),
      type(cov_type == CovType::adaptive ? CovType::hc3 : cov_type),
      is_adaptive(cov_type == CovType::adaptive),
      parameters(std::count_if(fit.params.begin(), fit.params.end(),
                               [](double value) { return !std::isnan(value); })),
      parameter_share(static_cast<double>(parameters) / static_cast<double>(nobs)),
      mean_prob(fit.omega) {}

ScorePlan plan_sandwich(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                        const CovRequest& request, std::array<Partition, 3>& partitions,
                        Monitor& monitor, SandwichResult& out) {
  ScorePlan plan(data.n, data.n, fit, request.type);
  plan.meat = request.meat;
  plan.sources = data.order;
  std::array<Index, 2> n_clusters{};
  if (request.type == CovType::cluster) {
    for (std::size_t way = 0; way < keys.size() && keys[way]; ++way) {
      partitions[way].by_keys(data, keys[way], monitor);
      plan.partitions.push_back(&partitions[way]);
      n_clusters[way] = partitions[way].count();
    }
    if (keys[1]) {
      partitions[2].by_both(partitions[0], partitions[1], monitor);
      plan.partitions.push_back(&partitions[2]);
    }
  }
  start_sandwich(plan, fit, n_clusters, out);
  if (request.type != CovType::hac) return plan;

  Index periods = data.n;
  if (data.time) {
    plan.period_times = find_periods(data, partitions[0]);
    plan.partitions.push_back(partitions.data());
    periods = partitions[0].count();
    if (periods < data.n) out.df = static_cast<double>(periods - 1);
  }
  out.maxlags = request.maxlags < 0 ? default_lags(periods) : request.maxlags;
  if (std::max(out.maxlags, Index{1}) >= periods) {
    out.flags = CovFlags::too_many_lags;
    return plan;
  }
  if (kLeastWindows * (out.maxlags + 1) > periods) out.flags = CovFlags::many_lags;
  plan.lags = data.time ? 0 : out.maxlags;
  plan.window = data.time ? static_cast<double>(out.maxlags + 1) : 0;
  return plan;
}

void start_sandwich(const ScorePlan& plan, const ReportedFit& fit, std::array<Index, 2> n_clusters,
                    SandwichResult& out) {
  out.reset(static_cast<Index>(fit.params.size()));
  out.df = (fit.omega * static_cast<double>(plan.nobs)) - static_cast<double>(plan.parameters);
  if (plan.type != CovType::cluster) return;
  out.n_clusters = n_clusters;
  const auto [first, second] = n_clusters;
  const Index fewest = second > 0 ? std::min(first, second) : first;
  out.df = static_cast<double>(fewest - 1);
  if (fewest < kFewClusters) {
    out.flags = fewest == 1 ? CovFlags::one_cluster : CovFlags::few_clusters;
  }
}

}  // namespace nflp::detail
