// Rows that share all their predictors are replicates of one design point. Any p points can be
// interpolated, and their replicates then agree with the fit as well as they do with each other. So
// they are no evidence for it.
#pragma once

#include <cstdint>
#include <vector>

#include "output/reported_fit.hpp"

namespace nflp::detail {

class Replicates {
 public:
  // Finds the points of data whose rows are all usable. Returns false if they are too many, or too
  // seldom repeated, for any solution to rest on replicates.
  bool load(const Data& data, Index rank);

  // Whether a solution gives up so many whole points that it keeps fewer than (m + p) / 2 of the m:
  // the share that an exact fit needs of the rows. A point that is far from the kept ones, or has
  // few rows beside theirs, is an outlier in its own right, and does not count.
  [[nodiscard]] bool only_interpolates(const ReportedFit& fit) const;

 private:
  struct Point {
    std::uint64_t hash;
    Index rows;
  };

  [[nodiscard]] std::vector<bool> find_far_points(const std::vector<Index>& kept) const;

  Data data_;
  Index rank_ = 0;
  std::vector<std::int64_t> order_;  // of a large sample, some of the rows
  std::vector<Point> points_;
  std::vector<Index> point_of_row_;
};

}  // namespace nflp::detail
