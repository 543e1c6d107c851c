#include "absorb/panel_sandwich.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "absorb/absorbed_mean.hpp"
#include "absorb/identified.hpp"
#include "absorb/left_out.hpp"
#include "sandwich/assembly.hpp"

namespace nflp::detail {
namespace {

bool is_nested(const Factor& factor, const Partition& clusters) {
  const Ids& slots = clusters.slots();
  for (Index l = 0; l < factor.size(); ++l) {
    for (Index i = 1; i < factor.rows_in(l); ++i) {
      const Id slot = slots[factor.member(l, i)];
      if (slot == Partition::kLone || slot != slots[factor.member(l, 0)]) return false;
    }
  }
  return true;
}

// A factor that is nested in the clusters costs no degrees of freedom but that of a constant.
Index counted_effects(const Panel& panel, const std::vector<const Partition*>& ways) {
  std::vector<const Factor*> counted;
  for (const Factor& factor : panel.factors().all()) {
    const auto holds = [&](const Partition* way) { return is_nested(factor, *way); };
    if (std::none_of(ways.begin(), ways.end(), holds)) counted.push_back(&factor);
  }
  const DummyRank rank = rank_of_dummies(counted, panel.factors().levels(), panel.monitor());
  return std::max(rank.value, Index{1});
}

// Returns as Assembly::run does.
bool assemble_absorbed(const Panel& panel, const ReportedFit& fit, const double* resid,
                       ScorePlan& plan, SandwichResult& out) {
  const Kernels& kernels = panel.kernels();
  Monitor& monitor = panel.monitor();
  AbsorbedMean mean(panel, plan);
  const bool is_built = mean.build(fit, resid);
  if (mean.rank() == 0) return true;
  if (!is_built) return false;

  plan.counts_fewest_clusters = true;
  if (plan.type == CovType::hc1 || plan.type == CovType::cluster) {
    plan.parameters += counted_effects(panel, plan.partitions);
  }
  if (plan.type == CovType::hac) plan.parameters += counted_effects(panel, {});
  ScorePass pass(kernels, monitor, 1);
  ScoreSums& sums = pass.run(plan, mean);
  sums.bread.set_eliminated(mean.eliminated_bread());
  sums.finish_clusters(plan, kernels, monitor);
  BlindSpots blind(plan, mean, kernels, monitor);
  search_left_out(panel, mean.basis(), mean.weights(), plan.partitions, blind);
  if (!Assembly(plan, mean, fit, kernels, monitor).run(sums, blind, out)) return false;

  const Index k = panel.k();
  const std::vector<Index>& kept = mean.basis().kept();
  for (Index j = 0; j < k; ++j) {
    if (std::isnan(fit.params[j]) || std::binary_search(kept.begin(), kept.end(), j)) continue;
    out.blind[(j * k) + k - 1] = fit.cov_factor[(j * k) + j];  // only outliers determine it
    out.flags = out.flags | CovFlags::full_leverage;
  }
  return true;
}

}  // namespace

void validate_absorbed(const Data& data, CovType type) {
  if (type == CovType::hac && !data.time) {
    throw std::invalid_argument(
        "absorbed effects cannot be combined with the cov_type hac unless the rows have times: "
        "give those, or use cluster");
  }
}

void panel_sandwich(const Panel& panel, const ReportedFit& fit, const double* resid,
                    const CovRequest& request, const ClusterKeys& keys, SandwichResult& out) {
  const CovType type = request.type;
  validate_absorbed(panel.data(), type);
  std::array<Partition, 3> partitions;
  ScorePlan plan =
      plan_sandwich(panel.data(), keys, fit, request, partitions, panel.monitor(), out);
  const bool shares_times = type == CovType::hac && partitions[0].count() < plan.n;
  if (type != CovType::cluster && !shares_times) out.df = kNaN;
  finish_sandwich(fit, [&] { return assemble_absorbed(panel, fit, resid, plan, out); }, out);
}

}  // namespace nflp::detail
