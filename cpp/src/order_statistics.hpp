#pragma once

#include "data.hpp"

namespace nflp::detail {

struct Neighbours {
  double at;    // the value of the given rank
  double next;  // the value of the next rank; infinity if there is none
};

// The value of the given rank, from 0, among n values. Overwrites `values` and n of `scratch`.
Neighbours select_rank(double* values, double* scratch, Index n, Index rank);

// Where a variable lies and how widely, whatever its outliers. If it has none to speak of, its
// mean and mean deviation stand in for the medians, which cost ten times as much.
struct Spread {
  double median = 0;
  double deviation = 0;  // the median distance from the median: 0 if half the values are tied
  double typical = 0;    // the same, or if that is 0, the median of the distances that are not
};

// Measures variables on a sample of their rows that is large enough to share their majority.
class SpreadGauge {
 public:
  // Data with more rows than this are sampled.
  static constexpr Index kRows = 2047;

  // The median is NaN if a sampled value is not finite. With `about_zero`, `typical` is a
  // distance from 0. It is 0 only if the whole column is constant.
  Spread measure(const Data& data, const View& view, Index column, bool about_zero);

 private:
  bool measure_by_means(Spread& spread) const;
  void measure_by_medians(Spread& spread);
  double typical_distance(double center);

  Vector values_, work_, scratch_;
};

}  // namespace nflp::detail
