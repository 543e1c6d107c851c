#pragma once

#include "problem/problem.hpp"

namespace nflp::detail {
namespace tuning {

// A path gets a new point when it has moved by this share of the radius. Closer points let runs
// meet sooner, and take longer to search.
inline constexpr double kPointSpacing = 0.25;

}  // namespace tuning

// The points that earlier runs went through. Most starts lead to one solution, and a run that
// meets the path of another need not be followed to its end.
class Paths {
 public:
  // Two points meet if they are within radius * sigma of each other, jointly in sigma, in
  // tau * sigma and in the fitted value of a row of length `row_length`. The coefficients are first
  // multiplied by `metric`, an upper triangular matrix, unless that is empty.
  void reset(double radius, double row_length, const Vector& metric);

  // Whether the point meets an earlier run's path. If not, it joins that of the current run.
  bool meet(const Estimate& estimate, double tau);

  // Ends the current run. Its path is kept only if it led somewhere.
  void close(bool keep);

  // Makes the run that has just ended the current one again.
  void reopen() { earlier_ = latest_; }

 private:
  double radius_ = 0;
  double row_length_ = 0;
  Vector metric_, point_, points_;
  std::size_t earlier_ = 0;  // the part of points_ that earlier runs wrote
  std::size_t latest_ = 0;   // where the last of them began
};

}  // namespace nflp::detail
