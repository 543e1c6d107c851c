// The terms in which the log of each row's spread is linear.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "em/rowwise_mean.hpp"
#include "output/reported_spread.hpp"

namespace nflp::detail {

// Values of log f.
struct SpreadRange {
  double narrowest = -kSpreadLimit;
  double widest = kSpreadLimit;

  // Holds n values of -log f within the range.
  void hold(double* log_inverse, Index n) const {
    const double low = -widest;
    const double high = -narrowest;
    for (Index i = 0; i < n; ++i) log_inverse[i] = std::min(std::max(log_inverse[i], low), high);
  }
};

// Holds the terms in a basis whose first column is constant, for all rows and for a sample.
class SpreadTerms {
 public:
  SpreadTerms(RowwiseMean& mean, Passes& passes) : mean_(mean), passes_(passes) {}

  // Reads the terms of the mean's data. If `resistant`, rows that lie far out in a term get
  // less influence on the slopes.
  void load(bool resistant);

  // The columns of the basis. 1 if no term varies.
  [[nodiscard]] Index rank() const { return all_.p; }
  [[nodiscard]] bool follows_fit() const { return mean_.data().spread == SpreadKind::fitted; }
  // The greatest length of a row of the basis.
  [[nodiscard]] double reach() const;

  // Each makes its rows the current ones, of the mean too: those for the search, the larger sample
  // on which the slopes converge, or all. A sample is all rows unless there are many.
  void select_for_search(std::uint64_t seed);
  void select_for_slopes();
  void select_all();

  // The current rows of the basis, with each row's influence as response.
  [[nodiscard]] const RowView& rows() const { return rows_; }
  [[nodiscard]] RowView rows(const Block& block) const {
    return slice(rows_, block.first, block.rows.n);
  }

  // For a block of the mean's rows, gives -log f, which is not yet held within its limit, or 1 / f
  // with log f within a range. Terms that follow the fit are renewed first.
  void log_inverse_factors(const Block& block, const Estimate& estimate, double* out);
  void inverse_factors(const Block& block, const Estimate& estimate, SpreadRange range,
                       double* out);

  // For terms that follow the fit: moves their centre to their median at this estimate.
  void center_on(const Estimate& estimate);

  // A value of a term is *wild* if a wide gap parts it from the others, as it does a code such as
  // 999. The rows that have one are those with no more influence than this.
  [[nodiscard]] double wild_influence() const { return wild_influence_; }

  // For terms that follow the fit: takes the influence from rows whose fitted value is wild, and
  // which are far from this estimate, with log f within `range`. Selects all rows. True if any is.
  bool resist_wild_fits(const Estimate& estimate, SpreadRange range);

  // For each current row, its largest distance from the median of a term, in median deviations.
  // A tied term counts only if it has wild values: a rare level is not far out.
  void distances(Vector& out);

  // Adds `step` to the log of every row's spread: its constant part to sigma, the rest to the
  // slopes.
  void move(const Vector& step, Estimate& estimate) const;

  // Whether the slope is a power of the fitted value that has reached its bound.
  [[nodiscard]] bool is_at_bound(const Vector& slopes) const;

  // Halves the size of a power of the fitted value, and bounds it there until `free_power`.
  void halve_power(Vector& slopes);
  void free_power();
  void hold_power(Vector& slopes) const;  // within its bound

  // Fills all of `out` but the offset. Terms that follow the fit are taken as last evaluated.
  void report(const Vector& slopes, ReportedSpread& out) const;

 private:
  struct Middle {
    double median = 0;
    double deviation = 0;
  };

  void load_given(bool resistant);
  void load_fitted();
  void draw(Index size, const std::vector<Index>& rare_terms, std::uint64_t seed);
  void gather_some(const ArrayView& view, Index column);
  Middle find_middle();
  double tied_deviation(Index column, double median);
  void find_wild_influence();
  void renew(const Block& block, const Estimate& estimate);

  RowwiseMean& mean_;
  Passes& passes_;
  Predictors given_;
  std::vector<Middle> middles_;  // of each given term
  Buffer fitted_basis_, influence_;
  double root_n_ = 1;
  double floor_ = 0;   // of the size of a fitted value, in the caller's units
  double center_ = 0;  // of the log of that size
  double slope_bound_ = 0;
  double wild_influence_ = -1;
  RowView all_{}, rows_{};
  Subsample drawn_rows_, drawn_terms_;
  std::vector<Index> rare_terms_, rare_rows_;
  Vector values_, scratch_;
};

// Rows within this many median deviations of the median of every term have full influence on the
// slopes. With less, the slopes would lose precision; with more, leverage points could widen the
// spread around themselves until they fit.
inline constexpr double kFullInfluence = 4;

// The influence of a row at a distance that `SpreadTerms::distances` gives.
inline double influence_at(double distance) {
  const double ratio = kFullInfluence / (distance > kFullInfluence ? distance : kFullInfluence);
  return (ratio * ratio) * (ratio * ratio);
}

}  // namespace nflp::detail
