// The sparse factors L P L' of D' V D, for the dummies D of the absorbed factors and weights V. The
// main factor's levels are eliminated first, and the others in the order of the minimum degree.
// Where that fills L too much, the elimination stops, and the rest is taken for diagonal.
#pragma once

#include <vector>

#include "absorb/factors.hpp"

namespace nflp::detail {

class LevelCholesky {
 public:
  // Finds the order. `budget` bounds the multiplications of a call of factor(). Keeps a view of the
  // other arguments.
  LevelCholesky(const Factors& factors, double budget, Monitor& monitor);

  [[nodiscard]] bool is_complete() const { return eliminated() == factors_.levels(); }
  [[nodiscard]] bool has_minor_columns() const { return eliminated() > factors_.main().size(); }
  [[nodiscard]] double cost() const { return cost_; }  // those multiplications

  // The weights are as for a Projector. A level that the earlier ones determine gets the effect 0.
  void factor(const double* weights, const double* sizes);

  // Solves the minor levels' equations, from which the main factor has been eliminated, in place.
  void solve_minor(double* sums) const;

  // d' (D' V D)⁻ d for each row of the core. The factors must be complete.
  void quadratic_forms(double* out) const;

 private:
  void order_minor_levels(double budget, std::vector<Ids>& columns);
  [[nodiscard]] Index eliminated() const { return static_cast<Index>(begins_.size()) - 1; }
  [[nodiscard]] Index find(Index from, Index column, Id place) const;
  void add_rows_of(Id level, const double* weights, Vector& column) const;
  void select_inverse(Vector& diagonal, Vector& below) const;

  const Factors& factors_;
  Monitor& monitor_;
  double cost_ = 0;
  Ids order_, places_;  // the level at each place, and the place of each level
  // Column j of L, below its diagonal of ones, has the entries from begins_[j] up to begins_[j +
  // 1].
  std::vector<Index> begins_{0};
  Ids entry_places_;  // rising in each column
  Vector entries_;
  Vector inverse_pivots_;
};

}  // namespace nflp::detail
