// The best LMS or LTS line. Its h nearest rows are a run in the order of the residuals at its
// slope, so it is found by following every run of h while the slope sweeps its range.
#pragma once

#include <vector>

#include "comparison/crossings.hpp"
#include "problem/problem.hpp"

namespace nflp::detail {

class LineSweep {
 public:
  // Up to this many rows all slopes are swept, and the result is the global minimum.
  static constexpr Index kExactRows = 150;
  // Up to this many, as wide a range of slopes about the given fit as that work allows.
  static constexpr Index kMostRows = 1000;

  // For a sample of two columns, the first constant. Moves `coef`, whose residuals are r, to the
  // best line. The sums lose digits as that line's residuals are smaller than r.
  void improve(const Sample& sample, const double* r, Index h, bool is_lms, Vector& coef);

 private:
  using Point = Crossings::Point;

  // Sums over a run.
  struct Moments {
    double x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    void add(const Point& point, double sign);
  };

  struct Line {
    double criterion = kInfinity;
    double offset = 0;
    double slope = 0;
  };

  Units standardize(const double* values, Index n);
  void sweep_lms();
  void sweep_lts();
  void sum_run(Index first);
  void rate_run(const Moments& sums);

  ColumnSummarizer summarizer_;
  Crossings crossings_;
  std::vector<Point> points_;
  std::vector<Moments> runs_;
  Index h_ = 0;
  Index last_run_ = 0;
  Line best_;
};

}  // namespace nflp::detail
