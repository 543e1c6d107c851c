#include "sandwich/score_pass.hpp"

#include <algorithm>
#include <cmath>

#include "sandwich/periods.hpp"

namespace nflp::detail {
namespace {

// The variance of a row's pi grows with pi and with |z|². If either is below this, it is too small
// to repay a second look at the row.
constexpr double kLeastUncertainty = 1e-4;

// Each part has sums of its own, so it gets several rows for each row of them, and enough to repay
// starting a thread.
Index count_parts(const ScorePlan& plan, Index p) {
  constexpr Index kLeastWork = Index{1} << 22U;
  constexpr Index kMostParts = 16;
  Index sums = (4 * p) + plan.lags;
  for (const Partition* partition : plan.partitions) sums += partition->slot_count();
  const Index least_rows = std::max(8 * sums, kLeastWork / ((p * p) + 100));
  return std::clamp(plan.n / least_rows, Index{1}, kMostParts);
}

// The factors on the rows' scores that make up for the fit's following those rows.
void find_corrections(CovType type, const FittedBlock& block, double* out) {
  const double* leverage = block.leverage.data();
  const Index n = block.z.n;
  if (type == CovType::hc3) {
    for (Index i = 0; i < n; ++i) out[i] = 1 / (1 - leverage[i]);
  } else if (type == CovType::hc2) {
    for (Index i = 0; i < n; ++i) out[i] = 1 / std::sqrt(1 - leverage[i]);
  } else {
    std::fill_n(out, n, 1.0);
  }
  for (Index i = 0; block.largest_leverage > kHighLeverage && i < n; ++i) {
    if (1 - leverage[i] < kLeastLeverageGap) out[i] = 0;
  }
}

void add_part(const ScorePlan& plan, const ScoreSums& part, ScoreSums& total) {
  total.is_finite = total.is_finite && part.is_finite;
  total.largest_leverage = std::max(total.largest_leverage, part.largest_leverage);
  total.total_leverage += part.total_leverage;
  for (const Index row : part.high_leverage_rows) total.high_leverage_rows.push_back(row);
  total.tail_rows.insert(total.tail_rows.end(), part.tail_rows.begin(), part.tail_rows.end());
  total.bread.add(part.bread);
  total.products.add(part.products);
  for (std::size_t way = 0; way < plan.partitions.size(); ++way) {
    total.clusters[way].add(part.clusters[way]);
  }
}

}  // namespace

RowView to_scores(const ScorePlan& plan, const Kernels& kernels, FittedBlock& block,
                  BlockBuffer& residual_scores) {
  const Index p = block.z.p;
  const Index n = block.z.n;
  const double share = plan.parameter_share;
  const double mean_prob = plan.mean_prob;
  double* of_sigma = block.storage.column(p);
  double* of_omega = block.storage.column(p + 1);
  double* factors = residual_scores.data();
  find_corrections(plan.type, block, factors);
  for (Index i = 0; i < n; ++i) {
    const double r = block.std_resid[i];
    const double prob = block.normal_prob[i];
    of_sigma[i] = factors[i] * ((prob * ((r * r) - 1)) + share);
    of_omega[i] = factors[i] * (prob - mean_prob);
    factors[i] *= prob * r;
  }
  for (Index i = 0; block.has_shifts && i < block.count; ++i) {
    of_sigma[i] += factors[i] * block.sigma_shift[i];
    of_omega[i] += factors[i] * block.omega_shift[i];
  }
  kernels.scale_rows(block.storage.column(0), block.z.stride, n, p, factors);
  return block.storage.rows(block.count, p + 2);
}

void ScoreSums::finish_clusters(const ScorePlan& plan, const Kernels& kernels, Monitor& monitor) {
  cluster_meats.clear();
  if (plan.window > 0) {
    cluster_meats.push_back(
        {plan.partitions[0]->count(),
         window_products(clusters[0], plan.period_times, plan.window, kernels, monitor)});
    return;
  }
  for (std::size_t way = 0; way < plan.partitions.size(); ++way) {
    cluster_meats.push_back(
        {plan.partitions[way]->count(), clusters[way].finish(kernels, monitor)});
  }
}

ScoreSums& ScorePass::run(const ScorePlan& plan, const FittedMean& mean) {
  const Index n = plan.n;
  const Index count = count_parts(plan, mean.rank());
  if (static_cast<Index>(parts_.size()) < count) parts_.resize(count);
  if (count == 1) {
    sum_part(plan, mean, 0, n, parts_[0]);
  } else {
    parallel_for(count, resolve_threads(threads_), monitor_, [&](Index i, int) {
      sum_part(plan, mean, i * n / count, (i + 1) * n / count, parts_[i]);
    });
  }
  for (Index i = 1; i < count; ++i) add_part(plan, parts_[i].sums, parts_[0].sums);
  return parts_[0].sums;
}

void ScorePass::sum_part(const ScorePlan& plan, const FittedMean& mean, Index first, Index end,
                         Part& part) {
  const Index width = mean.rank() + 2;
  ScoreSums& sums = part.sums;
  sums.is_finite = true;
  sums.largest_leverage = sums.total_leverage = 0;
  sums.high_leverage_rows.clear();
  sums.tail_rows.clear();
  sums.bread.start(mean.rank(), plan.omega, plan.measures_gram);
  sums.products.start(width);
  for (std::size_t way = 0; way < plan.partitions.size(); ++way) {
    sums.clusters[way].start(*plan.partitions[way], width);
  }
  if (plan.lags > 0) part.windows.start(plan.lags, width);

  // The first windows of a part reach back into the part before it.
  for (Index row = std::max(first - plan.lags, Index{0}); row < end; row += part.block.count) {
    const Index count = std::min(kBlock, (row < first ? first : end) - row);
    sums.is_finite = mean.load(nullptr, row, count, part.block);
    if (!sums.is_finite) return;
    if (row < first) {
      to_scores(plan, kernels_, part.block, part.residual_scores);
      part.windows.slide(part.block.storage, count);
    } else {
      add_block(plan, part);
    }
    monitor_.check_after(count * (width + 16) * (width + 16));
  }
  if (end == plan.n) add_last_windows(plan.lags, width, part);
}

void ScorePass::add_block(const ScorePlan& plan, Part& part) const {
  FittedBlock& block = part.block;
  ScoreSums& sums = part.sums;
  sums.bread.add(block, kernels_);
  sums.total_leverage +=
      Eigen::Map<const Eigen::VectorXd, Eigen::Aligned16>(block.leverage.data(), block.z.n).sum();
  const double largest = block.largest_leverage;
  sums.largest_leverage = std::max(sums.largest_leverage, largest);
  for (Index i = 0; largest > kHighLeverage && i < block.count; ++i) {
    if (block.leverage[i] > kHighLeverage) sums.high_leverage_rows.push_back(block.first + i);
  }
  for (Index i = 0; plan.type == CovType::hc3 && i < block.tail_count; ++i) {
    const Index row = block.tail_rows[i];
    const double prob = block.normal_prob[row];
    if (prob < kLeastUncertainty || block.leverage[row] < kLeastUncertainty * prob) continue;
    sums.tail_rows.push_back(block.first + row);
  }

  const RowView scores = to_scores(plan, kernels_, block, part.residual_scores);
  if (plan.lags > 0) part.windows.slide(block.storage, block.count);
  if (plan.partitions.empty()) sums.products.add(scores, nullptr, kernels_);
  for (std::size_t way = 0; way < plan.partitions.size(); ++way) {
    sums.clusters[way].add(block, scores, kernels_);
  }
}

// The windows that end after the last row.
void ScorePass::add_last_windows(Index lags, Index width, Part& part) {
  ColumnBlock& scores = part.block.storage;
  for (Index left = lags; left > 0; left -= kBlock) {
    const Index count = std::min(kBlock, left);
    for (Index j = 0; j < width; ++j) std::fill_n(scores.column(j), count, 0.0);
    part.windows.slide(scores, count);
    part.sums.products.add(scores.rows(count, width), nullptr, kernels_);
    monitor_.check_after(count * (width + 16) * (width + 16));
  }
}

}  // namespace nflp::detail
