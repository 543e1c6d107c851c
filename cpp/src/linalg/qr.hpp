// QR factorisations, for the problems that Cholesky's method cannot solve accurately.
#pragma once

#include <vector>

#include "base/parallel.hpp"
#include "base/types.hpp"
#include "kernels/kernels.hpp"

namespace nflp::detail {

// Updates the p by p triangular factor in `upper`, stored in rows, with more rows.
void absorb_rows(const RowView& rows, double* upper);

// A column that is a combination of earlier ones.
struct Alias {
  Index column;
  Vector coefficients;  // on the first kept columns
  double input_error;   // the part of its distance from their span that coarse input can explain
};

struct RankTest {
  std::vector<Index> kept;
  std::vector<Alias> aliases;
  Vector upper;    // the factor of the kept columns, with a positive diagonal
  Vector lengths;  // of all columns
};

// How the values of a column were rounded.
struct ColumnRounding {
  // The column was centred by subtracting this multiple of column 0. Its rounding errors are
  // relative to its values before that.
  double offset = 0;
  double coarse_epsilon = 0;  // that of its input, if that was less precise than a double

  // The lengths of the errors from doubles and from coarser input, given those of the centred
  // column and of column 0.
  [[nodiscard]] double arithmetic_error(double length, double first_length) const;
  [[nodiscard]] double input_error(double length, double first_length) const;
};

// Takes the columns of a p by p factor in order, and keeps each unless rounding can explain its
// distance from the span of those kept so far.
void test_rank(const Vector& upper, const std::vector<ColumnRounding>& columns, RankTest& out,
               Monitor& monitor);

// Least squares by plane rotations, a row at a time. Unlike the normal equations, or Householder's
// method, it stays accurate when rows differ in size by hundreds of orders of magnitude, provided
// that they come in falling order of size.
class RowwiseQr {
 public:
  void reset(Index p);

  // Adds p predictors and the response. Overwrites them.
  void add(double* row);

  [[nodiscard]] bool full_rank() const { return missing_ == 0; }

  // The coefficient of a column that the rows do not determine is 0.
  void solve(Vector& coef, Vector& upper) const;

  [[nodiscard]] double residual_norm() const { return residual_norm_; }

 private:
  Index p_ = 0;
  Index missing_ = 0;  // rows of the factor that are still empty
  Index added_ = 0;
  Vector factor_;  // p by p + 1
  // The size of the terms that went into each entry, which tells a true value from rounding.
  Vector factor_terms_, row_terms_;
  double residual_norm_ = 0;
};

}  // namespace nflp::detail
