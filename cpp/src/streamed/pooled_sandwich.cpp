#include "streamed/pooled_sandwich.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

#include "sandwich/assembly.hpp"
#include "streamed/anchor_sums.hpp"

namespace nflp::detail {
namespace {

// False if the bread has no inverse.
bool assemble_pooled(const PooledScores& scores, const Anchor& anchor, const ScorePlan& plan,
                     const Kernels& kernels, Monitor& monitor, SandwichResult& out) {
  const Index p = anchor.rank();
  const auto width = static_cast<std::size_t>(p + 2);
  ScoreSums sums;
  sums.bread.start(p, anchor.fit.omega, true);
  sums.bread.add_packed(scores.bread);
  sums.products.start(p + 2);
  if (scores.meat.size() != sums.products.packed().size()) {
    throw std::invalid_argument("these are another fit's scores");
  }
  sums.products.packed() = scores.meat;
  for (Index row = 0; row < scores.rows.n; ++row) {
    if (row < scores.high_leverage_count) {
      sums.high_leverage_rows.push_back(row);
    } else {
      sums.tail_rows.push_back(row);
    }
  }
  for (std::size_t way = 0; way < scores.cluster_counts.size(); ++way) {
    const Vector& products = scores.cluster_products.at(way);
    if (products.size() != width * width) throw std::invalid_argument("a meat has the wrong size");
    sums.cluster_meats.push_back(
        {scores.cluster_counts[way], from_upper(products.data(), p + 2, p + 2)});
  }

  FitBasis basis;
  anchor.build(basis);
  FittedBlock workspace;
  const DenseMean mean(scores.rows, basis, kernels, monitor);
  BlindSpots blind(plan, mean, kernels, monitor);
  blind.search(sums, workspace);
  for (const Vector& suspect : scores.suspects) {
    blind.examine(from_upper(AnchorSums(anchor, suspect).products(), p, p + 1));
  }
  return Assembly(plan, mean, anchor.fit, kernels, monitor).run(sums, blind, out);
}

}  // namespace

bool sum_scores(const Data& data, const Anchor& anchor, CovType type, Index nobs,
                std::vector<Slots> ways, const Kernels& kernels, Monitor& monitor,
                PartScores& out) {
  ScorePlan plan(data.n, nobs, anchor.fit, type);
  std::array<Partition, 3> partitions;
  for (std::size_t way = 0; way < ways.size(); ++way) {
    partitions.at(way).by_slots(std::move(ways[way].of_rows), ways[way].count);
    plan.partitions.push_back(&partitions.at(way));
  }
  FitBasis basis;
  anchor.build(basis);
  ScorePass pass(kernels, monitor, 1);
  ScoreSums& sums = pass.run(plan, DenseMean(data, basis, kernels, monitor));
  if (!sums.is_finite) return false;

  out = {sums.bread.packed(), sums.products.packed(), {}, {}, {}};
  for (const Index row : sums.tail_rows) out.tail_rows.push_back(data.source_row(row));
  for (const Index row : sums.high_leverage_rows) {
    out.high_leverage_rows.push_back(data.source_row(row));
  }
  const Index width = cluster_width(basis.rank());
  for (std::size_t way = 0; way < ways.size(); ++way) {
    Vector& table = out.clusters.emplace_back(ways[way].count * width);
    for (Index slot = 0; slot < ways[way].count; ++slot) {
      std::copy_n(sums.clusters.at(way).sums_of(slot), width, &table[slot * width]);
    }
  }
  return true;
}

double suspect_leverage() { return kHighLeverage; }

void assemble_sandwich(const PooledScores& scores, const Anchor& anchor, CovType type,
                       const Kernels& kernels, Monitor& monitor, SandwichResult& out) {
  const ScorePlan plan(scores.rows.n, scores.nobs, anchor.fit, type);
  std::array<Index, 2> n_clusters{};
  std::copy_n(scores.cluster_counts.begin(),
              std::min(scores.cluster_counts.size(), n_clusters.size()), n_clusters.begin());
  start_sandwich(plan, anchor.fit, n_clusters, out);
  finish_sandwich(
      anchor.fit, [&] { return assemble_pooled(scores, anchor, plan, kernels, monitor, out); },
      out);
}

}  // namespace nflp::detail
