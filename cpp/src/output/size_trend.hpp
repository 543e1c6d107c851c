// Whether the size of the residuals changes along one variable.
#pragma once

#include <array>

#include "base/types.hpp"
#include "kernels/kernels.hpp"

namespace nflp::detail {
namespace tuning {

// Values are clipped at this many mean absolute deviations from their mean, which is 2.4 standard
// deviations of normal values. With more, the few rows at the end of a skewed variable would
// outweigh the rest.
inline constexpr double kScoreClip = 3;
// Clipping is repeated while it shrinks that deviation below this share, and at most so often.
// More rounds would tame a yet wilder value.
inline constexpr double kSettledDeviation = 0.8;
inline constexpr int kMostClippings = 12;

}  // namespace tuning

// The mean of term(i). Four running sums let the compiler use vector instructions.
template <class Term>
double mean_of_terms(Index n, const Term& term) {
  std::array<double, 4> sums{};
  Index i = 0;
  for (; i + 4 <= n; i += 4) {
    for (Index lane = 0; lane < 4; ++lane) sums[lane] += term(i + lane);
  }
  for (; i < n; ++i) sums[0] += term(i);
  return ((sums[0] + sums[1]) + (sums[2] + sums[3])) / static_cast<double>(n);
}

// The rule that turns some values into scores of mean 0 and variance 1. It clips those that are far
// out, so that no few rows decide a test.
class Scores {
 public:
  // Returns false if the n values do not vary.
  bool measure(const double* values, Index n, const double* other, const Kernels& kernels);

  // Replaces the values by their scores.
  void apply(double* values) const;

  // The mean product of `other`, if its mean is 0, with the scores; and with those of the distance
  // from the middle, or NaN if that does not vary.
  [[nodiscard]] double covariance() const;
  [[nodiscard]] double distance_covariance() const;

 private:
  Index n_ = 0;
  ScoreRule rule_{};
  double mean_size_ = 0;
  double product_ = 0;
  double size_product_ = 0;
};

// Replaces scores by those of their distance from the middle. False if that does not vary.
bool to_distance_scores(double* scores, Index n);

// A test of the correlation between a variable and the sizes |r| of residuals.
class SizeTrend {
 public:
  // Keeps a view of the residuals. Each size counts as at most `limit`.
  void load(const double* resid, Index n, double limit);

  // For a variable of mean 0 and variance 1. With equal spread the result is close to standard
  // normal. It is positive if the residuals grow with the variable.
  [[nodiscard]] double statistic(const double* scores) const;

  // The sizes, less their mean.
  [[nodiscard]] const double* sizes() const { return sizes_.data(); }

  // From the variable's covariance with the sizes: `statistic` if that is far from any verdict, and
  // else NaN.
  [[nodiscard]] double small_statistic(double covariance) const;

  // The slope of the sizes on such a variable, over their mean: about the slope of log sigma.
  [[nodiscard]] double relative_slope(const double* scores) const;

  // The like of `statistic` among the residuals of one sign.
  [[nodiscard]] double statistic_on_side(const double* scores, bool positive) const;

 private:
  [[nodiscard]] double correlation(const double* scores) const;

  const double* resid_ = nullptr;
  Vector sizes_;  // less their mean
  double mean_ = 0;
  double deviation_ = 0;
  double skewness_ = 0;
};

}  // namespace nflp::detail
