#include "output/size_trend.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// Values that vary by less than this share of their size differ by rounding alone.
constexpr double kLeastVariation = 1e-13;
// Distances with less variance than this are those of a variable with two values.
constexpr double kLeastDistanceVariance = 1e-6;
// A smaller statistic is far from any verdict, and is spared the correction for skewness.
constexpr double kLeastCorrectedStatistic = 1.5;

// The normal deviate that is as extreme as this correlation of n pairs: Wallace's approximation to
// the t law.
double correlation_to_normal(double correlation, double n) {
  const double unexplained = std::max(1 - (correlation * correlation), kEpsilon);
  return std::copysign(std::sqrt(-std::max(n - 2.5, 0.0) * std::log(unexplained)), correlation);
}

}  // namespace

bool Scores::measure(const double* values, Index n, const double* other, const Kernels& kernels) {
  n_ = n;
  rule_ = {-kInfinity, kInfinity, 0, 1};
  const auto count = static_cast<double>(n);
  Moments sums{};
  for (int round = 0;; ++round) {
    rule_.center += kernels.moments(values, n, rule_, other).plain / count / rule_.scale;
    sums = kernels.moments(values, n, rule_, other);
    const double deviation = sums.sizes / count / rule_.scale;
    if (!std::isfinite(deviation) || deviation <= kLeastVariation * std::abs(rule_.center))
      return false;
    if ((round > 0 && sums.sizes > tuning::kSettledDeviation * count) ||
        round == tuning::kMostClippings)
      break;
    rule_.low = std::max(rule_.low, rule_.center - (tuning::kScoreClip * deviation));
    rule_.high = std::min(rule_.high, rule_.center + (tuning::kScoreClip * deviation));
    rule_.scale = 1 / deviation;
  }
  const double unit = 1 / std::sqrt(sums.squares / count);
  rule_.scale *= unit;
  mean_size_ = sums.sizes * unit / count;
  product_ = sums.products * unit / count;
  size_product_ = sums.size_products * unit / count;
  return std::isfinite(rule_.scale) && rule_.scale > 0;
}

void Scores::apply(double* values) const {
  const ScoreRule rule = rule_;
  for (Index i = 0; i < n_; ++i) {
    values[i] = (std::min(std::max(values[i], rule.low), rule.high) - rule.center) * rule.scale;
  }
}

double Scores::covariance() const { return product_; }

double Scores::distance_covariance() const {
  const double variance = 1 - (mean_size_ * mean_size_);
  return variance < kLeastDistanceVariance ? kNaN : size_product_ / std::sqrt(variance);
}

bool to_distance_scores(double* scores, Index n) {
  const double mean = mean_of_terms(n, [=](Index i) { return std::abs(scores[i]); });
  const double variance = 1 - (mean * mean);
  if (variance < kLeastDistanceVariance) return false;
  const double scale = 1 / std::sqrt(variance);
  for (Index i = 0; i < n; ++i) scores[i] = (std::abs(scores[i]) - mean) * scale;
  return true;
}

void SizeTrend::load(const double* resid, Index n, double limit) {
  resid_ = resid;
  sizes_.resize(n);
  double* sizes = sizes_.data();
  for (Index i = 0; i < n; ++i) sizes[i] = std::min(std::abs(resid[i]), limit);
  mean_ = mean_of_terms(n, [=](Index i) { return sizes[i]; });
  for (double& size : sizes_) size -= mean_;
  const double variance = mean_of_terms(n, [=](Index i) { return sizes[i] * sizes[i]; });
  const bool varies = variance > kEpsilon;
  deviation_ = varies ? std::sqrt(variance) : kInfinity;
  const double cubes = mean_of_terms(n, [=](Index i) { return sizes[i] * sizes[i] * sizes[i]; });
  skewness_ = varies ? cubes / (variance * deviation_) : 0;
}

double SizeTrend::correlation(const double* scores) const {
  const double* sizes = sizes_.data();
  const auto n = static_cast<Index>(sizes_.size());
  return mean_of_terms(n, [=](Index i) { return scores[i] * sizes[i]; }) / deviation_;
}

double SizeTrend::statistic(const double* scores) const {
  const auto n = static_cast<Index>(sizes_.size());
  const double z = correlation_to_normal(correlation(scores), static_cast<double>(n));
  if (std::abs(z) < kLeastCorrectedStatistic) return z;
  // Sizes are skewed, so a small group reaches a large z by chance more often than the normal law
  // says. Wilson and Hilferty's cube root undoes that.
  const double cubes = mean_of_terms(n, [=](Index i) { return scores[i] * scores[i] * scores[i]; });
  const double skewness = cubes * skewness_ / std::sqrt(static_cast<double>(n));
  if (skewness * z < kTieTolerance) return z;
  return (6 / skewness * (std::cbrt(1 + (skewness * z / 2)) - 1)) + (skewness / 6);
}

double SizeTrend::small_statistic(double covariance) const {
  const double z =
      correlation_to_normal(covariance / deviation_, static_cast<double>(sizes_.size()));
  return std::abs(z) < kLeastCorrectedStatistic ? z : kNaN;
}

double SizeTrend::relative_slope(const double* scores) const {
  return std::isfinite(deviation_) ? correlation(scores) * deviation_ / mean_ : 0;
}

double SizeTrend::statistic_on_side(const double* scores, bool positive) const {
  const auto n = static_cast<Index>(sizes_.size());
  const auto on_side = [&](const auto& term) {
    return mean_of_terms(n, [&](Index i) { return (resid_[i] > 0) == positive ? term(i) : 0.0; });
  };
  const double share = on_side([](Index) { return 1.0; });
  if (share == 0) return 0;
  const double mean_score = on_side([&](Index i) { return scores[i]; }) / share;
  const double mean_size = on_side([&](Index i) { return sizes_[i]; }) / share;
  const auto score = [&](Index i) { return scores[i] - mean_score; };
  const auto size = [&](Index i) { return sizes_[i] - mean_size; };
  const double score_squares = on_side([&](Index i) { return score(i) * score(i); });
  const double size_squares = on_side([&](Index i) { return size(i) * size(i); });
  if (std::min(score_squares, size_squares) < kEpsilon) return 0;
  const double products = on_side([&](Index i) { return score(i) * size(i); });
  return correlation_to_normal(products / std::sqrt(score_squares * size_squares),
                               share * static_cast<double>(n));
}

}  // namespace nflp::detail
