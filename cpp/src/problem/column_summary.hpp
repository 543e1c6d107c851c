#pragma once

#include "problem/data.hpp"

namespace nflp::detail {
namespace tuning {

// A value is near the mean within this many mean deviations. The means stand in for the medians
// if the shares of the values below and above that band both lie between the two limits. Narrower
// limits would send more well-behaved columns to the slower medians.
inline constexpr double kNearMean = 0.3;
inline constexpr double kLeastSideShare = 0.3;
inline constexpr double kMostSideShare = 0.49;
// The median deviation of a normal variable over its mean deviation.
inline constexpr double kMedianPerMeanDeviation = 0.845;

}  // namespace tuning

// Where a variable lies and how widely, whatever its outliers. If it has none to speak of, its
// mean and mean deviation stand in for the medians, which cost ten times as much.
struct ColumnSummary {
  double median = 0;
  double deviation = 0;  // the median distance from the median: 0 if half the values are tied
  double typical = 0;    // the same, or if that is 0, the median of the distances that are not
};

// Measures variables on a sample of their rows that is large enough to share their majority.
class ColumnSummarizer {
 public:
  // Data with more rows than this are sampled. More rows give steadier units, and take longer.
  static constexpr Index kRows = 2047;

  // The median is NaN if a sampled value is not finite. With `about_zero`, `typical` is a
  // distance from 0. It is 0 only if the whole column is constant.
  ColumnSummary measure(const Data& data, const ArrayView& view, Index column, bool about_zero);

 private:
  void draw_rows(Index n);
  bool measure_by_means(ColumnSummary& summary) const;
  void measure_by_medians(ColumnSummary& summary);
  double typical_distance(double center);

  std::vector<Index> sampled_;
  Index sampled_from_ = 0;  // the number of rows that they were drawn from
  Vector values_, work_, scratch_;
};

}  // namespace nflp::detail
