#include "problem/column_summary.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "base/order_statistics.hpp"
#include "base/random.hpp"

namespace nflp::detail {

ColumnSummary ColumnSummarizer::measure(const Data& data, const ArrayView& view, Index column,
                                        bool about_zero) {
  const Index m = std::min(data.n, kRows);
  for (Vector* vector : {&values_, &work_, &scratch_}) vector->resize(m);
  if (m == data.n) {
    data.gather(view, column, 0, m, values_.data());
  } else {
    if (sampled_from_ != data.n) draw_rows(data.n);
    for (Index i = 0; i < m; ++i) values_[i] = view(data.source_row(sampled_[i]), column);
  }
  ColumnSummary summary;
  if (!measure_by_means(summary)) {
    if (!std::all_of(values_.begin(), values_.end(), [](double v) { return std::isfinite(v); })) {
      return {kNaN, kNaN, kNaN};
    }
    measure_by_medians(summary);
  }
  const double center = about_zero ? 0 : summary.median;
  summary.typical = std::max(summary.deviation, std::abs(summary.median - center));
  if (summary.typical == 0) summary.typical = typical_distance(center);
  if (summary.typical == 0 && m < data.n) {  // a rare dummy can hide from the sample
    values_.clear();
    for (Index i = 0; i < data.n && static_cast<Index>(values_.size()) < m; ++i) {
      const double value = view(data.source_row(i), column);
      if (value != center && std::isfinite(value)) values_.push_back(value);
    }
    summary.typical = typical_distance(center);
  }
  return summary;
}

void ColumnSummarizer::draw_rows(Index n) {
  sampled_from_ = n;
  sampled_.resize(kRows);
  Random(0).in_slices(kRows, n, sampled_.data());
}

// A majority that is packed more tightly than the means suggest would lie below, near or above the
// mean. So the means will do if each side has a large minority of the values.
bool ColumnSummarizer::measure_by_means(ColumnSummary& summary) const {
  const auto average = [&](const auto& term) {
    return std::transform_reduce(values_.begin(), values_.end(), 0.0, std::plus<>(), term) /
           static_cast<double>(values_.size());
  };
  const double mean = average([](double v) { return v; });
  const double deviation = average([=](double v) { return std::abs(v - mean); });
  const double low = mean - (tuning::kNearMean * deviation);
  const double high = mean + (tuning::kNearMean * deviation);
  std::int32_t below = 0;
  std::int32_t above = 0;
  for (const double value : values_) {
    below += static_cast<std::int32_t>(value < low);
    above += static_cast<std::int32_t>(value > high);
  }
  summary.median = mean;
  summary.deviation = tuning::kMedianPerMeanDeviation * deviation;
  const auto size = static_cast<double>(values_.size());
  return std::min(below, above) >= tuning::kLeastSideShare * size &&
         std::max(below, above) <= tuning::kMostSideShare * size;
}

void ColumnSummarizer::measure_by_medians(ColumnSummary& summary) {
  const auto m = static_cast<Index>(values_.size());
  const Index middle = (m - 1) / 2;
  work_ = values_;
  const auto [low, high] = select_rank(work_.data(), scratch_.data(), m, middle);
  summary.median = m % 2 == 1 || low == high ? low : (low / 2) + (high / 2);
  for (Index i = 0; i < m; ++i) work_[i] = std::abs(values_[i] - summary.median);
  summary.deviation = select_rank(work_.data(), scratch_.data(), m, middle).at;
}

double ColumnSummarizer::typical_distance(double center) {
  Index count = 0;
  for (const double value : values_) {
    if (value != center) work_[count++] = std::abs(value - center);
  }
  return count == 0 ? 0 : select_rank(work_.data(), scratch_.data(), count, (count - 1) / 2).at;
}

}  // namespace nflp::detail
