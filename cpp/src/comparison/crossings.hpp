// How the order of the residuals y - b x of some points changes as the slope b grows. Two points
// change places once, at the slope of the line through them.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "problem/data.hpp"

namespace nflp::detail {

class Crossings {
 public:
  struct Point {
    double x;
    double y;
    std::uint16_t id;  // from 0 to n - 1
  };

  // Puts the points in their order at the slope -steepest, and lists the crossings from there to
  // +steepest, which may be infinite. Keeps a view of the points.
  void reset(std::vector<Point>& points, double steepest);

  // Carries out the crossings. After each, calls visit(i, slope): points i and i + 1 have swapped.
  // A crossing of points that are not neighbours, as when three lie on a line, waits until they
  // are.
  template <class Visit>
  void sweep(const Visit& visit) {
    for (Index number = 0; number < count_; ++number) {
      const Crossing crossing = crossings_[number];
      const Index i = places_[crossing.lower];
      if (places_[crossing.upper] != i + 1) {
        waiting_[pair_number(crossing.lower, crossing.upper)] = true;
        ++waiting_count_;
        continue;
      }
      swap(i);
      visit(i, crossing.slope);
      if (waiting_count_ == 0) continue;
      for (to_check_ = {i - 1, i + 1}; !to_check_.empty();) {
        const Index next = to_check_.back();
        to_check_.pop_back();
        if (release(next)) visit(next, crossing.slope);
      }
    }
  }

 private:
  struct Crossing {
    double slope;
    std::uint32_t key;    // 24 bits that rise with the slope
    std::uint16_t lower;  // the id of the point that has the lower residual before
    std::uint16_t upper;
  };

  [[nodiscard]] Index pair_number(Index lower, Index upper) const { return (lower * n_) + upper; }

  void swap(Index i) {
    std::swap(points_[i], points_[i + 1]);
    places_[points_[i].id] = i;
    places_[points_[i + 1].id] = i + 1;
  }

  void list_crossings(double steepest);
  void sort_crossings();
  bool release(Index i);

  Point* points_ = nullptr;
  Index n_ = 0;
  std::vector<Index> places_, to_check_;
  std::vector<Point> moving_;
  std::vector<Crossing> crossings_, spare_;
  Index count_ = 0;  // of crossings; the vectors only grow
  std::vector<bool> waiting_;
  Index waiting_count_ = 0;
};

}  // namespace nflp::detail
