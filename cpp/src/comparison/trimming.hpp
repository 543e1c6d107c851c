// The criteria of least median of squares and least trimmed squares (Rousseeuw 1984), and the steps
// that lower them. Both look at the h smallest |r| alone: LMS at the largest of those, and LTS at
// their root mean square. An estimate's sigma holds its criterion.
#pragma once

#include "comparison/method.hpp"
#include "comparison/minimax.hpp"
#include "problem/weighted_least_squares.hpp"

namespace nflp::detail {

class Trimming {
 public:
  Trimming(Method method, const Problem& problem, Passes& passes,
           WeightedLeastSquares& least_squares);

  // Keeps a view of the rows that the other functions work on.
  void reset(const Sample& sample);

  [[nodiscard]] bool is_lms() const { return is_lms_; }
  [[nodiscard]] Index h() const { return h_; }
  // Whether the first column is constant, as an intercept is unless the weights vary.
  [[nodiscard]] bool has_intercept() const { return has_intercept_; }

  // Sets the criterion of `fit`, which is no less than the noise floor.
  void measure(Estimate& fit);

  // Refits the h nearest rows by least squares, up to `steps` times, and measures the result.
  void concentrate(int steps, Estimate& fit);

  // Lowers the criterion until a round gains less than the share `tolerance` of it.
  void descend(double tolerance, Estimate& fit);

  // The estimate of sigma: that of least squares, over the rows within 2.5 times a first estimate
  // which comes from the criterion.
  double scale(Estimate& fit);

 private:
  const double* mark_nearest();
  void recenter(Estimate& fit);
  double best_offset();

  bool is_lms_;
  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  Minimax minimax_;
  Sample sample_;
  Index h_ = 0;
  bool has_intercept_ = false;
  const double* r_ = nullptr;  // of the fit last measured,
  double edge_ = 0;            // and its h-th smallest |r|
  Estimate trial_;
  Vector work_, sums_;
};

}  // namespace nflp::detail
