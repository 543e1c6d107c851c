#include "streamed/anchor_sums.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "sandwich/assembly.hpp"
#include "sandwich/bread.hpp"

namespace nflp::detail {

AnchorSums::AnchorSums(const Anchor& anchor) : p_(anchor.rank()) {
  values_.resize(anchor.fit.omega == 1 ? slopes_at() : nodes_at() + (Nodes::kCount * (p_ + 1)));
}

AnchorSums::AnchorSums(const Anchor& anchor, Vector values) : AnchorSums(anchor) {
  if (values.size() != values_.size()) throw std::invalid_argument("these are another fit's sums");
  values_ = std::move(values);
}

bool AnchorSums::add(const Data& data, const Anchor& anchor, const Kernels& kernels,
                     Monitor& monitor) {
  const bool is_robust = anchor.fit.omega < 1;
  FitBasis basis;
  anchor.build(basis);
  BreadSums bread;
  bread.start(p_, anchor.fit.omega, true);
  FittedBlock block;
  for (Index first = 0; first < data.n; first += kBlock) {
    if (!basis.load(data, first, std::min(kBlock, data.n - first), kernels, block)) return false;
    bread.add(block, kernels);
    if (is_robust) add_to_nodes(block);
    monitor.check_after(block.count * (p_ + 16) * (p_ + 16));
  }
  values_[kRows] += static_cast<double>(data.n);
  Eigen::Map<Matrix>(&values_[kCounts], p_ + 1, p_ + 1) += bread.at_fixed_weights();
  if (is_robust) {
    Eigen::Map<Matrix>(&values_[slopes_at()], p_, p_) += bread.bread().topLeftCorner(p_, p_);
  }
  return true;
}

void AnchorSums::add_to_nodes(const FittedBlock& block) {
  std::array<std::uint16_t, kBlock> listed;
  Index count = 0;
  Index gross = 0;
  Index outliers = 0;
  for (Index i = 0; i < block.count; ++i) {
    const double size = block.normal_prob[i] > 0 ? std::abs(block.std_resid[i]) : 0;
    listed[count] = static_cast<std::uint16_t>(i);
    count += static_cast<Index>(size > Nodes::kLeast && size < Nodes::kMost);
    gross += static_cast<Index>(block.normal_prob[i] == 0 || size >= Nodes::kMost);
    outliers += static_cast<Index>(block.normal_prob[i] < kOutlierProb);
  }
  const Index width = p_ + 1;
  row_.assign(width, 1.0);
  double lost = 0;
  for (Index at = 0; at < count; ++at) {
    const Index i = listed[at];
    const double r = block.std_resid[i];
    const double place = (std::abs(r) - Nodes::kLeast) / Nodes::kSpacing;
    const auto below = static_cast<Index>(place);
    const double share = place - static_cast<double>(below);
    double* lower = &values_[nodes_at() + ((below + (r < 0 ? Nodes::kPerSide : 0)) * width)];
    for (Index j = 0; j < p_; ++j) row_[j] = block.z.z[(j * block.z.stride) + i];
    for (Index j = 0; j < width; ++j) lower[j] += (1 - share) * row_[j];
    for (Index j = 0; j < width; ++j) lower[width + j] += share * row_[j];
    lost += 1 - block.normal_prob[i];
  }
  values_[kOutliers] += static_cast<double>(outliers);
  values_[kGross] += static_cast<double>(gross);
  values_[kLost] += lost;
}

std::vector<Index> find_weightless(const Data& data, const ReportedFit& fit, const Kernels& kernels,
                                   Monitor& monitor) {
  const Anchor anchor{fit, {}};
  AnchorSums sums(anchor);
  sums.add(data, anchor, kernels, monitor);
  return weightless_columns(from_upper(sums.products(), sums.rank(), sums.rank() + 1));
}

}  // namespace nflp::detail
