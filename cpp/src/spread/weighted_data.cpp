#include "spread/weighted_data.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "output/reported_fit.hpp"

namespace nflp::detail {

const Data& WeightedData::weigh(const Data& given, const Estimate& estimate, SpreadRange range) {
  const Data& source = mean_.data();
  const Sample& sample = mean_.sample();
  double* weights = weights_.reserve(sample.rows.n);
  passes_.sum_blocks(sample.rows, 2, sums_, [&](const Block& block, double* sum) {
    double* w = weights + block.first;
    terms_.log_inverse_factors(block, estimate, w);
    const double* influence = terms_.rows(block).y;
    const Index count = std::min(block.rows.n, sample.count - block.first);
    for (Index i = 0; i < count; ++i) {
      if (influence[i] <= terms_.wild_influence()) continue;
      sum[0] -= w[i];
      ++sum[1];
    }
    range.hold(w, block.rows.n);
    passes_.kernels().exponentials(w, block.rows.n, kSpreadLimit);
  });
  offset_ = std::clamp(sums_[0] / std::max(sums_[1], 1.0), -kSpreadLimit, kSpreadLimit);
  const double scale = std::exp(2 * offset_);
  for (Index i = 0; i < sample.count; ++i) weights[i] *= weights[i] * scale;
  for (Index i = 0; source.weights && i < sample.count; ++i) {
    using Limits = std::numeric_limits<double>;
    const double weight = weights[i] * source.weights(source.source_row(sample.id(i)));
    weights[i] = std::clamp(weight, Limits::denorm_min(), Limits::max());
  }

  if (given.factors) {
    scatter_weights(given);
    return data_;
  }
  data_ = {source.x, source.y, ArrayView::of(weights), sample.count, source.k};
  data_.x_epsilon = source.x_epsilon;
  data_.is_overwritten = true;
  data_.is_sample = source.is_sample;
  if (source.order != nullptr || sample.ids != nullptr) copy_rows();
  return data_;
}

// A panel keeps its rows where they are, with those that its core leaves out.
void WeightedData::scatter_weights(const Data& given) {
  scattered_ = weights_by_source(given);
  const Data& core = mean_.data();
  for (Index i = 0; i < core.n; ++i) scattered_[core.source_row(i)] = weights_.data()[i];
  data_ = given.with_weights(scattered_.data());
}

// The weights lie side by side, so the other values of their rows have to as well.
void WeightedData::copy_rows() {
  const Data& source = mean_.data();
  const Sample& sample = mean_.sample();
  const Index stride = column_stride(sample.count);
  require_memory(sample.count, source.k);
  double* copy = copy_.reserve(stride * (source.k + 1));
  passes_.each_block(sample.rows, [&](const Block& block) {
    for (Index i = block.first; i < std::min(block.first + block.rows.n, sample.count); ++i) {
      const Index row = source.source_row(sample.id(i));
      copy[i] = source.y(row);
      for (Index j = 0; j < source.k; ++j) copy[((j + 1) * stride) + i] = source.x(row, j);
    }
  });
  epsilons_.resize(source.k);
  for (Index j = 0; j < source.k; ++j) epsilons_[j] = source.coarse_epsilon(j);
  data_.y = ArrayView::of(copy);
  data_.x = ArrayView::of(copy + stride, stride);
  data_.x_epsilon = ArrayView::of(epsilons_.data());
}

}  // namespace nflp::detail
