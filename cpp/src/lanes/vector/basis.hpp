// From the caller's values to the basis, in doubles. It follows ColumnSummarizer and Predictors.
#pragma once

#include "lanes/vector/passes.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail::lanes {
namespace {

template <class Size>
class BasisMaker {
 public:
  BasisMaker(Group& group, int half, Size p)
      : group_(group),
        basis_(group.basis),
        half_(group, half),
        table_(double_table(group, half, p)),
        count_(half_.count()),
        present_(table_.extra(Group::probabilities)) {}

  void run() {
    weigh_rows();
    Doubles* distances = table_.extra(Group::residuals);
    for (int i = 0; i < table_.n; ++i) distances[i] = Doubles(0);
    half_.store(Doubles(0), basis_.tied);
    half_.store(Doubles(0), basis_.two_valued);
    for (int j = 0; j < table_.p; ++j) standardize(j, distances);
    narrow(distances, group_.columns, table_.p + Group::weights);
    center_response();
    orthonormalize();
    scale_response();
    for (int j = 0; j <= table_.p; ++j) narrow(table_.column(j), group_.columns, j);
  }

 private:
  struct Summary {
    Doubles median, deviation;
    MaskOf<Doubles> has_two_halves{false};  // of equal size, with no value near the mean
  };

  // Copies a column to the lanes of this half in a table of floats.
  void narrow(const Doubles* from, float* table, int column) const {
    float* to = table + (column * table_.stride * kWidth) + half_.first();
    for (int i = 0, n = table_.n; i < n; ++i, to += kWidth) {
      const Doubles value = from[i];
      for (int lane = 0; lane < kHalfWidth; ++lane)
        to[lane] = static_cast<float>(values_of(&value)[lane]);
    }
  }

  template <class Value>
  const Doubles* sorted(const Value& value) const {
    Doubles* out = table_.extra(Group::spare);
    for (int i = 0; i < table_.n; ++i) {
      out[i] = select(present_[i] > Doubles(0), value(i), Doubles(kInfinity));
    }
    sort(out, table_.n);
    return out;
  }

  Summary summarize(const Doubles* x) const {
    const int n = table_.n;
    const Doubles* present = present_;
    const Doubles mean = sum_of<Doubles>(n, [=](int i) { return x[i]; }) / count_;
    const Doubles deviation =
        sum_of<Doubles>(n, [=](int i) { return abs(x[i] - mean) * present[i]; }) / count_;
    const Doubles low = mean - (deviation * tuning::kNearMean);
    const Doubles high = mean + (deviation * tuning::kNearMean);
    const auto below = sum_of<Doubles>(n, [=](int i) { return only(x[i] < low, present[i]); });
    const auto above = sum_of<Doubles>(n, [=](int i) { return only(x[i] > high, present[i]); });
    const auto by_means = (min(below, above) >= count_ * tuning::kLeastSideShare) &
                          (max(below, above) <= count_ * tuning::kMostSideShare);
    Summary summary{mean, deviation * tuning::kMedianPerMeanDeviation,
                    min(below, above) * 2 == count_};
    if ((half_.own(group_.sure) & ~lanes_of(by_means)) == 0) return summary;

    const auto lower = [](int rows) { return (rows - 1) / 2; };
    const Doubles* values = sorted([=](int i) { return x[i]; });
    const Doubles median =
        (at_rank(values, group_, half_.first(), lower) * 0.5) +
        (at_rank(values, group_, half_.first(), [](int rows) { return rows / 2; }) * 0.5);
    values = sorted([=](int i) { return abs(x[i] - median); });
    summary.median = select(by_means, summary.median, median);
    summary.deviation =
        select(by_means, summary.deviation, at_rank(values, group_, half_.first(), lower));
    return summary;
  }

  // The median of the distances from `center` that are not 0; or 0.
  Doubles typical_distance(const Doubles* x, const Doubles& center) const {
    const Doubles* distances = sorted([=](int i) { return abs(x[i] - center); });
    const auto zeros = sum_of<Doubles>(
        table_.n, [=](int i) { return ones_where<Doubles>(distances[i] == Doubles(0)); });
    Doubles out;
    for (int lane = 0; lane < kHalfWidth; ++lane) {
      const int last = group_.count.of[half_.first() + lane] - 1;
      const int rank = (last + static_cast<int>(values_of(&zeros)[lane])) / 2;
      values_of(&out)[lane] = values_of(distances + rank)[lane];
    }
    return out;
  }

  void require_spread(const Doubles& spread) const {
    half_.require((spread > Doubles(kLeastSpread)) & (spread < Doubles(1 / kLeastSpread)));
  }

  // Replaces the weights by their working roots.
  void weigh_rows() {
    Doubles* w = table_.extra(Group::weights);
    for (int i = 0; i < table_.n; ++i) present_[i] = ones_where<Doubles>(w[i] > Doubles(0));
    Doubles scale(1);
    if (group_.weighted) {
      const Doubles median = summarize(w).median;
      require_spread(median);
      scale = Doubles(1) / sqrt(median);
      for (int i = 0; i < table_.n; ++i) w[i] = sqrt(w[i]) * scale;
    }
    half_.store(scale, basis_.root_scale);
  }

  // Makes the working values of a column, and adds their squared distances from the median.
  void standardize(int j, Doubles* distances) {
    Doubles* x = table_.column(j);
    const Doubles* roots = table_.extra(Group::weights);
    const bool intercept = group_.plan->intercept;
    const bool is_constant = intercept && j == 0;
    const Summary summary = is_constant ? Summary{Doubles(1), Doubles(0)} : summarize(x);
    const Doubles center = intercept && j > 0 ? summary.median : Doubles(0);
    Doubles typical = max(summary.deviation, abs(summary.median - center));
    if ((half_.own(group_.sure) & lanes_of(typical == Doubles(0))) != 0) {
      typical = select(typical == Doubles(0), typical_distance(x, center), typical);
    }
    require_spread(typical);
    const Doubles scale = Doubles(1) / typical;
    const Doubles deviation = summary.deviation * scale;
    half_.store(center, basis_.center[j]);
    half_.store(scale, basis_.scale[j]);
    half_.store(deviation, basis_.deviation[j]);

    const auto is_tied = deviation == Doubles(0);
    if (!is_constant) {
      half_.store(select(is_tied, Doubles(1), half_.load(basis_.tied)), basis_.tied);
      half_.store(
          select(is_tied | summary.has_two_halves, Doubles(1), half_.load(basis_.two_valued)),
          basis_.two_valued);
      for (int i = 0; i < table_.n; ++i) x[i] = (x[i] - center) * scale;
      narrow(x, group_.predictors, j);
    }
    const Doubles median = (summary.median - center) * scale;
    const Doubles inverse = only(~is_tied, Doubles(1) / deviation);
    Doubles largest(0);
    for (int i = 0, n = table_.n; i < n; ++i) {
      const Doubles working = is_constant ? roots[i] : x[i] * roots[i];
      const Doubles distance = (working - median) * inverse;
      x[i] = working;
      distances[i] = fma(distance, distance, distances[i]);
      largest = max(largest, abs(working));
    }
    half_.require(largest < Doubles(tuning::kExtremeValue));
  }

  void center_response() {
    Doubles* y = table_.y();
    const Doubles* roots = table_.extra(Group::weights);
    Doubles center(0);
    if (group_.plan->intercept)
      center = sum_of<Doubles>(table_.n, [=](int i) { return y[i]; }) / count_;
    half_.store(center, basis_.center[table_.p]);
    for (int i = 0; i < table_.n; ++i) y[i] = (y[i] - center) * roots[i];
  }

  // By Cholesky's method. The response is left with its residuals.
  void orthonormalize() {
    const Size p = table_.p;
    Matrix<Doubles> upper;
    products(table_, table_.y(), present_, upper);
    Line<Doubles> squares;
    for (int j = 0; j <= p; ++j) squares[j] = upper[j][j];
    response_ = sqrt(squares[p] / count_);
    eliminate(upper, p, p + 1);
    for (int j = 0; j < p; ++j) {
      const Doubles inflation = upper[j][j] * squares[j];
      half_.require((inflation > Doubles(0)) & (inflation < Doubles(1 / kLeastBasisPivot)));
    }
    take_root(upper, p, p + 1);
    for (int j = 0; j <= p; ++j) {
      Line<Doubles> parts;
      for (int a = 0; a < j; ++a) parts[a] = upper[a][j];
      Doubles* x = table_.column(j);
      const Doubles scale = j < p ? upper[j][j] : Doubles(1);
      each_residual(Table<Doubles, int>{table_.z, table_.stride, table_.n, j}, x, parts.data(),
                    [=](int i, const Strip<Doubles>& r) {
                      for (int k = 0; k < kStrip; ++k) x[i + k] = r[k] * scale;
                    });
    }
    Matrix<Doubles> inverse;
    invert(upper, p, inverse);
    for (int j = 0; j < p; ++j) {
      half_.store(upper[j][p], basis_.projection[j]);
      for (int c = j; c < p; ++c) half_.store(inverse[j][c], basis_.inverse[j][c]);
    }
    measure_rounding(inverse, squares);
    measure_longest_row();
  }

  // An error e in column a can explain e |R⁻¹(a, j)| of column j's distance from the earlier ones.
  void measure_rounding(const Matrix<Doubles>& inverse, const Line<Doubles>& squares) {
    const Size p = table_.p;
    Doubles explained(0);
    terms_ = abs(half_.load(basis_.center[p]));
    for (int a = 0; a < p; ++a) {
      const Doubles offset = abs(half_.load(basis_.center[a]) * half_.load(basis_.scale[a]));
      const Doubles length = fma(offset, sqrt(squares[0]), sqrt(squares[a]));
      for (int j = a; j < p; ++j) {
        explained = fma(length, abs(inverse[a][j]), explained);
        terms_ = fma(offset, abs(inverse[a][j] * half_.load(basis_.projection[j])), terms_);
      }
    }
    half_.require(explained * half_.load(group_.x_epsilon) < Doubles(kMostInputError));
  }

  void measure_longest_row() {
    Doubles longest(0);
    for (int i = 0; i < table_.n; ++i) {
      Doubles squares(0);
      for (int j = 0; j < table_.p; ++j)
        squares = fma(table_.column(j)[i], table_.column(j)[i], squares);
      longest = max(longest, squares);
    }
    half_.store(sqrt(longest), basis_.longest_row);
  }

  void scale_response() {
    Doubles* y = table_.y();
    const Doubles unit = sqrt(dot(y, y, table_.n) / count_);
    require_spread(unit);
    const Doubles scale = Doubles(1) / unit;
    for (int i = 0; i < table_.n; ++i) y[i] *= scale;
    const Doubles rounding = max(response_ * kLeastSigmaPerResponse, terms_ * kLeastSigmaPerTerm);
    const Doubles least_sigma = max(rounding * scale, Doubles(kLeastSigmaPerResidual));
    half_.require(least_sigma < Doubles(1));
    half_.store(unit, basis_.y_unit);
    half_.store(least_sigma, basis_.least_sigma);
  }

  Group& group_;
  Basis& basis_;
  Half half_;
  Table<Doubles, Size> table_;
  Doubles count_;
  Doubles* present_;          // 1 for the rows of a lane, and 0 for its padding
  Doubles response_, terms_;  // the sizes of the working response, and of the raw terms of its fit
};

}  // namespace
}  // namespace nflp::detail::lanes
