#include "search/outlier_clusters.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "search/tuning.hpp"

namespace nflp::detail {
namespace {

// A cluster stands clear beyond these. With lower limits, the end of a bend would.
constexpr double kClearResidual = 6;
constexpr double kClearSeparation = 0.9;

// Each level halves the rows at least, so the depth is below 64.
// NOLINTNEXTLINE(misc-no-recursion)
void divide_range(Outlier* all, Outlier* first, Outlier* last, std::vector<Index>& ends) {
  if (first == last) return;
  Outlier* middle = first + ((last - first) / 2);
  std::nth_element(first, middle, last,
                   [](const Outlier& a, const Outlier& b) { return a.size < b.size; });
  const double median = middle->size;
  const double radius = (tuning::kClusterRadius + kTieTolerance) * median;
  Outlier* begin =
      std::partition(first, middle, [=](const Outlier& a) { return a.size < median - radius; });
  Outlier* end =
      std::partition(middle, last, [=](const Outlier& a) { return a.size <= median + radius; });
  divide_range(all, first, begin, ends);
  ends.push_back(end - all);
  divide_range(all, end, last, ends);
}

OutlierCluster summarize_cluster(const Outlier* first, Index count) {
  OutlierCluster cluster;
  cluster.rows = static_cast<double>(count);
  double mean = 0;  // from the first row, so that equal fill values have no variance
  for (Index i = 0; i < count; ++i) {
    mean += (first[i].size - first->size) / cluster.rows;
    cluster.log_density += first[i].log_density;
  }
  for (Index i = 0; i < count; ++i) {
    const double deviation = (first[i].size - first->size) - mean;
    cluster.variance += deviation * deviation / cluster.rows;
  }
  return cluster;
}

// How well the predictors tell the cluster from the kept rows, from 0 to 1: the adjusted R² of a
// dummy for the cluster.
double separation_of(const OutlierCluster& cluster, const FitSize& size) {
  const double rows = cluster.rows + size.kept;
  const double unexplained = (1 - cluster.leverage) * rows / size.kept;
  return std::clamp(1 - (unexplained * (rows - 1) / (rows - size.coefficients)), 0.0, 1.0);
}

}  // namespace

void divide_into_clusters(std::vector<Outlier>& outliers, std::vector<Index>& ends) {
  ends.clear();
  divide_range(outliers.data(), outliers.data(), outliers.data() + outliers.size(), ends);
}

double cluster_credit(const OutlierCluster& cluster, const FitSize& size) {
  const double k = cluster.rows;
  const double separation = separation_of(cluster, size);

  // The first row stays in the tail, and so pays for the cluster's place. The others are normal
  // about that place. Where the predictors set the rows apart, a wide cluster may be a bend.
  const double own_log_density = std::log(k / size.rows) - tuning::kClusterRowCharge -
                                 (std::log(cluster.variance + tuning::kLeastClusterVariance) / 2) -
                                 (separation * std::log1p(cluster.variance) / 2);
  const double gain = (k - 1) * (own_log_density - (cluster.log_density / k));

  // The mixture pays for saying which rows are outliers. It need not if the predictors say so.
  const double both = k + size.kept;
  const double labels = (k * std::log(both / k)) + (size.kept * std::log(both / size.kept));
  const double refund = separation * separation * labels;

  const double charges = (tuning::kClusterChargePerCoefficient * size.coefficients) +
                         (tuning::kTrailCharge * separation * cluster.others);
  return std::max(0.0, gain + refund - charges);
}

double ClusterFinder::credit(std::vector<Outlier>& outliers, const RowView& rows,
                             const Cholesky& gram, const FitSize& size) {
  divide_into_clusters(outliers, ends_);
  double total = 0;
  leverage_rows_ = 0;
  Index begin = 0;
  for (const Index end : ends_) {
    OutlierCluster cluster = summarize_cluster(&outliers[begin], end - begin);
    cluster.others = static_cast<double>(outliers.size()) - cluster.rows;
    cluster.leverage = leverage(&outliers[begin], end - begin, rows, gram);
    total += cluster_credit(cluster, size);
    if (outliers[begin].size > kClearResidual && separation_of(cluster, size) > kClearSeparation) {
      leverage_rows_ += end - begin;
    }
    begin = end;
  }
  return total;
}

// Only one direction is fitted, that in which the cluster's mean stands out most from the kept
// rows: d = G⁻¹ mean(z). With t = z' d, the kept rows' sum of t² equals the cluster's mean of t.
double ClusterFinder::leverage(const Outlier* first, Index count, const RowView& rows,
                               const Cholesky& gram) {
  if (gram.least_pivot() <= 0) return 0;
  const auto k = static_cast<double>(count);
  direction_.assign(rows.p, 0.0);
  for (Index j = 0; j < rows.p; ++j) {
    const double* column = rows.z + (j * rows.stride);
    for (Index i = 0; i < count; ++i) direction_[j] += column[first[i].row];
    direction_[j] /= k;
  }
  gram.solve(direction_.data());
  positions_.assign(count, 0.0);
  for (Index j = 0; j < rows.p; ++j) {
    const double* column = rows.z + (j * rows.stride);
    for (Index i = 0; i < count; ++i) positions_[i] += direction_[j] * column[first[i].row];
  }
  const double mean = std::accumulate(positions_.begin(), positions_.end(), 0.0) / k;
  if (mean <= 0 || !std::isfinite(mean)) return 0;
  double squares = 1 / mean;  // in units of the mean's square, which may overflow
  for (const double position : positions_) squares += (position / mean) * (position / mean);
  return k / squares;
}

}  // namespace nflp::detail
