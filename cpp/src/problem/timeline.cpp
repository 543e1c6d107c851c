#include "problem/timeline.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <stdexcept>
#include <string>
#include <tuple>

namespace nflp::detail {
namespace {

// A gap this near to a whole number of steps is that number, as is a day of 23 or 25 hours.
constexpr double kWholeStepMargin = 0.05;
// Gaps are kept within this factor of a step, so that no variance or duration is 0 or infinite.
constexpr double kMostStepRatio = 1e9;

struct Moment {
  std::int64_t unit;
  double time;
  Index row;
  bool is_usable;

  bool operator<(const Moment& other) const {
    return std::tie(unit, time, row) < std::tie(other.unit, other.time, other.row);
  }
};

std::vector<Moment> sorted_moments(const Data& data) {
  std::vector<std::int64_t> usable;
  list_usable_rows(data, true, usable);
  std::vector<Moment> moments;
  moments.reserve(data.n);
  auto next = usable.begin();
  for (Index i = 0; i < data.n; ++i) {
    const Index source = data.source_row(i);
    const bool is_usable = next != usable.end() && *next == source;
    if (is_usable) ++next;
    if (data.time && !is_usable) continue;
    moments.push_back(
        {data.unit ? data.unit(source) : 0, data.time ? time_of(data, source) : 0, i, is_usable});
  }
  if (!std::is_sorted(moments.begin(), moments.end())) std::sort(moments.begin(), moments.end());
  double count = 0;
  for (std::size_t i = 0; !data.time && i < moments.size(); ++i) moments[i].time = ++count;
  return moments;
}

}  // namespace

double to_steps(Vector& gaps) {
  Vector finite;
  std::copy_if(gaps.begin(), gaps.end(), std::back_inserter(finite),
               [](double gap) { return gap < kInfinity; });
  if (finite.empty()) return 1;
  const auto quartile = finite.begin() + static_cast<Index>((finite.size() - 1) / 4);
  std::nth_element(finite.begin(), quartile, finite.end());
  const double step = *quartile;
  for (double& gap : gaps) {
    if (gap == kInfinity) continue;
    gap = std::clamp(gap / step, 1 / kMostStepRatio, kMostStepRatio);
    const double whole = std::max(std::round(gap), 1.0);
    if (std::abs(gap - whole) <= kWholeStepMargin) gap = whole;
  }
  return step;
}

double time_of(const Data& data, Index source) {
  const double time = data.time(source);
  if (std::isfinite(time)) return time;
  throw std::invalid_argument("time must be finite, but is not in row " + std::to_string(source) +
                              " (counting from 0)");
}

Fault Timeline::load(const Data& data) {
  rows_.clear();
  gaps_.clear();
  const std::vector<Moment> moments = sorted_moments(data);
  const Moment* last = nullptr;
  for (const Moment& moment : moments) {
    if (!moment.is_usable) continue;
    const bool continues = last != nullptr && last->unit == moment.unit;
    if (continues && last->time == moment.time) return {Fault::Kind::repeated_time, moment.row};
    rows_.push_back(moment.row);
    gaps_.push_back(continues ? moment.time - last->time : kInfinity);
    last = &moment;
  }
  step_ = data.time ? to_steps(gaps_) : 1;
  return {};
}

}  // namespace nflp::detail
