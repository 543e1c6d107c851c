#pragma once

#include "search/wide_starts.hpp"

namespace nflp::detail {

// The first starts of the careful search. None is random or depends on the order of the rows, so
// the solutions that they reach are found under every seed.
class CarefulStarts {
 public:
  // Least squares with each of its sigmas, the two ends of the skew, and the wide search's fits.
  static constexpr int kOrdinary = static_cast<int>(tuning::kOrdinaryStarts.size());
  static constexpr int kCount = kOrdinary + 2 + WideStarts::kFits;

  CarefulStarts(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
                WideStarts& wide)
      : problem_(problem), passes_(passes), least_squares_(least_squares), wide_(wide) {}

  // The wide starts must be prepared for the same sample. `ordinary` is its least squares.
  // False if that fits every row, which leaves no start to make.
  bool prepare(const Sample& sample, const Estimate& ordinary);

  // False if this start does not apply to the sample. Start 0 is the nearest to least squares.
  bool make(int number, Estimate& out);

 private:
  [[nodiscard]] bool has_errors() const {
    return ordinary_.sigma > 0 && ordinary_.sigma < kInfinity;
  }
  bool fit_without_one_end(double side, Estimate& out);
  void project_on_weighted_sum(const double* w);

  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  WideStarts& wide_;
  Sample sample_;
  Estimate ordinary_;
  // A row's point is its predictors and its residual from least squares, in a basis that gives
  // every direction the same variance.
  RowView predictors_{};
  Vector residuals_;
  Vector positions_, direction_, last_direction_;
};

}  // namespace nflp::detail
