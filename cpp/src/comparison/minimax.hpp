#pragma once

#include <vector>

#include "problem/problem.hpp"

namespace nflp::detail {

// The Chebyshev fit: the least t with |r - z' d| <= t in each of some rows. It is a linear program
// in (d, t). The simplex method on its dual holds p + 1 of the inequalities as equations, and
// exchanges one of them for the most violated until none is.
class Minimax {
 public:
  explicit Minimax(Passes& passes) : passes_(passes) {}

  // Adds d to `coef`, whose residuals r are at most `size` in the rows where w is not 0.
  void step(const Sample& sample, const double* r, const double* w, double size, Vector& coef);

 private:
  RowView gather(const Sample& sample, const double* r, const double* w, double size);
  bool exchange(const RowView& rows, Index row, double residual);

  Passes& passes_;
  std::vector<Index> kept_;
  Buffer values_, residuals_;
  Vector point_;    // d and t, in units of `size`
  Vector inverse_;  // of the matrix whose columns are the equations held
  Vector shares_;   // the dual variables of those equations
  Vector entering_, direction_;
};

}  // namespace nflp::detail
