#include "sandwich/blind_spots.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

namespace nflp::detail {
namespace {

// A leverage this near to 1 counts as 1: the standard error would be a hundredth of the true one.
// HC3 corrects for that, and holds until the residual is rounding.
constexpr double kLeastUncorrectedGap = 1e-4;
// Two directions whose leverages are within that gap of 1 may be one, if their angle is below this.
constexpr double kLeastBlindSine = 0.03;

}  // namespace

void BlindSpots::search(const ScoreSums& sums, FittedBlock& workspace) {
  for (const Index row : sums.high_leverage_rows) {
    mean_.load(nullptr, row, 1, workspace);
    Eigen::VectorXd z(mean_.rank());
    for (Index j = 0; j < z.size(); ++j) z[j] = *workspace.storage.column(j);
    note(workspace.leverage[0], z);
  }
  // A cluster of the intersection lies within one of each way.
  for (std::size_t way = 0; way < std::min(plan_.partitions.size(), std::size_t{2}); ++way) {
    search_clusters(*plan_.partitions[way], sums.clusters[way], workspace);
  }
}

void BlindSpots::add(const Eigen::VectorXd& direction) {
  space_.add(direction, kLeastBlindSine);
  monitor_.check_after(direction.size() * direction.size());
}

// A cluster's leverage is at most the sum of its rows', and all rows' sum to p. So few clusters
// need a second look.
void BlindSpots::search_clusters(const Partition& partition, const ClusterSums& sums,
                                 FittedBlock& block) {
  std::vector<std::vector<Index>> suspects;  // their rows
  std::vector<std::int32_t> places(partition.slot_count(), -1);
  for (Index slot = 0; slot < partition.slot_count(); ++slot) {
    if (sums.leverage(slot) <= kHighLeverage) continue;
    places[slot] = static_cast<std::int32_t>(suspects.size());
    suspects.emplace_back();
  }
  for (Index i = 0; !suspects.empty() && i < plan_.n; ++i) {
    const std::int32_t slot = partition.slots()[i];
    if (slot == Partition::kLone || places[slot] < 0) continue;
    suspects[places[slot]].push_back(i);
  }
  for (const std::vector<Index>& rows : suspects) examine(gram_of(rows, block));
}

Matrix BlindSpots::gram_of(const std::vector<Index>& rows, FittedBlock& block) const {
  const auto n = static_cast<Index>(rows.size());
  OuterProducts products;
  products.start(mean_.rank());
  for (Index first = 0; first < n; first += kBlock) {
    mean_.load(rows.data(), first, std::min(kBlock, n - first), block);
    products.add(block.z, block.normal_prob.data(), kernels_);
    monitor_.check_after(block.count * (block.z.p + 16) * (block.z.p + 16));
  }
  return products.total();
}

// The leverages of some rows together are the eigenvalues of their sum of pi z z'.
void BlindSpots::examine(const Matrix& gram) {
  // L' L has the eigenvalues of L L', and is smaller if the rows are fewer than the coefficients.
  const Matrix root = semidefinite_root(gram, monitor_);
  const Matrix small = multiply(root.transpose(), root, monitor_);
  if (has_eigenvalues_above(-small, -kHighLeverage, monitor_)) return;
  const Spectrum spectrum = spectrum_of(small);
  for (Index j = 0; j < spectrum.values.size(); ++j) {
    const double leverage = spectrum.values[j];
    if (leverage > kHighLeverage) note(leverage, root * spectrum.vectors.col(j));
  }
}

void BlindSpots::note(double leverage, const Eigen::VectorXd& direction) {
  const bool is_corrected = plan_.type == CovType::hc3;
  if (1 - leverage < (is_corrected ? kLeastLeverageGap : kLeastUncorrectedGap)) {
    flags_ = flags_ | CovFlags::full_leverage;
    add(direction);
  } else if (!is_corrected) {
    flags_ = flags_ | CovFlags::high_leverage;
  }
}

}  // namespace nflp::detail
