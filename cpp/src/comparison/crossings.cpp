#include "comparison/crossings.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numeric>
#include <tuple>

namespace nflp::detail {
namespace {

// Points that cross differ in x, unless by rounding. This keeps their slope finite even then.
constexpr double kLeastRun = 1e-100;

// A value that orders points as their residuals at `slope` do.
double height(const Crossings::Point& point, double slope) {
  if (std::isinf(slope)) return slope > 0 ? -point.x : point.x;
  return point.y - (slope * point.x);
}

// The first 24 bits of a double, in a form that rises with it.
std::uint32_t leading_bits(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  const auto leading = static_cast<std::uint32_t>(bits >> 40U);
  return leading ^ (0x800000U | ((leading >> 23U) * 0x7fffffU));
}

}  // namespace

void Crossings::reset(std::vector<Point>& points, double steepest) {
  std::sort(points.begin(), points.end(), [steepest](const Point& a, const Point& b) {
    return std::tuple(height(a, -steepest), a.x, a.y) < std::tuple(height(b, -steepest), b.x, b.y);
  });
  points_ = points.data();
  n_ = static_cast<Index>(points.size());
  places_.resize(n_);
  for (Index i = 0; i < n_; ++i) places_[points[i].id] = i;
  waiting_.assign(n_ * n_, false);
  waiting_count_ = 0;
  list_crossings(steepest);
  sort_crossings();
}

// An insertion sort into the last order meets exactly the pairs that cross.
void Crossings::list_crossings(double steepest) {
  moving_.resize(n_);
  count_ = 0;
  for (Index i = 0; i < n_; ++i) {
    const Point point = points_[i];
    const double last_height = height(point, steepest);
    if (count_ + i > static_cast<Index>(crossings_.size())) crossings_.resize(count_ + i);
    Crossing* out = crossings_.data() + count_;
    Index j = i;
    for (; j > 0 && height(moving_[j - 1], steepest) > last_height; --j) {
      const Point lower = moving_[j] = moving_[j - 1];
      const double run = std::max(point.x - lower.x, kLeastRun);
      const double slope = (point.y - lower.y) / run;
      *out++ = {slope, leading_bits(slope), lower.id, point.id};
    }
    count_ += i - j;
    moving_[j] = point;
  }
}

// By radix on the leading bits, which is several times faster than std::sort, and by that for ties.
void Crossings::sort_crossings() {
  std::array<std::array<std::uint32_t, 257>, 3> starts{};
  const auto digit = [](const Crossing& crossing, unsigned place) {
    return (crossing.key >> (8 * place)) & 0xffU;
  };
  for (Index i = 0; i < count_; ++i) {
    for (unsigned place = 0; place < 3; ++place) ++starts[place][digit(crossings_[i], place) + 1];
  }
  spare_.resize(crossings_.size());
  for (unsigned place = 0; place < 3; ++place) {
    auto& next = starts[place];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (Index i = 0; i < count_; ++i) spare_[next[digit(crossings_[i], place)]++] = crossings_[i];
    crossings_.swap(spare_);
  }

  const auto before = [](const Crossing& a, const Crossing& b) { return a.slope < b.slope; };
  const auto end = crossings_.begin() + count_;
  for (auto at = crossings_.begin(); (at = std::is_sorted_until(at, end, before)) != end;) {
    const std::uint32_t key = at->key;
    auto first = at;
    while (first != crossings_.begin() && first[-1].key == key) --first;
    while (at != end && at->key == key) ++at;
    std::sort(first, at, before);
  }
}

// Swaps points i and i + 1 if their crossing is waiting.
bool Crossings::release(Index i) {
  if (i < 0 || i + 1 >= n_) return false;
  const Index pair = pair_number(points_[i].id, points_[i + 1].id);
  if (!waiting_[pair]) return false;
  waiting_[pair] = false;
  --waiting_count_;
  swap(i);
  to_check_.push_back(i - 1);
  to_check_.push_back(i + 1);
  return true;
}

}  // namespace nflp::detail
