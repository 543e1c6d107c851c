// A fit in the caller's units, and its values row by row.
#pragma once

#include <cstdint>
#include <vector>

#include "mixture/tail.hpp"
#include "nflp/status.hpp"
#include "output/reported_serial.hpp"
#include "output/reported_spread.hpp"
#include "problem/data.hpp"

namespace nflp::detail {

// What the absorbed factors are, whatever the solution.
struct ReportedLevels {
  struct Factor {
    std::vector<std::int64_t> keys;  // rising
    Index singletons = 0;
  };
  std::vector<Factor> factors;
  Index rank = 0;  // of the dummies
  bool is_rank_exact = true;
  Index lone_rows = 0;
  Index parts = 1;                // that no row links to each other; 1 for one factor
  std::vector<Vector> ambiguity;  // see PanelReporter
};

// The part of a solution that absorbed factors add.
struct ReportedEffects {
  // By factor. In each connected part, the first level of every factor but the first has 0.
  std::vector<Vector> effects;
  // Of each source row; NaN if it is dropped. The residual is 0 if it lies on an exact fit.
  Vector resid, fitted;
  double total_effect_norm = kNaN;  // what they and the slopes explain, about the mean
  // Rows that their own level fits exactly. They are no evidence, and omega does not count them.
  Index lone_rows = 0;
  Index rank = 0;  // of the slopes and the dummies, without those rows
  // The source rows of the levels that split into two halves, or give up both of two rows. Rising.
  std::vector<std::int64_t> undecided;
};

struct ReportedFit {
  Vector params;  // the intercept first; NaN where aliased
  double sigma = kNaN;
  double omega = kNaN;
  int n_iter = 0;
  Status status = Status::ok;
  // Upper triangular F, in rows, with covariance sigma² F F'. It is 0 in aliased rows and columns.
  Vector cov_factor;
  // The root of the weighted regression sum of squares: about the mean if there is an intercept.
  double effect_norm = kNaN;

  // The fit as y = y_center + offset + (x - x_center)' slopes, which keeps its digits far from
  // the origin.
  Vector x_center;
  double y_center = 0;
  double offset = 0;
  // In an exact fit, a weighted residual of this size is rounding.
  double rounding = 0;

  // If the data model the spread. All of the above is then for the weights of RowValues.
  ReportedSpread spread;
  // If they have factors. The coefficients are then the slopes alone, and effect_norm is what they
  // explain within the levels.
  ReportedEffects absorbed;
  // If their errors are autoregressive. Sigma is then that of an innovation after one step, and the
  // covariance is that of the whitened rows.
  ReportedSerial serial;
};

struct RowValues {
  double resid = kNaN;
  double std_resid = kNaN;  // times the root of the weight, over sigma; 0 or infinite if exact
  double normal_prob = kNaN;
  double factor = kNaN;  // of the row's spread; 1 unless the data model it, or serial errors
  double weight = kNaN;  // the precision weight in the fit: the caller's over factor²

  // The number of values that are stored for a row of the data: the factor only if it varies.
  static Index stored(const Data& data) {
    return data.spread == SpreadKind::equal && !data.is_autoregressive ? 3 : 4;
  }

  // Writes the first `count` values, `stride` apart.
  void store(double* to, Index stride, Index count = 3) const {
    to[0] = resid;
    to[stride] = std_resid;
    to[2 * stride] = normal_prob;
    if (count > 3) to[3 * stride] = factor;
  }
};

class RowEvaluator {
 public:
  // Keeps a view of both arguments.
  RowEvaluator(const Data& data, const ReportedFit& solution);

  // NaN for a row that a fit would drop.
  RowValues operator()(Index row) const;

 private:
  [[nodiscard]] RowValues as_independent(Index row) const;
  [[nodiscard]] RowValues complete(Index source, double resid, double fitted, double terms) const;

  const Data& data_;
  const ReportedFit& solution_;
  Tail tail_;
};

// For data without an order: the caller's weight of each row, or 0 if a fit would drop it.
Vector weights_by_source(const Data& data);

// The same for the precision weights of a solution.
Vector precision_weights(const Data& data, const ReportedFit& solution);

}  // namespace nflp::detail
