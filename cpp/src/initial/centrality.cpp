#include "initial/centrality.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "initial/tuning.hpp"

namespace nflp::detail {

const double* Centrality::weights(const Predictors& predictors, const Sample& sample,
                                  const Kernels& kernels) {
  const Index n = sample.count;
  distances_.assign(sample.rows.n, 0.0);
  const auto& kept = predictors.columns().kept;
  const auto counted = std::count_if(kept.begin(), kept.end(),
                                     [&](Index j) { return predictors.units(j).deviation > 0; });
  const double emphasis =
      counted > tuning::kMostPlainColumns ? tuning::kLargestPartWeight * std::sqrt(counted) : 0;
  weights_.assign(sample.rows.n, 0.0);
  for (Index first = 0; first < n; first += kBlock) {
    const Index count = std::min(kBlock, n - first);
    std::array<std::int64_t, kBlock> order;
    BlockBuffer roots;
    BlockBuffer values;
    for (Index i = 0; i < count; ++i) {
      const Index row = sample.id(first + i);
      order[i] = predictors.data().source_row(row);
      roots[i] = predictors.roots() == nullptr ? 1 : predictors.roots()[row];
    }
    Data block = predictors.data();
    block.order = order.data();
    double* sums = &distances_[first];
    double* largest = &weights_[first];
    for (const Index j : kept) {
      const Units units = predictors.units(j);
      if (units.deviation == 0) continue;
      block.gather(block.x, j - (predictors.size() - block.k), 0, count, values.data());
      const double inverse = 1 / (units.deviation * std::sqrt(counted));
      for (Index i = 0; i < count; ++i) {
        const double working = (values[i] - units.center) * units.scale * roots[i];
        const double distance = std::min(std::abs(working - units.median), kWorkingLimit) * inverse;
        sums[i] += distance * distance;
        largest[i] = std::max(largest[i], distance * distance);
      }
    }
    for (Index i = 0; i < count; ++i) largest[i] = (emphasis * largest[i]) + sums[i];
  }
  column_ = weights_;
  scratch_.resize(n);
  const auto rank = static_cast<Index>(kShare * static_cast<double>(n));
  const double last_central = select_rank(column_.data(), scratch_.data(), n, rank).at;
  const double edge = ((1 + tuning::kRelativeEdgeTie) * last_central) + tuning::kAbsoluteEdgeTie;
  if (kernels.largest(weights_.data(), sample.rows.n) <= edge) return nullptr;
  std::transform(weights_.begin(), weights_.end(), weights_.begin(), [edge](double distance) {
    const double ratio = edge / distance;
    return distance <= edge ? 1 : tuning::kOuterWeight * ratio * ratio;
  });
  return weights_.data();
}

}  // namespace nflp::detail
