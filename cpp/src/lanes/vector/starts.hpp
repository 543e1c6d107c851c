// The starts of the iteration. They follow LocalStarts, CarefulStarts and WideStarts.
#pragma once

#include "initial/centrality.hpp"
#include "lanes/vector/fits.hpp"
#include "mixture/tail.hpp"
#include "search/tuning.hpp"

namespace nflp::detail::lanes {
namespace {

// A start of the group: see Group::starts. A sigma of 0 marks a lane to which it does not apply.
template <class Size>
Floats* start_of(const Group& group, int number, Size p) {
  return vectors_of(group.starts) + (static_cast<Index>(number) * (p + 3));
}

template <class Size>
class StartMaker {
 public:
  explicit StartMaker(FloatGroup<Size>& fits)
      : fits_(fits),
        table_(fits.table),
        r_(table_.extra(Group::residuals)),
        w_(table_.extra(Group::probabilities)) {}

  void make(const Fit& center) {
    const Plan& plan = fits_.plan;
    if (plan.careful) make_careful_starts();
    Matrix<Floats> metric;
    factor_precision(metric);
    Line<Floats> signs;
    orient(center, signs);
    for (int number = plan.center_start; number < plan.starts; ++number) {
      const Displacement& move = plan.displacements[number];
      Fit start;
      for (int j = 0; j < table_.p; ++j) start.coef[j] = signs[j] * move.direction[j];
      back_substitute(metric, table_.p, start.coef.data());
      for (int j = 0; j < table_.p; ++j)
        start.coef[j] = fma(start.coef[j], center.sigma, center.coef[j]);
      start.sigma = center.sigma * move.shrink;
      write(number, start, tuning::kStartOmega);
    }
  }

 private:
  void write(int number, const Fit& fit, double omega) const {
    Floats* start = start_of(fits_.group, number, table_.p);
    for (int j = 0; j < table_.p; ++j) start[j] = fit.coef[j];
    start[table_.p] = fit.sigma;
    start[table_.p + 1] = floats(omega);
  }

  void factor_precision(Matrix<Floats>& sums) {
    const Size p = table_.p;
    const Basis& basis = fits_.group.basis;
    products(table_, table_.y(), table_.extra(Group::weights), sums);
    const Floats rows =
        fits_.count * select(fits_.has_outer, floats(Centrality::kShare), Floats(1));
    for (int j = fits_.plan.intercept ? 1 : 0; j < p; ++j) {
      const Floats deviation = to_floats(basis.deviation[j]);
      const Floats ridge = rows * select(deviation == Floats(0), floats(tuning::kTiedRidge),
                                         floats(tuning::kRidgePerVariance) * deviation * deviation);
      Line<Floats> line;
      for (int a = j; a < p; ++a) line[a] = to_floats(basis.inverse[j][a]);
      for (int a = j; a < p; ++a) {
        for (int b = a; b < p; ++b) sums[a][b] = fma(ridge * line[a], line[b], sums[a][b]);
      }
    }
    Line<Floats> diagonal;
    for (int a = 0; a < p; ++a) {
      for (int b = a; b < p; ++b) sums[a][b] /= rows;
      diagonal[a] = sums[a][a];
    }
    eliminate(sums, p, p);
    for (int a = 0; a < p; ++a) {
      fits_.require(Mask(true), abs(sums[a][a] * diagonal[a]) < Floats(1 / kLeastFloatPivot));
    }
    take_root(sums, p, p);
  }

  void orient(const Fit& center, Line<Floats>& signs) {
    store_residuals(table_, center.coef.data(), r_);
    for (int i = 0; i < table_.n; ++i) {
      r_[i] = min(max(r_[i], -center.sigma), center.sigma) * fits_.plan.uniforms[i];
    }
    for (int j = 0; j < table_.p; ++j) {
      signs[j] = select(dot(table_.column(j), r_, table_.n) < Floats(0), Floats(-1), Floats(1));
    }
  }

  // The response is the residual from least squares, and its mean square is 1.
  void make_careful_starts() {
    static constexpr auto kFirst = tuning::kOrdinaryStarts[0];
    static constexpr auto kSecond = tuning::kOrdinaryStarts[1];
    int number = 0;
    Fit ordinary;
    fits_.set_zero(ordinary);
    const auto add_ordinary = [&](const tuning::OrdinaryStart& start) {
      ordinary.sigma = floats(start.shrink) * sqrt(fits_.count / (fits_.count - floats(table_.p)));
      write(number++, ordinary, start.omega);
    };
    add_ordinary(kFirst);
    add_ordinary(kSecond);
    for (int side = -1; side <= 1; side += 2) {
      leave_out_one_end(floats(side));
      fit_with(Mask(true), w_, number++);
    }
    for (int side = 1; side >= -1; side -= 2) {
      for (int i = 0; i < table_.n; ++i) r_[i] = table_.y()[i] * floats(side);
      keep_lowest(r_);
      fit_with(Mask(true), w_, number++);
    }
    fit_with(fits_.has_outer, table_.extra(Group::weights), number);
  }

  // A lane whose direction has settled finds the same one in every further round.
  void leave_out_one_end(const Floats& side) {
    const int skipped = fits_.plan.intercept ? 1 : 0;
    const Table<Floats, int> predictors{table_.column(skipped), table_.stride, table_.n,
                                        table_.p - skipped};
    const Floats* y = table_.y();
    for (int i = 0; i < table_.n; ++i) {
      Floats squares = y[i] * y[i] / fits_.count;
      for (int j = 0; j < predictors.p; ++j)
        squares = fma(predictors.column(j)[i], predictors.column(j)[i], squares);
      w_[i] = side * squares;
    }
    Line<Floats> direction;
    for (int round = 0; round < tuning::kSkewRounds; ++round) {
      for (int i = 0; round > 0 && i < table_.n; ++i) w_[i] = Floats(1) - w_[i];
      Mask moved(round == 0);
      for (int j = 0; j <= predictors.p; ++j) {
        const Floats part = -dot(predictors.column(j), w_, table_.n);
        if (round > 0) moved = moved | (part != direction[j]);
        direction[j] = part;
      }
      const Floats along_residuals = -direction[predictors.p] / fits_.count;
      for (int i = 0; i < table_.n; ++i) r_[i] = y[i] * along_residuals;
      each_residual(predictors, r_, direction.data(),
                    [this](int i, const Strip<Floats>& positions) {
                      for (int k = 0; k < kStrip; ++k) r_[i + k] = positions[k];
                    });
      keep_lowest(r_);
      if (!any(moved & fits_.sure)) break;
    }
  }

  void keep_lowest(const Floats* values) {
    const Floats edge = at_rank(fits_.sorted([=](int i) { return values[i]; }), fits_.group, 0,
                                [](int rows) { return rows * tuning::kOneSidedPercent / 100; });
    const Floats limit = fma(abs(edge), Floats(kFloatTie), edge);
    for (int i = 0; i < table_.n; ++i) w_[i] = ones_where<Floats>(values[i] <= limit);
  }

  void fit_with(const Mask& lanes, const Floats* w, int number) {
    Fit start;
    fits_.set_zero(start);
    fits_.step(lanes, table_.y(), w, start);
    store_residuals(table_, start.coef.data(), r_);
    const int p = table_.p;
    const Floats size =
        at_rank(fits_.sorted([this](int i) { return abs(r_[i]); }), fits_.group, 0,
                [p](int rows) { return p + ((rows - p) * tuning::kWideSigmaPercentile / 100); });
    fits_.require(lanes, size > fits_.least_sigma);
    start.sigma = only(lanes, size * floats(1 / kNormalMedianSize));
    write(number, start, tuning::kStartOmega);
  }

  FloatGroup<Size>& fits_;
  const Table<Floats, Size> table_;
  Floats* r_;
  Floats* w_;
};

}  // namespace
}  // namespace nflp::detail::lanes
