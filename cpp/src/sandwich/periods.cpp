#include "sandwich/periods.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "problem/timeline.hpp"

namespace nflp::detail {

Vector find_periods(const Data& data, Partition& periods) {
  Vector times(data.n);
  for (Index i = 0; i < data.n; ++i) times[i] = time_of(data, data.source_row(i));
  Vector distinct = times;
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  std::vector<std::int32_t> slots(data.n);
  for (Index i = 0; i < data.n; ++i) {
    const auto found = std::lower_bound(distinct.begin(), distinct.end(), times[i]);
    slots[i] = static_cast<std::int32_t>(found - distinct.begin());
  }
  periods.by_slots(std::move(slots), static_cast<Index>(distinct.size()));
  if (distinct.empty()) return {};
  std::adjacent_difference(distinct.begin(), distinct.end(), distinct.begin());
  distinct[0] = kInfinity;
  to_steps(distinct);
  distinct[0] = 0;
  std::partial_sum(distinct.begin(), distinct.end(), distinct.begin());
  return distinct;
}

// The window's end moves from one period's entering or leaving to the next.
Matrix window_products(const ClusterSums& sums, const Vector& times, double length,
                       const Kernels& kernels, Monitor& monitor) {
  const auto count = static_cast<Index>(times.size());
  const Index width = sums.width();
  OuterProducts products;
  products.start(width);
  ColumnBlock block;
  block.resize(width);
  Vector window(width, 0.0);
  Index rows = 0;
  double now = 0;
  for (Index entered = 0, left = 0; left < count;) {
    const bool enters =
        entered < count && (entered == left || times[entered] < times[left] + length);
    const double next = enters ? times[entered] : times[left] + length;
    if (entered > left && next > now) {
      const double root = std::sqrt((next - now) / length);
      for (Index j = 0; j < width; ++j) block.column(j)[rows] = root * window[j];
      ++rows;
    }
    now = next;
    const double* scores = sums.sums_of(enters ? entered++ : left++);
    for (Index j = 0; j < width; ++j) window[j] += enters ? scores[j] : -scores[j];
    if (rows == kBlock || (left == count && rows > 0)) {
      products.add(block.rows(std::exchange(rows, 0), width), nullptr, kernels);
      monitor.check_after(kBlock * (width + 16) * (width + 16));
    }
  }
  return products.total();
}

}  // namespace nflp::detail
