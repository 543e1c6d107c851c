#include "order_statistics.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "random.hpp"

namespace nflp::detail {

// Quickselect with a partition that does not branch. On a few hundred values std::nth_element
// spends most of its time on mispredicted comparisons.
Neighbours select_rank(double* values, double* scratch, Index n, Index rank) {
  double above = kInfinity;  // the least value that has been set aside as too large
  for (Random random(0);;) {
    const double a = values[random.below(n)];
    const double b = values[random.below(n)];
    const double c = values[random.below(n)];
    const double pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
    Index less = 0;
    Index greater = 0;
    for (Index i = 0; i < n; ++i) {
      const double value = values[i];
      values[less] = value;
      scratch[greater] = value;
      less += static_cast<Index>(value < pivot);
      greater += static_cast<Index>(value > pivot);
    }
    if (rank < less) {
      n = less;
      above = pivot;
    } else if (rank >= n - greater) {
      rank -= n - greater;
      n = greater;
      std::swap(values, scratch);
    } else {
      if (rank + 1 < n - greater) return {pivot, pivot};
      for (Index i = 0; i < greater; ++i) above = std::min(above, scratch[i]);
      return {pivot, above};
    }
  }
}

Spread SpreadGauge::measure(const Data& data, const View& view, Index column, bool about_zero) {
  const Index m = std::min(data.n, kRows);
  for (Vector* vector : {&values_, &work_, &scratch_}) vector->resize(m);
  if (m == data.n) {
    data.gather(view, column, 0, m, values_.data());
  } else {
    Random random(0);
    for (Index i = 0; i < m; ++i) {
      values_[i] = view(data.source_row(random.in_slice(i, m, data.n)), column);
    }
  }
  Spread spread;
  if (!measure_by_means(spread)) {
    if (!std::all_of(values_.begin(), values_.end(), [](double v) { return std::isfinite(v); })) {
      return {kNaN, kNaN, kNaN};
    }
    measure_by_medians(spread);
  }
  const double center = about_zero ? 0 : spread.median;
  spread.typical = std::max(spread.deviation, std::abs(spread.median - center));
  if (spread.typical == 0) spread.typical = typical_distance(center);
  if (spread.typical == 0 && m < data.n) {  // a rare dummy can hide from the sample
    values_.clear();
    for (Index i = 0; i < data.n && static_cast<Index>(values_.size()) < m; ++i) {
      const double value = view(data.source_row(i), column);
      if (value != center && std::isfinite(value)) values_.push_back(value);
    }
    spread.typical = typical_distance(center);
  }
  return spread;
}

// A majority that is packed more tightly than the means suggest would lie below, near or above the
// mean. So the means will do if 30% to 49% of the values are on each side, and not near.
bool SpreadGauge::measure_by_means(Spread& spread) const {
  const auto average = [&](const auto& term) {
    return std::transform_reduce(values_.begin(), values_.end(), 0.0, std::plus<>(), term) /
           static_cast<double>(values_.size());
  };
  const double mean = average([](double v) { return v; });
  const double deviation = average([=](double v) { return std::abs(v - mean); });
  const double low = mean - (0.3 * deviation);
  const double high = mean + (0.3 * deviation);
  std::int32_t below = 0;
  std::int32_t above = 0;
  for (const double value : values_) {
    below += static_cast<std::int32_t>(value < low);
    above += static_cast<std::int32_t>(value > high);
  }
  spread.median = mean;
  spread.deviation = 0.845 * deviation;  // as for a normal variable
  const auto size = static_cast<double>(values_.size());
  return std::min(below, above) >= 0.3 * size && std::max(below, above) <= 0.49 * size;
}

void SpreadGauge::measure_by_medians(Spread& spread) {
  const auto m = static_cast<Index>(values_.size());
  const Index middle = (m - 1) / 2;
  work_ = values_;
  const auto [low, high] = select_rank(work_.data(), scratch_.data(), m, middle);
  spread.median = m % 2 == 1 || low == high ? low : (low / 2) + (high / 2);
  for (Index i = 0; i < m; ++i) work_[i] = std::abs(values_[i] - spread.median);
  spread.deviation = select_rank(work_.data(), scratch_.data(), m, middle).at;
}

double SpreadGauge::typical_distance(double center) {
  Index count = 0;
  for (const double value : values_) {
    if (value != center) work_[count++] = std::abs(value - center);
  }
  return count == 0 ? 0 : select_rank(work_.data(), scratch_.data(), count, (count - 1) / 2).at;
}

}  // namespace nflp::detail
