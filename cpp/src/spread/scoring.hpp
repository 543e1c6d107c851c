// One step towards the slopes at which two quantities of the rows balance:
//   sum z (observed - expected) = 0,
// where `observed` falls as a row's spread grows. The step is the fit of
// (observed - expected) / (observed + expected) on the terms, with the denominator as weight.
// If observed is a squared residual, that is Fisher's scoring near the root, and far from the root
// it changes the spread of a level by a factor of e at most.
#pragma once

#include "base/memory.hpp"
#include "kernels/passes.hpp"
#include "linalg/dense.hpp"

namespace nflp::detail {

class Scoring {
 public:
  explicit Scoring(Passes& passes) : passes_(passes) {}

  // Calls body(Block, observed, expected) for each block of `rows`, to fill the two for the same
  // rows of `terms`.
  template <class Body>
  void sum(const RowView& rows, const RowView& terms, const Body& body) {
    size_ = terms.p;
    const Index width = size_ + 1;
    passes_.sum_blocks(rows, (width + 2) * width, sums_, [&](const Block& block, double* sums) {
      BlockBuffer observed;
      BlockBuffer expected;
      body(block, observed.data(), expected.data());
      add(slice(terms, block.first, block.rows.n), observed.data(), expected.data(), sums);
    });
  }

  // Scales what was observed so that its total is the expected one. The step then leaves the
  // general level of the spread alone.
  void balance_totals();

  // Adds one more row, of terms `z`.
  void add_row(const double* z, double observed, double expected);

  // Finds the step. False if the rows leave some direction open; it then hardly moves in that.
  bool solve(Vector& step);

 private:
  void add(const RowView& terms, double* observed, const double* expected, double* sums) const;
  [[nodiscard]] double* observed_sums() { return &sums_[(size_ + 1) * (size_ + 1)]; }
  [[nodiscard]] double* expected_sums() { return &sums_[(size_ + 2) * (size_ + 1)]; }

  Passes& passes_;
  Index size_ = 0;
  Vector sums_;  // in lines of size + 1: the weighted products, then the two sums of z
  Cholesky information_;
};

// Factors products of the terms, which lie in lines of size + 1, after adding a little to their
// diagonal. Returns false if they are singular without it.
bool factor_with_ridge(double* products, Index size, Cholesky& out, Monitor& monitor);

// For at most kBlock rows z, gives z' (U' U)⁻¹ z for an upper triangular U.
void inverse_norms(const RowView& rows, const Vector& upper, const Kernels& kernels,
                   Buffer& scratch, double* out);

}  // namespace nflp::detail
