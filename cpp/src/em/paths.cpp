#include "em/paths.hpp"

#include <algorithm>
#include <utility>

namespace nflp::detail {
namespace {

// Searching more points would cost more than merging saves.
constexpr std::size_t kMostPoints = 256;
}  // namespace

void Paths::reset(double radius, double row_length, const Vector& metric) {
  metric_ = metric;
  radius_ = radius;
  row_length_ = row_length;
  points_.clear();
  earlier_ = latest_ = 0;
}

bool Paths::meet(const Estimate& estimate, double tau) {
  const std::size_t size = estimate.coef.size() + 2;
  point_.resize(size);
  point_[0] = estimate.sigma;
  point_[1] = tau * estimate.sigma;
  for (std::size_t j = 2; j < size; ++j) point_[j] = estimate.coef[j - 2] * row_length_;
  if (!metric_.empty()) multiply_upper(metric_, static_cast<Index>(size) - 2, &point_[2]);
  const double near = radius_ * estimate.sigma * radius_ * estimate.sigma;
  double least = kInfinity;
  with_size(static_cast<Index>(size), [&](auto values) {
    for (std::size_t at = 0; at < earlier_; at += values) {
      least = std::min(least, squared_distance(&points_[at], point_.data(), values));
    }
  });
  if (least <= near) return true;

  const bool has_moved =
      points_.size() == earlier_ ||
      squared_distance(&points_[points_.size() - size], point_.data(), static_cast<Index>(size)) >
          near * tuning::kPointSpacing * tuning::kPointSpacing;
  if (has_moved && points_.size() < kMostPoints * size) {
    points_.insert(points_.end(), point_.begin(), point_.end());
  }
  return false;
}

void Paths::close(bool keep) {
  if (!keep) points_.resize(earlier_);
  latest_ = std::exchange(earlier_, points_.size());
}

}  // namespace nflp::detail
