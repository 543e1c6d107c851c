#pragma once

#include <vector>

#include "spread/scoring.hpp"
#include "spread/terms.hpp"

namespace nflp::detail {

// The spread of a level can rest on one row, shrink onto a few rows that happen to be close, or
// sink to 0 where rows are tied. Those rows would then decide the fit alone. The guard finds them
// without knowing how a factor is coded, from the leverages of the terms. It gives each such level
// one imaginary row, whose residual is the typical spread of the rows that are not guarded.
class SpreadGuard {
 public:
  SpreadGuard(RowwiseMean& mean, Passes& passes, SpreadTerms& terms)
      : mean_(mean), passes_(passes), terms_(terms) {}

  void reset() { rows_.clear(); }

  // Looks at an estimate, given each row's probability of being normal and its leverage in the fit.
  // Unless the estimate `has_converged`, only faults that no further step would mend count.
  // If there are new rows to guard, moves their spread to the typical one and returns true.
  bool inspect(const double* probabilities, const double* leverages, bool has_converged,
               Estimate& estimate);

  // Adds the imaginary rows to the equations of the slopes.
  void add_to(Scoring& scoring, const Vector& slopes);

  // The guarded rows, rising.
  [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }

 private:
  // A row that the cheap tests have not cleared.
  struct Suspect {
    Index row;
    double log_factor;
    double freedom;  // the degrees of freedom behind its spread
  };

  void survey(const double* probabilities, const double* leverages, const Estimate& estimate);
  void find_suspects(const double* probabilities, const Estimate& estimate);
  void count_support(const double* probabilities);
  [[nodiscard]] bool has_vanished(double log_factor) const;
  bool needs_guard(const Suspect& suspect, bool is_kept, bool has_converged);
  double support(const Cholesky& products, Index row);
  void place_rows(const double* probabilities, Estimate& estimate);
  void load_row(Index row);
  template <class Body>
  void each_block(const Body& body);

  RowwiseMean& mean_;
  Passes& passes_;
  SpreadTerms& terms_;
  std::vector<Index> rows_;
  Vector shares_;  // of an imaginary row, for each guarded one
  Vector typical_terms_;
  std::vector<Suspect> suspects_;
  // The values of log f: its mean over the kept rows, and where it counts as -inf.
  double typical_ = 0;
  double vanishing_ = 0;
  Cholesky free_, kept_, all_;  // products of the terms, with three kinds of weight
  Vector sums_, upper_, row_, solved_;
  Buffer scratch_;
};

}  // namespace nflp::detail
