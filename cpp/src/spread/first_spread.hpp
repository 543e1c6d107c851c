#pragma once

#include "spread/scoring.hpp"
#include "spread/terms.hpp"

namespace nflp::detail {

// A first, robust estimate of the spread, on the current rows of the terms. Every row counts in it
// by a bounded amount, however large its residual, so that wide rows are not lost. Rows that lie
// far out in a term are left out, so that they cannot tilt it.
class FirstSpread {
 public:
  FirstSpread(RowwiseMean& mean, Passes& passes, SpreadTerms& terms)
      : mean_(mean), passes_(passes), terms_(terms), scoring_(passes) {}

  // From the mean of `estimate` alone, finds its sigma and slopes, and improves them all.
  void fit(Estimate& estimate);

  // Whether `other` is another fit than `estimate`, whose residuals would tell another spread.
  // The spread of each row is held within `range`.
  bool differs(const Estimate& estimate, SpreadRange range, const Estimate& other);

  // Over the rows that counted in the last fit.
  SpreadRange range(const Estimate& estimate);

 private:
  void choose_rows();
  double median_scale(const Estimate& estimate);
  double improve_spread(Estimate& estimate);
  void improve_mean(Estimate& estimate);

  RowwiseMean& mean_;
  Passes& passes_;
  SpreadTerms& terms_;
  Scoring scoring_;
  Vector counts_;    // how much each row counts
  Vector expected_;  // that, times the mean of rho that the row should have
  Vector residuals_, weights_, sizes_, step_;
};

}  // namespace nflp::detail
