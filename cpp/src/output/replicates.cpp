#include "output/replicates.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/random.hpp"

namespace nflp::detail {
namespace {

// With more points than twice the coefficients and so many, a majority of the rows is evidence
// enough.
constexpr Index kSparePoints = 24;
// A solution rests on replicates if it keeps this many rows of each of its points, on average.
constexpr double kLeastReplicates = 1.5;
// So many rows are looked at, and so many more for each coefficient.
constexpr Index kReplicateRows = 4096;
constexpr Index kReplicateRowsPerColumn = 40;
// A point is far if, in a predictor or in y, it lies this many times the kept rows' range beyond
// them. With less, the end of a curve would count; with more, a code such as 9 in a dummy would
// not.
constexpr double kFarRanges = 3;

std::uint64_t hash_of_row(const Data& data, Index source) {
  std::uint64_t hash = 0;
  for (Index j = 0; j < data.k; ++j) {
    const double value = data.x(source, j) + 0.0;  // -0 becomes 0
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    hash = (hash ^ bits ^ (bits >> 32U)) * 0x9E3779B97F4A7C15U;
    hash ^= hash >> 29U;
  }
  return hash;
}

}  // namespace

bool Replicates::load(const Data& data, Index rank) {
  data_ = data;
  rank_ = rank;
  points_.clear();
  point_of_row_.clear();
  order_.clear();
  const Index count = std::min(data.n, kReplicateRows + (kReplicateRowsPerColumn * rank));
  Random random(0);
  for (Index i = 0; i < count; ++i) {
    order_.push_back(data.source_row(count < data.n ? random.in_slice(i, count, data.n) : i));
    const std::uint64_t hash = hash_of_row(data, order_.back());
    const auto is_same = [=](const Point& point) { return point.hash == hash; };
    const Index point = std::find_if(points_.begin(), points_.end(), is_same) - points_.begin();
    if (point > (2 * rank) + kSparePoints) return false;
    if (point == static_cast<Index>(points_.size())) points_.push_back({hash, 0});
    ++points_[point].rows;
    point_of_row_.push_back(point);
  }
  data_.order = order_.data();
  data_.n = count;
  const auto points = static_cast<Index>(points_.size());
  return points > rank && points < count;
}

bool Replicates::only_interpolates(const ReportedFit& fit) const {
  const RowEvaluator evaluate(data_, fit);
  std::vector<Index> kept_rows;
  std::vector<bool> is_kept(points_.size());
  for (Index i = 0; i < data_.n; ++i) {
    if (evaluate(i).normal_prob < kOutlierProb) continue;
    kept_rows.push_back(i);
    is_kept[point_of_row_[i]] = true;
  }
  const auto kept = std::count(is_kept.begin(), is_kept.end(), true);
  const double replicates = static_cast<double>(kept_rows.size()) / static_cast<double>(kept);
  if (kept == static_cast<Index>(points_.size()) || !(replicates >= kLeastReplicates)) return false;

  const std::vector<bool> is_far = find_far_points(kept_rows);
  Index given_up = 0;
  for (std::size_t point = 0; point < points_.size(); ++point) {
    const bool is_peer =
        !is_far[point] && 2 * static_cast<double>(points_[point].rows) > replicates;
    given_up += !is_kept[point] && is_peer ? 1 : 0;
  }
  return given_up > 0 && 2 * kept < kept + given_up + rank_;
}

std::vector<bool> Replicates::find_far_points(const std::vector<Index>& kept) const {
  std::vector<bool> is_far(points_.size());
  Vector values(data_.n);
  for (Index j = 0; j <= data_.k; ++j) {
    data_.gather(j < data_.k ? data_.x : data_.y, j < data_.k ? j : 0, 0, data_.n, values.data());
    const auto is_less = [&](Index a, Index b) { return values[a] < values[b]; };
    const auto [least, most] = std::minmax_element(kept.begin(), kept.end(), is_less);
    const double margin = kFarRanges * (values[*most] - values[*least]);
    for (Index i = 0; margin > 0 && i < data_.n; ++i) {
      if (values[i] < values[*least] - margin || values[i] > values[*most] + margin) {
        is_far[point_of_row_[i]] = true;
      }
    }
  }
  return is_far;
}

}  // namespace nflp::detail
