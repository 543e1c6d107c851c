// A screen for SpreadCheck, which most fits can then do without. It makes the same tests along each
// predictor and the fitted value, but only to see that none comes near significance.
#pragma once

#include "lanes/vector/fits.hpp"
#include "output/checked_rows.hpp"
#include "output/size_trend.hpp"

namespace nflp::detail::lanes {
namespace {

template <class Size>
class SpreadScreen {
 public:
  SpreadScreen(FloatGroup<Size>& fits, const Solutions& solutions)
      : fits_(fits),
        table_(fits.table),
        solutions_(solutions),
        sizes_(table_.extra(Group::residuals)),
        tested_(table_.extra(Group::probabilities)) {}

  // It does not test weights.
  Mask finds_nothing() {
    const Basis& basis = fits_.group.basis;
    harmless_ = fits_.sure & (to_floats(basis.two_valued) == Floats(0));
    if (!any(harmless_)) return harmless_;
    Line<Floats> coef;
    for (int j = 0; j < table_.p; ++j) coef[j] = to_floats(solutions_.coef[j]);
    measure_sizes(coef);
    const int first = fits_.plan.intercept ? 1 : 0;
    for (int j = first; j < table_.p; ++j)
      test(vectors_of(fits_.group.predictors) + (j * table_.stride));
    if (table_.p - first < 2) return harmless_;

    for (int j = first; j < table_.p; ++j) {
      PerLane<double> whole;
      for (int lane = 0; lane < kWidth; ++lane)
        whole.of[lane] = basis.projection[j].of[lane] / basis.y_unit.of[lane];
      coef[j] += to_floats(whole);
    }
    Floats* fitted = table_.extra(Group::spare);  // negated, which no test notices
    for (int i = 0; i < table_.n; ++i) fitted[i] = Floats(0);
    const Table<Floats, int> slopes{table_.column(first), table_.stride, table_.n,
                                    table_.p - first};
    each_residual(slopes, fitted, coef.data() + first, [=](int i, const Strip<Floats>& values) {
      for (int k = 0; k < kStrip; ++k) fitted[i + k] = values[k];
    });
    test(fitted);
    return harmless_;
  }

 private:
  // As in SizeTrend: |r| less its mean, in the rows that are no gross outliers.
  void measure_sizes(const Line<Floats>& coef) {
    const int n = table_.n;
    Floats* sizes = sizes_;
    Floats* tested = tested_;
    store_residuals(table_, coef.data(), sizes);
    const Floats limit = to_floats(solutions_.sigma) * floats(kGrossResidual);
    for (int i = 0; i < n; ++i)
      tested[i] = ones_where<Floats>(fits_.has_row(i) & (abs(sizes[i]) < limit));
    rows_ = sum_of<Floats>(n, [=](int i) { return tested[i]; });
    const Floats mean = sum_of<Floats>(n, [=](int i) { return abs(sizes[i]) * tested[i]; }) / rows_;
    for (int i = 0; i < n; ++i) sizes[i] = (abs(sizes[i]) - mean) * tested[i];
    const Floats squares = dot(sizes, sizes, n);
    harmless_ = harmless_ & (squares > mean * mean * rows_ * kLeastVariance);
    // The inverse of correlation_to_normal.
    const Floats unexplained =
        xsimd::exp(-(kHarmlessStatistic * kHarmlessStatistic) / max(rows_ - 2.5F, Floats(1)));
    most_explained_ = (1 - unexplained) * squares;
  }

  // It follows Scores::measure.
  void test(const Floats* x) {
    const int n = table_.n;
    const Floats* tested = tested_;
    Floats low(-kHuge);
    Floats high(kHuge);
    Floats center(0);
    Floats deviation(kHuge);
    const auto held = [&](int i) { return min(max(x[i], low), high); };
    Mask moving = harmless_;
    for (int round = 0; round < tuning::kMostClippings && any(moving); ++round) {
      if (round > 0) {
        low = select(moving, max(low, fnma(deviation, floats(tuning::kScoreClip), center)), low);
        high = select(moving, min(high, fma(deviation, floats(tuning::kScoreClip), center)), high);
      }
      const Floats before = deviation;
      center = sum_of<Floats>(n, [&](int i) { return held(i) * tested[i]; }) / rows_;
      deviation =
          sum_of<Floats>(n, [&](int i) { return abs(held(i) - center) * tested[i]; }) / rows_;
      moving = moving & ~(deviation > before * floats(tuning::kSettledDeviation));
    }
    Floats squares(0);
    Floats straight(0);
    Floats bowed(0);
    for (int i = 0; i < n; ++i) {
      const Floats score = (held(i) - center) * tested[i];
      squares = fma(score, score, squares);
      straight = fma(score, sizes_[i], straight);
      bowed = fma(abs(score), sizes_[i], bowed);
    }
    const Floats distance_squares = fnma(deviation * deviation, rows_, squares);
    harmless_ = harmless_ & ~moving & (deviation > abs(center) * kLeastVariance) &
                (distance_squares > squares * kLeastVariance) &
                (straight * straight < most_explained_ * squares) &
                (bowed * bowed < most_explained_ * distance_squares);
  }

  // Floats cannot test what varies by less than this share of its size.
  static constexpr float kLeastVariance = 1e-3F;

  FloatGroup<Size>& fits_;
  const Table<Floats, Size> table_;
  const Solutions& solutions_;
  Floats* sizes_;
  Floats* tested_;  // 1 or 0
  Floats rows_;
  Floats most_explained_;  // of the sum of squared sizes
  Mask harmless_;
};

}  // namespace
}  // namespace nflp::detail::lanes
